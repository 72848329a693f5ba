"""`lcusim status`: what is stored, what is left, and what failed."""

from pathlib import Path

import click


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path))
def status(folders: tuple[Path, ...]) -> None:
    """Say how far studies have come, and which of their points failed.

    FOLDERS are one or more results folders that `lcusim run` wrote. It is safe to ask while a
    study is still running.
    """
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
