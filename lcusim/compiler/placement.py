"""Placement: a beam search that grows a region of the chip, wire by wire, by its calibration.

Beside the wires it grows a tree of copies for each flag, wherever a copy saves more than it costs.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from lcusim.compiler.chip import Chip

_BEAM = 120
_REACH = 3
"""The longest chain of copies that is added for the sake of one wire."""


@dataclass(frozen=True)
class Demand:
    """What a circuit asks of the chip.

    Attributes:
        gates: Native gates between each pair of wires. Wire ~f is flag f or any copy of it.
        spreads: How often the flags are copied.
        duration: About how long the circuit runs, in nanoseconds.
    """

    num_wires: int
    gates: Mapping[tuple[int, int], int]
    measured: frozenset[int]
    spreads: int
    gates_per_cnot: int
    duration: float


class Placement(NamedTuple):
    """The site of each wire. Copies, and bystanders that connect pinned wires, are extra wires."""

    sites: tuple[int, ...]
    copies: dict[int, tuple[int, ...]]


class _Partial(NamedTuple):
    score: float
    cost: float
    owners: dict[int, int]  # site -> wire, with ~f for a copy of flag f
    sites: dict[int, int]  # wire -> site


def place(
    demand: Demand, chip: Chip, *, max_copies: int, pins: Mapping[int, int], count: int
) -> list[Placement]:
    """Up to `count` placements, the most promising first. `pins` maps wires to sites."""
    search = _Search(demand, chip, max_copies, pins)
    beam = [_Partial(0.0, 0.0, {site: wire for wire, site in pins.items()}, {})]
    for flag, wire in search.agenda():
        options = (
            option
            for partial in beam
            for option in (
                search.settle(partial, wire) if flag is None else search.serve(partial, flag, wire)
            )
        )
        best = heapq.nsmallest(_BEAM, options, key=lambda option: option[0])
        beam = [_extended(*option) for option in best]
    return [search.finish(partial) for partial in beam[:count]]


_Option = tuple[float, float, _Partial, int, Sequence[int]]


def _extended(
    score: float, cost: float, partial: _Partial, wire: int, sites: Sequence[int]
) -> _Partial:
    owners = partial.owners | dict.fromkeys(sites, wire)
    return _Partial(score, cost, owners, partial.sites | ({wire: sites[0]} if wire >= 0 else {}))


class _Search:
    def __init__(
        self, demand: Demand, chip: Chip, max_copies: int, pins: Mapping[int, int]
    ) -> None:
        self.demand, self.chip, self.max_copies, self.pins = demand, chip, max_copies, pins
        self.graph = nx.empty_graph(demand.num_wires)
        self.uses: dict[int, dict[int, int]] = defaultdict(dict)
        self.load: Counter[int] = Counter()
        for (a, b), gates in sorted(demand.gates.items()):
            self.load.update({a: gates, b: gates})
            if a < 0:
                self.uses[b][~a] = gates
            else:
                self.graph.add_edge(a, b, weight=gates)
        self.apart = dict(nx.all_pairs_shortest_path_length(self.graph))
        self.errors = [chip.device.qubits[qubit] for qubit in chip.qubits]
        self.room = [sum(map(math.isfinite, row)) for row in chip.hops]

    def agenda(self) -> Iterator[tuple[int | None, int]]:
        """(None, wire) to place a wire, and (flag, wire) to serve it once its partners are placed."""
        placed: dict[int, int] = {}
        unserved: list[int] = []
        flags = {flag for uses in self.uses.values() for flag in uses}

        def urgency(wire: int) -> tuple[float, ...]:
            ranks = [placed[other] for other in self.graph[wire] if other in placed]
            eccentricity = max(self.apart[wire].values())
            return (
                wire in flags or not self.apart[wire].keys().isdisjoint(flags),
                not self.load[wire],
                -len(ranks),
                min(ranks, default=0),
                -len(self.apart[wire]),
                eccentricity,
            )

        while len(placed) < self.demand.num_wires:
            wire = min((w for w in self.graph if w not in placed), key=urgency)
            placed[wire] = len(placed)
            unserved.append(wire)
            yield None, wire
            for ready in [w for w in unserved if placed.keys() >= self.graph[w].keys()]:
                unserved.remove(ready)
                for flag in self.uses[ready]:
                    if flag not in placed:
                        placed[flag] = len(placed)
                        yield None, flag
                    yield flag, ready

    def settle(self, partial: _Partial, wire: int) -> Iterator[_Option]:
        chip, sites = self.chip, partial.sites
        edges = self.graph[wire]
        partners = [(sites[w], edges[w]["weight"]) for w in edges if w in sites]
        served = [(s, self.uses[w][wire]) for w, s in sites.items() if wire in self.uses[w]][:1]
        beyond = [(sites[w], hops) for w, hops in self.apart[wire].items() if w in sites]
        lightest = min((edge["weight"] for edge in edges.values()), default=0)
        for site in self._candidates(partial, wire, [s for s, _ in served + partners]):
            hops, price, errors = chip.hops[site], chip.price[site], self.errors[site]
            cost = partial.cost + errors.idle * self.demand.duration
            cost += errors.gate * self.load[wire] + errors.readout * (wire in self.demand.measured)
            cost += sum(gates * price[s] * (1 if hops[s] == 1 else 1.4) for s, gates in partners)
            # Wires that end up further apart than their graph allows will need swaps later.
            stretch = max([0, *(hops[s] - allowed for s, allowed in beyond if allowed > 1)])
            outlook = 3 * chip.median * lightest * stretch
            outlook += sum(self._control(gates, site, s) for s, gates in served)
            yield cost + outlook, cost, partial, wire, (site,)

    def serve(self, partial: _Partial, flag: int, wire: int) -> Iterator[_Option]:
        chip, demand, goal = self.chip, self.demand, partial.sites[wire]
        gates, owners = self.uses[wire][flag], partial.owners
        holders = [site for site, owner in owners.items() if owner in (flag, ~flag)]
        cost = partial.cost + min(self._control(gates, site, goal) for site in holders)
        yield cost, cost, partial, ~flag, ()
        if min(chip.hops[goal][site] for site in holders) == 1:
            return
        reach = min(_REACH, self.max_copies - sum(owner < 0 for owner in owners.values()))
        copying = 2 * demand.spreads * demand.gates_per_cnot
        chains: list[tuple[float, tuple[int, ...]]] = [(partial.cost, (site,)) for site in holders]
        for left in range(reach, 0, -1):
            chains = [
                (
                    cost + copying * chip.price[site][chain[-1]] + self._upkeep(site),
                    (*chain, site),
                )
                for cost, chain in chains
                if chip.hops[goal][chain[-1]] > 1
                for site in chip.neighbours[chain[-1]]
                if chip.hops[goal][site] <= left and site not in owners and site not in chain
            ]
            for cost, chain in chains:
                if chip.hops[goal][chain[-1]] == 1:
                    cost += self._control(gates, chain[-1], goal)
                    yield cost, cost, partial, ~flag, chain[1:]

    def finish(self, partial: _Partial) -> Placement:
        sites = [partial.sites[wire] for wire in range(self.demand.num_wires)]
        copies = {}
        for flag in sorted({~owner for owner in partial.owners.values() if owner < 0}):
            tree = [site for site, owner in partial.owners.items() if owner in (flag, ~flag)]
            if not self.graph[flag]:
                sites[flag] = min(tree, key=lambda s: max(self.chip.hops[s][t] for t in tree))
            copies[flag] = tuple(range(len(sites), len(sites) + len(tree) - 1))
            sites += [site for site in tree if site != sites[flag]]
        return Placement(tuple(sites + corridors(self.chip, sites)), copies)

    def _candidates(self, partial: _Partial, wire: int, near: Sequence[int]) -> list[int]:
        if wire in self.pins:
            return [self.pins[wire]]
        if not partial.owners:
            return [site for site, room in enumerate(self.room) if room >= self.demand.num_wires]
        for region in (near, partial.owners):
            free = {
                s for site in region for s in self.chip.neighbours[site]
            } - partial.owners.keys()
            if free:
                break
        return sorted(free)

    def _control(self, gates: int, holder: int, site: int) -> float:
        """A distant flag travels from wire to wire, so its cost grows slowly with distance."""
        hops = self.chip.hops[holder][site]
        return gates * self.chip.price[holder][site] * (1 if hops == 1 else (2 + hops / 2) / hops)

    def _upkeep(self, site: int) -> float:
        return self.errors[site].idle * self.demand.duration


def corridors(chip: Chip, sites: Sequence[int]) -> list[int]:
    """Further sites that join `sites` into one connected region."""
    joined, added = {sites[0]}, []
    while missing := set(sites) - joined:
        _, start, end = min((chip.hops[a][b], a, b) for a in joined for b in missing)
        path = next(chip.paths(start, end))
        added += path[1:-1]
        joined.update(path)
    return added
