"""The interaction picture: what an error in the middle of a circuit amounts to at its start.

The compiler's circuits are Clifford gates and small rotations. Rounding each fused gate to the
nearest Clifford gate gives a tableau, which takes a Pauli error anywhere to one Pauli string at the
start. Errors with the same string add up or cancel, however many gates lie between them.

At the start, more is known. Copies and spare wires hold |0⟩, where Z does nothing, and flags are
close to it. Gates come as Pauli transfer matrices: U†·P_i·U = Σ_j M[i, j]·P_j.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lcusim.compiler.gates import PAULIS, kron

ONE_QUBIT = np.array([PAULIS[letter] for letter in "IXZY"])
"""In this order, the index of a product is the exclusive or of its factors' indices."""

TWO_QUBIT = kron(ONE_QUBIT[:, None], ONE_QUBIT[None]).reshape(16, 4, 4)

_ANTICOMMUTE = np.array([[(p @ q != q @ p).any() for q in TWO_QUBIT] for p in TWO_QUBIT])
_X_AND_Z = [4, 8, 1, 2]  # XI, ZI, IX and IZ.
_PREFERENCE = 1 + np.sqrt(np.arange(16) + 0.37) / 97  # No round numbers, so that no gate ties.
_ROWS = np.arange(16)

MEMORY = 0.5
"""The share of a system qubit's initial polarisation that is taken to last through the circuit."""

_String = tuple[int, int, int]  # The bits x and z and the power k of i^k·X^x·Z^z.


class Flag(NamedTuple):
    """A flag's Z during SELECT: its mean, and its weak value on the shots that succeed."""

    mean: float
    weak: float


class Ancillas(NamedTuple):
    """The wires after the system's. All but the `flags` hold |0⟩ at the start of SELECT.

    Attributes:
        measured: The flags, in the order in which a measurement between segments lists them.
    """

    first: int
    flags: Mapping[int, Flag]
    measured: Sequence[int]


class View(NamedTuple):
    """The 16 Pauli products on two wires, as seen from the start.

    Attributes:
        effects: Names for what they do to the state. Different effects are orthogonal.
        amplitudes: How much of each effect each product has.
        means: Each product's expectation value.
    """

    effects: list[tuple[int, int, int]]
    amplitudes: np.ndarray
    means: np.ndarray


def transfer_matrices(unitaries: np.ndarray) -> np.ndarray:
    """For a stack of gates on one qubit, or on two."""
    size = unitaries.shape[-1]
    paulis = (ONE_QUBIT if size == 2 else TWO_QUBIT).reshape(size**2, -1)
    products = unitaries.conj()[..., :, None, :, None] * unitaries[..., None, :, None, :]
    basis = np.einsum("ia,jb->abij", paulis, paulis.conj()).reshape(size**4, -1) / size
    matrices = (products.reshape(-1, size**4) @ basis).real
    return matrices.reshape(*unitaries.shape[:-2], size**2, size**2)


class Picture:
    """The tableau of the gates so far."""

    def __init__(self, num_wires: int, ancillas: Ancillas) -> None:
        self._paulis = [_fresh(wire) for wire in range(num_wires)]
        self._flags = ancillas.flags
        self._system = (1 << ancillas.first) - 1
        self._flag_bits = sum(1 << wire for wire in ancillas.flags)
        self._value = cache(self._value_of)
        self._products: list[_String] = []

    def restart(self, wire: int, flag: int) -> None:
        """`wire` now holds `flag`, freshly prepared."""
        self._paulis[wire] = _fresh(flag)

    def view(self, a: int, b: int) -> View:
        self._products = [
            (x ^ u, z ^ v, k + m + 2 * (z & u).bit_count())
            for x, z, k in self._paulis[a]
            for u, v, m in self._paulis[b]
        ]
        effects: dict[tuple[int, int, int], int] = {}
        columns, sizes, means = [], [], []
        for x, z, k in self._products:
            sign, on_system, on_flags = 1 - (k & 2), z & self._system, z & self._flag_bits
            mean, weak, spread = self._value(on_flags)
            if x or on_system:
                columns.append(effects.setdefault((x, on_system, k & 1), len(effects)))
                sizes.append(sign * weak)
            else:  # A phase between the branches, which moves the flags' rates.
                columns.append(effects.setdefault((0, on_flags, 0), len(effects)))
                sizes.append(sign * spread)
            means.append(0.0 if x else sign * mean * MEMORY ** on_system.bit_count())
        amplitudes = np.zeros((16, len(effects)))
        amplitudes[_ROWS, columns] = sizes
        return View(list(effects), amplitudes, np.array(means))

    def advance(self, a: int, b: int, transfer: np.ndarray) -> None:
        """Apply the Clifford gate nearest to `transfer`, on the wires that were last viewed."""
        rows = transfer[_X_AND_Z]
        sizes = (np.abs(rows) + 1e-3) * _PREFERENCE
        allowed = _ROWS > 0
        for row, wire in ((0, a), (2, b)):
            to_z = (sizes[row + 1] * allowed).argmax()
            to_x = (sizes[row] * (allowed & _ANTICOMMUTE[to_z])).argmax()
            allowed = allowed & ~(_ANTICOMMUTE[to_x] | _ANTICOMMUTE[to_z])
            (x, z, k), (u, v, m) = self._products[to_x], self._products[to_z]
            k = (k + (2 if rows[row, to_x] < -1e-6 else 0)) & 3
            m = (m + (2 if rows[row + 1, to_z] < -1e-6 else 0)) & 3
            y = x ^ u, z ^ v, k + m + 1 + 2 * (z & u).bit_count()
            self._paulis[wire] = [(0, 0, 0), (x, z, k), (u, v, m), y]

    def _value_of(self, bits: int) -> tuple[float, float, float]:
        """The mean, the weak value and the standard deviation of a product of flags' Z."""
        flags = [flag for wire, flag in self._flags.items() if bits >> wire & 1]
        mean = math.prod(flag.mean for flag in flags)
        return mean, math.prod(flag.weak for flag in flags), math.sqrt(max(1 - mean**2, 0))


def _fresh(wire: int) -> list[_String]:
    bit = 1 << wire
    return [(0, 0, 0), (bit, 0, 0), (0, bit, 0), (bit, bit, 1)]
