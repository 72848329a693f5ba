"""Splitting a matrix into an isometry and the rest, with or without truncation.

Truncation uses QR with column pivoting, which sorts the rows of R by size. The rows that are
dropped give the discarded weight exactly, however small it is. That needs a slightly larger bond
than the singular value decomposition does, and a fraction of its time.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import zgeqp3, zgeqrf, zungqr

_BLOCK = 32  # LAPACK's workspace, in columns.
_ROUNDING_WEIGHT = 1e-29
_FREE_BOND = 12  # A smaller bond saves no time, so up to here only rounding is dropped.


def split(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q with orthonormal columns and R, whose product is `matrix`."""
    workspace, rank = _BLOCK * matrix.shape[1], min(matrix.shape)
    packed, scales, *_ = zgeqrf(matrix, lwork=workspace)
    rest = packed[:rank] * _upper(rank, matrix.shape[1])
    return zungqr(packed[:, :rank], scales, lwork=workspace, overwrite_a=True)[0], rest


def truncated_split(
    matrix: np.ndarray, allowed: float, max_bond: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Q with orthonormal columns, R = Q†·matrix, and the discarded weight ‖matrix − QR‖².

    Args:
        allowed: The weight that may be discarded. More is, if Q would pass `max_bond` columns.
    """
    workspace, rank = _BLOCK * (matrix.shape[1] + 1), min(matrix.shape)
    packed, pivots, scales, *_ = zgeqp3(matrix, lwork=workspace)
    rows = packed[:rank] * _upper(rank, matrix.shape[1])
    tails = np.vecdot(rows, rows).real[::-1].cumsum()  # The weight of the last 1, 2, … rows.
    needed, nonzero = rank - tails.searchsorted((allowed, _ROUNDING_WEIGHT))
    bond = max(1, min(max(needed, _FREE_BOND), nonzero, max_bond))
    rest = np.empty((bond, matrix.shape[1]), dtype=complex)
    rest[:, pivots - 1] = rows[:bond]
    isometry = zungqr(packed[:, :bond], scales[:bond], lwork=workspace, overwrite_a=True)[0]
    return isometry, rest, float(tails[rank - bond - 1]) if bond < rank else 0.0


def _upper(rows: int, columns: int) -> np.ndarray:
    """True on and above the diagonal."""
    return _triangle(1 << columns.bit_length())[:rows, :columns]


@lru_cache
def _triangle(size: int) -> np.ndarray:
    return np.tri(size, dtype=bool).T
