"""Confidence intervals for rates and for means of bounded values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainccinv, betaincinv, ndtri, stdtrit

TAIL = 0.025  # Each end of a 95% interval.
Z = float(-ndtri(TAIL))


def binomial_interval(
    hits: ArrayLike,
    shots: ArrayLike,
    tail: float = TAIL,
    *,
    excess: ArrayLike = 0,
    freedom: ArrayLike = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's interval: each end is wrong with probability at most `tail`.

    It is NaN where `hits` or `shots` is. Where groups of shots show an `excess` of variance, as a
    multiple of the binomial one and with so many degrees of `freedom`, the shots count for less
    (Korn and Graubard, 1998). The interval is then approximate.
    """
    effect = 1 + np.nan_to_num(widening(freedom, tail) * np.asarray(excess, dtype=float))
    k, n = np.asarray(hits, dtype=float) / effect, np.asarray(shots, dtype=float) / effect
    low = np.where((k == 0) & (n >= 0), 0.0, betaincinv(k, n - k + 1, tail))
    high = np.where(k == n, 1.0, betainccinv(k + 1, n - k, tail))
    return low, high


def margin(discarded_weight: float, sharing: float, shots: int) -> float:
    """The share of a matrix product state's shots that may be misplaced without any sign of it.

    Truncation misplaces about the weight that it discards. And a kind of trajectory that was never
    drawn may still be expected a few times, each time with `sharing` more shots than a lone one.
    """
    return math.hypot(discarded_weight, -math.log(TAIL) * sharing / shots)


def widening(freedom: ArrayLike, tail: float = TAIL) -> np.ndarray:
    """(t/z)², by which a variance is raised for being estimated. Without any `freedom`, 0."""
    return np.nan_to_num(np.square(stdtrit(np.asarray(freedom, dtype=float), tail) / ndtri(tail)))


def beyond_shots(means: Sequence[float], sizes: Sequence[int], one_shot: float) -> float:
    """The variance of the groups' pooled mean, less what the variance of `one_shot` explains."""
    if len(means) < 2 or not (total := sum(sizes)):
        return 0.0
    weights = np.array(sizes) / total
    residuals = weights * (np.array(means) - weights @ np.array(means))
    scatter = float(residuals @ residuals) * len(means) / (len(means) - 1)
    return max(scatter - one_shot / total, 0.0)


class Proportion(NamedTuple):
    """So many `hits` in `shots`. The rest is as for `binomial_interval`."""

    hits: int
    shots: int
    excess: float = 0.0
    freedom: int = 0

    @classmethod
    def of_groups(cls, hits: Sequence[int], sizes: Sequence[int]) -> Self:
        """From independent groups of shots, whose rates may differ."""
        found, shots = sum(hits), sum(sizes)
        if not 0 < found < shots:
            return cls(found, shots)
        one_shot = found / shots * (1 - found / shots)
        means = [k / max(n, 1) for k, n in zip(hits, sizes, strict=True)]
        excess = beyond_shots(means, sizes, one_shot) * shots / one_shot
        return cls(found, shots, excess, len(sizes) - 1)


@dataclass(frozen=True)
class RateSum:
    """offset + Σ weight · rate, for rates that are measured independently."""

    offset: float
    weights: Sequence[float]
    rates: Sequence[Proportion]

    @property
    def value(self) -> float:
        terms = zip(self.weights, self.rates, strict=True)
        return self.offset + sum(weight * it.hits / it.shots for weight, it in terms)

    def interval(self, tail: float = TAIL) -> tuple[float, float]:
        """Each end is wrong with a chance of about `tail` or less, even if there are few hits.

        The terms of each sign have an interval of their own, and their reaches add in squares.
        """
        terms = list(zip(self.weights, self.rates, strict=True))
        added = _reaches([(weight, it) for weight, it in terms if weight > 0], tail)
        taken = _reaches([(-weight, it) for weight, it in terms if weight < 0], tail)
        down, up = np.hypot(added, taken[::-1]).tolist()
        return self.value - down, self.value + up


def _reaches(terms: Sequence[tuple[float, Proportion]], tail: float) -> tuple[float, float]:
    """How far a sum of rates with positive weights may lie under its estimate, and how far over."""
    if not terms:
        return 0.0, 0.0
    weights = np.array([weight for weight, _ in terms])
    hits, shots, excess, freedom = np.array([it for _, it in terms], dtype=float).T
    effect = 1 + widening(freedom, tail) * excess
    value, total = weights @ (hits / shots), weights.sum()
    low = total * _lower_end(weights / total, hits / effect, shots / effect, tail)
    high = total * (1 - _lower_end(weights / total, (shots - hits) / effect, shots / effect, tail))
    return max(value - low, 0.0), max(high - value, 0.0)


def _lower_end(weights: np.ndarray, hits: np.ndarray, shots: np.ndarray, tail: float) -> float:
    """Of a weighted mean of rates. For one rate it is Clopper and Pearson's.

    Theirs is a quantile of the beta distribution of the shots and one more miss. Here that miss
    goes to the rate that it lowers most, and one beta distribution stands for the mean of all, with
    its mean and variance.
    """
    if not hits.any():
        return 0.0
    shots = shots.copy()
    shots[np.argmax(weights * hits / (shots * (shots + 1)))] += 1
    rates, rests = hits / shots, (shots - hits) / shots
    mean, rest = weights @ rates, weights @ rests
    size = mean * rest / (weights**2 @ (rates * rests / (shots + 1))) - 1
    return float(betaincinv(mean * size, rest * size, tail))


def adjusted_mean(
    values: Sequence[float], counts: Sequence[int], extremes: tuple[float, float]
) -> tuple[float, float, float]:
    """A histogram's mean, and the centre and variance to build its 95% interval from.

    The last two count Z²/2 extra shots at each of the `extremes`. For two values that is Agresti
    and Coull's interval, and it keeps its width when every shot gives the same value.
    """
    mean = sum(v * n for v, n in zip(values, counts, strict=True)) / sum(counts)
    pairs = [*zip(values, counts, strict=True), *((v, Z * Z / 2) for v in extremes)]
    total = sum(n for _, n in pairs)
    centre = sum(v * n for v, n in pairs) / total
    return mean, centre, sum((v - centre) ** 2 * n for v, n in pairs) / total**2


def sum_of_means(parts: Sequence[tuple[float, float, float]]) -> tuple[float, float, float]:
    """The mean, centre and variance of a sum of independent `adjusted_mean`s."""
    value, variance = sum(mean for mean, _, _ in parts), sum(spread for _, _, spread in parts)
    # Summed, the shifts of many circuits would outgrow the interval. They are averaged instead.
    shift = sum((centre - mean) * spread / variance for mean, centre, spread in parts if spread)
    return value, value + shift, variance


def with_interval(name: str, value: float, centre: float, variance: float) -> dict[str, float]:
    """The columns `name`, `name_low` and `name_high`. The interval always holds the value."""
    half = Z * variance**0.5
    return {
        name: value,
        f"{name}_low": min(value, centre - half),
        f"{name}_high": max(value, centre + half),
    }
