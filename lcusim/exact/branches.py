"""The branches U_q = S(t/ℓ_q)^ℓ_q of a formula, applied to states."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lcusim.errors import InputError, check_real
from lcusim.exact.layers import DENSE_QUBITS, Layers
from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.limits import TOLERANCE, past_rounding
from lcusim.exact.representation import mps_budget, refusing
from lcusim.exact.states import AnyState, State, propagator, state_vector
from lcusim.exact.step import Step
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian, load_hamiltonian
from lcusim.hamiltonians.states import spelled_out
from lcusim.machine import serial_blas

MAX_CHI = 12
MAX_SEGMENTS = 10**7
MAX_EXPONENTIALS = 10**8
"""The most exponentials that a calculation may apply one by one."""


def check_size(formula: MultiProductFormula, segments: int = 1) -> None:
    """Refuse a formula or a run that is too long to write down, on any kind of state."""
    if formula.chi > MAX_CHI:
        raise InputError(f"States can be computed up to chi = {MAX_CHI}, not {formula.chi}.")
    if segments > MAX_SEGMENTS:
        raise InputError(f"A run can have {MAX_SEGMENTS:,} segments, not {segments:,}.")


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
        check_size(formula, segments)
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

    def step(self, state: np.ndarray) -> tuple[Step, np.ndarray]:
        """The outcomes of the circuit, and the state that success leaves."""
        step = Step(self._formula.coefficients, state, self.changes(state))
        return step, step.success()

    def amplified(self, state: np.ndarray) -> np.ndarray:
        """(3M − MM†M)ψ/2, for M = Σ C_q U_q."""
        once = self._combined(state)
        return 1.5 * once - 0.5 * self._combined(self._combined(once, backward=True))

    def _combined(self, state: np.ndarray, *, backward: bool = False) -> np.ndarray:
        pairs = zip(self._formula.coefficients, self.changes(state, backward=backward), strict=True)
        return sum((float(weight) * change for weight, change in pairs), state)

    @cached_property
    @serial_blas()
    def matrices(self) -> list[np.ndarray]:
        """Each U_q − 1, for a small system."""
        assert isinstance(self._propagator, Layers)
        base = self._formula.product
        return [self._propagator.matrix(base, count, self._time) for count in self._formula.steps]


def branch_states(
    hamiltonian: Hamiltonian,
    formula: MultiProductFormula,
    time: float,
    initial_state: State = None,
    *,
    representation: str = "auto",
    tolerance: float = TOLERANCE,
    max_bond: int | None = None,
) -> list[AnyState]:
    """Compute the state S(t/ℓ_q)^ℓ_q ψ that each branch of a formula gives on its own.

    Weighting these states' expectation values by `formula.coefficients` gives the classical
    combination of the branches, which needs no ancilla.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
            The product formula takes its terms in their order.
        formula: It supplies the product formula S and the step counts ℓ_q. Its weights are not
            used.
        time: The evolution time t. It may be zero or negative.
        initial_state: ψ, in any form that `predict` takes. By default all qubits are 0.
        representation: How states are held: `"vector"`, `"mps"` for matrix product states, or
            `"auto"`, which chooses as in `predict`.
        tolerance: For matrix product states, the largest distance from the true states.
        max_bond: The largest bond dimension of a matrix product state. By default it is 256, and a
            calculation that would take more than about 20 seconds is given up. Setting it lifts
            that limit on work.

    Returns:
        A vector or a `MatrixProductState` for each step count, in the order of `formula.steps`.

    Raises:
        InputError: If an argument cannot be used, or the problem is too large or cannot be held in
            the chosen representation.
        ConvergenceError: If matrix product states cannot meet the tolerance. It is a kind of
            `InputError`.
    """
    hamiltonian = load_hamiltonian(hamiltonian)
    time, size = check_real("time", time), hamiltonian.num_qubits
    initial_state = spelled_out(initial_state, hamiltonian)
    if budget := mps_budget(size, initial_state, representation, tolerance, max_bond):
        check_size(formula)
        with refusing("A branch", tolerance):
            states = Evolution(hamiltonian, initial_state, budget).branches(
                formula, time, tolerance
            )
            if max(it.error for it in states) > tolerance:
                raise past_rounding()
        return states
    state = state_vector(initial_state, size)
    return [state + change for change in Branches(hamiltonian, formula, time).changes(state)]
