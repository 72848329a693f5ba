"""Initial states, product formulas and exact evolution, on matrix product states."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lcusim.errors import InputError
from lcusim.exact.mps.chain import Chain
from lcusim.exact.mps.gates import Exponential, Layer, operation_layer, small_operations, support
from lcusim.exact.mps.limits import CALL_WORK, Budget, past_rounding
from lcusim.exact.mps.ordering import chain_order
from lcusim.exact.mps.span import Span
from lcusim.exact.mps.state import MatrixProductState, unit
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.catalogue import as_base
from lcusim.formulas.products import Base
from lcusim.hamiltonians import Hamiltonian, InitialState, PauliTerm, preparation
from lcusim.machine import serial_blas

REFERENCE_BASE = "blanes_moan_6"
_ASSUMED_ORDER = 4  # Two below that formula's, so that its error is overestimated.
_LONGEST_STEP = 2.0
"""Times the strength of the strings on one qubit. Near π a step resonates with flipping that qubit,
and the error no longer falls steadily."""


class Evolution:
    """One Hamiltonian and one initial state, laid out on a chain.

    `accuracy` is the error that truncation may add, and for `exact` the whole error.

    Raises:
        InputError: For a term or an initial state that has no form on a chain.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        initial_state: InitialState | np.ndarray | MatrixProductState,
        budget: Budget,
    ) -> None:
        self.budget, terms, size = budget, pauli_terms(hamiltonian), hamiltonian.num_qubits
        budget.spend(CALL_WORK * sum(len(term.strings) for term in terms))
        strings = [(support(it, size), c) for term in terms for it, c in term.strings]
        self._strength = local_strength(strings)
        if isinstance(initial_state, np.ndarray):
            raise InputError(
                "A matrix product state starts from text or a circuit, not from a state vector."
            )
        operations = []
        if isinstance(initial_state, MatrixProductState):
            if initial_state.num_qubits != size:
                raise InputError(
                    f"initial_state has {initial_state.num_qubits} qubits, not {size}."
                )
            self._first = initial_state
        else:
            operations = small_operations(preparation(initial_state, size))
            couplings = [[qubit.x for qubit in it.qubits] for it in operations]  # type: ignore[attr-defined]
            order = chain_order([*(it for it, _ in strings), *couplings], size)
            zero = np.array([1, 0], dtype=complex).reshape(1, 2, 1)
            self._first = MatrixProductState((zero,) * size, order)
        site_of = {qubit: site for site, qubit in enumerate(self._first.qubits)}
        self._preparation = [operation_layer(it, site_of) for it in operations]
        self._terms = [Exponential(term, site_of) for term in terms]

    def foresee(self, base: Base, steps: int) -> None:
        """Give up if so many steps would be too much work even without entanglement."""
        calls = base.cycles * steps * sum(term.cuts + 1 for term in self._terms)
        self.budget.foresee(min(calls, 10**18) * CALL_WORK)

    @serial_blas()
    def start(self, accuracy: float) -> MatrixProductState:
        """The initial state."""
        cuts = [layer.cuts for layer in self._preparation if layer.cuts]
        chain = Chain(self._first, accuracy, self.budget)
        return chain.apply(self._preparation, len(cuts), sum(cuts))

    @serial_blas()
    def branch(
        self, state: MatrixProductState, base: Base, steps: int, time: float, accuracy: float
    ) -> MatrixProductState:
        """S(t/ℓ)^ℓ ψ."""
        self.foresee(base, steps)
        uses = Counter(j for j, _ in base.exponentials(len(self._terms), steps))
        sweeps = sum(count * self._terms[j].sweeps for j, count in uses.items())
        cuts = sum(count * self._terms[j].cuts for j, count in uses.items())
        return Chain(state, accuracy, self.budget).apply(
            self.layers(base, steps, time), sweeps, cuts
        )

    def layers(self, base: Base, steps: int, time: float) -> Iterator[Layer]:
        """The gates of S(t/ℓ)^ℓ."""
        for j, share in base.exponentials(len(self._terms), steps):
            yield from self._terms[j].layers(share * time)

    def branches(
        self, formula: MultiProductFormula, time: float, accuracy: float
    ) -> list[MatrixProductState]:
        """Each branch of a formula, applied to the initial state."""
        start, base = self.start(accuracy / 10), formula.product
        return [unit(self.branch(start, base, it, time, accuracy / 2)) for it in formula.steps]

    def exact(self, time: float, accuracy: float) -> MatrixProductState:
        """e^(−iHt)ψ, by a formula of sixth order with ever more steps.

        If r times the steps leave at most 1/r⁴ of the error, the distance between two runs,
        divided by r⁴ − 1, bounds the error of the finer one.
        """
        start, base = self.start(accuracy / 10), as_base(REFERENCE_BASE)
        if (room := accuracy - start.error) <= 0:
            raise past_rounding()
        if not time:
            return unit(start)
        steps = first_steps(self._strength, time)
        coarse = self.branch(start, base, steps, time, room / 2)
        growth = 1.5
        while True:
            more = math.ceil(growth * steps)
            fine = self.branch(start, base, more, time, room / 2)
            first, second = Span([coarse, fine], self.budget).coordinates
            truncation = coarse.error + fine.error - 2 * start.error
            distance = float(np.linalg.norm(first - second))
            error = (distance + truncation) / ((more / steps) ** _ASSUMED_ORDER - 1)
            if fine.error + error <= accuracy:
                estimated = fine.time_step_error + error
                return unit(replace(fine, error=fine.error + error, time_step_error=estimated))
            if fine.error - start.error > 0.75 * room:  # More steps would round even more.
                raise past_rounding()
            growth = max(1.5, (4 * error / room) ** (1 / base.order))
            coarse, steps = fine, more


def pauli_terms(hamiltonian: Hamiltonian) -> list[PauliTerm]:
    """The terms of a Hamiltonian, if all are sums of Pauli strings."""
    terms = []
    for number, term in enumerate(hamiltonian.terms, 1):
        if not isinstance(term, PauliTerm):
            raise InputError(
                f"A matrix product state needs terms made of Pauli strings, and H{number} is of "
                f"the kind {type(term).__name__}. Such a term needs state vectors, here of "
                f"{hamiltonian.num_qubits} qubits."
            )
        terms.append(term)
    return terms


def local_strength(strings: list[tuple[dict[int, str], float]]) -> float:
    """The largest sum of |c| over the strings that act on one qubit."""
    sums: dict[int, float] = {}
    for qubits, coefficient in strings:
        for qubit in qubits:
            sums[qubit] = sums.get(qubit, 0.0) + abs(coefficient)
    return max(sums.values(), default=0.0)


def first_steps(strength: float, time: float) -> int:
    """Steps short enough for the reference's error to fall as its order says."""
    return max(1, math.ceil(min(strength * abs(time) / _LONGEST_STEP, 1e18)))
