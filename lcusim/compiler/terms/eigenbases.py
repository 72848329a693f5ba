"""Eigenvectors that depend on the matrix alone, and not on how it was rounded.

LAPACK leaves their phases, their order, and the basis of a degenerate eigenspace to the last digit.
Here all three are fixed by nearness to the standard basis, which also tends to save gates.
"""

from functools import cache

import numpy as np
import scipy.linalg
import scipy.optimize

from lcusim.rounding import NOISE, ROUNDING, clusters, snapped, wrapped


def eigenbasis(unitary: np.ndarray, tolerance: float = ROUNDING) -> tuple[np.ndarray, np.ndarray]:
    """Ascending angles and columns V with unitary = V e^(i·angles) V†."""
    centre = unitary.diagonal().mean()  # Without it, a small rotation keeps its digits.
    triangle, vectors = scipy.linalg.schur(unitary - centre * np.eye(len(unitary)), "complex")
    angles = wrapped(np.angle(triangle.diagonal() + centre))
    spaces = eigenspaces(angles, tolerance)
    bases = [vectors[:, space] @ standardising(vectors[:, space]) for space in spaces]
    return snapped(angles, tolerance)[np.concatenate(spaces)], np.hstack(bases)


def drift(unitary: np.ndarray) -> float:
    """How far rounding can move the `eigenbasis`. It grows as eigenvalues come close."""
    return float(abs(eigenbasis(shaken(unitary))[1] - eigenbasis(unitary)[1]).max())


def shaken(unitary: np.ndarray, noise: float = 0.0) -> np.ndarray:
    """The matrix with each entry moved by a little more than rounding would, or by `noise`."""
    sizes = np.maximum(NOISE * (abs(unitary) + 0.05), noise)
    return unitary + sizes * generic_phases(unitary.size).reshape(unitary.shape)


def generic_phases(count: int) -> np.ndarray:
    """Points of the unit circle that follow no pattern, and are the same on every machine."""
    return np.exp(1j * np.arange(1, count + 1) ** 2)


def eigenspaces(values: np.ndarray, tolerance: float) -> list[np.ndarray]:
    """The positions of each distinct value, from the least."""
    labels = clusters(values, tolerance)
    return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


def standardising(basis: np.ndarray) -> np.ndarray:
    """The unitary G for which basis·G is the same for all orthonormal bases of one space.

    That basis comes from projecting the standard one into the space, and orthonormalising it with
    the longest vectors first.
    """
    weights = 1 + _tie_breakers(len(basis))[0]
    q, r, _ = scipy.linalg.qr(basis.conj().T * weights, mode="economic", pivoting=True)
    return q * (r.diagonal() / abs(r.diagonal()))


def nearest_order(vectors: np.ndarray) -> np.ndarray:
    """The order of the columns that brings a unitary nearest to a diagonal one."""
    overlaps = abs(vectors) ** 2 + _tie_breakers(len(vectors))
    return scipy.optimize.linear_sum_assignment(overlaps, maximize=True)[1]


@cache
def _tie_breakers(size: int) -> np.ndarray:
    """Small numbers far above rounding, that no symmetry of a user's matrix can balance.

    They fall along both axes, and are a product, so that equal choices are made in their order.
    """
    falling = np.sqrt(np.arange(size, 0, -1) + np.pi) / np.sqrt(size)
    return 0.01 * np.outer(falling, falling**np.e)
