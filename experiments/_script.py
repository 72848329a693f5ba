"""What every experiment script shares: its command line, and where its results go."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple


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
