"""The quantum walk on a cycle of 2ⁿ vertices, by oracles of O(n) gates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from lcusim.hamiltonians.oracle import OracleTerm
from lcusim.hamiltonians.pauli import Pauli, PauliTerm


def cycle_terms(num_qubits: int) -> tuple[PauliTerm, OracleTerm]:
    """The edges (2k, 2k + 1), which are X on the last qubit, and the edges (2k + 1, 2k + 2)."""
    even = PauliTerm(num_qubits, ((Pauli(1, 0), 1.0),))
    return even, OracleTerm(num_qubits, _OddNeighbour(num_qubits))


@dataclass(frozen=True)
class _OddNeighbour(cirq.Gate):
    """Writes x + 1 for odd x and x − 1 for even x: first the bits that change, then x on top.

    A bit changes if all the bits below it are equal.
    """

    size: int

    def _num_qubits_(self) -> int:
        return 2 * self.size

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        x, y = qubits[: self.size][::-1], qubits[self.size :][::-1]
        yield cirq.X(y[0]), cirq.X(y[1])
        if self.size > 2:
            yield cirq.X(y[2]), cirq.CNOT(x[0], y[2]), cirq.CNOT(x[1], y[2])
        for k in range(2, self.size - 1):
            equal = [cirq.CNOT(x[k - 1], x[k]), cirq.X(x[k])]
            yield equal, _And().on(x[k], y[k], y[k + 1]), equal[::-1]
        yield map(cirq.CNOT, x, y)


class _And(cirq.Gate):
    """Margolus's gate: on a target in |0⟩ it equals Toffoli, for half of its CNOTs."""

    def _num_qubits_(self) -> int:
        return 3

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        a, b, target = qubits
        turn = cirq.ry(np.pi / 4).on(target)
        yield turn, cirq.CNOT(b, target), turn, cirq.CNOT(a, target)
        yield turn**-1, cirq.CNOT(b, target), turn**-1
