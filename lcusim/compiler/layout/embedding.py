"""Exact embeddings: placements in which every pair of wires that interacts has a coupler.

The search is depth-first. A lattice is rigid, so after its first square each wire has one possible
site, and every embedding is found in moments. A chain has far too many. There the site with the
fewest free neighbours goes first (Warnsdorff's rule for the knight's tour), which lets a chain fill
nearly the whole chip. The problem is NP-complete, so the search gives up after `_STEPS` steps. It
then tries once more, branch by branch: a bushy tree that grows level by level fails too late.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache, partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from lcusim.compiler.layout.graph import FAR, CouplingGraph

_STEPS = 200_000
_FROM_EACH_SITE = 8  # The turns and reflections of a rigid graph.


def embeddings(
    partners: nx.Graph, order: Sequence[int], graph: CouplingGraph, pins: Mapping[int, int]
) -> np.ndarray:
    """Rows of sites for the wires in `order`, each of which should follow one of its partners.

    Each row lies within one connected region of `graph`.
    """
    return _embeddings(frozenset(partners.edges), tuple(order), graph, frozenset(pins.items()))


@lru_cache(maxsize=8)
def _embeddings(
    edges: Set[tuple[int, int]],
    order: Sequence[int],
    graph: CouplingGraph,
    pinned: Set[tuple[int, int]],
) -> np.ndarray:
    partners, pins = nx.empty_graph(order), dict(pinned)
    partners.add_edges_from(edges)
    if _may_fit(partners, nx.from_numpy_array(graph.couplers)):
        starts = [pins[order[0]]] if order[0] in pins else range(len(graph.qubits))
        for wires in (order, _branch_by_branch(partners, order)):
            search, steps = _Search(partners, wires, graph, pins), _STEPS // len(starts)
            if found := [row for start in starts for row in search.starting_at(start, steps)]:
                return np.array(found)[:, [wires.index(wire) for wire in order]]
    return np.empty((0, len(order)), dtype=int)


def _branch_by_branch(partners: nx.Graph, order: Sequence[int]) -> list[int]:
    """Another order from the same start, which finishes each branch, the largest first."""
    wires: list[int] = []
    for root in order:
        if root not in wires:
            tree = nx.bfs_tree(partners, root, sort_neighbors=sorted)
            ranks = {wire: (-len(nx.descendants(tree, wire)), wire) for wire in tree}
            largest_first = partial(sorted, key=ranks.__getitem__)
            wires += nx.dfs_preorder_nodes(partners, root, sort_neighbors=largest_first)
    return wires


def _may_fit(partners: nx.Graph, chip: nx.Graph) -> bool:
    most, offered = (max(degree for _, degree in it.degree) for it in (partners, chip))
    return most <= offered and (nx.is_bipartite(partners) or not nx.is_bipartite(chip))


class _Demands(NamedTuple):
    """What a wire asks of its site. Other wires are named by their positions in the order.

    Attributes:
        sites: Those that it may take.
        partners: Its earlier partners, which it must be beside.
        room: The free neighbours that it needs for later partners.
        limits: Earlier wires with partners still to come, and the most hops from each to this one.
        waiting: The same wires, and how many partners are still to come to each.
    """

    sites: int
    partners: list[int]
    room: int
    limits: list[tuple[int, int]]
    waiting: list[tuple[int, int]]


class _Search:
    """Sets of sites are bit masks."""

    def __init__(
        self,
        partners: nx.Graph,
        order: Sequence[int],
        graph: CouplingGraph,
        pins: Mapping[int, int],
    ) -> None:
        self._hops = graph.hops.tolist()
        self._around = [_mask(np.flatnonzero(row).tolist()) for row in graph.couplers]
        self._regions = [_mask(np.flatnonzero(row < FAR).tolist()) for row in graph.hops]
        apart = dict(nx.all_pairs_shortest_path_length(partners))
        unpinned = (1 << len(graph.qubits)) - 1 & ~_mask(list(pins.values()))
        self._wires = []
        for index, wire in enumerate(order):
            before, later = list(enumerate(order[:index])), set(order[index + 1 :])
            to_come = {it: len(later.intersection(partners[it])) for it in order[: index + 1]}
            unfinished = [(i, it) for i, it in before if to_come[it]]
            self._wires.append(
                _Demands(
                    sites=1 << pins[wire] if wire in pins else unpinned,
                    partners=[i for i, it in before if it in partners[wire]],
                    room=to_come[wire],
                    limits=[(i, apart[wire][it]) for i, it in unfinished if it in apart[wire]],
                    waiting=[(i, to_come[it]) for i, it in unfinished],
                )
            )

    def starting_at(self, start: int, steps: int) -> list[list[int]]:
        found: list[list[int]] = []
        sites = [start]
        waiting = [iter(self._options(sites))]
        while waiting and steps and len(found) < _FROM_EACH_SITE:
            steps -= 1
            if len(sites) == len(self._wires):
                found.append(sites.copy())
            if (site := next(waiting[-1], None)) is None:
                waiting.pop()
                sites.pop()
            else:
                sites.append(site)
                waiting.append(iter(self._options(sites)))
        return found

    def _options(self, sites: Sequence[int]) -> list[int]:
        """The sites for the next wire: those near the last one first, and then the hemmed in."""
        if len(sites) == len(self._wires):
            return []
        wire, hops = self._wires[len(sites)], self._hops
        free = self._regions[sites[0]] & ~_mask(sites)
        allowed = wire.sites & free
        for index in wire.partners:
            allowed &= self._around[sites[index]]
        for index, needed in wire.waiting:  # Leave each the sites that it cannot do without.
            if (left := self._around[sites[index]] & free).bit_count() <= needed:
                allowed &= ~left
        options = [
            (hops[site][sites[-1]], room, site)
            for site in _members(allowed)
            if (room := (self._around[site] & free).bit_count()) >= wire.room
            and all(hops[site][sites[index]] <= limit for index, limit in wire.limits)
        ]
        return [site for *_, site in sorted(options)]


def _mask(sites: Sequence[int]) -> int:
    return sum(1 << site for site in sites)


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (site := mask.bit_length() - 1)
        mask ^= 1 << site
