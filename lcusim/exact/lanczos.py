"""Operator norms of sums of unitaries, estimated from their action on a few state vectors.

Work is counted beforehand, and never timed, so that every machine chooses the same method. Its unit
is one Pauli rotation of one amplitude, which takes about half a nanosecond.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from lcusim.exact.states import exact_state, normalised, propagator, squared_norm
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.hamiltonians import Hamiltonian, PauliTerm

ITERATIONS = 20
MAX_QUBITS = 20

_SHORT, _SHORT_SLOWDOWN = 2**14, 8  # Under this length, each amplitude is up to this much slower.
_PASS = 4  # The work of reading and writing an amplitude.
_GATE_PASSES = 3  # Cirq is this much slower for each qubit of a gate.
_WIDEST_GATE = 3
_EXHAUSTED = 1e-10  # A new direction this much shorter than the last is rounding error.


class Action(NamedTuple):
    """A unitary U, known only by what it does to a vector.

    Attributes:
        change: Gives (U − 1)ψ, or (U† − 1)ψ if its second argument is true.
        work: The work of one such call.
    """

    change: Callable[[np.ndarray, bool], np.ndarray]
    work: int

    def rounding(self, num_qubits: int) -> float:
        """A generous figure for its rounding error: ten times what U†U does to a random state."""
        state = random_state(num_qubits)
        there = self.change(state, False)
        return 10 * float(np.linalg.norm(there + self.change(state + there, True)))


def work_of(rotations: int, passes: int, num_qubits: int) -> int:
    """The work of so many Pauli rotations, made in so many passes over a state vector."""
    amplitudes = max(2**num_qubits, min(_SHORT, _SHORT_SLOWDOWN * 2**num_qubits))
    return (rotations + _PASS * passes) * amplitudes


def term_rotations(hamiltonian: Hamiltonian) -> list[int]:
    """For each term, how many Pauli rotations its exponential takes, or is as slow as."""
    return [len(it.strings) if isinstance(it, PauliTerm) else _PASS for it in hamiltonian.terms]


def matrix_work(hamiltonian: Hamiltonian, base: Base, steps: Sequence[int]) -> float:
    """With matrices instead: one step of each branch, its powers, and the norm for each pair."""
    n, is_recursive = hamiltonian.num_qubits, isinstance(base, Suzuki)
    cycles = len(steps) * (2 ** (base.order // 2 - 1) if is_recursive else base.cycles)
    products = 3 * cycles * is_recursive + 1.5 * sum(map(math.log2, steps)) + 2 * len(steps) ** 2
    return 20 * cycles * sum(term_rotations(hamiltonian)) * 4**n + products * 8**n / 4


def branch_actions(
    hamiltonian: Hamiltonian, base: Base, steps: Sequence[int], time: float
) -> list[Action]:
    """The branches S(t/ℓ)^ℓ. Nothing is allocated until one of them is applied."""
    n, m = hamiltonian.num_qubits, len(hamiltonian.terms)
    sizes = term_rotations(hamiltonian)
    applier = cache(partial(propagator, hamiltonian))

    def action(count: int) -> Action:
        def change(state: np.ndarray, backward: bool) -> np.ndarray:
            duration = -time if backward else time
            factors = ((j, d * duration) for j, d in base.exponentials(m, count))
            return applier().change(state, factors)

        # A cycle passes each term twice, but for the first and the last.
        rotations = (2 * sum(sizes) - sizes[0] - sizes[-1]) * base.cycles * count + sizes[0]
        return Action(change, work_of(rotations, base.count(m, count), n))

    return [action(count) for count in steps]


def quotient_action(first: Action, second: Action) -> Action:
    """U†V, for the unitaries U and V."""

    def change(state: np.ndarray, backward: bool) -> np.ndarray:
        forward, undone = (first, second) if backward else (second, first)
        there = forward.change(state, False)
        return there + undone.change(state + there, True)

    return Action(change, first.work + second.work)


def evolution_action(hamiltonian: Hamiltonian, time: float) -> Action:
    """e^(−iHt), whose series multiplies by H a little more often than ‖H‖t."""

    def change(state: np.ndarray, backward: bool) -> np.ndarray:
        if not (size := squared_norm(state) ** 0.5):
            return state
        duration = -time if backward else time
        evolved = exact_state(hamiltonian, duration, state / size, representation="vector")
        return size * np.asarray(evolved) - state

    phase = abs(time) * sum(term.norm_bound for term in hamiltonian.terms)
    products = int(phase + 10 * phase ** (1 / 3) + 8)
    rotations = 3 * sum(term_rotations(hamiltonian))
    return Action(change, products * work_of(rotations, 3, hamiltonian.num_qubits))


def matrix_action(matrix: np.ndarray, phase: complex) -> Action:
    """A unitary matrix, times a phase."""

    def change(state: np.ndarray, backward: bool) -> np.ndarray:
        image = (phase * (state.conj() @ matrix)).conj() if backward else phase * (matrix @ state)
        return image - state

    return Action(change, _PASS * matrix.size)


def circuit_action(circuit: cirq.AbstractCircuit, phase: complex, num_qubits: int) -> Action:
    """A circuit on `cirq.LineQubit`s, times a phase."""

    def is_plain(operation: cirq.Operation) -> bool:
        return operation.gate is not None and len(operation.qubits) <= _WIDEST_GATE

    # Subcircuits and wide gates are taken apart where they can be, so that their work is counted.
    gates = cirq.decompose(circuit, keep=is_plain, on_stuck_raise=None)
    inverse = cache(lambda: [_inverse(gate) for gate in reversed(gates)])
    line = cirq.LineQubit.range(num_qubits)

    def change(state: np.ndarray, backward: bool) -> np.ndarray:
        tensor = (np.conj(phase) if backward else phase) * state.reshape((2,) * num_qubits)
        buffers = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(num_qubits))
        image = cirq.apply_unitaries(inverse() if backward else gates, line, buffers)
        return np.asarray(image).ravel() - state

    passes = 1 + _GATE_PASSES * sum(len(gate.qubits) for gate in gates)
    return Action(change, work_of(0, passes, num_qubits))


def _inverse(operation: cirq.Operation) -> cirq.Operation:
    if (inverse := cirq.inverse(operation, None)) is not None:
        return inverse
    return cirq.MatrixGate(cirq.unitary(operation).conj().T).on(*operation.qubits)


def random_state(num_qubits: int, seed: int = 0) -> np.ndarray:
    """A vector that favours no direction, and is the same every time."""
    return normalised(np.random.default_rng(seed).standard_normal(2 << num_qubits).view(complex))


def lanczos_work(actions: Sequence[Action], iterations: int = ITERATIONS) -> int:
    """The most work that `estimated_norm` does with these unitaries."""
    return 2 * iterations * sum(action.work for action in actions)


def estimated_norm(
    rows: np.ndarray, actions: Sequence[Action], num_qubits: int, iterations: int = ITERATIONS
) -> float:
    """‖Σ A†A‖^½ over the operators A = Σ_q row[q]·U_q, from below. Each row must sum to 0.

    For one row that is ‖A‖. Lanczos's recurrence is written out, since SciPy's solver keeps every
    vector, and gives nothing if it is stopped after a fixed amount of work.
    """
    if not (used := np.flatnonzero(rows.any(axis=0)).tolist()):
        return 0.0

    def multiply(state: np.ndarray) -> np.ndarray:
        parts = rows[:, used] @ np.array([actions[q].change(state, False) for q in used])
        images = (actions[q].change(rows[:, q] @ parts, True) for q in used)
        return sum(images, np.zeros_like(state))

    vector = random_state(num_qubits)
    previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(iterations):
        following = multiply(vector)
        diagonal.append(np.vdot(vector, following).real)
        following -= diagonal[-1] * vector + beside[-1] * previous
        beside.append(squared_norm(following) ** 0.5)
        if beside[-1] <= _EXHAUSTED * abs(diagonal[-1]):
            break
        previous, vector = vector, following / beside[-1]
    largest = scipy.linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1]
    return float(max(largest, 0.0) ** 0.5)
