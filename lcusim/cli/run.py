"""`lcusim run`: collect a study's counts, and report on them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from lcusim.studies import Forecast

_INTERRUPTED = 130


@click.command()
@click.argument("study", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Folder for the results.  [default: results/<name of the file>]",
)
@click.option(
    "--workers",
    type=int,
    help="How many local processes simulate.  [default: up to one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask scheduler.")
@click.option(
    "--dry-run",
    is_flag=True,
    help="Say what is left to run and how long it would take, without running it.",
)
@click.option("--project", help="Google Cloud project, to run on Quantum Engine.")
@click.option("--processor", help="The id of the Quantum Engine processor to run on.")
@click.option("--config", help="The processor's configuration.  [default: its default one]")
@click.option(
    "--allow-unsupported",
    is_flag=True,
    help="Submit circuits that last over 40 microseconds or measure in mid-circuit.",
)
@click.option(
    "--submit",
    is_flag=True,
    help="Submit new jobs to the processor, and so spend its time, without asking first.",
)
@click.option(
    "--simulate",
    is_flag=True,
    help="Simulate the study even though it names a processor.",
)
def run(
    study: Path,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    dry_run: bool,
    submit: bool,
    simulate: bool,
    allow_unsupported: bool,
    **target: str | None,
) -> None:
    """Run a study, and write its table, figures and report.

    STUDY is a TOML file that describes a sweep. Shots that the results folder already holds are
    not run again, so the same command resumes an interrupted study.

    Exits with 2 for bad input, 1 if any point failed, and 130 after Ctrl-C.
    """
    from lcusim import studies, workflow

    out = out or Path("results", study.stem)
    engine: dict[str, Any] = {key: value for key, value in target.items() if value is not None}
    if allow_unsupported:
        engine["allow_unsupported"] = True
    options: dict[str, Any] = {"engine": engine, "simulate": simulate}
    try:
        if dry_run:
            click.echo(studies.dry_run(study, out, **options))
            return
        options |= {"workers": workers, "scheduler": scheduler, "submit": submit or _confirm}
        _show(workflow.run_study(study, out, **options), out)
    except studies.TasksFailed as error:
        if error.frame is not None:
            _show(error.frame, out)
        raise click.ClickException(str(error)) from None
    except (studies.EngineError, OSError) as error:
        raise click.ClickException(
            f"{error}\nWhat finished is stored; run again to go on."
        ) from None
    except KeyboardInterrupt:
        click.echo("\nInterrupted. What finished is stored; run again to go on.", err=True)
        sys.exit(_INTERRUPTED)


def _confirm(forecast: "Forecast") -> bool:
    click.echo(forecast, err=True)
    return sys.stdin.isatty() and click.confirm("Submit these jobs?", err=True)


def _show(frame: Any, out: Path) -> None:
    from lcusim.analysis import summary

    click.echo(f"{summary(frame)}\n")
    for label, name in (("Table", "results.csv"), ("Report", "report.html"), ("Plots", "figures")):
        click.echo(f"{label + ':':<8}{out / name}")
