"""Any unitary Cirq operations as exact gates on one and two wires."""

from collections.abc import Iterable, Mapping

import cirq
import numpy as np
import scipy.linalg

from lcusim.compiler.gates import Gate
from lcusim.compiler.multiplexors import (
    cheapest_flip,
    cubes_of,
    diagonal,
    follow,
    multiplexed,
    two_qubit_count,
    walsh,
)
from lcusim.errors import InputError

_CHECKED_QUBITS = 6  # Up to here, Cirq's decompositions are compared with the matrix.
_PERMUTATION_QUBITS = 12
_MATRIX_QUBITS = 8
_EXACT = 1e-12


def lower(
    operations: Iterable[cirq.Operation], wire_of_qubit: Mapping[cirq.Qid, int]
) -> list[Gate]:
    """The same unitary up to a global phase."""
    return [
        Gate(tuple(wire_of_qubit[operation.qubits[wire]] for wire in wires), matrix)
        for operation in operations
        for wires, matrix in _lowered(operation)
    ]


def _lowered(operation: cirq.Operation) -> list[Gate]:
    """Gates on the positions of the operation's qubits."""
    n = len(operation.qubits)
    if set(cirq.qid_shape(operation)) - {2} or not cirq.has_unitary(operation):
        raise InputError(f"{operation} is not a unitary gate on qubits.")
    if n <= 2 and not isinstance(operation.untagged, cirq.CircuitOperation):
        return [Gate(tuple(range(n)), cirq.unitary(operation).astype(complex))] if n else []
    decomposed = _decomposed(operation)
    if decomposed is not None and not 0 < n <= _CHECKED_QUBITS:
        return decomposed

    matrix = cirq.unitary(operation).astype(complex) if n <= _PERMUTATION_QUBITS else None
    if matrix is not None:
        options = [decomposed] if decomposed is not None and _equal(decomposed, matrix, n) else []
        if (permutation := _permutation(matrix, n)) is not None:
            options.append(permutation)
        if options:
            return min(options, key=two_qubit_count)
    if matrix is None or n > _MATRIX_QUBITS:
        raise InputError(
            f"A gate on {n} qubits ({type(operation.gate).__name__}) has no decomposition. "
            f"Matrices are compiled up to {_MATRIX_QUBITS} qubits, and XOR tables up to "
            f"{_PERMUTATION_QUBITS}."
        )
    return _shannon(matrix, n)


def _decomposed(operation: cirq.Operation) -> list[Gate] | None:
    try:
        parts = cirq.decompose_once(operation, None)
    except (ValueError, ArithmeticError):  # Cirq's numerical routines give up on some matrices.
        return None
    position = {qubit: wire for wire, qubit in enumerate(operation.qubits)}
    if parts is None or any(qubit not in position for part in parts for qubit in part.qubits):
        return None
    return lower(parts, position)


def _equal(gates: list[Gate], matrix: np.ndarray, n: int) -> bool:
    """Cirq's decompositions drop small rotations."""
    product = matrix.conj().T.reshape((2,) * 2 * n)
    for wires, gate in gates:
        product = cirq.targeted_left_multiply(gate.reshape((2,) * 2 * len(wires)), product, wires)
    return bool(abs(product.reshape(2**n, -1) - product.flat[0] * np.eye(2**n)).max() < _EXACT)


def _permutation(matrix: np.ndarray, n: int) -> list[Gate] | None:
    """Flips and phases, for a permutation that sets its bits one at a time, as oracles do."""
    images, states = abs(matrix).argmax(axis=0), np.arange(2**n)
    if np.count_nonzero(abs(matrix) > _EXACT / 100) != 2**n:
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


def _shannon(matrix: np.ndarray, n: int) -> list[Gate]:
    """A matrix on the last wires of n, by Shende, Bullock and Markov's Shannon decomposition."""
    half = len(matrix) // 2
    target = n - half.bit_length()
    if half <= 2:
        return [Gate(tuple(range(target, n)), matrix)]

    def rotations(axis: str, angles: np.ndarray) -> list[Gate]:
        series = {z: angle for z, angle in enumerate(walsh(angles)) if abs(angle) > 1e-15}
        return multiplexed(axis, target, series, n)

    def selected(first: np.ndarray, second: np.ndarray) -> list[Gate]:
        """first ⊕ second = (V ⊕ V)(D ⊕ D†)(W ⊕ W)."""
        squares, v = scipy.linalg.schur(first @ second.conj().T, output="complex")
        angles = np.angle(squares.diagonal()) / 2
        w = np.exp(1j * angles)[:, None] * v.conj().T @ second
        return _shannon(w, n) + rotations("Z", -angles) + _shannon(v, n)

    after, angles, before = scipy.linalg.cossin(matrix, p=half, q=half, separate=True)
    return selected(*before) + rotations("Y", angles) + selected(*after)
