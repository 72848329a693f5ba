"""The placement's beam search, which grows a region of the chip wire by wire.

It alternates between placing a wire and adding a short chain of copies, and minimises

    Σ_pairs (native gates) · (their cost on those sites) + Σ_sites (idle, gate and readout errors).

So a copy is added only where it saves more than its own CNOTs and decoherence cost. All placements
of a beam advance together, as the rows of arrays. A flag's `index` is its number among the flags.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lcusim.compiler.layout.graph import FAR, TYPICAL
from lcusim.compiler.layout.interactions import Interactions

_BEAM = 120
_LONGEST_CHAIN = 3

_SAME_SHAPE, _SAME_ENDS = 3 * TYPICAL // 2, 20 * TYPICAL
"""Handicaps for each better placement of the same shape, or that goes on from the same sites.

They keep the beam varied. Without them one ancestor soon fills it, and may be a dead end.
"""

_FREE, _WIRE = -2, -1  # The owners of a site, besides the numbers of flags.


class Beam(NamedTuple):
    """Partial placements, one a row.

    Attributes:
        cost: Of all but the control by flags, which later copies may still change.
        shape: A hash that is the same for placements that differ by a shift, turn or reflection.
        sites: By wire, for the wires placed so far.
        owners: By site: `_FREE`, `_WIRE`, or the number of the flag that it holds or copies.
        nearest: By flag and wire, the site of the nearest flag or copy.
    """

    cost: np.ndarray
    shape: np.ndarray
    sites: np.ndarray
    owners: np.ndarray
    nearest: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Beam":
        return Beam(*(it[chosen] for it in self))


class Growth:
    """One search, which places the wires in `order`. It may add up to `max_copies` copies."""

    def __init__(
        self,
        interactions: Interactions,
        order: Sequence[int],
        max_copies: int,
        pins: Mapping[int, int],
    ) -> None:
        self._interactions = interactions
        self._graph = graph = interactions.chip
        self._max_copies, self._pins = max_copies, pins
        self._partners, self._flags = interactions.partners, interactions.logical.protocol.flags
        self._apart = interactions.apart
        self._direct = interactions.controlled
        self._remote = interactions.remote_costs(flags_travel=not max_copies)
        self._distance = graph.hops * FAR * TYPICAL + graph.gate_cost  # Hops first, then cost.
        self._copy_costs = [interactions.site_costs(~flag) for flag in self._flags]
        size = len(self._partners)
        self._salts = np.random.RandomState(0).randint(2**31, size=(size, size), dtype=np.int64)
        self._placed: list[int] = []
        self.order = order
        self.system = [wire for wire in self.order if wire < interactions.logical.select.width]

    def run(self, seeds: np.ndarray | None = None) -> Beam:
        """Place all wires, starting from nothing or from `seeds`, which are sites for `system`."""
        count, size, self._placed = 1 if seeds is None else len(seeds), len(self.order), []
        beam = Beam(
            cost=np.zeros(count, np.int64),
            shape=np.zeros(count, np.int64),
            sites=np.zeros((count, size), np.int16),
            owners=np.full((count, len(self._graph.qubits)), _FREE, np.int16),
            nearest=np.zeros((count, len(self._flags), size), np.int16),
        )
        beam.owners[:, list(self._pins.values())] = _WIRE
        for wire, sites in zip(self.system, () if seeds is None else seeds.T, strict=False):
            beam = self._with_wire(beam, wire, sites)
        for wire in self.order:
            if wire not in self._placed:
                beam = self._place(beam, wire)
            for index in np.flatnonzero(self._direct[:, wire]).tolist():
                if self._flags[index] not in self._placed:
                    beam = self._serve(self._place(beam, self._flags[index]), index)
                elif seeds is None:
                    beam = self._serve(beam, index)
        return self._pruned(beam, self._score(beam))

    def _place(self, beam: Beam, wire: int) -> Beam:
        parents, sites = np.nonzero(self._candidates(beam, wire))
        beam = self._with_wire(beam.rows(parents), wire, sites)
        # A wire farther from an unfinished one than their graph allows will need swaps later.
        others = [it for it in self._unfinished() if self._apart[wire].get(it, 0) > 1]
        hops = self._graph.hops[sites[:, None], beam.sites[:, others]]
        excess = (hops - [self._apart[wire][it] for it in others]).max(axis=1, initial=0)
        return self._pruned(beam, self._score(beam, wire) + self._swap_penalty(wire) * excess)

    def _candidates(self, beam: Beam, wire: int) -> np.ndarray:
        """Free sites beside the wires that this one meets, or failing that beside any."""
        free, graph = beam.owners == _FREE, self._graph
        if wire in self._pins:
            return np.broadcast_to(np.arange(len(graph.qubits)) == self._pins[wire], free.shape)
        if not self._placed:
            return free & (graph.region_sizes == graph.largest_region())
        met = set(self._partners[wire])
        if wire in self._flags:
            met.update(np.flatnonzero(self._direct[self._flags.index(wire)]).tolist())
        near = np.zeros_like(free)
        np.put_along_axis(near, beam.sites[:, sorted(met.intersection(self._placed))], True, axis=1)
        near = self._around(near) & free
        return np.where(near.any(axis=1, keepdims=True), near, self._around(~free) & free)

    def _with_wire(self, beam: Beam, wire: int, sites: np.ndarray) -> Beam:
        """Put `wire` on `sites`, in a beam that nothing else refers to."""
        graph, edges = self._graph, self._partners[wire]
        beam.cost[:] += self._interactions.site_costs(wire)[sites]
        for other in (it for it in edges if it in self._placed):
            pairs = sites, beam.sites[:, other]
            detour = 0.4 * graph.gate_cost[pairs] * (graph.hops[pairs] > 1)
            beam.cost[:] += edges[other]["weight"] * (graph.gate_cost[pairs] + detour.astype(int))
        beam.sites[:, wire] = sites
        self._placed.append(wire)
        if wire in self._flags:
            beam.nearest[:, self._flags.index(wire)] = sites[:, None]
            return self._occupied(beam, wire, sites)
        for index in np.flatnonzero(self._direct[:, wire]).tolist():
            distances = np.where(beam.owners == index, self._distance[sites], np.iinfo(int).max)
            beam.nearest[:, index, wire] = distances.argmin(axis=1)
        return self._occupied(beam, wire, sites)

    def _occupied(self, beam: Beam, wire: int, sites: np.ndarray) -> Beam:
        owner = self._flags.index(wire) if wire in self._flags else _WIRE
        beam.owners[np.arange(len(sites)), sites] = owner
        hops = self._graph.hops[sites[:, None], beam.sites[:, self._placed]]
        beam.shape[:] += hops**2 @ self._salts[wire, self._placed]
        return beam

    def _serve(self, beam: Beam, index: int) -> Beam:
        """Add chains of copies of one flag, for as long as the best placement gains by it."""
        best = self._score(beam).min()
        while chains := list(self._chains(beam, index)):
            beam = Beam(*map(np.concatenate, zip(beam, *chains, strict=True)))
            scores = self._score(beam)
            beam, before, best = self._pruned(beam, scores), best, scores.min()
            if best >= before or len(self._controlled_by(index)) < 3:
                break
        return beam

    def _controlled_by(self, index: int) -> list[int]:
        return [wire for wire in self._placed if self._direct[index, wire]]

    def _chains(self, beam: Beam, index: int) -> Iterator[Beam]:
        """The beam with 1, 2 or 3 more copies in a chain that ends beside a wire in need."""
        wires, graph = self._controlled_by(index), self._graph
        free, sites = beam.owners == _FREE, beam.sites[:, wires]
        needy = np.zeros_like(free)
        np.put_along_axis(needy, sites, self._remote_costs(beam, index, wires) > 0, axis=1)
        within = [self._around(needy) & free]  # The sites within so many steps of the chain's end.
        for _ in range(_LONGEST_CHAIN - 1):
            within.append(self._around(within[-1]) & free | within[-1])
        room = graph.region_sizes[beam.sites[:, self.order[0]]] - len(self.order)
        copies = (beam.owners >= 0).sum(axis=1) - len(self._placed_flags())
        spare = np.minimum(room, self._max_copies) - copies
        first = self._around(beam.owners == index) & free
        origins, options = np.arange(len(free)), first
        for length, allowed in enumerate(reversed(within)):
            rows, tips = np.nonzero(options & allowed[origins] & (spare[origins, None] > length))
            if not len(rows):
                return
            beam, origins = self._with_copy(beam.rows(rows), index, tips), origins[rows]
            ended = within[0][origins, tips]
            yield beam.rows(ended)
            options = (graph.couplers[tips] > 0) & ~first[origins] & ~ended[:, None]
            options &= beam.owners == _FREE

    def _with_copy(self, beam: Beam, index: int, sites: np.ndarray) -> Beam:
        graph, around = self._graph, self._graph.neighbours[sites]
        in_tree = np.take_along_axis(beam.owners, around, axis=1) == index
        coupler = np.where(in_tree, graph.couplers[sites[:, None], around], FAR * TYPICAL)
        beam.cost[:] += self._interactions.copying * coupler.min(axis=1)
        beam.cost[:] += self._copy_costs[index][sites]
        old, new = beam.nearest[:, index], sites[:, None]
        nearer = self._distance[new, beam.sites] < self._distance[old, beam.sites]
        beam.nearest[:, index] = np.where(nearer, new, old)
        return self._occupied(beam, self._flags[index], sites)

    def _score(self, beam: Beam, newest: int | None = None) -> np.ndarray:
        """The cost with the flags' control, and what it is bound to grow by.

        The `newest` wire has had no chance to be served, so it pays at most for the copies.
        """
        graph, free, scores = self._graph, beam.owners == _FREE, beam.cost.copy()
        for index in self._placed_flags():
            wires = self._controlled_by(index)
            pairs = beam.nearest[:, index, wires], beam.sites[:, wires]
            hops, remote = graph.hops[pairs], self._remote_costs(beam, index, wires)
            if newest in wires and self._max_copies:
                copies = (hops[:, -1] - 1) * (self._interactions.copying + 1) * TYPICAL
                remote[:, -1] = np.minimum(remote[:, -1], copies)
            gates = (
                np.where(hops == 1, graph.gate_cost[pairs], TYPICAL) @ self._direct[index, wires]
            )
            scores += gates + remote.sum(axis=1)
        for wire in self._unfinished():
            needs = sum(other not in self._placed for other in self._partners[wire])
            around = graph.neighbours[beam.sites[:, wire]]
            room = np.take_along_axis(free, around, axis=1).sum(axis=1)
            scores += self._swap_penalty(wire) * (needs - room).clip(0)
        return scores + self._dead_ends(beam)

    def _dead_ends(self, beam: Beam) -> np.ndarray | int:
        """A penalty where the wires to come will lack room, or where no copy can reach them."""
        ends = [wire for wire in self._unfinished() if wire not in self._flags]
        later = [wire for wire in self.system if wire not in self._placed]
        if not ends or len(later) < 3:
            return 0
        share = len(later) / len(ends)  # The wires that will follow each end.
        sight = min(2 + int(share), 9)
        free, penalties = beam.owners == _FREE, np.zeros(len(beam.cost))
        flags = self._placed_flags() if self._max_copies else []
        growing = {index: self._around(beam.owners == index) for index in flags}
        for wire in ends:
            reached = np.zeros_like(free)
            reached[np.arange(len(free)), beam.sites[:, wire]] = True
            steps = np.zeros((len(self._flags), len(free)))  # From this end to each flag's tree.
            for _ in range(sight):
                reached = (reached | self._around(reached)) & free
                for index, sites in growing.items():
                    steps[index] += ~(reached & sites).any(axis=1)
            lack = 1 - reached.sum(axis=1) / (share * (1 + len(flags) / 2))
            penalties += lack.clip(0) * share * 6 * TYPICAL
            for index in flags:
                unserved = self._remote[index, later, 3].sum() / len(ends)
                copies = self._interactions.copying * TYPICAL * (steps[index] - 2).clip(0)
                penalties += np.where(steps[index] == sight, unserved, copies.clip(max=unserved))
        return penalties.astype(np.int64)

    def _placed_flags(self) -> list[int]:
        return [index for index, flag in enumerate(self._flags) if flag in self._placed]

    def _remote_costs(self, beam: Beam, index: int, wires: Sequence[int]) -> np.ndarray:
        hops = self._graph.hops[beam.nearest[:, index, wires], beam.sites[:, wires]]
        return self._remote[index, wires, hops.clip(max=self._remote.shape[2] - 1)]

    def _pruned(self, beam: Beam, scores: np.ndarray) -> Beam:
        order = np.lexsort((scores, beam.shape))
        repeated = (beam.owners[order[1:]] == beam.owners[order[:-1]]).all(axis=1)
        order = order[np.append(True, ~repeated | (np.diff(beam.shape[order]) != 0))]
        scores = scores[order]
        scores += _SAME_SHAPE * _ranks(beam.shape[order], scores)
        if (ends := self._unfinished()) and len(self.order) - len(self._placed) > 4:
            scores += _SAME_ENDS * _ranks(beam.sites[order][:, ends] @ self._salts[0, ends], scores)
        return beam.rows(order[np.argsort(scores, kind="stable")[:_BEAM]])

    def _unfinished(self) -> list[int]:
        placed = set(self._placed)
        return [wire for wire in self._placed if not placed.issuperset(self._partners[wire])]

    def _swap_penalty(self, wire: int) -> int:
        fewest = min((edge["weight"] for edge in self._partners[wire].values()), default=0)
        return 3 * TYPICAL * fewest // 2

    def _around(self, marked: np.ndarray) -> np.ndarray:
        """For each row of marked sites, the sites beside them."""
        by_site = np.ascontiguousarray(marked.T)  # Whole rows are far quicker to gather.
        return np.asarray(by_site[self._graph.neighbours.T].any(axis=0)).T


def _ranks(groups: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each score, how many of its group are better."""
    order, ranks = np.lexsort((scores, groups)), np.zeros_like(groups)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks
