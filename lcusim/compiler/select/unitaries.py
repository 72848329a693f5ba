"""From users' own circuits and matrices to a circuit for SELECT.

Each gate is written as W† e^(−iΣ c·P) W, so that only its rotations are controlled. Where the
branches are one circuit with different angles, they share its layers.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.compiler.gates import Block, Gate
from lcusim.compiler.native.synthesis import cz_count
from lcusim.compiler.select.local import local_network
from lcusim.compiler.select.schedule import Schedule
from lcusim.compiler.select.toggles import Select, build_select
from lcusim.compiler.terms.controls import Controlled, as_controlled
from lcusim.compiler.terms.decomposition import lower_matrix, on_wires
from lcusim.compiler.terms.eigenbases import drift, eigenbasis, nearest_order
from lcusim.compiler.terms.limits import check_size
from lcusim.compiler.terms.multiplexors import wires_of
from lcusim.compiler.terms.sparse import rotations_cost
from lcusim.formulas import LinearCombination
from lcusim.hamiltonians import Pauli
from lcusim.hamiltonians.pauli import walsh
from lcusim.rounding import ROUNDING, snapped

_EXPANDED = 3
"""Gates on up to this many qubits are expanded in Pauli strings; larger ones are decomposed."""

_LEAST_ANGLE = ROUNDING / 8


class _Factor(NamedTuple):
    """e^(−i·time·block). Factors with equal keys have equal blocks."""

    key: Hashable
    block: Block
    time: float


_Product = tuple[complex, list[_Factor]]
"""A gate as a phase times factors."""


def select_of(combination: LinearCombination) -> tuple[Select, np.ndarray]:
    """A circuit for SELECT, and the phase that each branch lacks in it."""
    width, count = combination.num_qubits, len(combination.unitaries)
    phases = np.ones(count, dtype=complex)
    layers: list[tuple[_Factor, np.ndarray]] = []
    products = _Products(width)
    for branch, unitary in enumerate(combination.unitaries):
        factors: list[_Factor] = []
        for gate in _gates(unitary, width):
            phase, found = products.of(gate)
            phases[branch] *= phase
            factors += found
        check_size(sum(len(it.block.strings) + len(it.block.basis) for it in factors))
        layers = _aligned(layers, factors, np.eye(count)[branch])
    # Equal and opposite angles are cheaper to control, so rounding must not part them.
    rows = [np.sign(times) * snapped(abs(times), _LEAST_ANGLE) for _, times in layers]
    network = local_network([[factor.block] for factor, _ in layers], width)
    return build_select(
        Schedule(range(len(layers)), np.reshape(rows, (-1, count))), network
    ), phases


def _gates(unitary: cirq.AbstractCircuit | np.ndarray, width: int) -> Iterator[Controlled]:
    """The unitary's gates. One that is taken as a whole matrix has no controls."""
    if isinstance(unitary, np.ndarray):
        yield Controlled(tuple(cirq.LineQubit.range(width)), unitary)
        return
    for operation in cirq.unroll_circuit_op(
        unitary, deep=True, tags_to_check=None
    ).all_operations():
        for gate in cirq.decompose(operation, keep=_is_taken_whole, on_stuck_raise=None):
            if len(gate.qubits) > _EXPANDED and (controlled := as_controlled(gate)):
                yield controlled
            else:
                check_size(4 ** len(gate.qubits))
                yield Controlled(gate.qubits, cirq.unitary(gate))


def _is_taken_whole(operation: cirq.Operation) -> bool:
    return (
        len(operation.qubits) <= _EXPANDED
        or isinstance(operation.gate, cirq.MatrixGate)
        or as_controlled(operation) is not None
    )


class _Products:
    """The gates met so far. Those that are equal but for rounding get the very same factors."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._known: dict[Hashable, list[tuple[np.ndarray, _Product]]] = defaultdict(list)

    def of(self, gate: Controlled) -> _Product:
        # An irrational mix of the entries keeps the lists short, and lies on no edge of `round`.
        mix = gate.matrix.ravel() @ np.exp(1j * np.sqrt(np.arange(gate.matrix.size) + 2))
        known = self._known[gate.qubits, gate.firing, len(gate.matrix), round(mix.real, 4)]
        for matrix, product in known:
            if abs(matrix - gate.matrix).max() < ROUNDING:
                return product
        known.append((gate.matrix, _exponentials(gate, self._width)))
        return known[-1][1]


def _exponentials(gate: Controlled, width: int) -> _Product:
    check_size(gate.matrix.size)
    wires = [qubit.x for qubit in gate.qubits if isinstance(qubit, cirq.LineQubit)]
    n = len(wires)

    def placed(string: Pauli) -> Pauli:
        return Pauli(*(sum(1 << width - 1 - wires[k] for k in wires_of(it, n)) for it in string))

    if len(gate.matrix) < 2**n:
        options = gate.diagonalised()
    else:
        angles, vectors = eigenbasis(gate.matrix)
        if n <= _EXPANDED:
            strings = _expansion((vectors * (angles.mean() - angles)) @ vectors.conj().T, n)
            if all(p.commutes(q) for p in strings for q in strings):
                pairs = ((placed(p), c) for p, c in strings.items())
                factors = [_Factor(p, Block(width, [(p, 1.0)]), c) for p, c in pairs]
                return np.exp(1j * angles.mean()), factors
        options = [
            (vectors[:, order].conj().T, [_diagonal(-angles[order], n)])
            for order in (nearest_order(vectors), np.arange(2**n))
        ]
    noise = drift(gate.matrix)
    blocks = min((_in_basis(lower_matrix(w, noise), inner) for w, inner in options), key=_cost)
    constant = sum(c for block in blocks for string, c in block.strings if not any(string))
    moved = (
        Block(width, [(placed(p), c) for p, c in block.strings], on_wires(block.basis, wires))
        for block in blocks
    )
    return np.exp(-1j * constant), [_Factor(object(), block, 1.0) for block in moved]


def _expansion(generator: np.ndarray, n: int) -> dict[Pauli, float]:
    basis = cirq.kron_bases(cirq.PAULI_BASIS, repeat=n)
    expansion = cirq.expand_matrix_in_orthogonal_basis(generator, basis) if n else {}
    coefficients = {Pauli.from_label(label): complex(c).real for label, c in expansion.items()}
    return {string: c for string, c in coefficients.items() if abs(c) > _LEAST_ANGLE}


def _diagonal(energies: np.ndarray, n: int) -> Block:
    series = enumerate(walsh(energies).tolist())
    return Block(n, [(Pauli(0, z), c) for z, c in series if abs(c) > _LEAST_ANGLE])


def _in_basis(basis: list[Gate], blocks: list[Block]) -> list[Block]:
    """Diagonal blocks, seen through a change of basis. Those with no W of their own share it."""
    plain = [pair for block in blocks if not block.basis for pair in block.strings]
    joined = [Block(blocks[0].width, plain, basis)] if plain else []
    return joined + [Block(b.width, b.strings, [*basis, *b.basis]) for b in blocks if b.basis]


def _cost(blocks: list[Block]) -> int:
    return sum(2 * cz_count(block.basis) + rotations_cost(block) for block in blocks)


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
