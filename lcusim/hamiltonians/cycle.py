"""The quantum walk on a cycle of 2ⁿ vertices, by oracles of O(n) gates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from lcusim.hamiltonians.oracle import OracleTerm


def cycle_terms(num_qubits: int) -> tuple[OracleTerm, OracleTerm]:
    """The edges (2k, 2k + 1), and the edges (2k + 1, 2k + 2)."""
    even, odd = (OracleTerm(num_qubits, _Neighbour(num_qubits, odd)) for odd in (False, True))
    return even, odd


@dataclass(frozen=True)
class _Neighbour(cirq.Gate):
    """Writes x ± 1 into zeros: first the bits in which it differs from x, then x on top.

    The last bit always differs. Across an odd edge, so does each bit whose lower bits are all equal.
    """

    size: int
    odd: bool

    def _num_qubits_(self) -> int:
        return 2 * self.size

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        x, y = qubits[: self.size][::-1], qubits[self.size :][::-1]
        yield cirq.X(y[0])
        if self.odd:
            yield cirq.X(y[1])
            for k in range(1, self.size - 1):
                equal = [cirq.CNOT(x[k - 1], x[k]), cirq.X(x[k])]
                yield equal
                yield cirq.CNOT(x[1], y[2]) if k == 1 else _And().on(x[k], y[k], y[k + 1])
                yield equal[::-1]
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
