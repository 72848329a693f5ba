"""What every experiment script shares: its command line, and where its results go."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lcusim.analysis.figures import save


class Arguments(NamedTuple):
    out: Path
    quick: bool


def arguments(description: str | None) -> Arguments:
    """Read `[--out DIR] [--quick]` and create the folder, by default results/<script's name>."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results", Path(sys.argv[0]).stem),
        metavar="DIR",
        help="folder for the table and the figure (default: %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="run a small version")
    given = parser.parse_args()
    try:
        given.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot create {given.out}: {error.strerror}")
    return Arguments(given.out, given.quick)


def publish(table: pd.DataFrame, figure: Figure, out: Path) -> None:
    """Write the table as CSV and the figure as PNG and PDF, under the script's name."""
    base = out / Path(sys.argv[0]).stem
    table.to_csv(f"{base}.csv", index=False)
    print("Wrote", f"{base}.csv", *save(figure, base))
