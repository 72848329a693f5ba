"""The compiler's own small gates: plain matrices on numbered wires."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcusim.hamiltonians import Pauli

IDENTITY = np.eye(2, dtype=complex)
PAULIS = {
    "I": IDENTITY,
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
HADAMARD = (PAULIS["X"] + PAULIS["Z"]) / np.sqrt(2)
CNOT = np.eye(4, dtype=complex)[[0, 1, 3, 2]]
SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]


class Gate(NamedTuple):
    """A unitary on one or two wires. The first wire is the matrix's most significant bit.

    A gate that depends on time may hold a stack of matrices: see `select/sweep.py`.
    """

    wires: tuple[int, ...]
    matrix: np.ndarray

    @property
    def path(self) -> np.ndarray:
        """The matrices as a stack, even if there is only one. The last is the one that runs."""
        return self.matrix if self.matrix.ndim == 3 else self.matrix[None]


class FanOut(NamedTuple):
    """Copy the flags by CNOTs or, with `undo`, clear the copies: see `layout/placement.py`.

    In between, a control on the negative wire ~f may be flag f or any copy of it.
    """

    flags: tuple[int, ...]
    undo: bool = False


class Measure(NamedTuple):
    """Measure these wires, key by key. Unless the circuit ends here, reset them."""

    keys: dict[str, tuple[int, ...]]


Operation = Gate | FanOut | Measure


@dataclass(frozen=True)
class Block:
    """W† (Σ c·P) W, for commuting strings P: the form in which the compiler exponentiates.

    A term's exponential is the product of its blocks' exponentials, in their order or its reverse.
    Only the strings' rotations depend on the branch, so W is never controlled, and needs to be
    right only up to a global phase.

    Attributes:
        width: The wires that the strings span: the system's, then any work wires. Work wires hold
            zeros before W and after W†.
        strings: The strings and their coefficients.
        basis: The gates of W, in the order they are applied.
    """

    width: int
    strings: Sequence[tuple[Pauli, float]]
    basis: Sequence[Gate] = ()


def inverse(gates: Iterable[Gate]) -> list[Gate]:
    return [Gate(wires, matrix.conj().mT) for wires, matrix in reversed(list(gates))]


def rotation(axis: str, angle: float | np.ndarray) -> np.ndarray:
    """e^(−i·angle·P) for a one-qubit Pauli P, or a stack of them for several angles."""
    angles = np.asarray(angle)[..., None, None]
    return np.cos(angles) * IDENTITY - 1j * np.sin(angles) * PAULIS[axis]


def controlled(target: np.ndarray, axis: str = "Z") -> np.ndarray:
    """`target` on the second wire, where the Pauli `axis` of the first is −1."""
    fires = (IDENTITY - PAULIS[axis]) / 2
    return kron(IDENTITY - fires, IDENTITY) + kron(fires, target)


def kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.kron` for two one-qubit gates or stacks of them, at a tenth of its overhead."""
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 4, 4)
