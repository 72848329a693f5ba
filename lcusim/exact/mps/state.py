"""The matrix product state that users get back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcusim.errors import InputError
from lcusim.exact.mps.limits import ConvergenceError
from lcusim.machine import free_memory, serial_blas
from lcusim.wording import figure, plural, sheet

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A state of many qubits, held as a chain of tensors, with a bound on its error.

    `predict`, `exact_state` and `branch_states` return one when a state vector would not fit in
    memory, or when you pass `representation="mps"`. The indices that join neighbouring tensors are
    called bonds. They are truncated to keep the tensors small, which is accurate while the
    entanglement is modest. Pass the state to `expectation`, or use it as the initial state of a
    further calculation.

    Attributes:
        tensors: For each site of the chain, an array indexed by left bond, bit and right bond. All
            but the first are isometries from the left bond, so the first holds the norm.
        qubits: The qubit at each site. The order keeps coupled qubits close together.
        discarded_weight: The sum of the squared norms of all the parts that truncation dropped.
        error: A bound on the distance from the true state. It covers truncation, rounding and time
            steps.
        time_step_error: The part of `error` that comes from the time steps of `exact_state`. It is
            the only part that is estimated and not proved.
    """

    tensors: tuple[np.ndarray, ...]
    qubits: tuple[int, ...]
    discarded_weight: float = 0.0
    error: float = 0.0
    time_step_error: float = 0.0

    def __repr__(self) -> str:
        rows = {
            "bond": str(self.bond),
            "discarded_weight": figure(self.discarded_weight),
            "error": f"<= {figure(self.error)}",
            "time_step_error": figure(self.time_step_error) if self.time_step_error else "",
        }
        return sheet(f"Matrix product state of {plural(self.num_qubits, 'qubit')}", rows)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.qubits)

    @property
    def bond(self) -> int:
        """The largest bond dimension."""
        return max(tensor.shape[2] for tensor in self.tensors)

    def to_vector(self) -> np.ndarray:
        """Multiply the tensors out into a state vector.

        Returns:
            All 2ⁿ amplitudes, with qubit 0 as the most significant bit.

        Raises:
            InputError: If they do not fit in the free memory.
        """
        if 3 * 16 * 2**self.num_qubits > free_memory():
            raise InputError(f"The amplitudes of {self.num_qubits} qubits do not fit in memory.")
        vector = np.ones((1, 1), dtype=complex)
        for tensor in self.tensors:
            vector = vector.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
        return vector.reshape((2,) * self.num_qubits).transpose(np.argsort(self.qubits)).ravel()

    @cached_property
    def _left_overlaps(self) -> list[np.ndarray]:
        """For each site, the sites before it contracted with their own conjugates."""
        overlaps = [np.ones((1, 1), dtype=complex)]
        for tensor in self.tensors[:-1]:
            overlaps.append(_extended(overlaps[-1], tensor, "I"))
        return overlaps


def norm(state: MatrixProductState) -> float:
    return float(np.linalg.norm(state.tensors[0]))


def unit(state: MatrixProductState) -> MatrixProductState:
    """`state` with a norm of 1. Its error becomes the angle by which it may be off."""
    size = norm(state)
    if not state.error < size:
        raise ConvergenceError("truncation leaves nothing of the state")
    first, *rest = state.tensors
    return replace(state, tensors=(first / size, *rest), error=math.asin(state.error / size))


@serial_blas()
def sum_expectation(terms: Iterable[tuple[str, float]], state: MatrixProductState) -> float:
    """Σ c⟨P⟩ over labels with their coefficients. Only the sites that a string spans are read."""
    total = 0.0
    for label, coefficient in terms:
        letters = "".join(label[qubit] for qubit in state.qubits).rstrip("I") or "I"
        first = min(len(letters) - len(letters.lstrip("I")), len(letters) - 1)
        overlap = state._left_overlaps[first]
        for site in range(first, len(letters)):
            overlap = _extended(overlap, state.tensors[site], letters[site])
        total += coefficient * float(np.trace(overlap).real)
    return total


def _extended(overlap: np.ndarray, tensor: np.ndarray, letter: str) -> np.ndarray:
    """A contraction of bra and ket, taken over one more site with a Pauli matrix between them."""
    left, _, right = tensor.shape
    ket = overlap @ (tensor if letter == "I" else PAULIS[letter] @ tensor).reshape(left, -1)
    return tensor.reshape(-1, right).conj().T @ ket.reshape(-1, right)
