"""Upper bounds on a formula's error from nested commutators, for systems of any size.

H is a sum of pieces: its Pauli strings, and its other terms whole. A nested commutator of n pieces
commutes with every piece that commutes with all n, so on a lattice the bounds grow with the number
of sites, and not with a power of it. docs/planning.md gives the derivation.
"""

import math

import numpy as np
import scipy.sparse

from lcusim.formulas.multiproduct import MultiProductFormula
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm
from lcusim.rounding import ROUNDING

_PAIRS_AT_ONCE = 2**22


class CommutatorBounds:
    """Bounds, in the operator norm, for one Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        owners, sizes, clashes = _clashes(hamiltonian)
        terms = range(len(hamiltonian.terms))
        self._totals = np.bincount(owners, sizes * clashes.any(axis=1), minlength=len(terms))
        self._worst = clashes.max(axis=0, initial=0.0)
        # Entry (i, j) bounds ‖[H_i, H_j]‖.
        self._pairs = np.array([2 * sizes[owners == j] @ clashes[owners == j] for j in terms])
        self._second_order = _second_order(owners, sizes, clashes)
        self._generators: dict[tuple[Base, int], np.ndarray] = {}

    def product_error(self, base: Base, steps: int, time: float) -> float:
        """A bound on ‖S(t/ℓ)^ℓ − e^(−iHt)‖."""
        order, constant = base.order, self._second_order
        if base != Suzuki(1):
            constant = self._generator(base, order)[-1] / (order + 1)
        with np.errstate(over="ignore"):
            return float(constant and steps * constant * np.abs(time / steps) ** (order + 1))

    def distance(self, base: Base, steps: tuple[int, ...], time: float) -> float:
        """A bound on Δ, the largest distance between two branches."""
        if len(steps) == 1:
            return 0.0
        return min(2.0, sum(self.product_error(base, count, time) for count in sorted(steps)[:2]))

    def error(self, formula: MultiProductFormula, time: float) -> float:
        """A bound on ‖M(t) − e^(−iHt)‖."""
        base, order = formula.product, formula.order
        sizes = [abs(float(coefficient)) for coefficient in formula.coefficients]
        products = [self.product_error(base, count, time) for count in formula.steps]
        if order == base.order or max(products) > 2 + ROUNDING:
            return float(np.dot(sizes, products))
        remainders = [self._remainder(base, count, abs(time), order) for count in formula.steps]
        return float(min(np.dot(sizes, products), np.dot(sizes, remainders)))

    def _generator(self, base: Base, order: int) -> np.ndarray:
        """Bounds on the coefficients of τ¹ … τ^order in F(τ), where S′(τ) = −i F(τ) S(τ).

        The last one also bounds the whole remainder from that order on.
        """
        if (base, order) not in self._generators:
            elapsed, bounds = np.zeros(len(self._totals)), np.zeros(order + 1)
            for term, duration in base.exponentials(len(elapsed)):
                growth = self._growth(term, order)
                growth[0], bounds[0] = np.abs(elapsed) @ self._pairs[term], 1.0
                bounds = _conjugated(bounds, abs(duration) * growth)
                elapsed[term] += duration
            self._generators[base, order] = bounds[1:]
        return self._generators[base, order]

    def _growth(self, term: int | slice, order: int) -> np.ndarray:
        """The factor by which [H_j, ·] can grow a commutator of 1, 2, … `order` pieces."""
        reach = np.multiply.outer(np.arange(1, order + 1), self._worst[term])
        return 2 * np.minimum(reach, self._totals[term])

    def _remainder(self, base: Base, steps: int, time: float, order: int) -> float:
        """A bound on e^(iHt) S(t/ℓ)^ℓ less its Taylor polynomial of degree `order` in t."""
        powers = np.arange(order + 1)
        error = np.r_[0, self._generator(base, order)] * (time / steps) ** powers / (powers + 1)
        error[: base.order] = 0
        growth = time * self._growth(slice(None), order).sum(axis=1)
        exponent = np.r_[0, time * _conjugated(error, growth)]
        total = exponent.sum()
        if total > 2 + ROUNDING:
            return math.inf
        series, tail, depth = np.ones(1), 0.0, order // (base.order + 1)
        for j in range(1, depth + 1):
            series = np.convolve(series, exponent) / j
            tail += series[order + 1 :].sum()
        return tail + total ** (depth + 1) / math.factorial(depth + 1)


def _conjugated(series: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """Bounds on a series' coefficients after e^ad, where ad takes order n to n + 1 by growth[n]."""
    result, term = series.copy(), series
    for depth in range(1, len(series)):
        term = term[:-1] * growth[depth - 1 :] / depth
        result[depth:] += term
    return result


def _second_order(owners: np.ndarray, sizes: np.ndarray, clashes: np.ndarray) -> float:
    """Σ_j ‖[B, [B, A]]‖/12 + ‖[A, [A, B]]‖/24 with A = H_j and B = Σ_{i>j} H_i, bounded above.

    This is the constant for S₁ of Childs, Su, Tran, Wiebe and Zhu (arXiv:1912.08854).
    """
    total, with_b = 0.0, np.zeros(len(sizes))
    for term in reversed(range(clashes.shape[1])):
        a, b, with_a = owners == term, owners > term, clashes[:, term]
        total += (sizes[a] @ with_b[a] ** 2 + sizes[b] @ (with_a * with_b)[b]) / 3
        total += sizes[b] @ with_a[b] ** 2 / 6
        with_b += with_a
    return total


def _clashes(hamiltonian: Hamiltonian) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each piece's term, its norm, and the norm in each term that may not commute with it."""
    pieces: list[tuple[int, float, Pauli | None]] = []
    for j, term in enumerate(hamiltonian.terms):
        if isinstance(term, PauliTerm):
            pieces += [(j, abs(c), pauli) for pauli, c in term.strings if pauli.x | pauli.z]
        else:
            pieces.append((j, term.norm_bound, None))
    owners = np.array([j for j, _, _ in pieces], dtype=int)
    sizes = np.array([size for _, size, _ in pieces])
    whole = np.array([pauli is None for _, _, pauli in pieces], dtype=bool)
    paulis = [pauli or Pauli(0, 0) for _, _, pauli in pieces]
    n, rows = hamiltonian.num_qubits, np.arange(len(pieces))
    left = _bits([x << n | z for x, z in paulis], 2 * n)
    right = _bits([z << n | x for x, z in paulis], 2 * n).T.tocsr()
    shares = scipy.sparse.csr_array((sizes, (rows, owners)), (len(rows), len(hamiltonian.terms)))
    clashes = np.zeros(shares.shape)
    for block in np.array_split(rows, 1 + len(rows) ** 2 // _PAIRS_AT_ONCE):
        overlaps = left[block] @ right
        overlaps.data &= 1
        clashes[block] = (overlaps @ shares).toarray()
    clashes += whole @ shares
    clashes[whole] = shares.sum(axis=0)
    clashes[rows, owners] = 0
    return owners, sizes, clashes


def _bits(masks: list[int], width: int) -> scipy.sparse.csr_array:
    size = width // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(size) for mask in masks), dtype=np.uint8)
    return scipy.sparse.csr_array(np.unpackbits(packed).reshape(len(masks), 8 * size))
