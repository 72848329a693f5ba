"""The spread between twirled instances, which sampling error alone leaves out.

More shots of a few instances only measure those instances better. So the instances are counted in
independent groups, and whatever the groups scatter beyond their shots widens every interval.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lcusim.intervals import TAIL, Z, beyond_shots, binomial_interval, widening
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
    """For each row, the interval of one of the `PROPORTIONS`, or of the sum that stands for it."""
    trials, excess = raw[PROPORTIONS[hits]], raw[f"{hits}_excess"]
    low, high = binomial_interval(
        raw[hits], trials.where(trials > 0), tail, excess=excess, freedom=raw["freedom"]
    )
    for index, total in enumerate(raw.get(f"{hits}_sum", ())):
        if pd.notna(total):
            low[index], high[index] = total.interval(tail)
    return low, high


def spread_columns(record: Record, method: Method, row: Mapping[str, Any]) -> dict[str, float]:
    """The observable's wider interval; and for each proportion, `binomial_interval`'s `excess`."""
    twirled = {role: groups for role, groups in record.groups.items() if len(groups) > 1}
    if "main" not in twirled:
        return {}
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
            share, sizes = row[hits] / row[trials], [it[trials] for it in parts]
            beyond = beyond_shots(
                [it[hits] / max(it[trials], 1) for it in parts], sizes, share * (1 - share)
            )
            found[f"{hits}_excess"] = beyond * row[trials] / (share * (1 - share))
    if "expectation" in row and all("expectation" in it for it in parts):
        low, high = row["expectation_low"], row["expectation_high"]
        half, sizes = (high - low) / 2, [it["shots"] for it in parts]
        one_shot = (half / Z) ** 2 * row["shots"]
        beyond = beyond_shots([it["expectation"] for it in parts], sizes, one_shot)
        added = np.sqrt(half**2 + Z**2 * widening(len(parts) - 1) * beyond) - half
        found |= {"expectation_low": low - added, "expectation_high": high + added}
    return found
