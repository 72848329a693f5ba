"""`lcusim status`: what is stored, what is left, and what failed."""

from pathlib import Path

import click


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path))
def status(folders: tuple[Path, ...]) -> None:
    """Say how far the studies in FOLDERS have come. It is safe to ask while they run."""
    from lcusim.studies import load_records

    for folder in folders:
        results = load_records(folder)
        done = results.points - results.unfinished
        click.echo(
            f"{folder}: study {results.study.name!r}, {done:,} of {results.points:,} points done, "
            f"{results.unfinished:,} left, {len(results.failures):,} failed."
        )
        for note in results.study.notes:
            click.echo(f"Note: {note}", err=True)
        for failure in results.failures:
            click.echo(f"  {failure}")
        if results.unfinished:
            click.echo(
                f"{results.missing_shots:,} shots are missing. "
                f"Run {results.study.file} on this folder again to collect them."
            )
