"""Cartan's decomposition of a two-qubit gate, accurate to rounding and stable under it.

Every gate is U ∝ (A ⊗ B) · e^(i(x·XX + y·YY + z·ZZ)) · (C ⊗ D). In the magic basis the middle
factor is diagonal and the outer two are real rotations, so C ⊗ D is made of the eigenvectors of
UᵀU. Their order and signs are free, and so is the basis wherever two eigenvalues are equal, as they
are for nearly every gate that we meet. An eigensolver settles that by rounding error. Here it is
settled by a rule: `decompose` projects the standard basis, and `follow` the previous gate's.

Cirq's own decomposition has no such rule, and treats angles below about 1e-8 as zero.
"""

import cmath
import math
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgeev

from lcusim.rounding import ROUNDING

Coordinates = tuple[float, float, float]
Local = tuple[np.ndarray, np.ndarray]

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_MAGIC_INVERSE = _MAGIC.conj().T
_DIAGONALS = np.array([[1, -1, 1], [-1, 1, 1], [1, 1, -1], [-1, -1, -1]])  # Of XX, YY and ZZ.
_ORDERS = np.array(list(permutations(range(4))))
_MIXES = np.exp(1j * np.pi / 7 * np.arange(7))[:, None, None]
_OFF_DIAGONAL = 1 - np.eye(4)
# The next three are no round numbers, so that symmetric gates neither tie nor sit on a threshold.
_PREFERENCE = np.array([1.0713, 1.0437, 1.0191, 1.0])
_LEAST_OVERLAP = 0.5437
_LARGEST_TURN = 2.9137


class Cartan(NamedTuple):
    """after · diag(e^(i·phases)) · before in the magic basis, where both ends are rotations."""

    after: np.ndarray
    phases: np.ndarray
    before: np.ndarray

    @property
    def coordinates(self) -> Coordinates:
        x, y, z = (self.phases @ _DIAGONALS / 4).tolist()
        return x, y, z

    def outer_gates(self) -> tuple[Local, Local]:
        """The one-qubit gates before the interaction, and those after it."""
        return _factor(self.before), _factor(self.after)


def interaction(x: float, y: float, z: float) -> np.ndarray:
    """e^(i(x·XX + y·YY + z·ZZ))."""
    return _MAGIC * np.exp(1j * _DIAGONALS @ (x, y, z)) @ _MAGIC_INVERSE


def coordinates(unitary: np.ndarray) -> Coordinates:
    """The (x, y, z) of `unitary` in the Weyl chamber: π/4 ≥ x ≥ y ≥ |z|, and z ≥ 0 if x = π/4."""
    return _coordinates(np.asarray(unitary, dtype=complex).tobytes())


@lru_cache(maxsize=2**14)
def _coordinates(entries: bytes) -> Coordinates:
    magic = _in_magic_basis(np.frombuffer(entries, dtype=complex).reshape(4, 4))
    # This is the compiler's most frequent question. LAPACK's routine has half NumPy's overhead.
    squares = zgeev(magic.T @ magic, compute_vl=False, compute_vr=False)[0].tolist()
    scale = cmath.sqrt(np.linalg.det(magic))
    a, b, c, _ = (cmath.phase(square / scale) / 4 for square in squares)
    folded = [(it + np.pi / 4) % (np.pi / 2) - np.pi / 4 for it in (a + c, b + c, a + b)]
    z, y, x = sorted(map(abs, folded))
    if sum(it < 0 for it in folded) % 2 == 0:
        return x, y, z
    return (np.pi / 2 - x, y, z) if x > np.pi / 4 - ROUNDING / 4 else (x, y, -z)


def decompose(unitary: np.ndarray, target: Coordinates | None = None) -> Cartan:
    """The decomposition in the Weyl chamber, or at `target` if that is an equivalent point."""
    magic = _in_magic_basis(unitary)
    values, projectors = _eigenspaces(magic.T @ magic)
    # The global phase is a fourth root of the determinant. Its cut lies away from ±1 and ±i.
    turn = (np.angle(np.linalg.det(magic) * np.exp(-0.1j)) + 0.1) / 4
    options = _DIAGONALS @ (target or coordinates(unitary)) + turn + np.array([[0], [np.pi / 2]])
    misfits = np.abs(np.exp(2j * options)[:, None] - values[_ORDERS]).max(axis=2)
    root = int(misfits[0].min() > misfits[1].min() + ROUNDING)
    before = np.zeros((4, 4))
    for row, space in enumerate(projectors[_ORDERS[misfits[root].argmin()]]):
        free = space - before.T @ (before @ space)
        vector = free[:, (free.diagonal() * _PREFERENCE).argmax()]
        before[row] = vector / np.linalg.norm(vector)
    before[-1] *= np.sign(np.linalg.det(before))
    return _completed(magic, options[root], before)


def follow(unitary: np.ndarray, previous: Cartan) -> Cartan | None:
    """The decomposition nearest to that of a gate close by, or None if none is clearly nearest.

    Along a path of gates it changes smoothly, and so may leave the Weyl chamber.
    """
    magic, before = _in_magic_basis(unitary), previous.before
    symmetric = magic.T @ magic
    form = before @ symmetric @ before.T
    if np.abs(form * _OFF_DIAGONAL).max() > ROUNDING / 10:
        images = np.einsum("kab,rb->rka", _eigenspaces(symmetric)[1], before)
        nearest = images[range(4), np.square(images).sum(axis=2).argmax(axis=1)]
        left, overlaps, right = np.linalg.svd(nearest)
        if overlaps.min() ** 2 < _LEAST_OVERLAP:
            return None
        before = left @ right
        form = before @ symmetric @ before.T
    turns = np.angle(form.diagonal() * np.exp(-2j * previous.phases))
    if np.abs(turns).max() > _LARGEST_TURN:  # Near π, either way round is as near.
        return None
    found = _completed(magic, previous.phases + turns / 2, before)
    return found if np.linalg.det([found.before, found.after]).min() > 0 else None


def _completed(magic: np.ndarray, phases: np.ndarray, before: np.ndarray) -> Cartan:
    return Cartan((magic @ before.T * np.exp(-1j * phases)).real, phases, before)


def _in_magic_basis(unitary: np.ndarray) -> np.ndarray:
    return _MAGIC_INVERSE @ unitary @ _MAGIC


def _eigenspaces(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a symmetric unitary, and for each the projector on its whole eigenspace.

    Its real and imaginary parts commute, so any mix of them has the right eigenvectors, unless it
    maps two different eigenvalues to one. Six pairs of eigenvalues cannot spoil seven mixes.
    """
    candidates = np.linalg.eigh((_MIXES * symmetric).real).eigenvectors
    forms = candidates.transpose(0, 2, 1) @ symmetric @ candidates
    best = np.abs(forms * _OFF_DIAGONAL).max(axis=(1, 2)).argmin()
    values, vectors = forms[best].diagonal(), candidates[best]
    close = np.abs(values[:, None] - values) < ROUNDING
    linked = np.linalg.matrix_power(close, 3)  # Directly, or through the other two.
    return values, (vectors * linked[:, None]) @ vectors.T


def _factor(rotation: np.ndarray) -> Local:
    """Split a rotation in the magic basis into its two one-qubit gates, each up to a phase."""
    product = _MAGIC @ rotation @ _MAGIC_INVERSE
    row, column = divmod(int(np.abs(product).argmax()), 4)
    first = product[row % 2 :: 2, column % 2 :: 2]
    second = product.reshape(2, 2, 2, 2)[row // 2, :, column // 2]
    return _normalised(first), _normalised(second)


def _normalised(multiple: np.ndarray) -> np.ndarray:
    return multiple / math.hypot(*map(abs, multiple[0].tolist()))
