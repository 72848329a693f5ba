"""Any matrix as gates, by Shende, Bullock and Markov's Shannon decomposition (quant-ph/0406176)."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import cirq
import numpy as np
import scipy.linalg

from lcusim.compiler.gates import CNOT, PAULIS, Gate, kron, rotation
from lcusim.compiler.native.synthesis import cz_count, native_count
from lcusim.compiler.native.weyl import coordinates
from lcusim.compiler.terms.eigenbases import (
    eigenbasis,
    eigenspaces,
    generic_phases,
    nearest_order,
    shaken,
    standardising,
)
from lcusim.compiler.terms.multiplexors import multiplexed
from lcusim.hamiltonians.pauli import walsh
from lcusim.rounding import ROUNDING, snapped, wrapped

# Each level of the recursion magnifies the rounding in the matrix by the inverse of a gap.
_EQUAL = 2e-11
_WELL_DEFINED = 1e-4  # The least size of a complex number whose phase is used.
_AGREEMENT = 1e-7  # How far a shake may move a gate.
_CLEAR = 1e-9  # The least coordinate of a gate that rounding cannot take for zero.
_YY, _ZZ = kron(PAULIS["Y"], PAULIS["Y"]), np.array([1, -1, -1, 1])


def shannon(matrix: np.ndarray, n: int, noise: float = 0.0) -> list[Gate]:
    """Gates for a matrix on n wires, up to a global phase. Its entries may be off by `noise`.

    Where eigenvalues nearly coincide, as in a short evolution, the last digits of the matrix turn
    its eigenvectors. So gates are kept only if a slightly shaken matrix gives the same ones.
    Failing that, a few generic gates are split off first, which parts the eigenvalues.
    """
    moved, tolerance = shaken(matrix, noise), max(_AGREEMENT, 1000 * noise)
    plain = {ascending: _gates(matrix, n, ascending) for ascending in (False, True)}
    for ascending, gates in sorted(plain.items(), key=lambda item: cz_count(item[1])):
        if _agree(gates, _gates(moved, n, ascending), tolerance):
            return gates
    first = _mixer(n)
    return first + _gates(matrix @ product(first, n).conj().T, n, ascending=False)


def product(gates: Iterable[Gate], n: int) -> np.ndarray:
    """The matrix of gates on n wires."""
    tensor = np.eye(2**n, dtype=complex).reshape((2,) * 2 * n)
    for wires, gate in gates:
        tensor = cirq.targeted_left_multiply(gate.reshape((2,) * 2 * len(wires)), tensor, wires)
    return tensor.reshape(2**n, 2**n)


def _mixer(n: int) -> list[Gate]:
    """Generic one-qubit gates, before and after each sweep of CNOTs down the wires."""
    sweeps = 2 * (n - 2)  # Each sweep can double the distinct eigenvalues; these leave a margin.
    angles = iter(np.angle(generic_phases(2 * n * (sweeps + 1))))
    gates = []
    for sweep in range(sweeps + 1):
        gates += [Gate(pair, CNOT) for pair in pairwise(range(n)) if sweep]
        gates += [Gate((w,), rotation(axis, next(angles))) for w in range(n) for axis in "ZY"]
    return gates


def _agree(first: list[Gate], second: list[Gate], tolerance: float) -> bool:
    if [gate.wires for gate in first] != [gate.wires for gate in second]:
        return False
    for (wires, one), (_, other) in zip(first, second, strict=True):
        if abs(one - other).max() > tolerance:
            return False
        if len(wires) == 2:  # The CZ count is firm if each coordinate is clearly zero or not.
            sizes = np.abs([coordinates(one), coordinates(other)])
            if ((sizes.max(axis=0) > ROUNDING) & (sizes.min(axis=0) < _CLEAR)).any():
                return False
    return True


def _gates(matrix: np.ndarray, n: int, ascending: bool) -> list[Gate]:
    return _with_diagonals_passed_on(list(_split(matrix, n, ascending)), n)


def _split(matrix: np.ndarray, n: int, ascending: bool) -> Iterator[Gate]:
    """Gates for a matrix on the last wires of n.

    The order of eigenvectors is free. `ascending` eigenvalues tend to shorten the multiplexors;
    otherwise the vectors stay near the standard basis, which tends to simplify what is left.
    """
    half = len(matrix) // 2
    target = n - half.bit_length()
    if abs(matrix - matrix[0, 0] * np.eye(2 * half)).max() < _EQUAL:
        return
    if half <= 2:
        yield Gate(tuple(range(target, n)), matrix)
        return

    def rotations(axis: str, angles: np.ndarray) -> list[Gate]:
        series = {z: c for z, c in enumerate(walsh(angles)) if abs(c) > _EQUAL / half}
        return multiplexed(axis, target, series, n)

    def selected(first: np.ndarray, second: np.ndarray) -> Iterator[Gate]:
        """first ⊕ second = (V ⊕ V)(D ⊕ D†)(W ⊕ W)."""
        angles, v = eigenbasis(first @ second.conj().T, _EQUAL)
        if not ascending:
            order = nearest_order(v)
            angles, v = angles[order], v[:, order]
        yield from _split(np.exp(0.5j * angles)[:, None] * v.conj().T @ second, n, ascending)
        yield from rotations("Z", -angles / 2)
        yield from _split(v, n, ascending)

    after, angles, before = _cosine_sine(matrix)
    order = np.arange(half) if ascending else nearest_order(before[0].T)
    after, before = after[:, :, order], before[:, order]
    middle = rotations("Y", angles[order])
    while middle and len(middle[-1].wires) == 2:  # A closing CZ is part of what follows.
        control = middle.pop().wires[0]
        after[1] *= 1 - 2 * (np.arange(half) >> n - 1 - control & 1)
    yield from selected(*before)
    yield from middle
    yield from selected(*after)


def _cosine_sine(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """matrix = (u₀ ⊕ u₁)·[[C, −S], [S, C]]·(v₀ ⊕ v₁), with ascending angles and standard rows v.

    Where an angle is 0, u₀ meets only v₀, and u₁ only v₁; at π/2 they meet crosswise. There each
    pair has a free basis of its own. At any other angle all four share one.
    """
    half = len(matrix) // 2
    left, angles, right = scipy.linalg.cossin(matrix, p=half, q=half, separate=True)
    u, v = np.array(left, dtype=complex), np.array(right, dtype=complex)
    angles = snapped(np.r_[0, np.pi / 2, angles], _EQUAL)[2:]
    spaces = eigenspaces(angles, 0.0)
    for space in spaces:
        angle = angles[space[0]]
        turns = [standardising(v[side, space].conj().T) for side in (0, 1)]
        if 0 < angle < np.pi / 2:
            turns[1] = turns[0]
        for side, turn in enumerate(turns):
            partner = 1 - side if angle == np.pi / 2 else side
            v[side, space] = turn.conj().T @ v[side, space]
            u[partner][:, space] = u[partner][:, space] @ turn
    order = np.concatenate(spaces)
    return u[:, :, order], angles[order], v[:, order]


def _with_diagonals_passed_on(gates: list[Gate], n: int) -> list[Gate]:
    """Any two-qubit gate is two CZ and a diagonal gate, which the next one can take over.

    Between them the last two wires are only controls, so the diagonal gate commutes through.
    """
    leaves = [index for index, gate in enumerate(gates) if gate.wires == (n - 2, n - 1)]
    for here, there in pairwise(leaves):
        (wires, first), second = gates[here], gates[there].matrix
        if native_count(first, "cz") == 3 and native_count(second, "cz") >= 2:
            phases = np.exp(1j * _zz_angle(first) * _ZZ)
            gates[here] = Gate(wires, phases[:, None] * first)
            gates[there] = Gate(wires, second / phases)
    return gates


def _zz_angle(matrix: np.ndarray) -> float:
    """The ψ for which e^(iψZZ)·matrix takes two CZ, or 0 if rounding would decide it.

    A gate U of determinant 1 takes two if the trace of U·YY·Uᵀ·YY is real.
    """
    diagonal = (matrix @ _YY @ matrix.T @ _YY).diagonal() / np.sqrt(np.linalg.det(matrix))
    slope = complex((diagonal @ _ZZ).real, -diagonal.sum().imag)
    return float(wrapped(np.angle([slope]), np.pi)[0]) / 2 if abs(slope) > _WELL_DEFINED else 0.0
