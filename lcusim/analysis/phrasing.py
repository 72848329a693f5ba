"""The parts from which sentences about a table are made."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from lcusim.analysis.arrangement import phrases, shortened, values_of, varied
from lcusim.wording import plural

FLAGS = {"p_minus": "the subtraction", "p_plus": "an addition"}
"""What fails, for each rate."""

_ASCII = str.maketrans({"₊": "+", "₋": "-", "−": "-", "Δ": "Delta", "ψ": "psi", "±": "+/-"})


def rates(frame: pd.DataFrame, suffix: str = "") -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each rate's column and symbol, with the rows that have its flag and a `suffix` column."""
    for rate, symbol, flagged in (
        ("p_minus", "P-", frame["one_norm"] > 1),
        ("p_plus", "P+", frame["addition_flags"] > 0),
    ):
        if len(rows := frame[flagged & frame[rate + suffix].notna()]):
            yield rate, symbol, rows


def in_rows(chosen: pd.Series) -> str:
    """Where something holds, after a space: ` in 2 of 5 rows`. One row needs no such words."""
    count, total = int(chosen.sum()), len(chosen)
    if count < total:
        return f" in {count:,} of {plural(total, 'row')}"
    return {1: "", 2: " in both rows"}.get(total, f" in all {total:,} rows")


def tally(outcomes: Mapping[str, pd.Series]) -> str:
    """Each outcome that occurs, with its rows: `higher in 1 of 3 rows and lower in 2`."""
    (words, first), *rest = ((words, rows) for words, rows in outcomes.items() if rows.any())
    return joined([words + in_rows(first), *(f"{it} in {rows.sum():,}" for it, rows in rest)])


def joined(parts: list[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def where(frame: pd.DataFrame, row: pd.Series) -> str:
    """The settings that tell `row` from the rest of `frame`, in brackets after a space."""
    alone = row.to_frame().T
    values = {key: values_of(alone, key).iloc[0] for key in varied(frame)}
    parts = [shortened(it, 80) for it in phrases(values)]
    return f" ({', '.join(parts)})" if parts else ""


def decimals(width: float) -> int:
    """How many decimals show the ends of an interval of this `width` apart. At least three."""
    return max(1 - math.floor(math.log10(width)), 3) if width > 1e-9 else 3


def in_ascii(note: str) -> str:
    """One of lcusim's own notes, with its symbols spelled out."""
    return note.translate(_ASCII)
