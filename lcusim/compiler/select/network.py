"""Networks: for each term, Clifford gates that turn its strings into one-qubit rotations.

If a Clifford circuit C *reduces* the string P to a single Pauli σ on one wire, C P C† = ±σ, then

    e^(−iθP) = C† e^(∓iθσ) C.

A network reduces a term's strings one after another, and undoes nothing in between, so that they
share gates. For a·ZZI + b·ZZZ it takes four CNOTs, where a ladder for each string takes six:

    0: ──●───────────────────────────────────●──
    1: ──X── e^(−iaZ) ──X── e^(−ibZ) ──X─────X──
    2: ─────────────────●──────────────●────────

>>> from lcusim.hamiltonians import Pauli
>>> strings = [(Pauli.from_label("ZZI"), 0.1), (Pauli.from_label("ZZZ"), 0.2)]
>>> (ops,) = local_network([[Block(3, strings)]], width=3).ops
>>> print(*(op.wires if isinstance(op, Clifford) else op.coefficient for op in ops))
(0, 1) 0.1 (1, 2) 0.2 (1, 2) (0, 1)

It holds no times, so one network serves every layer and branch. `reduction.py` finds its gates.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import ACTIONS, Clifford
from lcusim.compiler.gates import Block, Gate, inverse
from lcusim.compiler.select.reduction import Reduced, Search
from lcusim.compiler.select.topology import MAX_WIRES, Topology
from lcusim.errors import InputError

Letters = tuple[int, ...]
_Cluster = tuple[tuple[int, ...], list[tuple[Letters, float]]]
"""Some wires, and the strings that lie within them."""


class Rotation(NamedTuple):
    """The place where a string has been reduced to `letter` on `wire`, and is exponentiated.

    `toggle_letter` is a Pauli on that wire that anticommutes with it. `string` and `toggle_string`
    are these two as they looked before the network began, with two bits for each wire's letter.
    """

    wire: int
    letter: int
    coefficient: float
    string: int
    toggle_string: int

    @property
    def toggle_letter(self) -> int:
        return self.letter % 3 + 1


class Basis(NamedTuple):
    """Gates that every branch applies, and that need not be Clifford."""

    gates: Sequence[Gate]


NetworkOp = Clifford | Rotation | Basis


@dataclass(frozen=True, eq=False)
class Network:
    """The operations of each term on `width` wires. They can be run in either direction.

    An open term does not undo its gates: it leads from one basis to the next. A symmetric formula
    passes through it again backward, which undoes them for nothing. `bases[j]` numbers the bases
    before and after term j, and basis 0 is the computational one.
    """

    width: int
    ops: Sequence[Sequence[NetworkOp]]
    bases: Sequence[tuple[int, int]]


def local_network(terms: Sequence[Sequence[Block]], width: int) -> Network:
    """Give each cluster of strings a small circuit of its own, which suits lattices."""
    sequences = []
    for term in terms:
        sequence: list[Clifford | Reduced | Basis] = []
        for block in term:
            inner = [op for cluster in _clusters(block, width) for op in _circuit(cluster)]
            sequence += _in_basis(block, inner)
        sequences.append(sequence)
    return _annotated(sequences, width, [False] * len(terms))


def shared_network(
    terms: Sequence[Sequence[Block]], topology: Topology, *, opened: range, lookahead: float
) -> Network:
    """Search for one circuit for all strings, which suits molecules. Leave `opened` terms open."""
    strings = [_strings(block, topology.size) for term in terms for block in term]
    letters = np.array([row for block in strings for row, _ in block]).reshape(-1, topology.size)
    coefficients = np.array([coefficient for block in strings for _, coefficient in block])
    search, sizes, start = Search(letters, coefficients, topology, lookahead), map(len, strings), 0
    sequences = []
    for index, term in enumerate(terms):
        sequence: list[Clifford | Reduced | Basis] = []
        for block in term:
            rows = range(start, start := start + next(sizes))
            sequence += _in_basis(block, search.reduce(rows, close=index not in opened))
        sequences.append(sequence)
    return _annotated(sequences, topology.size, [index in opened for index in range(len(terms))])


def backward(ops: Sequence[NetworkOp]) -> list[NetworkOp]:
    """The same exponential, with its operations in the opposite order."""
    undone = list(reversed(ops))
    for index, op in enumerate(undone):
        if isinstance(op, Clifford):
            undone[index] = op.inverse()
        elif isinstance(op, Basis):
            undone[index] = Basis(inverse(op.gates))
    return undone


def _strings(block: Block, width: int) -> list[tuple[Letters, float]]:
    bits = range(block.width - 1, -1, -1)
    padding = (0,) * (width - block.width)
    return [
        (tuple((x >> bit & 1) + 2 * (z >> bit & 1) for bit in bits) + padding, coefficient)
        for (x, z), coefficient in block.strings
        if x | z
    ]


def _in_basis(block: Block, inner: list[Clifford | Reduced]) -> list[Clifford | Reduced | Basis]:
    if not (block.basis and inner):
        return [*inner]
    return [Basis(block.basis), *inner, Basis(inverse(block.basis))]


def _clusters(block: Block, width: int) -> list[_Cluster]:
    """Group strings under the largest supports, in an order that lets disjoint groups overlap."""
    by_support = defaultdict(list)
    for letters, coefficient in _strings(block, width):
        by_support[frozenset(np.flatnonzero(letters).tolist())].append((letters, coefficient))
    clusters: dict[frozenset[int], list[tuple[Letters, float]]] = {}
    touching: dict[int, list[frozenset[int]]] = defaultdict(list)
    for support in sorted(by_support, key=lambda wires: (-len(wires), sorted(wires))):
        home = next((wires for wires in touching[min(support)] if support <= wires), support)
        if home not in clusters:
            for wire in home:
                touching[wire].append(home)
        clusters.setdefault(home, []).extend(by_support[support])
    # Colour the clusters greedily. Those of one round share no wire, and can run at once.
    rounds: dict[frozenset[int], int] = {}
    for support in clusters:
        taken = {rounds.get(other) for wire in support for other in touching[wire]}
        rounds[support] = next(index for index in range(len(taken) + 1) if index not in taken)
    return [
        (tuple(sorted(wires)), clusters[wires]) for wires in sorted(rounds, key=rounds.__getitem__)
    ]


def _circuit(cluster: _Cluster) -> Iterator[Clifford | Reduced]:
    wires, strings = cluster
    if len(wires) > MAX_WIRES:
        raise InputError(f"A string acts on {len(wires)} qubits; the limit is {MAX_WIRES}.")
    for op in _pattern(tuple(tuple(letters[w] for w in wires) for letters, _ in strings)):
        if isinstance(op, Clifford):
            yield Clifford(tuple(wires[index] for index in op.wires), op.kind)
        else:
            coefficient = strings[round(abs(op.coefficient)) - 1][1] * np.sign(op.coefficient)
            yield Reduced(wires[op.wire], op.letter, coefficient)


@lru_cache(maxsize=2**10)
def _pattern(letters: tuple[Letters, ...]) -> list[Clifford | Reduced]:
    """A circuit for strings on a line, with their numbers from 1 standing in for coefficients."""
    numbers = np.arange(1.0, len(letters) + 1)
    search = Search(np.array(letters), numbers, Topology("line", len(letters[0])), lookahead=0.1)
    return search.reduce(range(len(letters)), close=True)


def _annotated(
    sequences: Iterable[Sequence[Clifford | Reduced | Basis]], width: int, is_open: Sequence[bool]
) -> Network:
    """Follow what each wire's letters stand for, and note it in the rotations."""
    origins = [[letter << 2 * wire for letter in range(4)] for wire in range(width)]
    terms = []
    for sequence in sequences:
        ops: list[NetworkOp] = []
        for op in sequence:
            if isinstance(op, Reduced):
                origin = origins[op.wire]
                ops.append(Rotation(*op, origin[op.letter], origin[op.letter % 3 + 1]))
                continue
            ops.append(op)
            if isinstance(op, Clifford):
                _follow(origins, op)
        terms.append(ops)
    after = np.cumsum(is_open, dtype=int).tolist()
    return Network(width, terms, list(zip([0, *after], after, strict=False)))


def _follow(origins: list[list[int]], gate: Clifford) -> None:
    undo = [code for code, _ in ACTIONS[gate.inverse().kind]]
    low = origins[gate.wires[-1]]
    high = origins[gate.wires[0]] if len(gate.wires) == 2 else [0]
    for shift, wire in zip((0, 2), reversed(gate.wires), strict=False):
        codes = (undo[letter << shift] for letter in range(4))
        origins[wire] = [high[code >> 2] ^ low[code & 3] for code in codes]
