"""Exponentials on small systems, in NumPy, with nothing to compile first.

Everything is kept as a change from the start, (U − 1)ψ or U − 1. Rounding is then relative to that
change, so branches that nearly agree can be subtracted, however many steps they have.
"""

from collections.abc import Iterable

import numpy as np

from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki, outer_share
from lcusim.hamiltonians import Hamiltonian, OracleTerm, PauliTerm, Term

DENSE_QUBITS = 8
"""Up to this size a formula's matrix is cheap enough to build."""

_TABLES_PER_TERM = 40


class Layers:
    """Each term as commuting 1-sparse layers, whose exponentials have a closed form."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._size = 2**hamiltonian.num_qubits
        self._terms = [_layers(term) for term in hamiltonian.terms]
        self._tables: dict[tuple[int, float], list[tuple[np.ndarray, ...]]] = {}

    def multiply(self, state: np.ndarray) -> np.ndarray:
        """Hψ."""
        products = (row * state[partner] for term in self._terms for partner, row in term)
        return sum(products, np.zeros_like(state))

    def change(self, state: np.ndarray, factors: Iterable[tuple[int, float]]) -> np.ndarray:
        """(∏ e^(−i H_j τ) − 1)ψ over the pairs (j, τ), for a state or for columns of states."""
        change, now, moved = np.zeros_like(state), np.empty_like(state), np.empty_like(state)
        for factor in factors:
            for partner, stay, move in self._exponential(*factor):
                np.add(state, change, out=now)
                now.take(partner, axis=0, out=moved, mode="clip")
                moved *= move if state.ndim == 1 else move[:, None]
                now *= stay if state.ndim == 1 else stay[:, None]
                moved += now
                change += moved
        return change

    def matrix(self, base: Base, steps: int, time: float) -> np.ndarray:
        """S(t/ℓ)^ℓ − 1, by repeated squaring, and for Suzuki's formulas by his recursion."""
        if steps > 1:
            return power(self.matrix(base, 1, time / steps), steps)
        if not isinstance(base, Suzuki) or base.chi == 1:
            factors = ((j, d * time) for j, d in base.exponentials(len(self._terms)))
            return self.change(np.eye(self._size, dtype=complex), factors)
        share, lower = outer_share(base.chi), Suzuki(base.chi - 1)
        outer = power(self.matrix(lower, 1, share * time), 2)
        return product(outer, product(self.matrix(lower, 1, (1 - 4 * share) * time), outer))

    def _exponential(self, term: int, time: float) -> list[tuple[np.ndarray, ...]]:
        """For each layer L: its partners, and e^(−iLτ) − 1 on the diagonal and off it."""
        if (term, time) not in self._tables:
            if len(self._tables) > _TABLES_PER_TERM * len(self._terms):
                self._tables.clear()
            self._tables[term, time] = [
                (
                    partner,
                    -2 * np.sin(np.abs(row) * time / 2) ** 2 + 0j,
                    -1j * time * row * np.sinc(np.abs(row) * time / np.pi),
                )
                for partner, row in self._terms[term]
            ]
        return self._tables[term, time]


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(1 + left)(1 + right) − 1."""
    return left @ right + left + right


def widened(change: np.ndarray, size: int) -> np.ndarray:
    """The same operator on the last qubits of a larger system, of dimension `size`."""
    return np.kron(np.eye(size // len(change)), change)


def power(change: np.ndarray, exponent: int) -> np.ndarray:
    """(1 + change)^exponent − 1."""
    result = change
    for bit in f"{exponent:b}"[1:]:
        result = product(result, result)
        if bit == "1":
            result = product(result, change)
    return result


def norm(matrix: np.ndarray) -> float:
    """The operator norm. An eigenvalue of M†M costs half of what a singular value does."""
    scale = np.abs(matrix).max()
    if not 0 < scale < np.inf:
        return 0.0 if scale == 0 else np.inf
    scaled = matrix / scale
    return float(scale * np.sqrt(np.linalg.eigvalsh(scaled.conj().T @ scaled)[-1]))


def _layers(term: Term) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs (partner, row) in which row[i] = ⟨i|layer|partner[i]⟩ is the only entry of row i."""
    index = np.arange(2**term.num_qubits)
    if isinstance(term, PauliTerm):
        rows: dict[int, np.ndarray] = {}
        for (x, z), coefficient in term.strings:
            signs = 1.0 - 2.0 * (np.bitwise_count(index & z) & 1)
            rows[x] = rows.get(x, 0) + coefficient * (-1j) ** ((x & z).bit_count() % 4) * signs
        return [(index ^ x, row) for x, row in rows.items()]
    if isinstance(term, OracleTerm):
        term = term.listed()
    row = np.zeros(len(index), dtype=complex)
    index[term.rows], index[term.columns] = term.columns, term.rows
    row[term.columns], row[term.rows] = np.conj(term.values), term.values
    return [(index, row)]
