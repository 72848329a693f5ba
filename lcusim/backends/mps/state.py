"""A matrix product state in canonical form, with a dense window in its middle.

Each wire outside the window has a tensor (outer bond, bit, inner bond) that is an isometry toward
the window. So the window's tensor alone gives every chance and norm, and a split discards the least
weight that it can.
"""

from collections.abc import Iterator
from math import prod

import numpy as np

_BEHIND, _AHEAD = -1, -2  # The window's two bonds, beside its axes for the wires 0, 1, 2…
_ZERO = np.array([1, 0], complex).reshape(1, 2, 1)


class MatrixProductState:
    """Any number of wires, all in |0⟩ at first and all ahead of an empty window."""

    def __init__(self) -> None:
        self._tensors: dict[int, np.ndarray] = {}  # Those split off last come last.
        self._window = np.ones((1, 1), complex)
        self._axes = [_BEHIND, _AHEAD]

    @property
    def window_size(self) -> int:
        return self._window.size

    @property
    def width(self) -> int:
        """The number of wires outside the window."""
        return len(self._tensors)

    def absorb(self, wire: int) -> None:
        """Take `wire`, which is next ahead, into the window."""
        tensor = self._tensors.pop(wire, _ZERO)
        matrix, rest = self._matrix(_AHEAD)
        product = tensor.reshape(-1, len(matrix)) @ matrix
        self._set(product, {_AHEAD: len(tensor), wire: 2} | rest)

    def turn(self) -> None:
        swapped = {_BEHIND: _AHEAD, _AHEAD: _BEHIND}
        self._axes = [swapped.get(axis, axis) for axis in self._axes]

    def apply(self, wires: tuple[int, ...], kraus: np.ndarray, draw: float) -> tuple[int, float]:
        """Apply the Kraus operator that the uniform number `draw` chooses.

        Returns:
            Its index, and the chance of the first operator.
        """
        matrix, rest = self._matrix(*wires)
        index, product = 0, kraus[0] @ matrix
        chance = first = float(np.vdot(product, product).real)
        if draw >= first:
            chances = np.einsum("kab,kab->k", kraus @ (matrix @ matrix.conj().T), kraus.conj()).real
            index = int(np.searchsorted(chances.cumsum(), draw * chances.sum(), side="right"))
            chance, product = chances[index], kraus[index] @ matrix
        product *= chance**-0.5
        self._set(product, dict.fromkeys(wires, 2) | rest)
        return index, first

    def schmidt(self, wire: int) -> tuple[np.ndarray, np.ndarray]:
        """The weights, ascending, and the vectors of the cut that splitting off `wire` makes."""
        matrix, _ = self._matrix(_BEHIND, wire)
        weights, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
        rank = min(matrix.shape)
        return np.abs(weights[-rank:]), vectors[:, -rank:]

    def split(self, wire: int, vectors: np.ndarray, weight: float) -> None:
        """Leave `wire` behind, keeping those of its Schmidt `vectors`, which have this `weight`."""
        matrix, rest = self._matrix(_BEHIND, wire)
        self._tensors[wire] = vectors.reshape(-1, 2, bond := vectors.shape[1])
        self._set((vectors.conj().T * weight**-0.5) @ matrix, {_BEHIND: bond} | rest)

    def shift(self, wire: int) -> None:
        """Leave `wire` behind, keeping everything."""
        matrix, rest = self._matrix(_BEHIND, wire)
        isometry, remainder = np.linalg.qr(matrix)
        self._tensors[wire] = isometry.reshape(-1, 2, bond := len(remainder))
        self._set(remainder, {_BEHIND: bond} | rest)

    def sample(self, draws: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each wire with its bit in each shot, from a uniform number for each shot and wire.

        Every wire must be behind.
        """
        amplitudes, shots = np.ones((len(draws), 1), complex), np.arange(len(draws))
        for (wire, tensor), draw in zip(reversed(self._tensors.items()), draws.T, strict=True):
            outer, _, inner = tensor.shape
            both = amplitudes @ tensor.transpose(2, 1, 0).reshape(inner, -1)
            both = both.reshape(-1, 2, outer)
            chances = np.square(both.view(float)).sum(axis=2)
            bits = (draw * chances.sum(axis=1) >= chances[:, 0]).astype(np.int8)
            amplitudes = both[shots, bits] / np.sqrt(chances[shots, bits])[:, None]
            yield wire, bits

    def _matrix(self, *rows: int) -> tuple[np.ndarray, dict[int, int]]:
        """The window as a matrix with these axes as its rows, and the sizes of its other axes."""
        sizes = dict(zip(self._axes, self._window.shape, strict=True))
        height = prod(map(sizes.pop, rows))
        axes = [*rows, *sizes]
        self._window = np.ascontiguousarray(
            self._window.transpose(list(map(self._axes.index, axes)))
        )
        self._axes = axes
        return self._window.reshape(height, -1), sizes

    def _set(self, matrix: np.ndarray, sizes: dict[int, int]) -> None:
        self._window, self._axes = matrix.reshape(tuple(sizes.values())), list(sizes)
