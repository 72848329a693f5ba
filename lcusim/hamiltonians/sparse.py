"""Terms with at most one entry in each row."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.pauli import Pauli, walsh
from lcusim.rounding import NOISE
from lcusim.wording import plural


@dataclass(frozen=True, eq=False)
class SparseTerm:
    """A Hermitian term with at most one entry in each row, which is called 1-sparse.

    It is listed by its entries on and above the diagonal, and no index may belong to two of them.
    `load_hamiltonian` splits a matrix into such terms. The constructor checks nothing.

    Attributes:
        num_qubits: The number of qubits in the system.
        rows: The row of each entry.
        columns: The column of each entry, which is at least its row.
        values: The value ⟨row|H|column⟩ of each entry.
    """

    num_qubits: int
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def __repr__(self) -> str:
        return f"<SparseTerm on {plural(self.num_qubits, 'qubit')}, {self}>"

    def __str__(self) -> str:
        diagonal = int((self.rows == self.columns).sum())
        counts = {"pair": self.rows.size - diagonal, "diagonal value": diagonal}
        parts = [plural(count, noun) for noun, count in counts.items() if count]
        return f"1-sparse: {', '.join(parts) or 'zero'}"

    @property
    def norm_bound(self) -> float:
        """The operator norm, which for a 1-sparse matrix is its largest entry."""
        return float(np.abs(self.values).max(initial=0.0))

    @property
    def strings(self) -> tuple[tuple[Pauli, float], ...]:
        """The term as pairs of a Pauli string and its coefficient. They need not commute.

        There may be 2ⁿ strings for each value of row XOR column. If that could be too many to list,
        reading this raises `InputError`.
        """
        size, patterns = 2**self.num_qubits, self.rows ^ self.columns
        distinct = np.unique(patterns).tolist()
        check_limit(
            "The number of Pauli strings in a sparse term", size * len(distinct), MAX_ENTRIES
        )
        strings = []
        for x in distinct:
            here, band = patterns == x, np.zeros(size, dtype=complex)  # ⟨c ⊕ x|H|c⟩, by column c.
            band[self.rows[here]] = self.values[here].conj()
            band[self.columns[here]] = self.values[here]
            phases = np.array([1, -1j, -1, 1j])[np.bitwise_count(np.arange(size) & x) % 4]
            coefficients = (walsh(band) * phases).real
            kept = np.flatnonzero(abs(coefficients) > NOISE * abs(band).mean()).tolist()
            strings += [(Pauli(x, z), float(coefficients[z])) for z in kept]
        return tuple(strings)

    def to_bytes(self) -> bytes:
        """Encode the term for `Hamiltonian.fingerprint`.

        Returns:
            Bytes that depend on the entries, but not on their order.
        """
        order = np.argsort(self.rows)
        indices = np.array([self.rows, self.columns], dtype="<i8")[:, order]
        return b"sparse" + indices.tobytes() + (self.values[order] + 0j).astype("<c16").tobytes()

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Build the term's matrix, with the entries below the diagonal filled in.

        Returns:
            A sparse matrix of size 2ⁿ, with qubit 0 as the most significant bit.
        """
        size = 2**self.num_qubits
        upper = scipy.sparse.csr_array(
            (self.values, (self.rows, self.columns)), shape=(size, size), dtype=complex
        )
        return scipy.sparse.csr_array(upper + scipy.sparse.triu(upper, k=1).conj().T)


def without_noise(
    dimension: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """A Hermitian matrix's values, with zero for each real or imaginary part that is rounding.

    The measure is the largest entry once a multiple of the identity is taken away, since a large
    constant says nothing about the rounding in the rest.
    """
    diagonal = values[rows == columns].real
    if diagonal.size < dimension:
        diagonal = np.append(diagonal, 0.0)
    spread = np.ptp(diagonal / 2)
    if spread < NOISE * abs(diagonal).max():
        spread = 0.0
    floor = NOISE * abs(values[rows != columns]).max(initial=spread)
    real, imaginary = (np.where(abs(part) > floor, part, 0) for part in (values.real, values.imag))
    return real + 1j * imaginary
