"""Each method against the Trotter rows that agree with it in every key that Trotter obeys."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lcusim.analysis.arrangement import varied
from lcusim.analysis.sharing import distinct
from lcusim.exact.distances import LEAST_ERROR
from lcusim.methods import BASELINE, METHODS


class Contest(NamedTuple):
    """One method against Trotter, row by row.

    Attributes:
        by_state: Whether the state's error decides. If not, the observable's does, and only
            where the two 95% intervals are apart.
        gates: The method's gates per accepted shot, over Trotter's.
        hides_variance: Whether an accepted shot may be worth less than one of Trotter's.
    """

    method: str
    by_state: bool
    rows: pd.DataFrame
    wins: pd.Series
    losses: pd.Series
    gates: pd.Series
    hides_variance: bool

    def outcomes(self, chosen: pd.Index | None = None) -> dict[str, pd.Series]:
        """The rows, or the `chosen` ones, by how the method fared."""
        ties = ~self.wins & ~self.losses
        words = {"more accurate": self.wins, "less accurate": self.losses}
        words["too close to tell"] = ties
        return {key: rows if chosen is None else rows[chosen] for key, rows in words.items()}


def contests(frame: pd.DataFrame) -> Iterator[Contest]:
    """A contest for each method that has rows to compare with Trotter's."""
    trotter = frame[frame["method"] == BASELINE]
    if trotter.empty:
        return
    keys = [key for key in varied(frame) if key != "method" and trotter[key].notna().any()]
    keys = keys or ["hamiltonian"]
    for method in (name for name in METHODS if name != BASELINE):
        pairs = frame[frame["method"] == method].merge(
            trotter.drop_duplicates(keys), on=keys, suffixes=("", "_t")
        )
        if len(states := pairs.dropna(subset=["state_error", "state_error_t"])):
            rows = distinct(states)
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
        yield Contest(method, len(states) > 0, rows, wins, losses, finite, hides_variance)
