"""The choice among candidate circuits: lay out the promising ones, and keep the least error.

Candidates are first ranked as if all wires were coupled. The best are placed, and routed with a
narrow beam. The three best of those layouts are routed again with a wide one.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import cirq

from lcusim.compiler.gates import CNOT, FanOut, Gate, Measure, Operation
from lcusim.compiler.layout.constraints import Constraints
from lcusim.compiler.layout.graph import CouplingGraph, graph_of
from lcusim.compiler.layout.placement import Interactions, Placement, place
from lcusim.compiler.layout.routing import Route, route
from lcusim.compiler.native.costs import Costs, estimate, native_counts
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.native.synthesis import native_count
from lcusim.compiler.select.circuit import LogicalCircuit, without_copies
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.rounding import coarse

_EFFORT = 4000
"""About how many gates each round of the search may look at, which bounds its time."""

_SLACK = 1.15
"""A layout with this many times the gates of another is not worth finishing."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A logical circuit on qubits. Wire i starts on qubits[i], which is site i.

    `costs` are those at the reference time.
    `size_penalty` is a median gate's error for each gate and for each moment of them. Calibrations
    drift, so of two layouts with about equal estimates the smaller is the safer.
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


def best_layout(families: Iterable[Sequence[LogicalCircuit]], constraints: Constraints) -> Layout:
    """The circuits in one family differ in their schedule only, and so route alike."""
    candidates = sorted(
        (unrouted for family in families for unrouted in _unrouted(family, constraints)), key=_rank
    )
    device, graph = constraints.device, constraints.graph
    if graph is None:
        return candidates[0]
    effort = _EFFORT // (1 + candidates[0].costs.gates)
    layouts: list[Layout] = []
    limit = math.inf  # The most gates that a layout may have and still be finished.
    tried = set()
    for unrouted in candidates[: 3 + effort]:
        if unrouted.costs.gates > limit / _SLACK:
            break
        interactions = _interactions(unrouted, device)
        if interactions.gates in tried:
            continue
        tried.add(interactions.gates)
        for sites, copies in _placements(interactions, constraints, graph, effort):
            qubits = [graph.qubits[site] for site in sites]
            copying = interactions.copying * sum(map(len, copies.values()))
            added = limit - unrouted.costs.gates - copying
            if layout := _routed(unrouted, device, qubits, copies, beam=3, max_added=added):
                layouts.append(layout)
                limit = min(limit, _SLACK * layout.costs.gates)
    if not layouts:
        raise InputError(
            f"Connecting the pinned qubits takes more than max_qubits = {constraints.max_qubits}."
        )
    finalists = sorted(layouts, key=_rank)[:3]
    if effort:
        wide = min(8 * effort, 48)
        again = [_routed(it, device, it.qubits, it.copies, beam=wide) for it in finalists]
        finalists += filter(None, again)
    return min(finalists, key=_rank)


def _rank(layout: Layout) -> tuple[float, int, int]:
    costs = layout.costs
    return float(coarse(costs.error + layout.size_penalty)), costs.gates, costs.depth


def _unrouted(family: Sequence[LogicalCircuit], constraints: Constraints) -> list[Layout]:
    """The family's best members, laid out as if all wires were coupled."""
    sizes = {it: it.segments * sum(1 for _ in it.select.pairs()) for it in family}
    affordable = 1 + _EFFORT // (1 + min(sizes.values()))
    uncoupled = replace(constraints.device, qubits={}, pairs={})
    candidates = []
    for logical in sorted(family, key=sizes.__getitem__)[:affordable]:
        operations = fuse(without_copies(logical.operations))
        qubits = cirq.LineQubit.range(_num_wires(logical, operations))
        counts = native_counts(operations, uncoupled.gate)
        costs = estimate(operations, counts, uncoupled, qubits, {})
        candidates.append(Layout(logical, qubits, {}, None, costs))
    return sorted(candidates, key=_rank)[:2]


def _routed(
    unrouted: Layout,
    device: Device,
    qubits: Sequence[cirq.Qid],
    copies: Mapping[int, Sequence[int]],
    *,
    beam: int,
    max_added: float = math.inf,
) -> Layout | None:
    logical, region = unrouted.logical, graph_of(device, tuple(qubits))
    if not (moves := route(logical.operations, region, copies, beam=beam, max_added=max_added)):
        return None
    operations = fuse(moves.apply(logical.operations))
    counts = native_counts(operations, device.gate)
    costs = estimate(operations, counts, device, qubits, logical.sensitivity(copies))
    size_penalty = region.median * (costs.gates + costs.depth)
    return Layout(logical, qubits, copies, moves, costs, size_penalty)


def _placements(
    interactions: Interactions, constraints: Constraints, graph: CouplingGraph, effort: int
) -> Iterator[Placement]:
    """Placements with as many copies as pay, and with none."""
    spare = min(constraints.max_qubits, len(graph.qubits)) - interactions.num_wires
    pins, count = constraints.pins, min(1 + effort, 4)
    for max_copies in (int(spare), 0):
        found = place(interactions, graph, max_copies=max_copies, pins=pins, count=count)
        yield from (it for it in found if len(it.sites) <= constraints.max_qubits)
        if found and not any(it.copies for it in found):
            return


def _interactions(unrouted: Layout, device: Device) -> Interactions:
    operations = unrouted.logical.operations
    gates: Counter[tuple[int, int]] = Counter()
    measured: set[int] = set()
    for operation, count in zip(operations, native_counts(operations, device.gate), strict=True):
        if isinstance(operation, Measure):
            measured.update(*operation.keys.values())
        elif isinstance(operation, Gate) and len(operation.wires) == 2:
            gates[min(operation.wires), max(operation.wires)] += count
    fan_outs = sum(isinstance(operation, FanOut) for operation in operations)
    return Interactions(
        num_wires=len(unrouted.qubits),
        gates=frozenset(gates.items()),
        measured=frozenset(measured),
        sensitivity=frozenset(unrouted.logical.protocol.sensitivity.items()),
        copying=fan_outs * native_count(CNOT, device.gate),
        # Before routing, every control waits for one flag. Copies will let them overlap.
        duration=(unrouted.costs.duration - device.durations.measurement) / 3,
    )


def _num_wires(logical: LogicalCircuit, operations: Sequence[Operation]) -> int:
    used = (max(it.wires) + 1 for it in operations if isinstance(it, Gate))
    return max(logical.select.width, max(used, default=0))
