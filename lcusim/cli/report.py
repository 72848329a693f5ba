"""`lcusim report`."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def report(folder: Path) -> None:
    """Rebuild the report, figures and CSV from the counts stored in FOLDER."""
    from lcusim.analysis import summary, write_report

    click.echo(summary(write_report(folder)))
    click.echo(f"\nWrote {folder / 'report.html'}")
