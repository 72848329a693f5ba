"""Terms with at most one entry in each row."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from lcusim.rounding import NOISE


@dataclass(frozen=True, eq=False)
class SparseTerm:
    """A 1-sparse Hermitian matrix, listed by its entries on and above the diagonal.

    Entry e is ⟨rows[e]|H|columns[e]⟩ = values[e], with rows[e] ≤ columns[e]. No index belongs to
    two entries.
    """

    num_qubits: int
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @property
    def norm_bound(self) -> float:
        """The operator norm, which for a 1-sparse matrix is its largest entry."""
        return float(np.abs(self.values).max(initial=0.0))

    def to_bytes(self) -> bytes:
        """The values, for hashing."""
        order = np.argsort(self.rows)
        indices = np.array([self.rows, self.columns], dtype="<i8")[:, order]
        return b"sparse" + indices.tobytes() + (self.values[order] + 0j).astype("<c16").tobytes()

    def to_sparse(self) -> scipy.sparse.csr_array:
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
