"""Weights for many sets of step counts at once, in floating point, to screen them.

These are the problems that `formulas/least_squares.py` solves exactly, and far more slowly. It has
the last word on the few sets that come through.
"""

from collections.abc import Sequence

import numpy as np

from lcusim.rounding import coarse

_SIGN_ROUNDS = 3


def cancelled_terms(steps: np.ndarray, order: int) -> np.ndarray:
    """For each set and branch, the terms 1/ℓ^p of its error that extrapolating weights cancel."""
    return steps[..., None] ** -(order + 2.0 * np.arange(steps.shape[-1] - 1))


def least_errors(vectors: np.ndarray, caps: Sequence[float], floor: float) -> np.ndarray:
    """The C with Σ C = 1 and the least ‖Σ C_q e_q‖: first without a cap on Σ|C|, then at each cap.

    Where a cap does not bind, or leaves a branch no weight, they are NaN. The second case is left
    to the set without that branch.

    Args:
        vectors: The e_q, by set, branch and coordinate.
        floor: Each branch gets an error of its own of this size, so that none is redundant.

    Returns:
        The weights by set, cap and branch.
    """
    sets, branches, _ = vectors.shape
    own = np.broadcast_to(floor * np.eye(branches), (sets, branches, branches))
    vectors = np.concatenate([vectors, own], axis=-1)
    # The last weight is 1 less the others, z. That leaves least squares in z, solved by QR.
    vectors[:, :-1] -= vectors[:, -1:]
    triangle = np.asarray(np.linalg.qr(vectors.mT, mode="r"))
    inverse = np.linalg.inv(triangle[:, :-1, :-1])
    others = -(inverse @ triangle[:, :-1, -1:]).mT
    free = _completed(others)

    # With the signs s known, the cap is the plane s·C = cap. Guess them, solve, and guess again.
    limits, capped = np.array(caps)[:, None], free
    with np.errstate(all="ignore"):
        for _ in range(_SIGN_ROUNDS):
            signs = np.sign(capped)
            normal = (signs[..., :-1] - signs[..., -1:]) @ inverse
            excess = (signs * free).sum(axis=-1, keepdims=True) - limits
            push = excess / np.square(normal).sum(axis=-1, keepdims=True)
            capped = _completed(others - push * normal @ inverse.mT)
    solved = (np.sign(capped) == signs) & (coarse(excess + limits) > coarse(limits))
    capped[~solved.all(axis=-1)] = np.nan
    return np.concatenate([free, capped], axis=1)


def _completed(others: np.ndarray) -> np.ndarray:
    return np.concatenate([others, 1 - others.sum(axis=-1, keepdims=True)], axis=-1)
