"""`lcusim report`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def report(folder: Path) -> None:
    """Rebuild the report, figures and CSV from the counts stored in FOLDER."""
    from lcusim.analysis import summary, write_report
    from lcusim.studies.storage.store import read_manifest

    frame = write_report(folder)
    for note in (read_manifest(folder) or {}).get("study", {}).get("notes", []):
        click.echo(f"Note: {note}", err=True)
    click.echo(summary(frame))
    click.echo(f"\nWrote {folder / 'report.html'}")
