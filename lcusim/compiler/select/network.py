"""Networks: for each term, the Clifford gates that expose its strings, built once and reused."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import ACTIONS, Clifford
from lcusim.compiler.gates import Block, Gate, inverse
from lcusim.compiler.select.reduction import Exposed, Search
from lcusim.compiler.select.topology import MAX_WIRES, Topology
from lcusim.errors import InputError

Letters = tuple[int, ...]


class Slot(NamedTuple):
    """The place where a string is exposed, as `letter` on `wire`.

    `string` and `flip` are `letter` and `flip_letter` as they looked before the network began,
    with two bits for each wire's letter.
    """

    wire: int
    letter: int
    coefficient: float
    string: int
    flip: int

    @property
    def flip_letter(self) -> int:
        return self.letter % 3 + 1


class Basis(NamedTuple):
    """Gates that every branch applies, and that need not be Clifford."""

    gates: Sequence[Gate]


Step = Clifford | Slot | Basis


@dataclass(frozen=True, eq=False)
class Network:
    """The steps of each term on `width` wires. They can be run in either direction.

    An open term does not undo its gates: it leads from one basis to the next. A symmetric formula
    passes through it again backward, which undoes them for nothing. `bases[j]` numbers the bases
    before and after term j, and basis 0 is the computational one.
    """

    width: int
    steps: Sequence[Sequence[Step]]
    bases: Sequence[tuple[int, int]]


def local_network(terms: Sequence[Sequence[Block]], width: int) -> Network:
    """Give each cluster of strings a small circuit of its own, which suits lattices."""
    paths = []
    for term in terms:
        path: list[Clifford | Exposed | Basis] = []
        for block in term:
            inner = [step for cluster in _clusters(block, width) for step in _circuit(cluster)]
            path += _in_basis(block, inner)
        paths.append(path)
    return _annotated(paths, width, [False] * len(terms))


def shared_network(
    terms: Sequence[Sequence[Block]], topology: Topology, *, opened: range, foresight: float
) -> Network:
    """Search for one circuit for all strings, which suits molecules. Leave `opened` terms open."""
    strings = [_strings(block, topology.size) for term in terms for block in term]
    letters = np.array([row for block in strings for row, _ in block]).reshape(-1, topology.size)
    coefficients = np.array([coefficient for block in strings for _, coefficient in block])
    search, sizes, start = Search(letters, coefficients, topology, foresight), map(len, strings), 0
    paths = []
    for index, term in enumerate(terms):
        path: list[Clifford | Exposed | Basis] = []
        for block in term:
            rows = range(start, start := start + next(sizes))
            path += _in_basis(block, search.expose(rows, close=index not in opened))
        paths.append(path)
    return _annotated(paths, topology.size, [index in opened for index in range(len(terms))])


def backward(steps: Sequence[Step]) -> list[Step]:
    """The same exponential, with the steps in the opposite order."""
    return [
        step
        if isinstance(step, Slot)
        else step.inverse()
        if isinstance(step, Clifford)
        else Basis(inverse(step.gates))
        for step in reversed(steps)
    ]


def _strings(block: Block, width: int) -> list[tuple[Letters, float]]:
    bits = range(block.width - 1, -1, -1)
    padding = (0,) * (width - block.width)
    return [
        (tuple((x >> bit & 1) + 2 * (z >> bit & 1) for bit in bits) + padding, coefficient)
        for (x, z), coefficient in block.strings
        if x | z
    ]


def _in_basis(block: Block, inner: list[Clifford | Exposed]) -> list[Clifford | Exposed | Basis]:
    if not (block.basis and inner):
        return [*inner]
    return [Basis(block.basis), *inner, Basis(inverse(block.basis))]


def _clusters(
    block: Block, width: int
) -> list[tuple[tuple[int, ...], list[tuple[Letters, float]]]]:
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
    rounds: dict[frozenset[int], int] = {}
    for support in clusters:
        taken = {rounds.get(other) for wire in support for other in touching[wire]}
        rounds[support] = next(index for index in range(len(taken) + 1) if index not in taken)
    return [
        (tuple(sorted(wires)), clusters[wires]) for wires in sorted(rounds, key=rounds.__getitem__)
    ]


def _circuit(
    cluster: tuple[tuple[int, ...], list[tuple[Letters, float]]],
) -> Iterator[Clifford | Exposed]:
    wires, strings = cluster
    if len(wires) > MAX_WIRES:
        raise InputError(f"A string acts on {len(wires)} qubits; the limit is {MAX_WIRES}.")
    for step in _pattern(tuple(tuple(letters[w] for w in wires) for letters, _ in strings)):
        if isinstance(step, Clifford):
            yield Clifford(tuple(wires[index] for index in step.wires), step.kind)
        else:
            coefficient = strings[round(abs(step.coefficient)) - 1][1] * np.sign(step.coefficient)
            yield Exposed(wires[step.wire], step.letter, coefficient)


@lru_cache(maxsize=2**10)
def _pattern(letters: tuple[Letters, ...]) -> list[Clifford | Exposed]:
    """A circuit for strings on a line, with their numbers from 1 standing in for coefficients."""
    numbers = np.arange(1.0, len(letters) + 1)
    search = Search(np.array(letters), numbers, Topology("line", len(letters[0])), foresight=0.1)
    return search.expose(range(len(letters)), close=True)


def _annotated(
    paths: Iterable[Sequence[Clifford | Exposed | Basis]], width: int, is_open: Sequence[bool]
) -> Network:
    """Follow what each wire's letters stand for, and note it in the slots."""
    origins = [[letter << 2 * wire for letter in range(4)] for wire in range(width)]
    terms = []
    for path in paths:
        steps: list[Step] = []
        for step in path:
            if isinstance(step, Exposed):
                origin = origins[step.wire]
                steps.append(Slot(*step, origin[step.letter], origin[step.letter % 3 + 1]))
                continue
            steps.append(step)
            if isinstance(step, Clifford):
                _follow(origins, step)
        terms.append(steps)
    after = np.cumsum(is_open, dtype=int).tolist()
    return Network(width, terms, list(zip([0, *after], after, strict=False)))


def _follow(origins: list[list[int]], gate: Clifford) -> None:
    undo = [code for code, _ in ACTIONS[gate.inverse().kind]]
    low = origins[gate.wires[-1]]
    high = origins[gate.wires[0]] if len(gate.wires) == 2 else [0]
    for shift, wire in zip((0, 2), reversed(gate.wires), strict=False):
        codes = (undo[letter << shift] for letter in range(4))
        origins[wire] = [high[code >> 2] ^ low[code & 3] for code in codes]
