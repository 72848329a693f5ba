"""The order of a product formula, from its Taylor series in two terms that do not commute.

In e^(A+B), each of the 2ⁿ words of n letters A and B has the coefficient 1/n!. A product of
exponentials has the order p if all its words of up to p letters do. That needs no Hamiltonian, and
no choice of a time step.
"""

import math
from collections.abc import Iterable

import numpy as np

from lcusim.errors import InputError

MAX_ORDER = 14

_MET, _NEARLY_MET = 1e-9, 1e-5
"""Relative errors in a word's coefficient. Shares with 13 digits meet the first."""


def checked_order(factors: Iterable[tuple[int, float]], claimed: int | None) -> int:
    """The order of a symmetric product of pairs (term, duration); or `claimed`, if it has that."""
    errors = _word_errors(list(factors), min(claimed or MAX_ORDER, MAX_ORDER))
    first = next((size for size, error in enumerate(errors) if not error <= _MET), len(errors))
    order = (first - 1) // 2 * 2
    if claimed == order or (claimed is None and not _MET < max(errors[: first + 1]) < _NEARLY_MET):
        return order
    if first == len(errors):
        raise InputError(f"Orders above {MAX_ORDER} cannot be checked, and this claims {claimed}.")
    advice = " Give them to more digits." if errors[first] < _NEARLY_MET else ""
    raise InputError(
        f"These coefficients have order {order}, not {claimed or order + 2}: they miss the "
        f"conditions of order {first} by {errors[first]:.1e}.{advice}"
    )


def _word_errors(factors: list[tuple[int, float]], longest: int) -> list[float]:
    """For each length of word, the largest relative error of a coefficient."""
    words = [np.zeros(2**size) + (size == 0) for size in range(longest + 1)]
    with np.errstate(all="ignore"):
        for letter, duration in factors:
            for size in range(longest, 0, -1):
                for run in range(1, size + 1):  # The words that end in this many of the letter.
                    ending = words[size][letter * (2**run - 1) :: 2**run]
                    ending += words[size - run] * np.float64(duration) ** run / math.factorial(run)
        return [float(abs(it * math.factorial(size) - 1).max()) for size, it in enumerate(words)]
