"""Exact embeddings: placements in which every pair of wires that interacts has a coupler.

The search is depth-first. A lattice is rigid, so after its first square each wire has one possible
site, and every embedding is found in moments. A chain has far too many. There the site with the
fewest free neighbours goes first (Warnsdorff's rule for the knight's tour), which lets a chain fill
nearly the whole chip. The problem is NP-complete, so the search gives up after `_STEPS` steps.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache

import networkx as nx
import numpy as np

from lcusim.compiler.layout.graph import CouplingGraph

_STEPS = 200_000
_FROM_EACH_SITE = 8  # The turns and reflections of a rigid graph.


def embeddings(
    partners: nx.Graph, order: Sequence[int], graph: CouplingGraph, pins: Mapping[int, int]
) -> np.ndarray:
    """Rows of sites for the wires in `order`, each of which should follow one of its partners."""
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
    found: list[list[int]] = []
    if _may_fit(partners, nx.from_numpy_array(graph.couplers)):
        search = _Search(partners, order, graph, pins)
        starts = [pins[order[0]]] if order[0] in pins else range(len(graph.qubits))
        for start in starts:
            found += search.starting_at(start, _STEPS // len(starts))
    return np.array(found, dtype=int).reshape(-1, len(order))


def _may_fit(partners: nx.Graph, chip: nx.Graph) -> bool:
    most, offered = (max(degree for _, degree in it.degree) for it in (partners, chip))
    return most <= offered and (nx.is_bipartite(partners) or not nx.is_bipartite(chip))


class _Search:
    """Sets of sites are bit masks."""

    def __init__(
        self,
        partners: nx.Graph,
        order: Sequence[int],
        graph: CouplingGraph,
        pins: Mapping[int, int],
    ) -> None:
        self._hops, self._graph = graph.hops.tolist(), graph
        self._around = [_mask(np.flatnonzero(row).tolist()) for row in graph.couplers]
        apart = dict(nx.all_pairs_shortest_path_length(partners))
        # For each wire: its sites, its earlier partners, how many come later, and the earlier
        # wires with partners still to come, from which it may be no farther than in `partners`.
        self._wires = []
        unpinned = (1 << len(graph.qubits)) - 1 & ~_mask(list(pins.values()))
        for index, wire in enumerate(order):
            before, later = list(enumerate(order[:index])), set(order[index + 1 :])
            unfinished = [(i, it) for i, it in before if not later.isdisjoint(partners[it])]
            self._wires.append(
                (
                    1 << pins[wire] if wire in pins else unpinned,
                    [i for i, it in before if it in partners[wire]],
                    len(later & partners[wire].keys()),
                    [(i, apart[wire][it]) for i, it in unfinished if it in apart[wire]],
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
        allowed, earlier, needs, limits = self._wires[len(sites)]
        free, hops = ~_mask(sites), self._hops
        for index in earlier:
            allowed &= self._around[sites[index]]
        options = [
            (hops[site][sites[-1]], room, site)
            for site in _members(allowed & free)
            if (room := (self._around[site] & free).bit_count()) >= needs
            and all(hops[site][sites[index]] <= limit for index, limit in limits)
        ]
        return [site for *_, site in sorted(options)]


def _mask(sites: Sequence[int]) -> int:
    return sum(1 << site for site in sites)


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (site := mask.bit_length() - 1)
        mask ^= 1 << site
