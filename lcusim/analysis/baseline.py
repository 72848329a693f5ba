"""Each method against the Trotter rows that agree with it in every key that Trotter obeys."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import values_of, varied
from lcusim.analysis.sharing import distinct
from lcusim.exact.distances import LEAST_ERROR
from lcusim.methods import BASELINE, METHODS


class Contest(NamedTuple):
    """One method against Trotter, row by row.

    Attributes:
        by_state: Whether the state's error decides. If not, the observable's does, and only
            where the two 95% intervals are apart.
        offered: How many rows the method has, of which only `rows` could be compared.
        gates: The method's gates per accepted shot, over Trotter's.
        hides_variance: Whether an accepted shot may be worth less than one of Trotter's.
    """

    method: str
    by_state: bool
    rows: pd.DataFrame
    offered: int
    wins: pd.Series
    losses: pd.Series
    gates: pd.Series
    hides_variance: bool

    def coverage(self) -> str:
        """Words that confine the outcome to the rows that were compared, unless those are all."""
        if len(self.rows) == self.offered:
            return ""
        return f" (only {len(self.rows):,} of its {self.offered:,} rows could be compared)"

    def outcomes(self, chosen: pd.Index | None = None) -> dict[str, pd.Series]:
        """The rows, or the `chosen` ones, by how the method fared."""
        ties = ~self.wins & ~self.losses
        words = {"more accurate": self.wins, "less accurate": self.losses}
        words["too close to tell"] = ties
        return {key: rows if chosen is None else rows[chosen] for key, rows in words.items()}


def contests(frame: pd.DataFrame) -> Iterator[Contest]:
    """A contest for each method that has rows to compare with Trotter's."""
    if not frame["method"].eq(BASELINE).any():
        return
    # Trotter runs only the largest step count, so its (6,) is the rival of (1, 2, 6).
    frame = frame.assign(longest=frame["steps"].map(_longest, na_action="ignore"))
    trotter = frame[frame["method"] == BASELINE]
    keys = [key for key in varied(frame) if values_of(trotter, key).notna().any()]
    keys = [*(key for key in keys if key not in ("method", "steps")), "longest"]
    for method in (name for name in METHODS if name != BASELINE):
        own = frame[frame["method"] == method]
        pairs = own.merge(trotter.drop_duplicates(keys), on=keys, suffixes=("", "_t"))
        if len(states := pairs.dropna(subset=["state_error", "state_error_t"])):
            rows, own = distinct(states), distinct(own)
            gap = rows["state_error"] - rows["state_error_t"]
            wins, losses = gap < -LEAST_ERROR, gap > LEAST_ERROR
        elif len(rows := pairs.dropna(subset=["observable_error", "observable_error_t"])):
            wins = rows["observable_error_high"] < rows["observable_error_low_t"]
            losses = rows["observable_error_low"] > rows["observable_error_high_t"]
        else:
            continue
        gates = rows["gates_per_accepted_shot"] / rows["gates_per_accepted_shot_t"]
        hides_variance = bool(rows["fidelity"].isna().all() and rows["one_norm"].max() > 1)
        finite = gates[gates < float("inf")]
        yield Contest(method, len(states) > 0, rows, len(own), wins, losses, finite, hides_variance)


def _longest(steps: str) -> int:
    return max(map(int, re.findall(r"\d+", steps)))
