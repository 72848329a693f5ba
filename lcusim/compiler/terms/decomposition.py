"""Any unitary Cirq operations as exact gates on one and two wires."""

from collections.abc import Iterable, Mapping, Sequence

import cirq
import numpy as np

from lcusim.compiler.gates import Block, Gate, inverse
from lcusim.compiler.native.synthesis import cz_count
from lcusim.compiler.terms.controls import Controlled, as_controlled, parts_of
from lcusim.compiler.terms.eigenbases import drift
from lcusim.compiler.terms.multiplexors import (
    cheapest_flip,
    cubes_of,
    diagonal,
    follow,
    multiplexed,
    wires_of,
)
from lcusim.compiler.terms.shannon import product, shannon
from lcusim.errors import InputError
from lcusim.hamiltonians import InitialState, preparation
from lcusim.rounding import ROUNDING

_CHECKED_QUBITS = 6  # Up to here, Cirq's decompositions are compared with the matrix.
_PERMUTATION_QUBITS = 12
_MATRIX_QUBITS = 8


def lower(
    operations: Iterable[cirq.Operation], wire_of_qubit: Mapping[cirq.Qid, int]
) -> list[Gate]:
    """Decompose unitary Cirq operations into matrices on one or two numbered wires.

    Args:
        operations: The operations, in the order in which they are applied.
        wire_of_qubit: The number of the wire that stands for each qubit.

    Returns:
        Gates whose product is the same unitary, up to a global phase. Each is a pair of its `wires`
        and its `matrix`, in which the first wire is the most significant bit.

    Raises:
        InputError: If an operation is not a unitary on qubits, or has no decomposition and is too
            wide. Matrices are decomposed up to 8 qubits, and tables that XOR a value into a
            register up to 12.
        KeyError: If `wire_of_qubit` lacks a qubit that a gate acts on.
    """
    return [
        Gate(tuple(wire_of_qubit[operation.qubits[wire]] for wire in wires), matrix)
        for operation in operations
        for wires, matrix in _lowered(operation)
    ]


def lower_on_line(operations: Iterable[cirq.Operation]) -> list[Gate]:
    """`lower`, with `cirq.LineQubit(k)` on wire k."""
    operations = list(operations)
    qubits = (qubit for operation in operations for qubit in operation.qubits)
    return lower(operations, {q: q.x for q in qubits if isinstance(q, cirq.LineQubit)})


def lower_state(state: InitialState, num_qubits: int) -> list[Gate]:
    """The gates that prepare an initial state from zeros."""
    return lower_on_line(preparation(state, num_qubits).all_operations())


def lower_matrix(matrix: np.ndarray, noise: float = 0.0, kind: str = "matrix") -> list[Gate]:
    """Gates on wires 0, 1, … for a matrix, up to a global phase.

    Args:
        noise: How far its entries may be off, if that is more than their last digits.
        kind: What a refusal calls it.
    """
    n = len(matrix).bit_length() - 1
    if n <= 2:
        return [Gate(tuple(range(n)), matrix)] if n else []
    permutation = _permutation(matrix, n)
    options = [] if permutation is None else [permutation]
    if not options and n > _MATRIX_QUBITS:
        raise _too_wide(n, kind)
    position: dict[cirq.Qid, int] = {qubit: qubit.x for qubit in cirq.LineQubit.range(n)}
    if n <= _MATRIX_QUBITS:
        controlled = Controlled(tuple(position), matrix).peeled()
        if len(controlled.matrix) < len(matrix):
            options.append(_controlled(controlled, position))
    if permutation is None or n == 3:
        options.append(shannon(matrix, n, noise))
    return min(options, key=cz_count)


def on_wires(gates: Iterable[Gate], wires: Sequence[int]) -> list[Gate]:
    """The gates with wire k moved to wires[k]."""
    return [Gate(tuple(wires[k] for k in gate.wires), gate.matrix) for gate in gates]


def _lowered(operation: cirq.Operation) -> list[Gate]:
    """Gates on the positions of the operation's qubits."""
    n = len(operation.qubits)
    if set(cirq.qid_shape(operation)) - {2} or not cirq.has_unitary(operation):
        raise InputError(f"{operation} is not a unitary gate on qubits.")
    if n <= 2 and not isinstance(operation.untagged, cirq.CircuitOperation):
        return lower_matrix(cirq.unitary(operation).astype(complex))
    decomposed = _decomposed(operation)
    if decomposed is not None and not 0 < n <= _CHECKED_QUBITS:
        return decomposed

    if n > _PERMUTATION_QUBITS:
        raise _too_wide(n, type(operation.gate).__name__)
    matrix = cirq.unitary(operation).astype(complex)
    if decomposed is None or not _equal(decomposed, matrix, n):
        return lower_matrix(matrix, kind=type(operation.gate).__name__)
    permutation = _permutation(matrix, n)
    return decomposed if permutation is None else min(decomposed, permutation, key=cz_count)


def _too_wide(n: int, kind: str) -> InputError:
    return InputError(
        f"A gate on {n} qubits ({kind}) has no decomposition. Matrices are compiled up to "
        f"{_MATRIX_QUBITS} qubits, and XOR tables up to {_PERMUTATION_QUBITS}."
    )


def _decomposed(operation: cirq.Operation) -> list[Gate] | None:
    position = {qubit: wire for wire, qubit in enumerate(operation.qubits)}
    options = []
    if controlled := as_controlled(operation):
        options.append(_controlled(controlled, position))
    parts = parts_of(operation) if controlled is None or controlled.has_parts else None
    if parts is not None and all(qubit in position for part in parts for qubit in part.qubits):
        options.append(lower(parts, position))
    return min(options, key=cz_count) if len(options) > 1 else next(iter(options), None)


def _controlled(controlled: Controlled, position: Mapping[cirq.Qid, int]) -> list[Gate]:
    options, noise = [], drift(controlled.matrix)
    for change, blocks in controlled.diagonalised():
        basis = lower_matrix(change, noise)
        gates = [gate for block in blocks for gate in _exponential(block)]
        options.append([*basis, *gates, *inverse(basis)] if gates else [])
    return on_wires(min(options, key=cz_count), [position[qubit] for qubit in controlled.qubits])


def _exponential(block: Block) -> list[Gate]:
    """e^(−i·block), if its strings have only Z factors and all begin on one wire."""
    masks = [z for (_, z), _ in block.strings]
    if not masks[0]:
        return []
    target, pivot = wires_of(masks[0], block.width)[0], 1 << masks[0].bit_length() - 1
    angles = {z ^ pivot: c for (_, z), c in block.strings}
    return [*block.basis, *multiplexed("Z", target, angles, block.width), *inverse(block.basis)]


def _equal(gates: list[Gate], matrix: np.ndarray, n: int) -> bool:
    """Cirq's decompositions drop small rotations."""
    ratio = product(gates, n) @ matrix.conj().T
    return bool(abs(ratio - ratio[0, 0] * np.eye(2**n)).max() < ROUNDING)


def _permutation(matrix: np.ndarray, n: int) -> list[Gate] | None:
    """Flips and phases, for a permutation that sets its bits one at a time, as oracles do."""
    images, states = abs(matrix).argmax(axis=0), np.arange(2**n)
    if np.count_nonzero(abs(matrix) > ROUNDING) != 2**n:
        return None
    wanted = matrix[images, states]
    gates: list[Gate] = []
    while (states != images).any():
        for target in range(n):
            bit = 1 << n - 1 - target
            wrong = states[(states ^ images) & bit != 0]
            if wrong.size and np.isin(wrong ^ bit, wrong).all():
                break
        else:
            return None
        stage = cheapest_flip(target, cubes_of(set((wrong & ~bit).tolist()), 2**n - 1 - bit), n)
        states, phases = follow(stage, target, states, n)
        wanted, gates = wanted / phases, gates + stage
    return gates + diagonal(images, np.angle(wanted), n)
