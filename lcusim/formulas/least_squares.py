"""The weights of least error that sum to 1, with or without a cap on their 1-norm. Exactly.

Give branch q an error vector e_q. The combination errs by ‖Σ C_q e_q‖, which we minimise. The
weights with Σ C_q = 1 and Σ|C_q| ≤ cap form a polytope. Each of its corners puts (cap + 1)/2 on one
branch and −(cap − 1)/2 on another. So we seek the point of least norm in a convex hull, which
Wolfe's algorithm (Mathematical Programming 11, 128, 1976) finds in finitely many steps. All
arithmetic is in fractions, so there is no tolerance.

>>> print(*least_error([[Fraction(1)], [Fraction(1, 4)]]))  # Richardson's extrapolation.
-1/3 4/3
>>> print(*least_error([[Fraction(1)], [Fraction(1, 4)]], cap=Fraction(3, 2)))
-1/4 5/4
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

_ONE = Fraction(1)


def least_error(
    errors: Sequence[Sequence[Fraction]], cap: Fraction | None = None
) -> tuple[Fraction, ...]:
    """The best weights for these error vectors, which must be affinely independent."""
    vectors = np.array(errors, dtype=object)
    gram = vectors @ vectors.T
    free = _affine_minimum(gram)
    return tuple(free if cap is None or sum(abs(free)) <= cap else _within(gram, cap))


def _within(gram: np.ndarray, cap: Fraction) -> np.ndarray:
    """Wolfe's algorithm. The weights are always a mix of some corners, in positive `shares`."""

    def steepest_corner(weights: np.ndarray) -> np.ndarray:
        slopes, corner = gram @ weights, np.zeros(len(gram), dtype=object)
        corner[slopes.argmin()] += (cap + 1) / 2
        corner[slopes.argmax()] -= (cap - 1) / 2
        return corner

    corners, shares = steepest_corner(np.full(len(gram), _ONE))[None], np.array([_ONE])
    while True:
        weights = shares @ corners
        corner = steepest_corner(weights)
        if weights @ gram @ (corner - weights) >= 0:
            return weights * _ONE
        corners, shares = np.vstack([corners, corner]), np.append(shares, 0)
        while min(goal := _affine_minimum(corners @ gram @ corners.T)) <= 0:
            # The best mix of these corners lies outside them. Go toward it until one drops out.
            step = min(a / (a - b) for a, b in zip(shares, goal, strict=True) if b <= 0 < a)
            shares = shares + step * (goal - shares)
            corners, shares = corners[shares > 0], shares[shares > 0]
        shares = goal


def _affine_minimum(gram: np.ndarray) -> np.ndarray:
    """The x with Σx = 1 and the least xᵀ·gram·x. It is proportional to (gram + 1)⁻¹·1."""
    rows = np.column_stack([gram + _ONE, np.full(len(gram), _ONE)])
    for index in range(len(rows)):  # It is positive definite, so elimination needs no pivoting.
        pivot = rows[index] / rows[index, index]
        rows = rows - np.outer(rows[:, index], pivot)
        rows[index] = pivot
    return rows[:, -1] / sum(rows[:, -1])
