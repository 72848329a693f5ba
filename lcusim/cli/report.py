"""`lcusim report`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def report(folder: Path) -> None:
    """Rebuild a study's report, figures and CSV from its stored counts.

    FOLDER is a results folder that `lcusim run` wrote. No circuit is run again.
    """
    from lcusim.analysis import summary, write_report
    from lcusim.studies.storage.store import read_manifest

    frame = write_report(folder)
    for note in (read_manifest(folder) or {}).get("study", {}).get("notes", []):
        click.echo(f"Note: {note}", err=True)
    click.echo(summary(frame))
    click.echo(f"\nWrote {folder / 'report.html'}")
