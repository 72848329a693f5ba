"""Pauli strings as pairs of bit masks, and terms made of commuting strings."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse

from lcusim.hamiltonians.limits import MAX_DIMENSION, check_limit
from lcusim.wording import clipped, figure, listed, plural


class Pauli(NamedTuple):
    """A Pauli string, such as XIZ, held as two bit masks.

    The masks use the bits of a state's index, so of n qubits, qubit q is bit n − 1 − q. A string
    does not know its number of qubits. `from_label` is the easy way to make one.

    Attributes:
        x: Has a bit set for each qubit whose letter is X or Y.
        z: Has a bit set for each qubit whose letter is Z or Y.
    """

    x: int
    z: int

    def __repr__(self) -> str:
        """Without the leading identities, since a string does not know its number of qubits."""
        label = self.label(max(1, int(self.x | self.z).bit_length()))
        shown = label if len(label) <= 64 else f"{label[:30]}...{label[-30:]}"
        return f"<Pauli ending in {shown}>"

    @classmethod
    def from_label(cls, label: str) -> "Pauli":
        """Make a Pauli string from its letters.

        Args:
            label: One of the capitals `I X Y Z` for each qubit, with qubit 0 on the left. It is not
                checked, and any other character counts as `I`.

        Returns:
            The string.
        """
        x = z = 0
        for letter in label:
            x = x << 1 | (letter in "XY")
            z = z << 1 | (letter in "YZ")
        return cls(x, z)

    def label(self, num_qubits: int) -> str:
        """Write the string with one letter for each qubit.

        Args:
            num_qubits: The number of qubits in the system.

        Returns:
            Text such as `"XIZ"`, with qubit 0 on the left.
        """
        bits = reversed(range(num_qubits))
        return "".join("IXZY"[(self.x >> bit & 1) + 2 * (self.z >> bit & 1)] for bit in bits)

    def name(self, num_qubits: int) -> str:
        """Write the string's factors with their qubits, leaving out the identities.

        Args:
            num_qubits: The number of qubits in the system.

        Returns:
            Text such as `"X0 Z2"`, or `"I"` for the identity.
        """
        letters = enumerate(self.label(num_qubits))
        return " ".join(f"{letter}{qubit}" for qubit, letter in letters if letter != "I") or "I"

    def commutes(self, other: "Pauli") -> bool:
        """Tell whether this string commutes with another.

        Args:
            other: A string on the same qubits.

        Returns:
            True if they commute, and False if they anticommute.
        """
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0


@dataclass(frozen=True)
class PauliTerm:
    """A term Σ c·P of Pauli strings that commute, so that its exponential is a product.

    `load_hamiltonian` makes such terms. The constructor does not check that the strings commute.

    Attributes:
        num_qubits: The number of qubits in the system.
        strings: The pairs (P, c) of a distinct `Pauli` string and its real coefficient.
    """

    num_qubits: int
    strings: tuple[tuple[Pauli, float], ...]

    def __repr__(self) -> str:
        return f"<PauliTerm on {plural(self.num_qubits, 'qubit')}, {self}>"

    def __str__(self) -> str:
        named = ((string.name(self.num_qubits), c) for string, c in self.strings)
        return f"{plural(len(self.strings), 'string')}: {written_sum(named)}"

    @property
    def norm_bound(self) -> float:
        """Σ|c|, which is an upper bound on the operator norm."""
        return sum(abs(coefficient) for _, coefficient in self.strings)

    def to_bytes(self) -> bytes:
        """Encode the term for `Hamiltonian.fingerprint`.

        Returns:
            Bytes that depend on the strings and their coefficients, but not on their order.
        """
        strings = (f"{x:x} {z:x} {float(c).hex()}" for (x, z), c in sorted(self.strings))
        return ",".join(["pauli", *strings]).encode()

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Build the term's matrix.

        Returns:
            A sparse matrix of size 2ⁿ, with qubit 0 as the most significant bit.

        Raises:
            InputError: If that size is past the limit on a matrix's dimension.
        """
        check_limit("The dimension of a matrix", 2**self.num_qubits, MAX_DIMENSION)
        columns = np.arange(2**self.num_qubits)
        bands: dict[int, np.ndarray] = {}
        for (x, z), coefficient in self.strings:
            signs = 1.0 - 2.0 * (np.bitwise_count(columns & z) & 1)
            bands[x] = bands.get(x, 0) + coefficient * 1j ** ((x & z).bit_count() % 4) * signs
        matrix = scipy.sparse.csr_array((columns.size, columns.size), dtype=complex)
        for x, values in bands.items():
            matrix += scipy.sparse.csr_array((values, (columns ^ x, columns)), shape=matrix.shape)
        return matrix


def written_sum(strings: Iterable[tuple[str, float]]) -> str:
    """The start of a sum of named strings, as in `Z0 Z1 - 0.5 X0 + ...`."""

    def summand(name: str, coefficient: float) -> str:
        size = "" if abs(coefficient) == 1 else f"{figure(abs(coefficient))} "
        return f"{'-' if coefficient < 0 else '+'} {size}{clipped(name, 40)}"

    text = listed((summand(*string) for string in strings), " ", width=52, rest="+ ...")
    return f"-{text[2:]}" if text.startswith("-") else text[2:] or "0"


def walsh(values: np.ndarray) -> np.ndarray:
    """The c with values[x] = Σ_z c[z]·(−1)^|x∧z|, which is the diagonal of Σ c[z]·Z^z."""
    for _ in range(values.size.bit_length() - 1):
        even, odd = values[::2] / 2, values[1::2] / 2
        values = np.concatenate([even + odd, even - odd])
    return values
