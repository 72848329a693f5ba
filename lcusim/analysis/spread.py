"""The spread between twirled instances or trajectories, which sampling error alone leaves out.

More shots of a few instances only measure those instances better. So the instances are counted in
independent groups, and whatever the groups scatter beyond their shots widens every interval. The
same goes for shots that share a trajectory of a matrix product state. What such a simulation may
hide even from the groups is its `margin`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lcusim.intervals import TAIL, Proportion, Z, beyond_shots, binomial_interval, margin, widening
from lcusim.methods import Method
from lcusim.methods.counts import RATES, brief, readers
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
    values = (raw[hits] / trials).to_numpy(copy=True)
    low, high = binomial_interval(
        raw[hits], trials.where(trials > 0), tail, excess=excess, freedom=raw["freedom"]
    )
    for index, total in enumerate(raw.get(f"{hits}_sum", ())):
        if pd.notna(total):
            low[index], high[index] = total.interval(tail)
            values[index] = total.value
    # A rate among some of the shots has the same doubtful shots, and a verdict asks for more doubt.
    reach = raw["margin"] * (raw["shots"] / trials).clip(lower=1).fillna(1) * math.log(tail, TAIL)
    wider = _widened(values, low, high, reach.to_numpy())
    least, most = np.minimum(low, 0), np.maximum(high, 1)
    low, high = np.where(reach > 0, np.clip(wider, least, most), (low, high))
    return low, high


def margin_of(record: Record) -> dict[str, float]:
    """The working column `margin`, for a record from a matrix product state."""
    if "discarded_weight" not in record.facts:
        return {}
    fewest = min(histogram.total() for histogram in record.counts.values())
    return {"margin": margin(record.facts["discarded_weight"], record.facts["sharing"], fewest)}


def margin_columns(row: Mapping[str, Any]) -> dict[str, float]:
    """The intervals of the observable and the corrected rates, widened by the row's margin."""
    if "margin" not in row:
        return {}
    accepted = max(row.get("successes") or row["shots"], 1) / row["shots"]
    extent = 2 * sum(reader.limit for reader in readers(row["estimator"]).values())
    gains = {f"{rate}_corrected": 1.0 for rate in RATES} | {"expectation": extent / accepted}
    found: dict[str, float] = {}
    for name in gains.keys() & row.keys():
        ends = f"{name}_low", f"{name}_high"
        wider = _widened(row[name], row[ends[0]], row[ends[1]], gains[name] * row["margin"])
        found |= dict(zip(ends, wider, strict=True))
    return found


def _widened(value: Any, low: Any, high: Any, reach: Any) -> tuple[Any, Any]:
    return value - np.hypot(value - low, reach), value + np.hypot(high - value, reach)


def spread_columns(record: Record, method: Method, row: Mapping[str, Any]) -> dict[str, float]:
    """The observable's wider interval; and for each proportion, `binomial_interval`'s `excess`."""
    if (count := len(record.groups.get("main", ()))) < 2:
        return {}
    twirled = {role: groups for role, groups in record.groups.items() if len(groups) == count}
    parts = [
        method.columns(record.point, dict(record.facts), dict(zip(twirled, counts, strict=True)))
        for groups in zip(*twirled.values(), strict=True)
        if all(counts := [brief([group]) for group in groups])
    ]
    if len(parts) < 2:
        return {}
    found: dict[str, float] = {"freedom": len(parts) - 1}
    for hits, trials in PROPORTIONS.items():
        if hits in row and trials in row:
            groups = [(it[hits], it[trials]) for it in parts]
            found[f"{hits}_excess"] = Proportion.of_groups(*zip(*groups, strict=True)).excess
    parts = [it for it in parts if "expectation" in it]  # A small group may accept no shot.
    if "expectation" in row and len(parts) > 1:
        low, high = row["expectation_low"], row["expectation_high"]
        half, sizes = (high - low) / 2, [it["shots"] for it in parts]
        one_shot = (half / Z) ** 2 * row["shots"]
        beyond = beyond_shots([it["expectation"] for it in parts], sizes, one_shot)
        added = np.sqrt(half**2 + Z**2 * widening(len(parts) - 1) * beyond) - half
        found |= {"expectation_low": low - added, "expectation_high": high + added}
    return found
