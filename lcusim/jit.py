"""Machine code for inner loops."""

from collections.abc import Callable
from typing import TypeVar

import numba

_R = TypeVar("_R")


def compiled(function: Callable[..., _R]) -> Callable[..., _R]:
    """Numba compiles `function` at its first call, and keeps the result on disk if it can."""
    try:
        return numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # No folder for the cache is writable.
        return numba.njit(function, nogil=True)
