"""The choice among candidate circuits: lay out the promising ones, and keep the least error.

The smallest candidates are placed in several ways, and each placement is routed with a narrow
beam. The best of those *trials* are routed again with a wide one, moved to the best qubits, and
judged by their estimated error.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.compiler.gates import Operation
from lcusim.compiler.layout.constraints import Constraints
from lcusim.compiler.layout.graph import GATE_OVERHEAD, MOMENT_OVERHEAD, CouplingGraph
from lcusim.compiler.layout.interactions import Interactions
from lcusim.compiler.layout.placement import Placement, place
from lcusim.compiler.layout.relocation import relocated
from lcusim.compiler.layout.routing import Route, Router
from lcusim.compiler.layout.shortlist import Candidate, ranked
from lcusim.compiler.native.costs import Costs, estimate, gates_by_pair, native_counts
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.select.circuit import LogicalCircuit, without_copies
from lcusim.compiler.select.relays import Plan
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.rounding import coarse

_CANDIDATES, _PLACEMENTS, _FINALISTS = 3, 5, 3
_NARROW, _WIDE = 6, 64  # The router's beams.

_LONG = 300
"""Past this many gates the search narrows, as the square root of their number."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A logical circuit on qubits. Wire i starts on qubits[i], which is site i.

    `costs` are those at the reference time. `size_penalty` is the overhead of gates and moments.
    """

    logical: LogicalCircuit
    qubits: Sequence[cirq.Qid]
    copies: Mapping[int, Sequence[int]]
    route: Route | None
    costs: Costs
    size_penalty: float = 0.0

    def operations_at(self, time: float | None, *, twin: bool = False) -> list[Operation]:
        operations = replace(self.logical, time=time, twin=twin).operations
        return fuse(self.route.apply(operations) if self.route else without_copies(operations))


class _Trial(NamedTuple):
    """A routed circuit. `site_costs` holds what each site of the chip would cost each wire."""

    logical: LogicalCircuit
    placement: Placement
    site_costs: np.ndarray
    router: Router
    route: Route

    @property
    def cost(self) -> int:
        sites = self.placement.sites
        return self.route.cost + int(self.site_costs[range(len(sites)), sites].sum())

    def widened(self) -> "_Trial":
        if not self.route.added:
            return self
        beam = _narrowed(_WIDE, self.route.gates)
        again = self.router.route(self.route.graph, self.placement.copies, beam=beam)
        return self._replace(route=min(self.route, again, key=lambda it: it.cost))


def best_layout(circuits: Iterable[LogicalCircuit], constraints: Constraints) -> Layout:
    device, chip = constraints.device, constraints.graph
    candidates = ranked(circuits, device.gate, on_grid=chip is not None)
    del candidates[_narrowed(_CANDIDATES + 2 * (chip is None), candidates[0].size) :]
    if chip is None:
        return min((_unrouted(it.logical, device) for it in candidates), key=_rank)
    if len(candidates[0].logical.protocol.flags) > 1:
        candidates = [candidates[0], *(it.on_bus() for it in candidates)]
    trials: list[_Trial] = []
    for candidate in candidates:
        if not trials or candidate.size < min(it.route.gates for it in trials):
            trials += _trials(candidate, constraints, chip)
    if not trials:
        raise InputError(
            f"Connecting the pinned qubits takes more than max_qubits = {constraints.max_qubits}."
        )
    trials = _unlike(trials)
    finalists = trials[: _narrowed(_FINALISTS, trials[0].route.gates)]
    return min((_finished(it.widened(), constraints, chip) for it in finalists), key=_rank)


def _unlike(trials: Iterable[_Trial]) -> list[_Trial]:
    """The cheapest first. Of those with one circuit and as many gates and qubits, only one."""
    dearest_first = sorted(trials, key=lambda it: it.cost)[::-1]
    kept = {(it.logical, it.route.gates, len(it.placement.sites)): it for it in dearest_first}
    return sorted(kept.values(), key=lambda it: it.cost)


def _narrowed(width: int, gates: int) -> int:
    return max(round(width * min(_LONG / max(gates, 1), 1) ** 0.5), 1)


def _rank(layout: Layout) -> tuple[float, int, int]:
    """An error counts for less once the circuit is bound to fail: see `idle_errors`."""
    costs = layout.costs
    return float(coarse(math.log1p(costs.error) + layout.size_penalty)), costs.gates, costs.depth


def _unrouted(logical: LogicalCircuit, device: Device) -> Layout:
    """The circuit where all wires are coupled, with the relays that save gates."""
    logical = replace(logical, relays=logical.waves(device.gate).plan())
    operations = fuse(without_copies(logical.operations))
    qubits = cirq.LineQubit.range(logical.num_wires)
    costs = estimate(operations, native_counts(operations, device.gate), device, qubits, {})
    return Layout(logical, qubits, {}, None, costs)


def _trials(
    candidate: Candidate, constraints: Constraints, chip: CouplingGraph
) -> Iterator[_Trial]:
    """Route each placement with relays to the wires that it does not serve, and without those."""
    native, beam = constraints.device.gate, _narrowed(_NARROW, candidate.size)
    waves = candidate.logical.waves(native)

    @cache
    def prepared(plan: Plan) -> tuple[LogicalCircuit, Router]:
        logical = replace(candidate.logical, relays=plan)
        return logical, Router(logical.operations, native)

    interactions, savings = Interactions(prepared(waves.plan(relay=False))[0], chip), waves.plan()
    unrouted = 0
    for placement in _placements(interactions, constraints, candidate.size):
        graph = chip.region(placement.sites)
        site_costs = interactions.all_site_costs(placement.roles)
        served = _served(candidate.logical, placement, graph)
        for plan in dict.fromkeys([waves.plan(served), savings]):
            logical, router = prepared(plan)
            route = router.route(graph, placement.copies, beam=beam)
            yield _Trial(logical, placement, site_costs, router, route)
            if not route.added:
                unrouted += 1
                break
        if unrouted == _FINALISTS:  # Placement judges these well, so later ones are worse.
            return


def _placements(
    interactions: Interactions, constraints: Constraints, size: int
) -> Iterator[Placement]:
    """Placements with as many copies as pay, and with none."""
    spare = min(constraints.max_qubits, len(interactions.chip.qubits)) - len(interactions.partners)
    for max_copies in (int(spare), 0):
        every = place(interactions, max_copies=max_copies, pins=dict(constraints.pins))
        fitting = (it for it in every if len(it.sites) <= constraints.max_qubits)
        yield from (found := list(islice(fitting, _narrowed(_PLACEMENTS, size))))
        if found and not all(it.copies for it in found):
            return


def _served(
    logical: LogicalCircuit, placement: Placement, graph: CouplingGraph
) -> set[tuple[int, int]]:
    served = set()
    for flag in logical.protocol.flags:
        control = logical.control(flag)
        beside = graph.neighbours[[control, *placement.copies.get(control, ())]]
        served |= {(flag, wire) for wire in beside.ravel().tolist()}
    return served


def _finished(trial: _Trial, constraints: Constraints, chip: CouplingGraph) -> Layout:
    logical, route, copies, device = trial.logical, trial.route, trial.placement.copies, chip.device
    operations, qubits = fuse(route.apply(logical.operations)), route.graph.qubits
    counts = native_counts(operations, device.gate)
    if not constraints.pins:
        qubits = relocated(chip, qubits, gates_by_pair(operations, counts), trial.site_costs)
    costs = estimate(operations, counts, device, qubits, logical.sensitivity(copies))
    size_penalty = chip.median * (GATE_OVERHEAD * costs.gates + MOMENT_OVERHEAD * costs.depth)
    return Layout(logical, qubits, copies, route, costs, size_penalty)
