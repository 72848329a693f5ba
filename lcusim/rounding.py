"""Choices that come out the same on every machine, although machines round differently.

Symmetric inputs put searches exactly on ties, where the last digit would pick the winner. So
scores are compared without their last digits, and a tie goes to whichever option came first.
"""

import numpy as np
from numpy.typing import ArrayLike

ROUNDING = 1e-12
"""Angles, and entries of unitaries, that are closer than this are taken to be equal."""

NOISE = 2.0**-44
"""About 6e-14. A number below this share of those that it was computed from is their rounding."""

_PAST_THE_CUT = 1e-7  # In periods: far above rounding, and no angle that anyone would write.


def coarse(values: ArrayLike) -> np.ndarray:
    """`values` with seven significant digits, so that those equal but for rounding are equal."""
    mantissas, exponents = np.frexp(np.asarray(values, dtype=float))
    return np.ldexp(mantissas.astype(np.float32).astype(float), exponents)


def first_least(values: ArrayLike) -> int:
    """The position of the least value. Of values that are equal but for rounding, the first."""
    return int(coarse(values).argmin())


def wrapped(angles: np.ndarray, period: float = 2 * np.pi) -> np.ndarray:
    """`angles` modulo `period`, about zero. Half a period is negative, however it was rounded."""
    return angles - period * np.floor(angles / period + 0.5 + _PAST_THE_CUT)


def clusters(values: np.ndarray, tolerance: ArrayLike) -> np.ndarray:
    """A label for each value, from 0 in ascending order, shared by neighbours within `tolerance`.

    The tolerance may differ from value to value. Between two, the larger counts.
    """
    order = np.argsort(values)
    reach = np.broadcast_to(tolerance, values.shape)[order]
    labels = np.zeros(values.size, dtype=int)
    labels[order[1:]] = np.cumsum(np.diff(values[order]) > np.maximum(reach[1:], reach[:-1]))
    return labels


def snapped(values: np.ndarray, tolerance: ArrayLike) -> np.ndarray:
    """`values`, with those that share a cluster made exactly equal to the first of them."""
    labels = clusters(values, tolerance)
    return values[np.unique(labels, return_index=True)[1]][labels]
