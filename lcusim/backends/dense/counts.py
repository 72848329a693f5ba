"""Shots as counts: how often each outcome occurs, without a random number for each shot."""

import math
from collections.abc import Iterable

import numpy as np

Counts = tuple[np.ndarray, np.ndarray]
"""Outcomes, and how often each occurred."""

_CUT = 1 / math.sqrt(4.1)
"""Where an interval is cut: near its middle, but at no probability that a circuit would have."""

_FEW_SHOTS = 16  # An interval with no more is not worth cutting.
_BATCH = 2**14  # Intervals, or rows, that are handled in one step.
_BELOW_ONE = math.nextafter(1, 0)


def multinomial(cumulative: np.ndarray, shots: int, rng: np.random.Generator) -> Counts:
    """The outcomes that occur, in ascending order, in `shots` draws from a cumulative distribution.

    A shot is a uniform point in [0, 1), where each outcome owns a stretch. Cutting an interval in
    two shares its points out binomially. That goes on until an interval lies within one stretch, or
    has so few points that they are placed one by one. The work grows as outcomes × log(shots), and
    never faster than the shots.

    The probabilities never enter a random draw, as they would in `rng.multinomial`. So rounding
    changes nothing, unless it moves the end of a stretch across a point or a cut.
    """
    found: list[Counts] = []
    waiting = [(np.zeros(1), np.ones(1), np.array([shots]))]
    while waiting:
        low, high, points = waiting.pop()
        first, last = _owner(cumulative, low), _owner(cumulative, high)
        # Either end of [0, 1) may hold a stretch that is only rounding, so neither is ever settled.
        settled = (first == last) & (low > 0) & (high < 1)
        few = ~settled & (points <= _FEW_SHOTS)
        starts, widths = (np.repeat(it[few], points[few]) for it in (low, high - low))
        placed = _owner(cumulative, starts + widths * rng.random(len(starts)))
        found += (first[settled], points[settled]), np.unique(placed, return_counts=True)

        low, high, points = (it[~(settled | few)] for it in (low, high, points))
        cut, below = low + _CUT * (high - low), rng.binomial(points, _CUT)
        low, high, points = _pairs(low, cut), _pairs(cut, high), _pairs(below, points - below)
        for start in range(0, len(points), _BATCH):
            batch = slice(start, start + _BATCH)
            waiting.append((low[batch], high[batch], points[batch]))
    outcomes, counts = _summed(found)
    return outcomes[counts > 0], counts[counts > 0]


def tally(pieces: Iterable[Counts], width: int) -> Counts:
    """Add up counted rows of `width` bits, in memory proportional to the distinct rows."""
    row = np.dtype((np.void, (width + 7) // 8))
    held: list[Counts] = [(np.empty(0, row), np.empty(0, np.int64))]
    unmerged = 0
    for bits, counts in pieces:
        held.append((np.ascontiguousarray(np.packbits(bits, axis=1)).view(row).ravel(), counts))
        unmerged += len(counts)
        if unmerged > len(held[0][1]) + _BATCH:
            held, unmerged = [_summed(held)], 0
    rows, counts = _summed(held)
    packed = rows.view(np.uint8).reshape(len(rows), row.itemsize)
    return np.unpackbits(packed, axis=1, count=width).view(np.int8), counts


def _owner(cumulative: np.ndarray, points: np.ndarray) -> np.ndarray:
    return cumulative.searchsorted(np.minimum(points, _BELOW_ONE), side="right")


def _pairs(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Interleaved, so that intervals stay in order, in which they are quickest to look up."""
    both = np.empty(2 * len(left), left.dtype)
    both[0::2], both[1::2] = left, right
    return both


def _summed(pieces: Iterable[Counts]) -> Counts:
    outcomes, counts = map(np.concatenate, zip(*pieces, strict=True))
    distinct, places = np.unique(outcomes, return_inverse=True)
    totals = np.zeros(len(distinct), np.int64)
    np.add.at(totals, places, counts)
    return distinct, totals
