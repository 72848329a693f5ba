"""The step counts that comparisons try. A set of them is a rising row of positions in `COUNTS`."""

import itertools
from functools import cache

import numpy as np

MAX_CYCLES = 4000
"""The most cycles in one branch, over all its segments."""

COUNTS = np.unique(np.r_[1:50, np.geomspace(50, MAX_CYCLES, 150).round()].astype(int))
"""Every count up to 50, and then steps of 3%."""

_SPACING = 1.35  # Between the longest branches of two seeds.
_SECOND_LONGEST = (0.1, 0.2, 0.35, 0.5, 0.7)  # As a share of the longest,
_SHORTEST = (0.0, 0.4, 0.7)  # and as a share of the second longest.
_STRIDES = (-6, -3, -1, 0, 1, 3)


@cache
def seeds(branches: int, most: int) -> np.ndarray:
    """Sets of all lengths and shapes, with counts up to `most`. For one branch, every count."""
    if branches == 1:
        return np.flatnonzero(most >= COUNTS)[:, None]
    lengths = [it for power in range(30) if (it := most / _SPACING**power) >= branches - 0.5]
    shapes = [
        [*np.linspace(second, second * shortest, branches - 1)[::-1], 1]
        for second, shortest in itertools.product(_SECOND_LONGEST, _SHORTEST)
    ]
    sets = _positions(np.multiply.outer(lengths, shapes).reshape(-1, branches))
    spread = np.arange(branches)  # Equal counts are pushed apart.
    return _valid(np.maximum.accumulate(sets - spread, axis=1) + spread, most)


def neighbours(positions: np.ndarray, most: int) -> np.ndarray:
    """The set with a run of its counts moved by one, or scaled, and its longest moved as well."""
    index = np.arange(len(positions))
    runs = [(a <= index) & (index < b) for a, b in itertools.combinations(index, 2)]
    scaled = _positions(np.multiply.outer([0.8, 0.9, 1, 1.1], COUNTS[positions]))
    moved = np.vstack([scaled, positions + runs, positions - runs])
    strides = np.multiply.outer(_STRIDES, index == index[-1])
    return _valid((moved[:, None] + strides).reshape(-1, len(positions)), most)


def _positions(counts: np.ndarray) -> np.ndarray:
    """Those of the nearest counts. The offset keeps a count from lying exactly between two."""
    return np.searchsorted((COUNTS[1:] + COUNTS[:-1]) / 2 + 1e-6, counts)


def _valid(sets: np.ndarray, most: int) -> np.ndarray:
    inside = (sets[:, 0] >= 0) & (sets[:, -1] < np.searchsorted(COUNTS, most, "right"))
    return np.unique(sets[inside & (np.diff(sets) > 0).all(axis=1)], axis=0)
