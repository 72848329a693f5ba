"""Choices that come out the same on every machine, although machines round differently.

Symmetric inputs put searches exactly on ties, where the last digit would pick the winner. So
scores are compared without their last digits, and a tie goes to whichever option came first.
"""

import numpy as np
from numpy.typing import ArrayLike

ROUNDING = 1e-12
"""Angles, and entries of unitaries, that are closer than this are taken to be equal."""


def coarse(values: ArrayLike) -> np.ndarray:
    """`values` with seven significant digits, so that those equal but for rounding are equal."""
    mantissas, exponents = np.frexp(np.asarray(values, dtype=float))
    return np.ldexp(mantissas.astype(np.float32).astype(float), exponents)


def first_least(values: ArrayLike) -> int:
    """The position of the least value. Of values that are equal but for rounding, the first."""
    return int(coarse(values).argmin())
