"""The choice between state vectors and matrix product states."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from lcusim.errors import check_choice
from lcusim.exact.mps.limits import Budget, ConvergenceError, check_tolerance
from lcusim.exact.mps.state import MatrixProductState
from lcusim.machine import free_memory

REPRESENTATIONS = ("auto", "vector", "mps")

VECTOR_QUBITS = 24
"""Up to here a state is a vector on every machine, unless the caller asks otherwise."""

COPIES = 8
"""The most state vectors that any calculation holds at once."""


def most_vector_qubits() -> int:
    """The widest state vectors that the free memory has room for."""
    return (free_memory() // (16 * COPIES)).bit_length() - 1


def mps_budget(
    num_qubits: int, state: object, representation: str, tolerance: float, max_bond: int | None
) -> Budget | None:
    """Check a caller's options. Return None if state vectors are to be used."""
    check_tolerance(tolerance)
    budget = Budget(max_bond)
    if check_choice("representation", representation, REPRESENTATIONS) != "auto":
        return budget if representation == "mps" else None
    if isinstance(state, MatrixProductState):
        return budget
    if isinstance(state, np.ndarray) or num_qubits <= VECTOR_QUBITS:
        return None
    return budget if num_qubits > most_vector_qubits() else None


@contextmanager
def refusing(what: str, tolerance: float) -> Iterator[None]:
    """Add to a `ConvergenceError` what was being computed, and the ways out."""
    try:
        yield
    except ConvergenceError as error:
        raise ConvergenceError(
            error.reason,
            f"{what} does not converge to {tolerance:g} on a matrix product state: {error.reason}. "
            "Take a shorter time or a larger tolerance, or set max_bond, which also lifts the "
            "limit on work.",
        ) from None
