"""Confidence intervals for rates and for means of bounded values."""

from collections.abc import Sequence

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


def widening(freedom: ArrayLike, tail: float = TAIL) -> np.ndarray:
    """(t/z)², by which a variance is raised for being estimated. Without any `freedom`, 0."""
    return np.nan_to_num(np.square(stdtrit(np.asarray(freedom, dtype=float), tail) / ndtri(tail)))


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


def with_interval(name: str, value: float, centre: float, variance: float) -> dict[str, float]:
    """The columns `name`, `name_low` and `name_high`. The interval always holds the value."""
    half = Z * variance**0.5
    return {
        name: value,
        f"{name}_low": min(value, centre - half),
        f"{name}_high": max(value, centre + half),
    }
