"""The two exact forms of a state: amplitudes, and a density matrix in the Pauli basis.

A register holds only the wires that are in use. The others wait outside it in a basis state.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from lcusim.backends.circuits.steps import PAULI_BASES, by_shape
from lcusim.rounding import first_least

Axes = tuple[tuple[int, int], ...]
"""Each wire of a register with its number of index bits, the most significant first."""


@dataclass
class Register(ABC):
    """A normalised state. `ones` has a bit set for each waiting wire that holds 1."""

    METHOD: ClassVar[str]
    WIRE_BITS: ClassVar[int]
    NUMBER_BITS: ClassVar[int]
    """1 if each entry is two real numbers."""
    NEGLIGIBLE: ClassVar[float]
    """A probability below this cannot be told from rounding error."""

    data: np.ndarray
    axes: Axes = ()
    ones: int = 0

    @classmethod
    def empty(cls) -> Self:
        return cls(np.ones(1, complex if cls.NUMBER_BITS else float))

    def join(self, wire: int) -> None:
        entries = np.zeros((1 << self.WIRE_BITS, self.data.size), self.data.dtype)
        self._fill(entries, self.ones >> wire & 1)
        self.data, self.axes = entries.ravel(), ((wire, self.WIRE_BITS), *self.axes)
        self.ones &= ~(1 << wire)

    def split(self, wire: int) -> list[tuple[float, int, Self]]:
        """Measure `wire`: each possible bit with its chance and what it leaves of the state."""
        if wire not in dict(self.axes):
            return [(1.0, self.ones >> wire & 1, self)]
        axes = tuple(axis for axis in self.axes if axis[0] != wire)
        parts = [self._project(self._around(wire), bit) for bit in (0, 1)]
        return [
            (chance, bit, type(self)(data, axes, self.ones | bit << wire))
            for bit, (chance, data) in enumerate(parts)
            if chance > self.NEGLIGIBLE
        ]

    def _around(self, wire: int) -> np.ndarray:
        index = [name for name, _ in self.axes].index(wire)
        above = sum(bits for _, bits in self.axes[:index])
        return self.data.reshape(1 << above, 1 << self.axes[index][1], -1)

    def _arranged(self, data: np.ndarray, first: Sequence[int]) -> np.ndarray:
        """A view with an axis for each wire: those of `first`, and then the rest."""
        index = {wire: index for index, (wire, _) in enumerate(self.axes)}
        order = [index.pop(wire) for wire in first]
        return data.reshape([1 << bits for _, bits in self.axes]).transpose(*order, *index.values())

    @staticmethod
    @abstractmethod
    def matrices(channels: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each channel's matrix on this form of state."""

    @staticmethod
    @abstractmethod
    def real(matrix: np.ndarray) -> np.ndarray:
        """The same matrix, acting on real numbers."""

    @abstractmethod
    def _fill(self, entries: np.ndarray, bit: int) -> None:
        """Write the product of a basis state and this state."""

    @abstractmethod
    def _project(self, around: np.ndarray, bit: int) -> tuple[float, np.ndarray]:
        """The chance of a bit on the middle axis, and the normalised rest."""

    @abstractmethod
    def distribution(self, wires: Sequence[int]) -> np.ndarray:
        """The probabilities of the wires' bits, with an axis each. This may use the register up."""

    @abstractmethod
    def given(
        self, wires: Sequence[int], others: Sequence[int], weights: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The trace and a piece of the state of `wires`, weighted by the bits of `others`."""

    @staticmethod
    @abstractmethod
    def mix(pieces: Sequence[np.ndarray], trace: float, memory: float) -> np.ndarray | None:
        """The normalised sum of pieces, unless it would take more than `memory` bytes."""


class StateVector(Register):
    METHOD, WIRE_BITS, NUMBER_BITS, NEGLIGIBLE = "state_vector", 1, 1, 1e-26

    @staticmethod
    def matrices(channels: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [kraus[0] for kraus in channels]

    @staticmethod
    def real(matrix: np.ndarray) -> np.ndarray:
        rows = np.empty((len(matrix), 2, len(matrix)), complex)
        rows[:, 0] = matrix.conj()
        rows[:, 1] = 1j * rows[:, 0]
        return rows.view(float)

    def _fill(self, entries: np.ndarray, bit: int) -> None:
        entries[bit] = self.data

    def _project(self, around: np.ndarray, bit: int) -> tuple[float, np.ndarray]:
        data = around[:, bit].flatten()
        chance = _squared_norm(data)
        data /= math.sqrt(max(chance, self.NEGLIGIBLE))
        return chance, data

    def distribution(self, wires: Sequence[int]) -> np.ndarray:
        parts = self.data.view(float).reshape(-1, 2)
        np.square(parts, out=parts)
        self.data = parts[:, 0] + parts[:, 1]
        del parts
        table = self._arranged(self.data, wires).reshape(1 << len(wires), -1)
        return table.sum(axis=1).reshape([2] * len(wires))

    def given(
        self, wires: Sequence[int], others: Sequence[int], weights: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """A piece is a matrix V, for the state Σ |v><v| over its rows v."""
        rest = [wire for wire, _ in self.axes if wire not in wires and wire not in others]
        amplitudes = self._arranged(self.data, [*others, *rest, *wires])
        possible = weights > 0
        rows = np.ascontiguousarray(amplitudes[possible]).reshape(
            -1, self.data.size // weights.size
        )
        rows *= np.sqrt(weights[possible])[:, None]
        return _squared_norm(rows), rows.reshape(-1, 1 << len(wires))

    @staticmethod
    def mix(pieces: Sequence[np.ndarray], trace: float, memory: float) -> np.ndarray | None:
        rows = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        norms = np.einsum("ij,ij->i", rows.view(float), rows.view(float))
        longest = first_least(-norms)
        vector = rows[longest] / math.sqrt(norms[longest])
        if len(rows) == 1 or _squared_norm(rows @ vector.conj()) > trace * (1 - 1e-10):
            return vector
        return rows.T @ rows.conj() / trace if 16 * len(vector) ** 2 <= memory else None


class DensityMatrix(Register):
    """tr(Pρ) for every Pauli string P, with I, X, Y, Z along each wire's axis.

    A wire that has been read keeps only I and Z.
    """

    METHOD, WIRE_BITS, NUMBER_BITS, NEGLIGIBLE = "density_matrix", 2, 0, 1e-14

    @staticmethod
    def matrices(channels: Sequence[np.ndarray]) -> list[np.ndarray]:
        """R_PQ = Σ_k tr(P K_k Q K_k†) / d."""
        matrices: dict[int, np.ndarray] = {}
        for indices, kraus in by_shape(channels):
            count, _, size, _ = kraus.shape
            basis = PAULI_BASES[size // 2].reshape(size**2, -1)
            action = np.einsum("nkab,nkcd->nacbd", kraus, kraus.conj()).reshape(count, size**2, -1)
            transfer = (basis.conj() @ action @ basis.T).real / size
            matrices.update(zip(indices, transfer, strict=True))
        return [matrices[index] for index in range(len(channels))]

    @staticmethod
    def real(matrix: np.ndarray) -> np.ndarray:
        return matrix

    def _fill(self, entries: np.ndarray, bit: int) -> None:
        entries[0] = self.data
        np.multiply(self.data, 1 - 2 * bit, out=entries[3])

    def _project(self, around: np.ndarray, bit: int) -> tuple[float, np.ndarray]:
        data = (np.subtract if bit else np.add)(around[:, 0], around[:, 3]).ravel()
        chance = data[0] / 2
        data /= 2 * max(chance, self.NEGLIGIBLE)
        return chance, data

    def retire(self, wire: int, bits: int) -> None:
        """Read a wire, which leaves 1 bit of its axis, or trace it out, which leaves none."""
        around = self._around(wire)
        self.data = (around[:, ::3] if bits else around[:, 0]).flatten()
        self.axes = retired(self.axes, wire, bits)

    def distribution(self, wires: Sequence[int]) -> np.ndarray:
        for wire, bits in self.axes:
            if bits == self.WIRE_BITS:
                self.retire(wire, int(wire in wires))
        return _to_bits(self._arranged(self.data, wires))

    def given(
        self, wires: Sequence[int], others: Sequence[int], weights: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """A piece is a vector of Pauli components."""
        for wire, bits in self.axes:
            if bits == self.WIRE_BITS and wire not in wires:
                self.retire(wire, int(wire in others))
        order = [*others, *wires]
        table = self._arranged(self.data, order).reshape(weights.size, -1)
        components = np.einsum("i,ij->j", _to_bits(weights).ravel(), table)
        return components[0], components

    @staticmethod
    def mix(pieces: Sequence[np.ndarray], trace: float, memory: float) -> np.ndarray | None:
        if 16 * pieces[0].size > memory:
            return None
        width = pieces[0].size.bit_length() // 2
        matrix = np.zeros((1 << width, 1 << width), complex)
        rows_then_columns = [*range(0, 2 * width, 2), *range(1, 2 * width, 2)]
        for piece in pieces:
            matrix.reshape([2] * 2 * width)[...] += piece.reshape([2] * 2 * width).transpose(
                rows_then_columns
            )
        for qubit in range(width):  # [[I, X], [Y, Z]] becomes [[I + Z, X − iY], [X + iY, I − Z]].
            view = matrix.reshape([1 << qubit, 2, 1 << width - qubit - 1] * 2)
            (i, x), (y, z) = view.transpose(1, 4, 0, 2, 3, 5)
            y *= -1j
            for first, second in (i, z), (x, y):
                first += second
                second *= -2
                second += first
        matrix /= trace * 2**width
        return matrix


def retired(axes: Axes, wire: int, bits: int) -> Axes:
    """The axes after `wire` has shrunk to `bits` index bits."""
    shrunk = ((name, bits if name == wire else old) for name, old in axes)
    return tuple(axis for axis in shrunk if axis[1])


def along(table: np.ndarray, axes: Sequence[int], matrix: np.ndarray) -> np.ndarray:
    """Apply a matrix, from the right, to some of the bits of a table that has an axis a bit."""
    front = np.moveaxis(table, axes, range(len(axes)))
    product = np.einsum("ij,ik->jk", matrix, front.reshape(len(matrix), -1))
    return np.moveaxis(product.reshape(front.shape), range(len(axes)), axes)


def _to_bits(table: np.ndarray) -> np.ndarray:
    """From the components I and Z to the bits 0 and 1, on every axis. It is its own transpose."""
    for axis in range(table.ndim):
        table = along(table, [axis], np.array([[0.5, 0.5], [0.5, -0.5]]))
    return table


def _squared_norm(amplitudes: np.ndarray) -> float:
    """Without BLAS, whose sums depend on the number of threads."""
    parts = amplitudes.view(float).ravel()
    return float(np.einsum("i,i->", parts, parts))
