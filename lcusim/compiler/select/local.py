"""The local network: a small circuit for each cluster of strings, which suits lattices.

A *cluster* is a bond, or whatever wires a largest string acts on, with all the strings that lie
within them. Clusters that share no wire form a *round*, and run at once. For a chain of four:

    round 1: (0, 1) (2, 3)        round 2: (1, 2)

A term runs its rounds forward and backward in turn, so the gates of its first and last rounds meet
their own kind and fuse. Those two are therefore the largest.

A bond's rotation can sit on either of its wires, and that wire then needs a flag beside it. So the
rotations are gathered on *hubs*, every other wire of the lattice, which halves the flag's copies.

>>> from lcusim import load_hamiltonian
>>> from lcusim.compiler.select.network import Rotation
>>> bonds = load_hamiltonian("ising:n=5").terms[1].strings
>>> (ops,) = local_network([[Block(5, bonds)]], width=5).ops
>>> [op.wire for op in ops if isinstance(op, Rotation)]
[1, 3, 1, 3]
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Block
from lcusim.compiler.select.network import Basis, Letters, Network, annotated, in_basis, strings_of
from lcusim.compiler.select.reduction import Reduced, Search
from lcusim.compiler.select.topology import MAX_WIRES, Topology
from lcusim.errors import InputError


class _Cluster(NamedTuple):
    wires: tuple[int, ...]
    strings: list[tuple[Letters, float]]


def local_network(
    terms: Sequence[Sequence[Block]], width: int, *, largest_first: bool = True
) -> Network:
    """Reduce each cluster on its own. The largest round of each block is its first or its last."""
    clusters = [[_clusters(block, width, largest_first) for block in term] for term in terms]
    hubs = _hubs(cluster for term in clusters for block in term for cluster in block)
    sequences = []
    for term, groups in zip(terms, clusters, strict=True):
        sequence: list[Clifford | Reduced | Basis] = []
        for block, group in zip(term, groups, strict=True):
            sequence += in_basis(block, [op for it in group for op in _toward(hubs, it)])
        sequences.append(sequence)
    return annotated(sequences, width, [False] * len(terms))


def _clusters(block: Block, width: int, largest_first: bool) -> list[_Cluster]:
    """Group strings under the largest supports, round by round."""
    by_support = defaultdict(list)
    for letters, coefficient in strings_of(block, width):
        by_support[frozenset(np.flatnonzero(letters).tolist())].append((letters, coefficient))
    clusters: dict[frozenset[int], list[tuple[Letters, float]]] = {}
    touching: dict[int, list[frozenset[int]]] = defaultdict(list)
    for support in sorted(by_support, key=lambda wires: (-len(wires), sorted(wires))):
        home = next((wires for wires in touching[min(support)] if support <= wires), support)
        if home not in clusters:
            for wire in home:
                touching[wire].append(home)
        clusters.setdefault(home, []).extend(by_support[support])

    colours: dict[frozenset[int], int] = {}
    rounds: dict[int, list[_Cluster]] = defaultdict(list)
    for support, strings in clusters.items():
        taken = {colours.get(other) for wire in support for other in touching[wire]}
        colours[support] = next(index for index in range(len(taken) + 1) if index not in taken)
        rounds[colours[support]].append(_Cluster(tuple(sorted(support)), strings))
    by_size = sorted(rounds.values(), key=len, reverse=True)
    ordered = [*by_size[:1], *by_size[:0:-1]][:: 1 if largest_first else -1]
    return [cluster for each in ordered for cluster in each]


def _hubs(clusters: Iterable[_Cluster]) -> set[int]:
    """Every other wire along the clusters. Of the two ways to pick them, the smaller."""
    graph = nx.Graph([pair for cluster in clusters for pair in pairwise(cluster.wires)])
    hubs: set[int] = set()
    for part in nx.connected_components(graph):
        layers = list(nx.bfs_layers(graph, min(part)))
        hubs |= min(set().union(*layers[1::2]), set().union(*layers[::2]), key=len)
    return hubs


def _toward(hubs: Set[int], cluster: _Cluster) -> list[Clifford | Reduced]:
    """The cluster's circuit or its mirror image, whichever has more rotations on hubs."""
    if len(cluster.wires) > MAX_WIRES:
        raise InputError(f"A string acts on {len(cluster.wires)} qubits; the limit is {MAX_WIRES}.")
    both = (list(_circuit(cluster.wires[::way], cluster.strings)) for way in (1, -1))
    return min(both, key=lambda ops: (len(ops), -sum(_is_on(hubs, op) for op in ops)))


def _is_on(hubs: Set[int], op: Clifford | Reduced) -> bool:
    return isinstance(op, Reduced) and op.wire in hubs


def _circuit(
    wires: Sequence[int], strings: Sequence[tuple[Letters, float]]
) -> Iterator[Clifford | Reduced]:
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
