"""The branches U_q = S(t/ℓ_q)^ℓ_q of a formula, applied to states."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lcusim.errors import InputError, check_real
from lcusim.exact.layers import DENSE_QUBITS, Layers
from lcusim.exact.states import State, propagator, state_vector
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian
from lcusim.machine import serial_blas

MAX_CHI = 12
MAX_SEGMENTS = 10**7
MAX_EXPONENTIALS = 10**8
"""The most exponentials that a calculation may apply one by one."""


class Branches:
    """The unitaries of one segment.

    A small system's matrices are built when that is cheaper than applying exponentials one by one.

    Args:
        segments: How many segments a run has.
        reused: Whether many runs will follow.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        formula: MultiProductFormula,
        time: float,
        *,
        segments: int = 1,
        reused: bool = False,
    ) -> None:
        if formula.chi > MAX_CHI:
            raise InputError(f"States can be computed up to chi = {MAX_CHI}, not {formula.chi}.")
        if segments > MAX_SEGMENTS:
            raise InputError(f"A run can have {MAX_SEGMENTS:,} segments, not {segments:,}.")
        self._hamiltonian, self._formula, self._time = hamiltonian, formula, time
        n, m = hamiltonian.num_qubits, max(2, len(hamiltonian.terms))
        work = segments * sum(formula.product.count(m, count) for count in formula.steps)
        self._dense = n <= DENSE_QUBITS and (reused or work > m * len(formula.steps) * 2**n)
        if work > MAX_EXPONENTIALS and not self._dense:
            raise InputError(
                f"This takes {work:,} exponentials on {n} qubits, past the limit of "
                f"{MAX_EXPONENTIALS:,}. Use fewer steps or segments, or a lower chi."
            )
        self._propagator = propagator(hamiltonian)

    def changes(self, state: np.ndarray, *, backward: bool = False) -> Iterator[np.ndarray]:
        """(U_q − 1)ψ for each branch in turn. Backward in time, U_q becomes U_q†."""
        if self._dense:
            for matrix in self.matrices:
                yield (state.conj() @ matrix).conj() if backward else matrix @ state
            return
        time, m = -self._time if backward else self._time, len(self._hamiltonian.terms)
        for count in self._formula.steps:
            factors = ((j, d * time) for j, d in self._formula.product.exponentials(m, count))
            yield self._propagator.change(state, factors)

    @cached_property
    @serial_blas()
    def matrices(self) -> list[np.ndarray]:
        """Each U_q − 1, for a small system."""
        assert isinstance(self._propagator, Layers)
        base = self._formula.product
        return [self._propagator.matrix(base, count, self._time) for count in self._formula.steps]


def branch_states(
    hamiltonian: Hamiltonian, formula: MultiProductFormula, time: float, initial_state: State = None
) -> list[np.ndarray]:
    """S(t/ℓ_q)^ℓ_q ψ for each step count, in the order of `formula.steps`."""
    time = check_real("time", time)
    state = state_vector(initial_state, hamiltonian.num_qubits)
    return [state + change for change in Branches(hamiltonian, formula, time).changes(state)]
