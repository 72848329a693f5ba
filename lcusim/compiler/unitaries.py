"""From users' own circuits and matrices to a circuit for SELECT.

Each gate is written as W† e^(−iΣ c·P) W, so that only its rotations are controlled. Where the
branches are one circuit with different angles, they share its layers.
"""

from collections.abc import Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from lcusim.compiler.blocks import lower
from lcusim.compiler.gates import Block
from lcusim.compiler.logical import check_size
from lcusim.compiler.multiplexors import walsh
from lcusim.compiler.network import local_network
from lcusim.compiler.schedule import Schedule
from lcusim.compiler.steering import Select, steer
from lcusim.formulas import LinearCombination
from lcusim.hamiltonians import Pauli
from lcusim.rounding import ROUNDING

_EXPANDED = 3
"""Gates on up to this many qubits are expanded in Pauli strings; larger ones are decomposed."""


class _Factor(NamedTuple):
    """e^(−i·time·block). Factors with equal keys have equal blocks."""

    key: Hashable
    block: Block
    time: float


def select_of(combination: LinearCombination) -> tuple[Select, np.ndarray]:
    """A circuit for SELECT, and the phase that each branch lacks in it."""
    width, count = combination.num_qubits, len(combination.unitaries)
    phases = np.ones(count, dtype=complex)
    layers: list[tuple[_Factor, np.ndarray]] = []
    for branch, unitary in enumerate(combination.unitaries):
        factors: list[_Factor] = []
        for matrix, wires in _gates(unitary, width):
            phase, found = _exponentials(matrix, wires, width)
            phases[branch] *= phase
            factors += found
        check_size(sum(len(it.block.strings) + len(it.block.basis) for it in factors))
        layers = _aligned(layers, factors, np.eye(count)[branch])
    times = np.array([times for _, times in layers]).reshape(-1, count)
    network = local_network([[factor.block] for factor, _ in layers], width)
    return steer(Schedule(range(len(layers)), times), network), phases


def _gates(
    unitary: cirq.AbstractCircuit | np.ndarray, width: int
) -> Iterator[tuple[np.ndarray, list[int]]]:
    if isinstance(unitary, np.ndarray):
        yield unitary, list(range(width))
        return
    line: dict[cirq.Qid, int] = {qubit: qubit.x for qubit in cirq.LineQubit.range(width)}
    for operation in cirq.unroll_circuit_op(
        unitary, deep=True, tags_to_check=None
    ).all_operations():
        for gate in cirq.decompose(operation, keep=_is_taken_whole, on_stuck_raise=None):
            check_size(4 ** len(gate.qubits))
            yield cirq.unitary(gate), [line[qubit] for qubit in gate.qubits]


def _is_taken_whole(operation: cirq.Operation) -> bool:
    return len(operation.qubits) <= _EXPANDED or isinstance(operation.gate, cirq.MatrixGate)


def _exponentials(
    matrix: np.ndarray, wires: Sequence[int], width: int
) -> tuple[complex, list[_Factor]]:
    check_size(matrix.size)
    triangle, vectors = scipy.linalg.schur(matrix, output="complex")
    # The cut lies just past −1, so that rounding cannot part the eigenvalues there.
    energies = 1e-6 - np.angle(triangle.diagonal() * np.exp(1e-6j))
    phase = np.exp(-1j * energies.mean())

    def string(label: str) -> Pauli:
        letters = dict(zip(wires, label, strict=True))
        return Pauli.from_label("".join(letters.get(wire, "I") for wire in range(width)))

    if len(wires) <= _EXPANDED:
        generator = (vectors * (energies - energies.mean())) @ vectors.conj().T
        basis = cirq.kron_bases(cirq.PAULI_BASIS, repeat=len(wires))
        expansion = cirq.expand_matrix_in_orthogonal_basis(generator, basis) if wires else {}
        strings = {
            string(p): complex(c).real for p, c in expansion.items() if abs(c) > ROUNDING / 100
        }
        if all(p.commutes(q) for p in strings for q in strings):
            return phase, [_Factor(p, Block(width, [(p, 1.0)]), c) for p, c in strings.items()]
    labels = (
        f"{mask:0{len(wires)}b}".replace("0", "I").replace("1", "Z") for mask in range(len(matrix))
    )
    diagonal = [
        (string(p), c)
        for p, c in zip(labels, walsh(energies), strict=True)
        if abs(c) > ROUNDING / 100
    ]
    qubits = [cirq.LineQubit(wire) for wire in wires]
    change = cirq.MatrixGate(vectors.conj().T).on(*qubits)
    block = Block(width, diagonal, lower([change], dict(zip(qubits, wires, strict=True))))
    return phase, [_Factor((matrix.tobytes(), *wires), block, 1.0)]


def _aligned(
    layers: Sequence[tuple[_Factor, np.ndarray]], factors: Sequence[_Factor], branch: np.ndarray
) -> list[tuple[_Factor, np.ndarray]]:
    """Add a branch, reusing layers where it can."""
    keys = [factor.key for factor, _ in layers], [factor.key for factor in factors]
    merged = []
    for kind, *cuts in SequenceMatcher(None, *keys, autojunk=False).get_opcodes():
        old = layers[cuts[0] : cuts[1]]
        new = [(factor, factor.time * branch) for factor in factors[cuts[2] : cuts[3]]]
        if kind == "equal":
            merged += [(f, times + own) for (f, times), (_, own) in zip(old, new, strict=True)]
        else:
            merged += [*old, *new]
    return merged
