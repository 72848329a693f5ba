"""Placement: a beam search that grows a region of the chip, wire by wire, by its calibration.

Beside the wires it grows a tree of copies for each flag, wherever a copy saves more than it costs.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import networkx as nx

from lcusim.compiler.layout.graph import CouplingGraph
from lcusim.rounding import coarse

_BEAM = 100
_REACH = 3
"""The longest chain of copies that is added for the sake of one wire."""


@dataclass(frozen=True)
class Demand:
    """What a circuit asks of the chip.

    Attributes:
        gates: Native gates between each pair of wires. Wire ~f is flag f or any copy of it.
        fragility: How much of its decoherence counts, for each flag.
        copying: The native gates that making and undoing one copy takes in all.
        duration: About how long the circuit runs, in nanoseconds.
    """

    num_wires: int
    gates: frozenset[tuple[tuple[int, int], int]]
    measured: frozenset[int]
    fragility: frozenset[tuple[int, float]]
    copying: int
    duration: float


class Placement(NamedTuple):
    """The site of each wire. Copies, and bystanders that connect pinned wires, are extra wires."""

    sites: tuple[int, ...]
    copies: dict[int, tuple[int, ...]]


@lru_cache(maxsize=256)
def place(
    demand: Demand,
    chip: CouplingGraph,
    *,
    max_copies: int,
    pins: frozenset[tuple[int, int]],
    count: int,
) -> list[Placement]:
    """Up to `count` placements, the most promising first. `pins` pairs wires with sites."""
    search = _Search(demand, chip, max_copies, dict(pins))
    beam = [_Partial(0.0, 0, {site: wire for wire, site in sorted(pins)}, {}, frozenset())]
    for step in search.agenda():
        beam = _varied(step(beam), chip)
    return [search.finish(state) for state in beam[:count]]


def corridors(chip: CouplingGraph, sites: Sequence[int]) -> list[int]:
    """Further sites that join `sites` into one connected region."""
    joined = {sites[0]}
    added: list[int] = []
    while missing := set(sites) - joined:
        _, start, end = min((chip.hops[a][b], a, b) for a in joined for b in missing)
        path = next(chip.paths(start, end))
        added += path[1:-1]
        joined.update(path)
    return added


class _Partial(NamedTuple):
    cost: float
    shape: int  # The same for placements that differ by a shift, a turn or a reflection.
    owners: dict[int, int]  # site -> wire, with ~f for a copy of flag f
    sites: dict[int, int]  # wire -> site
    served: frozenset[tuple[int, int]]


class _Option(NamedTuple):
    """Giving `sites` to `wire`. The score adds what the cost is bound to grow by."""

    score: float
    cost: float
    parent: _Partial
    wire: int
    sites: Sequence[int]
    served: frozenset[tuple[int, int]]


def _varied(options: Iterable[_Option], chip: CouplingGraph) -> list[_Partial]:
    """The best options. Repeats of a shape are handicapped, lest one dead end fill the beam."""
    repeats: Counter[int] = Counter()
    ranked = []
    for option in sorted(options, key=lambda option: option.score):
        recent = list(option.parent.owners)[-4:]
        shape = hash(
            (option.parent.shape, *(chip.hops[s][t] for s in option.sites for t in recent))
        )
        ranked.append((option.score + 1.5 * chip.typical * repeats[shape], shape, option))
        repeats[shape] += 1
    ranked.sort(key=lambda it: it[0])
    return [
        _Partial(
            cost,
            shape,
            parent.owners | dict.fromkeys(sites, wire),
            parent.sites | {wire: sites[0]} if wire >= 0 else parent.sites,
            served,
        )
        for _, shape, (_, cost, parent, wire, sites, served) in ranked[:_BEAM]
    ]


class _Search:
    def __init__(
        self, demand: Demand, chip: CouplingGraph, max_copies: int, pins: Mapping[int, int]
    ) -> None:
        self.demand, self.chip, self.max_copies, self.pins = demand, chip, max_copies, pins
        self.fragility = dict(demand.fragility)
        self.graph = nx.empty_graph(demand.num_wires)
        self.uses: dict[int, dict[int, int]] = defaultdict(dict)
        self.load: Counter[int] = Counter()
        for (a, b), gates in sorted(demand.gates):
            self.load.update({a: gates, b: gates})
            if a < 0:
                self.uses[b][~a] = gates
            else:
                self.graph.add_edge(a, b, weight=gates)
        self.apart = dict(nx.all_pairs_shortest_path_length(self.graph))

    def agenda(self) -> Iterator[Callable[[Sequence[_Partial]], Iterator[_Option]]]:
        """The steps. Flags serve a chain as it grows, and so shape it, but wait for a lattice."""
        placed: dict[int, int] = {}
        unserved: list[int] = []
        awaited = self.graph if nx.is_forest(self.graph) else self.apart

        def urgency(wire: int) -> tuple[float, ...]:
            """The system first, from its middle outward."""
            ranks = [placed[other] for other in self.graph[wire] if other in placed]
            is_flag = not self.apart[wire].keys().isdisjoint(self.fragility)
            reach = (-len(self.apart[wire]), max(self.apart[wire].values()))
            return is_flag, not self.load[wire], -len(ranks), min(ranks, default=0), *reach

        while len(placed) < self.demand.num_wires:
            wire = min((w for w in self.graph if w not in placed), key=urgency)
            placed[wire] = len(placed)
            unserved.append(wire)
            yield partial(self.settle, wire=wire)
            ready = [w for w in unserved if placed.keys() >= awaited[w].keys()]
            unserved = [w for w in unserved if w not in ready]
            for flag in sorted(self.fragility):
                wires = [w for w in ready if flag in self.uses[w]]
                if wires and flag not in placed:
                    placed[flag] = len(placed)
                    yield partial(self.settle, wire=flag)
                yield from [partial(self.serve, flag=flag, wires=wires)] * len(wires)

    def settle(self, beam: Sequence[_Partial], wire: int) -> Iterator[_Option]:
        chip, placed, edges = self.chip, beam[0].sites.keys(), self.graph[wire]
        partners = [(w, edges[w]["weight"]) for w in edges if w in placed]
        served = [(w, self.uses[w][wire]) for w in placed if wire in self.uses[w]]
        # A wire further from an unfinished one than their graph allows will need swaps later.
        unfinished = [w for w in placed if not self.graph[w].keys() <= {wire, *placed}]
        beyond = [(w, self.apart[wire][w]) for w in unfinished if self.apart[wire].get(w, 0) > 1]
        strain = 1.5 * chip.typical * min((edge["weight"] for edge in edges.values()), default=0)
        rent = self._rent(wire)
        for state in beam:
            at = state.sites
            for site in self._candidates(state, wire, [at[w] for w, _ in served + partners]):
                hops, price, cost = chip.hops[site], chip.price[site], state.cost + rent[site]
                for other, gates in partners:
                    cost += gates * price[at[other]] * (1 if hops[at[other]] == 1 else 1.4)
                score = cost + strain * max([0, *(hops[at[w]] - limit for w, limit in beyond)])
                score += min((n * self._control(site, at[w]) for w, n in served), default=0)
                yield _Option(score, cost, state, wire, (site,), state.served)

    def serve(self, beam: Sequence[_Partial], flag: int, wires: Sequence[int]) -> Iterator[_Option]:
        """Serve one more of `wires`, with new copies or from afar."""
        rent = self._rent(~flag)
        for state in beam:
            holders = [site for site, owner in state.owners.items() if owner in (flag, ~flag)]
            waiting = (wire for wire in wires if (flag, wire) not in state.served)
            wire = min(waiting, key=lambda w: self._remoteness(state, holders, state.sites[w]))
            goal, gates = state.sites[wire], self.uses[wire][flag]
            nearest = min(holders, key=lambda site: self._control(site, goal))
            for price, chain in [(0.0, (nearest,)), *self._chains(state, holders, goal)]:
                cost = state.cost + self.demand.copying * price + sum(rent[s] for s in chain[1:])
                cost += gates * self._control(chain[-1], goal)
                yield _Option(cost, cost, state, ~flag, chain[1:], state.served | {(flag, wire)})

    def finish(self, state: _Partial) -> Placement:
        sites = [state.sites[wire] for wire in range(self.demand.num_wires)]
        copies = {}
        for flag in sorted({~owner for owner in state.owners.values() if owner < 0}):
            tree = [site for site, owner in state.owners.items() if owner in (flag, ~flag)]
            if not self.graph[flag]:
                sites[flag] = min(tree, key=lambda s: max(self.chip.hops[s][t] for t in tree))
            copies[flag] = tuple(range(len(sites), len(sites) + len(tree) - 1))
            sites += [site for site in tree if site != sites[flag]]
        return Placement(tuple(sites + corridors(self.chip, sites)), copies)

    def _candidates(self, state: _Partial, wire: int, near: Iterable[int]) -> list[int]:
        if wire in self.pins:
            return [self.pins[wire]]
        if not state.owners:
            sizes = (sum(map(math.isfinite, row)) for row in self.chip.hops)
            return [site for site, size in enumerate(sizes) if size >= self.demand.num_wires]
        for region in (near, state.owners):
            around = {site for taken in region for site in self.chip.neighbours[taken]}
            if free := around - state.owners.keys():
                break
        return sorted(free)

    def _remoteness(self, state: _Partial, holders: Sequence[int], site: int) -> float:
        """The distance from a holder to beside `site`. Sites that are walled in come last."""
        doors = [s for s in self.chip.neighbours[site] if s in holders or s not in state.owners]
        return min((self.chip.hops[s][t] for s in doors for t in holders), default=math.inf)

    def _chains(
        self, state: _Partial, holders: Sequence[int], goal: int
    ) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Paths over free sites from a holder to beside `goal`, each with its couplers' price."""
        chip, hops, owners = self.chip, self.chip.hops[goal], state.owners
        if min(hops[site] for site in holders) == 1:
            return
        allowed = self.max_copies - sum(owner < 0 for owner in owners.values())
        chains: list[tuple[float, tuple[int, ...]]] = [(0.0, (site,)) for site in holders]
        for left in range(min(_REACH, allowed), 0, -1):
            chains = [
                (price + chip.price[site][chain[-1]], (*chain, site))
                for price, chain in chains
                if 1 < hops[chain[-1]] <= left + 1
                for site in chip.neighbours[chain[-1]]
                if hops[site] <= left and site not in owners and site not in chain
            ]
            yield from ((price, chain) for price, chain in chains if hops[chain[-1]] == 1)

    def _control(self, holder: int, site: int) -> float:
        """A lone flag travels from wire to wire. Copies stay put, and reach out over bridges."""
        hops, price = self.chip.hops[holder][site], self.chip.price[holder][site]
        if hops == 1:
            return price
        return price * (2 if self.max_copies else (2 + hops / 2) / hops)

    def _rent(self, wire: int) -> list[float]:
        """What each site's own errors would cost `wire`."""
        share = self.fragility.get(max(wire, ~wire), 1)
        gates, measured = self.load[wire] * (wire >= 0), wire in self.demand.measured
        rents = [
            share * (it.idle * self.demand.duration + it.gate * gates) + it.readout * measured
            for it in self.chip.errors
        ]
        return coarse(rents).tolist()
