"""What methods share in turning histograms into columns.

A histogram's key is the flags' bits in the order in which they decide a shot. An accepted shot may
go on with `|` and the system's bits, as in `00|010`.
"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from lcusim.backends.mps.trajectories import Truncation
from lcusim.exact import Prediction
from lcusim.formulas import MultiProductFormula
from lcusim.intervals import adjusted_mean, sum_of_means, with_interval

Histogram = Mapping[str, int]
Counts = Mapping[str, Histogram]
"""The histogram of each role."""

GroupsByRole = Mapping[str, Sequence[Histogram]]
"""A role's histogram for each group of twirled instances, with all bits: `flags|system|copies`."""

Facts = dict[str, Any]
"""What is stored beside the counts: numbers, text and None, by name."""

FIT = "fit"
"""The value of `weights` that has them fitted. They are then stored among the facts."""

ALWAYS_ACCEPTED = {"p_success_exact": 1.0, "p_success_low": 1.0}
"""The columns of a circuit without flags."""

RATES = {
    "p_plus": "addition_failures",
    "p_minus": "subtraction_failures",
    "p_success": "successes",
}
"""Each rate, with the column that counts its shots."""


class Part(NamedTuple):
    """One of a method's circuits, as the facts of a method that does not post-select list it.

    Attributes:
        readings: The roles that read its system. With flags, the first is in the basis of all Z.
        readout: The roles that calibrate its readout, if any.
    """

    weight: float
    steps: Sequence[int]
    readings: Sequence[str]
    readout: Sequence[str]


def plain(**values: float) -> Facts:
    """`values` as floats, with None for what JSON cannot hold."""
    return {key: float(value) if math.isfinite(value) else None for key, value in values.items()}


def worst_truncation(facts: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The largest value that each figure of a `Truncation` has among these facts, if any."""
    found: dict[str, float] = {}
    for known in facts:
        found |= {k: max(found.get(k, 0), known[k]) for k in Truncation._fields if k in known}
    return found


def rate_facts(exact: Prediction) -> Facts:
    """The noiseless rates, their bounds, and the Δ that those rest on."""
    rates = {f"{rate}_exact": getattr(exact, rate) for rate in RATES}
    bounds = {f"{rate}_bound": getattr(exact, f"{rate}_bound") for rate in RATES}
    return plain(**rates, **bounds, delta=exact.delta) | {"delta_kind": exact.delta_kind}


def formula_of(point: Mapping[str, Any], facts: Facts) -> MultiProductFormula:
    """The formula that a stored point ran. Equal ones are one object, which keeps its weights."""
    cap, weights = point.get("max_one_norm"), point.get("weights")
    if weights == FIT:
        cap, weights = None, json.loads(facts["fitted_weights"])
    base, weights = (
        tuple(it) if isinstance(it, list) else it for it in (point.get("base"), weights)
    )
    return _formula(tuple(point["steps"]), point["chi"], base, cap, weights)


@lru_cache(maxsize=1024)
def _formula(steps: Any, chi: int, base: Any, cap: Any, weights: Any) -> MultiProductFormula:
    return MultiProductFormula(steps, chi, base=base, max_one_norm=cap, weights=weights).pruned()


def brief(groups: Iterable[Histogram]) -> Counter[str]:
    """The sum of histograms whose keys may hold all bits, as in `01|010|00`, in the usual form."""
    total: Counter[str] = Counter()
    for histogram in groups:
        for key, count in histogram.items():
            flags, system, *_ = f"{key}|".split("|")
            total[f"{flags}|{system}" if system and "1" not in flags else flags] += count
    return total


def outcomes(kinds: str, histogram: Histogram) -> Counter[str]:
    """Shots by the kind of their first flag that reads 1, `a` or `s`. The empty kind is success."""
    found: Counter[str] = Counter()
    for key, count in histogram.items():
        first = key.find("1", 0, len(kinds))
        found[kinds[first] if first >= 0 else ""] += count
    return found


def expectation_columns(facts: Facts, counts: Counts) -> dict[str, float]:
    """The sum of independent means, one for each circuit that the observable is read from."""
    parts = []
    for role, reader in readers(facts["estimator"]).items():
        accepted = {key: count for key, count in counts.get(role, {}).items() if "|" in key}
        if not accepted:
            return {}
        values = [reader[key] for key in accepted]
        parts.append(adjusted_mean(values, list(accepted.values()), (-reader.limit, reader.limit)))
    value, centre, variance = sum_of_means(parts)
    offset = facts["estimator_offset"]
    return with_interval("expectation", offset + value, offset + centre, variance)


class Reader(dict[str, float]):
    """Σ c·(±1) over the strings measured in one basis, by a shot's key. Values are remembered."""

    def __init__(self, terms: list[tuple[str, float]]) -> None:
        marked = str.maketrans("IXYZ", "0111")
        self.terms = [(int(label.translate(marked), 2), c) for label, c in terms]
        self.limit = sum(abs(c) for _, c in terms)

    def __missing__(self, key: str) -> float:
        bits = int(key.partition("|")[2], 2)
        self[key] = sum(-c if (bits & mask).bit_count() % 2 else c for mask, c in self.terms)
        return self[key]


@lru_cache(maxsize=32)
def readers(estimator: str) -> dict[str, Reader]:
    """By role, from the `estimator` among a point's facts."""
    return {role: Reader(terms) for role, terms in json.loads(estimator).items()}
