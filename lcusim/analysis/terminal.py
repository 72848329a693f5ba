"""A table of results as text for a terminal."""

import textwrap
from itertools import zip_longest

import pandas as pd

from lcusim.analysis.answer import answer
from lcusim.analysis.cautions import cautions
from lcusim.analysis.opening import scope, studied
from lcusim.analysis.overview import Table, tables
from lcusim.analysis.sentences import details
from lcusim.wording import WIDTH, plural

TERMINAL_ROWS = 25


def summary(frame: pd.DataFrame) -> str:
    """What `lcusim run` prints: what was studied, the answer, short tables and the details.

    Args:
        frame: A table from `load_results` or `run_study`, or some of its rows.

    Returns:
        Lines of text, with the first 25 rows of each table. It is ASCII, apart from any names
        that the study itself gave.

    Examples:
        >>> frame = lcusim.load_results("results/demo")
        >>> print(summary(frame))
        Studied
          The Hamiltonian ising:n=2 (2 qubits), evolved from the state 00 for times 0.5 and 1, ...
    """
    if frame.empty:
        return "No point has any counts yet."
    said = answer(frame)
    blocks = [
        _section("Studied", [studied(frame), scope(frame)], "  "),
        _section("Answer", said, "  "),
        _section("Before you quote these numbers", cautions(frame), "- "),
        *map(_table, tables(frame, TERMINAL_ROWS, width=32)),
        _section("Details", [it for it in details(frame) if it not in said], "- "),
    ]
    return "\n\n".join(filter(None, blocks))


def _section(title: str, sentences: list[str], bullet: str) -> str:
    return "\n".join([title, *(_wrapped(it, bullet) for it in sentences)]) if sentences else ""


def _wrapped(text: str, bullet: str, indent: str = "  ") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(table: Table) -> str:
    lines = _aligned(table.cells, stacked=False)
    if max(map(len, lines)) > WIDTH:
        lines = _aligned(table.cells, stacked=True)
    if table.hidden:
        lines.append(f"  ... and {plural(table.hidden, 'more row')}.")
    return "\n".join([table.title, *lines, *(_wrapped(it, "    ", " " * 6) for it in table.notes)])


def _aligned(cells: pd.DataFrame, *, stacked: bool) -> list[str]:
    """The lines of a table. `stacked` headings take several lines, to make it narrower."""
    headings, widths = [], []
    for heading, column in cells.items():
        width = max(map(len, [*column, *(heading.split() if stacked else [heading])]))
        headings.append(textwrap.wrap(heading, width)[::-1])
        widths.append(width)
    rows = [*reversed(list(zip_longest(*headings, fillvalue=""))), *cells.itertuples(index=False)]
    return ["".join(map(str.rjust, row, (it + 2 for it in widths))).rstrip() for row in rows]
