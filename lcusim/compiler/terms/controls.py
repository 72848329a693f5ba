"""A small gate under any number of controls, as a change of basis and a diagonal exponential.

Cirq's own decomposition of such gates drops small rotations, and hangs on the last digit.
"""

from typing import NamedTuple

import cirq
import numpy as np

from lcusim.compiler.gates import Block
from lcusim.compiler.terms.eigenbases import eigenbasis, nearest_order
from lcusim.compiler.terms.sparse import diagonal_blocks
from lcusim.rounding import ROUNDING

_TARGETS = 2  # A gate on more is better controlled part by part, if it has parts.
_MATRIX_TARGETS = 8
_MAX_QUBITS = 62  # A state's index is an int64.


class Controlled(NamedTuple):
    """`matrix` on the first of the `qubits`, if the others spell one of the numbers in `firing`.

    If it `has_parts`, it could also be decomposed first, and controlled part by part.
    """

    qubits: tuple[cirq.Qid, ...]
    matrix: np.ndarray
    firing: tuple[int, ...] = (0,)
    has_parts: bool = False

    def peeled(self) -> "Controlled":
        """The same gate, with each target that only controls the others counted as a control."""
        size = len(self.matrix)
        moved = np.flatnonzero(abs(self.matrix - np.eye(size)).max(axis=0) > ROUNDING)
        targets = size.bit_length() - 1
        for wire in range(targets if targets > 1 else 0):
            bits = np.arange(size) >> targets - 1 - wire & 1
            if len(values := np.unique(bits[moved])) == 1:
                value, kept = int(values[0]), bits == values[0]
                qubits = (*self.qubits[:wire], *self.qubits[wire + 1 :], self.qubits[wire])
                firing = tuple(2 * number + value for number in self.firing)
                return Controlled(qubits, self.matrix[np.ix_(kept, kept)], firing).peeled()
        return self

    def diagonalised(self) -> list[tuple[np.ndarray, list[Block]]]:
        """Ways to write the gate as W† Π e^(−i·block) W, for a matrix W on the targets.

        The blocks are diagonal, and their wires are the positions of the `qubits`.
        """
        n = len(self.qubits)
        angles, vectors = eigenbasis(self.matrix)
        states = np.add.outer(np.arange(len(angles)) * (2**n // len(angles)), self.firing).ravel()
        noise, options = np.full(states.size, ROUNDING / 8), []
        for order in nearest_order(vectors), np.arange(len(angles)):
            energies = np.repeat(-angles[order], len(self.firing))
            blocks = list(diagonal_blocks(states, energies, noise, n))
            options.append((vectors[:, order].conj().T, blocks))
        return options


def as_controlled(operation: cirq.Operation) -> Controlled | None:
    """None if the operation has no controls, or if what they control is better decomposed."""
    operation, qubits = operation.untagged, operation.qubits
    if isinstance(operation, cirq.ControlledOperation):
        values, inner = operation.control_values, operation.sub_operation
    elif isinstance(gate := operation.gate, cirq.ControlledGate):
        values, inner = gate.control_values, gate.sub_gate.on(*qubits[gate.num_controls() :])
    else:
        return None
    if len(inner.qubits) > _MATRIX_TARGETS or len(qubits) > _MAX_QUBITS:
        return None
    controls = qubits[: len(qubits) - len(inner.qubits)]
    firing = sorted({cirq.big_endian_bits_to_int(bits) for bits in values.expand()})
    found = Controlled((*inner.qubits, *controls), cirq.unitary(inner), tuple(firing)).peeled()
    if len(found.matrix) <= 2 or parts_of(inner) is None:
        return found
    return found._replace(has_parts=True) if len(found.matrix) <= 2**_TARGETS else None


def parts_of(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """Cirq's decomposition, unless it is that of a bare matrix, which hangs on rounding."""
    if isinstance(operation.gate, cirq.MatrixGate):
        return None
    try:
        return cirq.decompose_once(operation, None)
    except (ValueError, ArithmeticError):  # Cirq's numerical routines give up on some matrices.
        return None
