"""Two-qubit gates up to one-qubit gates: the Cartan decomposition, accurate to rounding.

Cirq's own treats angles below about 1e-8 as zero, which a small time step can reach.
"""

from functools import lru_cache
from itertools import permutations

import numpy as np

from lcusim.compiler.gates import PAULIS, kron

Coordinates = tuple[float, float, float]
Local = tuple[np.ndarray, np.ndarray]

# In this basis one-qubit gates are real rotations, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_ORDERS = np.array(list(permutations(range(4))))


def interaction(x: float, y: float, z: float) -> np.ndarray:
    """e^(i(x·XX + y·YY + z·ZZ))."""
    result = np.eye(4, dtype=complex)
    for angle, axis in zip((x, y, z), "XYZ", strict=True):
        result = np.cos(angle) * result + 1j * np.sin(angle) * kron(*[PAULIS[axis]] * 2) @ result
    return result


def coordinates(unitary: np.ndarray) -> Coordinates:
    """The (x, y, z) with π/4 ≥ x ≥ y ≥ |z| whose `interaction` is locally equal to `unitary`."""
    return _coordinates(np.asarray(unitary, dtype=complex).tobytes())


@lru_cache(maxsize=2**14)
def _coordinates(entries: bytes) -> Coordinates:
    special = _in_magic_basis(np.frombuffer(entries, dtype=complex).reshape(4, 4))
    a, b, c, _ = np.angle(np.linalg.eigvals(special.T @ special)) / 4
    folded = (np.array([a + c, b + c, a + b]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    z, y, x = sorted(np.abs(folded).tolist())
    return x, y, z if np.count_nonzero(folded < 0) % 2 == 0 else -z


def match(target: np.ndarray, template: np.ndarray) -> tuple[Local, Local]:
    """One-qubit gates with target ∝ after · template · before, given equal coordinates."""
    target, template = _in_magic_basis(target), _in_magic_basis(template)
    wanted, left = _diagonalise(target.T @ target)
    found, right = _diagonalise(template.T @ template)
    misfits = np.abs(np.stack([found, -found])[:, _ORDERS] - wanted).max(axis=2)
    negated, order = np.unravel_index(misfits.argmin(), misfits.shape)
    right = right[:, _ORDERS[order]]
    right[:, 0] *= np.sign(np.linalg.det(right @ left.T))
    before = right @ left.T
    after = target @ before.T @ template.conj().T / 1j ** int(negated)
    return _factor(before), _factor(after.real)


def _in_magic_basis(unitary: np.ndarray) -> np.ndarray:
    return _MAGIC.conj().T @ unitary @ _MAGIC / complex(np.linalg.det(unitary)) ** 0.25


def _diagonalise(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and real eigenvectors of a symmetric unitary.

    Its real and imaginary parts commute, so any mix of them has the right eigenvectors, unless it
    maps two different eigenvalues to one. Six pairs of eigenvalues cannot spoil seven mixes.
    """
    mixes = (np.exp(1j * np.pi / 7 * np.arange(7))[:, None, None] * symmetric).real
    vectors = np.linalg.eigh(mixes).eigenvectors
    forms = vectors.transpose(0, 2, 1) @ symmetric @ vectors
    best = np.abs(forms * (1 - np.eye(4))).max(axis=(1, 2)).argmin()
    return forms[best].diagonal(), vectors[best]


def _factor(rotation: np.ndarray) -> Local:
    """Split a rotation in the magic basis into its two one-qubit gates."""
    product = (_MAGIC @ rotation @ _MAGIC.conj().T).reshape(2, 2, 2, 2)
    i, j, k, m = np.unravel_index(np.abs(product).argmax(), product.shape)
    first, second = product[:, j, :, m], product[i, :, k, :]
    return first / np.linalg.norm(first[0]), second / np.linalg.norm(second[0])
