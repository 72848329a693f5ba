"""Rows that differ only in their observable share their shots, and so are one measurement."""

import pandas as pd

from lcusim.studies.definition.point import SITE_KEYS, Point

_SAME = (
    *(key for key in Point.model_fields if key not in ("model", "observable", *SITE_KEYS)),
    *("study", "backend", "seed", "hamiltonian_hash"),
    *("shots", "successes", "addition_failures", "subtraction_failures"),
)


def distinct(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of `frame`, less those that repeat an earlier one with another observable."""
    if frame["observable"].nunique() < 2:
        return frame
    keys = [key for key in frame if key in _SAME or str(key).startswith("model_")]
    first = frame.groupby(keys, dropna=False, sort=False)["observable"].transform("first")
    return frame[frame["observable"].isna() | (frame["observable"] == first)]


def shared_shots(frame: pd.DataFrame) -> list[str]:
    """A sentence on how rows are counted, if some share their shots."""
    if (count := len(distinct(frame))) == len(frame):
        return []
    return [
        "Rows that differ only in their observable share their shots. For rates and states, "
        f"the {len(frame):,} rows therefore count as {count:,}."
    ]
