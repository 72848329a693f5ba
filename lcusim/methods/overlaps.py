"""The coherent circuit's rates and observable, from the counts of pairs and of single branches.

Let L = Σ|C_q|, and let p_qq′ = ‖(U_q − U_q′)ψ‖²/4 be the chance that a pair's flag reads 1. Then

    success = (1 − Σ 4 C_q C_q′ p_qq′) / L²      over all pairs,
    P₊      = Σ 4 C_q C_q′ p_qq′ / (L Σ±)        over pairs of one sign, whose |C_q| sum to Σ±,

and P₋ is the rest. P₊ has no negative term, so it stays accurate however small it is.

The observable is a ratio N/S. A shot *counts* if it is a single branch's, or if its flag reads 1.
N sums each circuit's weight times its mean of counts · O, and S = ‖Mψ‖² is the same with O = 1.
"""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from lcusim.formulas import MultiProductFormula
from lcusim.intervals import (
    Proportion,
    RateSum,
    Z,
    adjusted_mean,
    beyond_shots,
    sum_of_means,
    widening,
    with_interval,
)
from lcusim.methods.counts import RATES, Counts, GroupsByRole, Part, readers
from lcusim.mitigation.estimation import Estimate, Mitigated, NoEstimate, combined_columns
from lcusim.mitigation.readout import corrected_rates

_Mean = tuple[float, float, float]  # A mean, and the centre and variance of its interval.


class Overlaps:
    """One row's estimates. `facts` are those stored with its counts."""

    def __init__(
        self, formula: MultiProductFormula, facts: Mapping[str, Any], groups: GroupsByRole
    ) -> None:
        self._facts, self._groups = facts, groups
        self._parts = [Part(*it) for it in json.loads(facts["parts"])]
        self._pairs = [part for part in self._parts if len(part.steps) == 2]
        self._rates = _rates(formula, [pair.steps for pair in self._pairs])
        self._norm = _Linear(1.0, [pair.weight for pair in self._pairs])

    def raw(self) -> dict[str, Any]:
        """The observable's columns; and for each rate the `RateSum` that its own are made from."""
        flags = [self._flag(pair) for pair in self._pairs]
        row: dict[str, Any] = {
            f"{RATES[rate]}_sum": RateSum(*linear, flags) for rate, linear in self._rates.items()
        }
        norm = RateSum(*self._norm, flags)
        if norm.interval()[0] <= norm.value / 2:  # Too uncertain to divide by.
            return row
        value = sum(mean for mean, _, _ in self._means(0.0)) / norm.value
        # N and S share shots. To first order, N/S errs as N − value·S does, over S.
        excess, centre, variance = sum_of_means(list(self._means(value)))
        value += self._facts["estimator_offset"]
        centre = value + (centre - excess) / norm.value
        return row | with_interval("expectation", value, centre, variance / norm.value**2)

    def corrected(self, counts: Counts) -> dict[str, float]:
        """The rates with each pair's flag corrected for its readout."""
        flags = []
        for pair in self._pairs:
            calibration = [counts[role] for role in pair.readout]
            if not (rates := corrected_rates("a", [0], calibration, self._shots_of(pair))):
                return {}
            flags.append(rates["p_plus"])
        row: dict[str, float] = {}
        for rate, (offset, weights) in self._rates.items() if flags else ():
            terms = [
                (w * mean, w * centre, w * w * variance)
                for w, (mean, centre, variance) in zip(weights, flags, strict=True)
            ]
            value, centre, variance = sum_of_means(terms)
            row |= with_interval(f"{rate}_corrected", offset + value, offset + centre, variance)
        return row

    def mitigated(self) -> dict[str, Any]:
        return combined_columns(self._facts, self._groups, self._combine)

    def _combine(self, circuits: Sequence[Mitigated]) -> Iterator[Estimate]:
        """The pairs come first among the `circuits`, as among the parts."""
        pairs, singles = circuits[: len(self._pairs)], circuits[len(self._pairs) :]
        flags = [pair.rate("p_plus") for pair in pairs]
        for rate, linear in self._rates.items():
            yield rate, *linear.of(flags)
        norm, variance = self._norm.of(flags)
        if norm <= 2 * Z * math.sqrt(variance):
            raise NoEstimate("The combination's norm is too uncertain to estimate the observable.")
        alone = np.sum([it.observable() for it in singles] + [(0.0, 0.0)], axis=0)
        value = 0.0
        for _ in range(4):  # Extrapolation is not quite linear, so seek the root of N − value·S.
            weighted = zip(pairs, self._norm.weights, strict=True)
            flagged = (pair.flagged_observable(value * weight) for pair, weight in weighted)
            total, variance = sum(map(np.array, flagged), alone).tolist()
            value += (total - value) / norm
        yield "expectation", value, variance / norm**2

    def _shots_of(self, pair: Part) -> Sequence[Mapping[str, int]]:
        """Rates come from the one basis that all observables share, so that their rows agree."""
        return self._groups[pair.readings[0]]

    def _flag(self, pair: Part) -> Proportion:
        groups = [group for group in self._shots_of(pair) if group]
        hits = [sum(n for key, n in group.items() if key[0] == "1") for group in groups]
        return Proportion.of_groups(hits, [sum(group.values()) for group in groups])

    def _means(self, value: float) -> Iterator[_Mean]:
        """Each role's part of N − value·S, but for S's constant 1."""
        by_role = readers(self._facts["estimator"])
        for part in self._parts:
            for role in part.readings:
                gives_norm = len(part.steps) == 2 and role == part.readings[0]
                shift, reader = value * part.weight * gives_norm, by_role.get(role)
                limit = (reader.limit if reader is not None else 0.0) + abs(shift)
                scores: list[Counter[float]] = []
                for group in filter(None, self._groups[role]):
                    scores.append(Counter())
                    for key, count in group.items():
                        flag, system, *_ = key.split("|")
                        read = reader[f"|{system}"] if reader is not None else 0.0
                        scores[-1][0.0 if flag == "0" else read - shift] += count
                yield _mean(scores, limit)


def _mean(groups: Sequence[Counter[float]], limit: float) -> _Mean:
    """Of scores within ±`limit`, counted for each independent group of twirled instances."""
    pooled: Counter[float] = sum(groups, Counter())
    mean, centre, variance = adjusted_mean(list(pooled), list(pooled.values()), (-limit, limit))
    means = [sum(score * n for score, n in it.items()) / it.total() for it in groups]
    spread = beyond_shots(means, [it.total() for it in groups], variance * pooled.total())
    return mean, centre, variance + float(widening(len(groups) - 1)) * spread


class _Linear(NamedTuple):
    """offset + Σ weight · p, over the pairs."""

    offset: float
    weights: Sequence[float]

    def of(self, flags: Sequence[tuple[float, float]]) -> tuple[float, float]:
        """Its mean and variance, from those of each p."""
        terms = list(zip(self.weights, flags, strict=True))
        mean = self.offset + sum(w * p for w, (p, _) in terms)
        return mean, sum(w * w * variance for w, (_, variance) in terms)


def _rates(formula: MultiProductFormula, pairs: Sequence[Sequence[int]]) -> dict[str, _Linear]:
    coefficient = dict(zip(formula.steps, formula.coefficients, strict=True))
    one_norm = formula.one_norm
    sides = {True: (one_norm + 1) / 2, False: (one_norm - 1) / 2}
    plus, success = [], []
    for first, second in ([coefficient[steps] for steps in pair] for pair in pairs):
        product = 4 * first * second
        plus.append(product / (one_norm * sides[first > 0]) if product > 0 else Fraction())
        success.append(-product / one_norm**2)
    minus = [-a - b for a, b in zip(plus, success, strict=True)]
    return {
        "p_plus": _Linear(0.0, list(map(float, plus))),
        "p_minus": _Linear(float(1 - one_norm**-2), list(map(float, minus))),
        "p_success": _Linear(float(one_norm**-2), list(map(float, success))),
    }
