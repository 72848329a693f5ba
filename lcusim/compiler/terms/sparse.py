"""Blocks for any 1-sparse term, with no work wires.

An entry ⟨r|H|c⟩ has the pattern r ⊕ c. A change of basis turns the entries of one pattern into
Z·g: Z on one wire, and a real function g of the others. That is either a Walsh series of strings,
or for each value of g one Z, seen through a flip of the states that have the value. Entries of many
patterns go pattern by pattern, or a permutation first gives them all the same one. At each of these
choices the fewest estimated gates win.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from lcusim.compiler.gates import CNOT, HADAMARD, Block, Gate
from lcusim.compiler.terms.multiplexors import (
    Cube,
    cheapest_flip,
    cubes_of,
    evaluate,
    flip,
    flip_cost,
    follow,
    gray_order,
    multiplexed,
    phase_series,
    two_qubit_count,
    wires_of,
)
from lcusim.errors import InputError
from lcusim.hamiltonians import Pauli, SparseTerm
from lcusim.hamiltonians.pauli import walsh
from lcusim.hamiltonians.sparse import without_noise
from lcusim.rounding import NOISE, snapped

MAX_GATES = 200_000
"""The most two-qubit gates that one exponential of a term may need."""

_ALIGNED_QUBITS = 12


def sparse_blocks(term: SparseTerm) -> list[Block]:
    n = term.num_qubits
    values = without_noise(2**n, term.rows, term.columns, term.values)
    rows, columns = (index[values != 0].astype(np.int64) for index in (term.rows, term.columns))
    values, edges = values[values != 0], rows != columns
    entries = rows[edges], columns[edges], values[edges]
    _, counts = np.unique(entries[0] ^ entries[1], return_counts=True)
    aligning = n <= _ALIGNED_QUBITS and counts.size > 1
    options = [_aligned(*entries, n, bits) for bits in _bit_orders(n)] if aligning else []
    # A function of m states out of 2^k has degree k − log₂ m at least, which takes a flip on as
    # many controls. Aligning takes at most 2ⁿ gates a bit.
    controls = np.maximum(n - 1 - np.ceil(np.log2(counts)), 0).astype(int).tolist()
    least = sum(2 * flip_cost([(2**k - 1, 0)]) for k in controls)
    if least <= ((n + 2) * 2**n if aligning else MAX_GATES):
        options.insert(0, _by_pattern(*entries, n))
    try:
        off_diagonal = _cheapest(*options)
        diagonal = values[~edges].real
        return (
            _cheapest(diagonal_blocks(rows[~edges], diagonal, NOISE * abs(diagonal), n))
            + off_diagonal
        )
    except _TooCostly:
        raise InputError(
            f"A 1-sparse term of {rows.size:,} entries on {n} qubits would take more than "
            f"{MAX_GATES:,} two-qubit gates for one exponential. If its entries follow a rule, "
            "give the term by oracles."
        ) from None


class _TooCostly(Exception):
    """Ends an option that cannot win."""


def _bit_orders(n: int) -> list[list[int]]:
    """The orders in which to try aligning the bits: more of them where each try is quick."""
    bits = list(range(n))
    turns = [bits[k:] + bits[:k] for k in bits]
    return [order for turn in turns for order in (turn, turn[::-1])][: max(2**10 >> n, 1)]


def rotations_cost(block: Block) -> int:
    """Two-qubit gates between W and W†: a walk through the parities, and a control on each."""
    masks = gray_order(x | z for (x, z), _ in block.strings if x | z)
    walk = sum((a ^ b).bit_count() for a, b in pairwise([0, *masks, 0])) - 2 * bool(masks)
    return walk + len(masks)


def _cost(block: Block) -> int:
    return 2 * two_qubit_count(block.basis) + rotations_cost(block)


def _cheapest(*options: Iterable[Block]) -> list[Block]:
    """The first of the cheapest. Each option is built only as far as it could still win."""
    best, budget = None, MAX_GATES
    for option in options:
        with suppress(_TooCostly):
            built, cost = [], 0
            for block in option:
                built.append(block)
                _check_budget(cost := cost + _cost(block), budget)
            best, budget = built, cost - 1
    if best is None:
        raise _TooCostly
    return best


def _check_budget(gates: int, budget: int) -> None:
    if gates > budget:
        raise _TooCostly


def diagonal_blocks(
    states: np.ndarray, values: np.ndarray, noise: np.ndarray, n: int
) -> Iterator[Block]:
    """Blocks for a diagonal f that is zero off `states`, and whose values may be off by `noise`.

    One wire after another is split off: f = (f₀ + f₁)/2 + Z·(f₀ − f₁)/2.
    """
    for bit in (1 << k for k in range(n)[::-1]):
        signs = np.where(states & bit, -0.5, 0.5)
        states, merged = np.unique(states & ~bit, return_inverse=True)
        slopes, values = np.bincount(merged, signs * values), np.bincount(merged, values / 2)
        noise = np.bincount(merged, noise / 2)
        yield from _z_times(states, slopes, bit, bit - 1, n, noise)
    if (abs(values) > noise).any():
        yield Block(n, [(Pauli(0, 0), float(values[0]))])


def _by_pattern(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, n: int
) -> Iterator[Block]:
    patterns = rows ^ columns
    for pattern in np.unique(patterns).tolist():
        here = patterns == pattern
        yield from _one_pattern(pattern, rows[here], values[here], n, [])


def _one_pattern(
    pattern: int, rows: np.ndarray, values: np.ndarray, n: int, before: list[Gate]
) -> list[Block]:
    """The entries ⟨r|H|r ⊕ pattern⟩ for r < r ⊕ pattern, in the basis that `before` leads to."""
    pivot = 1 << pattern.bit_length() - 1
    target, *others = wires_of(pattern, n)
    fold = [Gate((target, wire), CNOT) for wire in others]
    noise = NOISE * abs(values)

    def made_real(period: float) -> Iterator[Block]:
        """Rotate the phases away: all of them, or all but signs."""
        series = phase_series(rows, np.angle(values), period)
        real = np.copysign(abs(values), (values * np.exp(-1j * evaluate(series, rows))).real)
        unphase = multiplexed("Z", target, {z: c / 2 for z, c in series.items()}, n)
        basis = [*before, *fold, *unphase, Gate((target,), HADAMARD)]
        for block in _z_times(rows, real, pivot, 2**n - 1 - pivot, n, noise, basis):
            if series or len(block.basis) > len(basis):
                yield block
            else:  # The compiler's own change of basis knows the couplers.
                yield Block(n, [_unfolded(z, c, pattern) for (_, z), c in block.strings], before)

    return _cheapest(made_real(np.pi), made_real(2 * np.pi))


def _unfolded(z: int, coefficient: float, pattern: int) -> tuple[Pauli, float]:
    """The string that the fold and the Hadamard gate turn into Z^z."""
    if (z & pattern).bit_count() % 2:
        z ^= 1 << pattern.bit_length() - 1
    return Pauli(pattern, z), coefficient * (-1) ** ((z & pattern).bit_count() // 2)


def _z_times(
    states: np.ndarray,
    values: np.ndarray,
    pivot: int,
    free: int,
    n: int,
    noise: np.ndarray,
    basis: Sequence[Gate] = (),
) -> list[Block]:
    """Z on the bit `pivot` times g, a function of the bits `free` that is zero off `states`.

    Each value may be off by its `noise`. Whatever that can explain gets no gate.
    """
    mean_noise, kept = noise.sum() / 2 ** free.bit_count(), abs(values) > noise
    states, values, noise = states[kept], values[kept], noise[kept]

    def series() -> Iterator[Block]:
        table = np.zeros(2 ** free.bit_length())
        table[states] = values * table.size / 2 ** free.bit_count()
        coefficients = walsh(table)
        masks = np.flatnonzero(abs(coefficients) > mean_noise)
        masks = masks[masks & pivot == 0]
        _check_budget(masks.size, MAX_GATES)
        strings = [(Pauli(0, z | pivot), float(coefficients[z])) for z in masks.tolist()]
        yield Block(n, strings, basis)

    def levels() -> Iterator[Block]:
        """Z·[x in S] = (Z − F†ZF)/2, where F flips the pivot on S."""
        heights = snapped(values, noise)
        distinct, first, counts = np.unique(heights, return_index=True, return_counts=True)
        full = states.size == 2 ** free.bit_count()
        common = float(distinct[counts.argmax()]) if full else 0.0
        plain = common
        for value in distinct[distinct != common].tolist():
            cubes = cubes_of(states[heights == value].tolist(), free)
            _check_budget(flip_cost(cubes), MAX_GATES)
            flips = flip(n - pivot.bit_length(), cubes, n)
            yield Block(n, [(Pauli(0, pivot), (common - value) / 2)], [*basis, *flips])
            plain += (value - common) / 2
        if abs(plain) > noise[first].sum():
            yield Block(n, [(Pauli(0, pivot), plain)], basis)

    if not states.size:
        return []
    # A function of m states has at least 2ⁿ/m strings.
    worth_listing = 2 ** free.bit_count() <= 1024 * states.size
    found = _cheapest(series(), levels()) if worth_listing else _cheapest(levels())
    return [block for block in found if block.strings]


def _aligned(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, n: int, bits: list[int]
) -> Iterator[Block]:
    """Give all entries one pattern, by one single-target flip for each bit."""
    ends, factors = np.concatenate([rows, columns]), np.ones(2 * rows.size, dtype=complex)
    gates: list[Gate] = []
    for bit in bits:
        stage = cheapest_flip(n - 1 - bit, _levelling(ends, 1 << bit, n), n)
        gates += stage
        ends, phases = follow(stage, n - 1 - bit, ends, n)
        factors *= phases
    (rows, columns), (left, right) = ends.reshape(2, -1), factors.reshape(2, -1)
    values = values * 1j ** np.round(np.angle(left / right) / (np.pi / 2))
    values = np.where(rows < columns, values, values.conj())
    yield from _one_pattern(int(rows[0] ^ columns[0]), np.minimum(rows, columns), values, n, gates)


def _levelling(ends: np.ndarray, bit: int, n: int) -> list[Cube]:
    """A flip g of `bit` after which every pair differs in it, or every pair agrees.

    Each pair is an equation over GF(2) in g's monomials, solved with those of lowest degree. There
    is a solution: the pairs and the edges along `bit` form a graph with no odd cycle.
    """

    def as_set(holds: np.ndarray) -> int:
        return int.from_bytes(np.packbits(holds).tobytes())

    rows, columns = ends.reshape(2, -1)
    monomials = sorted((mask for mask in range(1, 2**n) if not mask & bit), key=int.bit_count)
    everything = as_set(np.ones(rows.size, dtype=bool))
    pivots = {everything.bit_length(): (everything, 0)}

    def reduced(pairs: int, used: int) -> tuple[int, int]:
        while known := pivots.get(pairs.bit_length()):
            pairs, used = pairs ^ known[0], used ^ known[1]
        return pairs, used

    wrong, solution = reduced(as_set((rows ^ columns) & bit != 0), 0)
    for mask in monomials:
        if not wrong:
            break
        pairs, used = reduced(as_set((rows & mask == mask) ^ (columns & mask == mask)), 1 << mask)
        if pairs:
            pivots[pairs.bit_length()] = pairs, used
            wrong, solution = reduced(wrong, solution)
    return [(mask, mask) for mask in monomials if solution >> mask & 1]
