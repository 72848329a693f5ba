"""The spread between twirled instances, which sampling error alone leaves out.

More shots of a few instances only measure those instances better. So the instances are counted in
independent groups, and whatever the groups scatter beyond their shots widens every interval.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lcusim.intervals import TAIL, Z, binomial_interval, widening
from lcusim.methods import Method
from lcusim.methods.counts import brief
from lcusim.studies import Record

PROPORTIONS = {
    "successes": "shots",
    "addition_failures": "shots",
    "subtraction_failures": "shots",
    "twin_p_plus": "twin_shots",
    "twin_p_minus": "twin_shots",
    "flag_up": "flag_shots",
}
"""Each count that has a binomial interval, and what it is a share of."""


def interval_of(raw: pd.DataFrame, hits: str, tail: float = TAIL) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the interval of one of the `PROPORTIONS`."""
    trials, excess = raw[PROPORTIONS[hits]], raw[f"{hits}_excess"]
    return binomial_interval(
        raw[hits], trials.where(trials > 0), tail, excess=excess, freedom=raw["freedom"]
    )


def spread_columns(record: Record, method: Method, row: Mapping[str, Any]) -> dict[str, float]:
    """The observable's wider interval; and for each proportion, `binomial_interval`'s `excess`."""
    twirled = {role: groups for role, groups in record.groups.items() if len(groups) > 1}
    parts = [
        method.columns(record.point, dict(record.facts), dict(zip(twirled, counts, strict=True)))
        for groups in zip(*twirled.values(), strict=True)
        if all(counts := [brief([group]) for group in groups])
    ]
    if len(parts) < 2:
        return {}
    found: dict[str, float] = {"freedom": len(parts) - 1}
    for hits, trials in PROPORTIONS.items():
        if 0 < row.get(hits, 0) < row.get(trials, 0):
            share = row[hits] / row[trials]
            between = _variance([it[hits] - share * it[trials] for it in parts]) / row[trials] ** 2
            found[f"{hits}_excess"] = max(between / (share * (1 - share) / row[trials]) - 1, 0)
    if "expectation" in row and all("expectation" in it for it in parts):
        value, low, high = (row[f"expectation{suffix}"] for suffix in ("", "_low", "_high"))
        between = _variance(
            [(it["expectation"] - value) * it["shots"] / row["shots"] for it in parts]
        )
        half = (high - low) / 2
        added = (
            np.sqrt(half**2 + widening(len(parts) - 1) * max(Z**2 * between - half**2, 0)) - half
        )
        found |= {"expectation_low": low - added, "expectation_high": high + added}
    return found


def _variance(residuals: list[float]) -> float:
    """Of a sum over independent groups, from each one's distance to its share of that sum."""
    return float(np.square(residuals).sum()) * len(residuals) / (len(residuals) - 1)
