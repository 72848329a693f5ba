"""Placement: a beam search that grows a region of the device, wire by wire, by its calibration.

A flag controls gates all over the system, but has at most four neighbours on a grid. So CNOTs fan
it out before SELECT onto spare qubits, its *copies*, and clear them again afterwards:

    (α|0⟩ + β|1⟩)|0…0⟩  →  α|0⟩|0…0⟩ + β|1⟩|1…1⟩.

SELECT uses a flag only as a control, so any copy can stand in for it. Here is a chain of four on
Willow, where each system qubit has a control beside it:

    copy ── flag ── copy ── copy
     │       │       │       │
     q0 ──── q1 ──── q2 ──── q3

>>> from lcusim import MultiProductFormula, compile_program
>>> copied, alone = (
...     compile_program("ising:n=4", MultiProductFormula((1, 4)), 0.5, None, "willow_pink", **cap)
...     for cap in ({}, {"max_qubits": 5})
... )
>>> for it in copied, alone:
...     print(it.num_qubits, "qubits,", it.two_qubit_gates, "CZ, depth", it.two_qubit_depth)
8 qubits, 39 CZ, depth 22
5 qubits, 46 CZ, depth 39

The search alternates between placing a wire and *serving* one: choosing what will control it,
either the nearest flag or copy so far, or the end of a new chain of copies. It minimises

    Σ_pairs (native gates) · (their cost on those sites) + Σ_sites (idle, gate and readout errors),

so a copy is added only where it saves more than its own CNOTs and decoherence cost.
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
class Interactions:
    """A circuit's interaction graph, and all else that its placement depends on.

    Attributes:
        gates: Native gates between each pair of wires. Wire ~f is flag f or any copy of it.
        sensitivity: How much of its decoherence counts, for each flag.
        copying: The native gates that making and undoing one copy takes in all.
        duration: About how long the circuit runs, in nanoseconds.
    """

    num_wires: int
    gates: frozenset[tuple[tuple[int, int], int]]
    measured: frozenset[int]
    sensitivity: frozenset[tuple[int, float]]
    copying: int
    duration: float


class Placement(NamedTuple):
    """The site of each wire. Copies, and bystanders that connect pinned wires, are extra wires."""

    sites: tuple[int, ...]
    copies: dict[int, tuple[int, ...]]


@lru_cache(maxsize=256)
def place(
    interactions: Interactions,
    graph: CouplingGraph,
    *,
    max_copies: int,
    pins: frozenset[tuple[int, int]],
    count: int,
) -> list[Placement]:
    """Up to `count` placements, the most promising first. `pins` pairs wires with sites."""
    search = _Search(interactions, graph, max_copies, dict(pins))
    beam = [_Partial(0.0, 0, {site: wire for wire, site in sorted(pins)}, {}, frozenset())]
    for step in search.extensions():
        beam = _pruned(step(beam), graph)
    return [search.finish(state) for state in beam[:count]]


def connecting_sites(graph: CouplingGraph, sites: Sequence[int]) -> list[int]:
    """Further sites that join `sites` into one connected region."""
    joined = {sites[0]}
    added: list[int] = []
    while missing := set(sites) - joined:
        _, start, end = min((graph.hops[a][b], a, b) for a in joined for b in missing)
        path = next(graph.paths(start, end))
        added += path[1:-1]
        joined.update(path)
    return added


class _Partial(NamedTuple):
    cost: float
    shape: int  # The same for placements that differ by a shift, a turn or a reflection.
    owners: dict[int, int]  # site -> wire, with ~f for a copy of flag f
    sites: dict[int, int]  # wire -> site
    served: frozenset[tuple[int, int]]  # (flag, wire)

    def controls(self, flag: int) -> list[int]:
        """The sites of a flag and of its copies."""
        return [site for site, owner in self.owners.items() if owner in (flag, ~flag)]


class _Option(NamedTuple):
    """Giving `sites` to `wire`. The score adds what the cost is bound to grow by."""

    score: float
    cost: float
    parent: _Partial
    wire: int
    sites: Sequence[int]
    served: frozenset[tuple[int, int]]


def _pruned(options: Iterable[_Option], graph: CouplingGraph) -> list[_Partial]:
    """The best options. Repeats of a shape are handicapped, lest one dead end fill the beam."""
    repeats: Counter[int] = Counter()
    ranked = []
    for option in sorted(options, key=lambda option: option.score):
        recent = list(option.parent.owners)[-4:]
        shape = hash(
            (option.parent.shape, *(graph.hops[s][t] for s in option.sites for t in recent))
        )
        ranked.append((option.score + 1.5 * graph.typical_cost * repeats[shape], shape, option))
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
    """What the steps of one search share.

    Attributes:
        partners: The graph of the wires, weighted by their gates. Controls by flags are left out.
        uses: For each wire, the gates that each flag controls on it.
        load: Each wire's native gates in all.
        apart: The distances in `partners`.
    """

    def __init__(
        self,
        interactions: Interactions,
        graph: CouplingGraph,
        max_copies: int,
        pins: Mapping[int, int],
    ) -> None:
        self.interactions, self.graph = interactions, graph
        self.max_copies, self.pins = max_copies, pins
        self.sensitivity = dict(interactions.sensitivity)
        self.partners = nx.empty_graph(interactions.num_wires)
        self.uses: dict[int, dict[int, int]] = defaultdict(dict)
        self.load: Counter[int] = Counter()
        for (a, b), gates in sorted(interactions.gates):
            self.load.update({a: gates, b: gates})
            if a < 0:
                self.uses[b][~a] = gates
            else:
                self.partners.add_edge(a, b, weight=gates)
        self.apart = dict(nx.all_pairs_shortest_path_length(self.partners))

    def extensions(self) -> Iterator[Callable[[Sequence[_Partial]], Iterator[_Option]]]:
        """The search's steps, each of which extends every partial placement in the beam.

        In a chain or a tree, a wire is served as soon as its neighbours are placed, so that the
        copies shape it as it grows. A lattice is placed whole before any of it is served.
        """
        placed: dict[int, int] = {}
        unserved: list[int] = []
        awaited = self.partners if nx.is_forest(self.partners) else self.apart

        def urgency(wire: int) -> tuple[float, ...]:
            """The system first, from its middle outward."""
            ranks = [placed[other] for other in self.partners[wire] if other in placed]
            is_flag = not self.apart[wire].keys().isdisjoint(self.sensitivity)
            reach = (-len(self.apart[wire]), max(self.apart[wire].values()))
            return is_flag, not self.load[wire], -len(ranks), min(ranks, default=0), *reach

        while len(placed) < self.interactions.num_wires:
            wire = min((w for w in self.partners if w not in placed), key=urgency)
            placed[wire] = len(placed)
            unserved.append(wire)
            yield partial(self.place_wire, wire=wire)
            ready = [w for w in unserved if placed.keys() >= awaited[w].keys()]
            unserved = [w for w in unserved if w not in ready]
            for flag in sorted(self.sensitivity):
                wires = [w for w in ready if flag in self.uses[w]]
                if wires and flag not in placed:
                    placed[flag] = len(placed)
                    yield partial(self.place_wire, wire=flag)
                yield from [partial(self.serve, flag=flag, wires=wires)] * len(wires)

    def place_wire(self, beam: Sequence[_Partial], wire: int) -> Iterator[_Option]:
        graph, placed, edges = self.graph, beam[0].sites.keys(), self.partners[wire]
        placed_partners = [(w, edges[w]["weight"]) for w in edges if w in placed]
        served = [(w, self.uses[w][wire]) for w in placed if wire in self.uses[w]]
        # A wire further from an unfinished one than their graph allows will need swaps later.
        unfinished = [w for w in placed if not self.partners[w].keys() <= {wire, *placed}]
        beyond = [(w, self.apart[wire][w]) for w in unfinished if self.apart[wire].get(w, 0) > 1]
        fewest = min((edge["weight"] for edge in edges.values()), default=0)
        swap_penalty = 1.5 * graph.typical_cost * fewest
        site_cost = self._site_costs(wire)
        for state in beam:
            at = state.sites
            for site in self._candidates(state, wire, [at[w] for w, _ in served + placed_partners]):
                hops, gate_cost = graph.hops[site], graph.gate_cost[site]
                cost = state.cost + site_cost[site]
                for other, gates in placed_partners:
                    cost += gates * gate_cost[at[other]] * (1 if hops[at[other]] == 1 else 1.4)
                excess = max([0, *(hops[at[w]] - limit for w, limit in beyond)])
                score = cost + swap_penalty * excess
                score += min((n * self._control_cost(site, at[w]) for w, n in served), default=0)
                yield _Option(score, cost, state, wire, (site,), state.served)

    def serve(self, beam: Sequence[_Partial], flag: int, wires: Sequence[int]) -> Iterator[_Option]:
        """Serve one more of `wires`, with new copies or from afar."""
        site_cost = self._site_costs(~flag)
        for state in beam:
            controls = state.controls(flag)
            waiting = (wire for wire in wires if (flag, wire) not in state.served)
            wire = min(waiting, key=lambda w: self._distance_to(state, controls, state.sites[w]))
            goal, gates = state.sites[wire], self.uses[wire][flag]
            nearest = min(controls, key=lambda site: self._control_cost(site, goal))
            for gate_cost, chain in [(0.0, (nearest,)), *self._chains(state, controls, goal)]:
                cost = state.cost + self.interactions.copying * gate_cost
                cost += sum(site_cost[s] for s in chain[1:])
                cost += gates * self._control_cost(chain[-1], goal)
                yield _Option(cost, cost, state, ~flag, chain[1:], state.served | {(flag, wire)})

    def finish(self, state: _Partial) -> Placement:
        sites = [state.sites[wire] for wire in range(self.interactions.num_wires)]
        copies = {}
        for flag in sorted({~owner for owner in state.owners.values() if owner < 0}):
            tree = state.controls(flag)
            if not self.partners[flag]:
                sites[flag] = min(tree, key=lambda s: max(self.graph.hops[s][t] for t in tree))
            copies[flag] = tuple(range(len(sites), len(sites) + len(tree) - 1))
            sites += [site for site in tree if site != sites[flag]]
        return Placement(tuple(sites + connecting_sites(self.graph, sites)), copies)

    def _candidates(self, state: _Partial, wire: int, near: Iterable[int]) -> list[int]:
        if wire in self.pins:
            return [self.pins[wire]]
        if not state.owners:
            sizes = (sum(map(math.isfinite, row)) for row in self.graph.hops)
            return [site for site, size in enumerate(sizes) if size >= self.interactions.num_wires]
        for region in (near, state.owners):
            around = {site for taken in region for site in self.graph.neighbours[taken]}
            if free := around - state.owners.keys():
                break
        return sorted(free)

    def _distance_to(self, state: _Partial, controls: Sequence[int], site: int) -> float:
        """The distance from a flag or copy to beside `site`. Walled-in sites come last."""
        entries = [s for s in self.graph.neighbours[site] if s in controls or s not in state.owners]
        return min((self.graph.hops[s][t] for s in entries for t in controls), default=math.inf)

    def _chains(
        self, state: _Partial, controls: Sequence[int], goal: int
    ) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Paths over free sites from a flag or copy to beside `goal`, with their couplers' cost."""
        graph, hops, owners = self.graph, self.graph.hops[goal], state.owners
        if min(hops[site] for site in controls) == 1:
            return
        allowed = self.max_copies - sum(owner < 0 for owner in owners.values())
        chains: list[tuple[float, tuple[int, ...]]] = [(0.0, (site,)) for site in controls]
        for left in range(min(_REACH, allowed), 0, -1):
            chains = [
                (gate_cost + graph.gate_cost[site][chain[-1]], (*chain, site))
                for gate_cost, chain in chains
                if 1 < hops[chain[-1]] <= left + 1
                for site in graph.neighbours[chain[-1]]
                if hops[site] <= left and site not in owners and site not in chain
            ]
            yield from ((gate_cost, chain) for gate_cost, chain in chains if hops[chain[-1]] == 1)

    def _control_cost(self, control: int, site: int) -> float:
        """A lone flag travels from wire to wire. Copies stay put, and reach out over bridges."""
        hops, gate_cost = self.graph.hops[control][site], self.graph.gate_cost[control][site]
        if hops == 1:
            return gate_cost
        return gate_cost * (2 if self.max_copies else (2 + hops / 2) / hops)

    def _site_costs(self, wire: int) -> list[float]:
        """What each site's own errors would cost `wire`."""
        share = self.sensitivity.get(max(wire, ~wire), 1)
        gates, measured = self.load[wire] * (wire >= 0), wire in self.interactions.measured
        costs = [
            share * (it.idle * self.interactions.duration + it.gate * gates) + it.readout * measured
            for it in self.graph.errors
        ]
        return coarse(costs).tolist()
