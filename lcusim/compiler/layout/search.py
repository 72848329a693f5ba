"""The contest between strategies: lay out the promising ones, and keep the one that errs least."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import cirq

from lcusim.compiler.gates import CNOT, Gate, Measure, Operation, Spread
from lcusim.compiler.layout.constraints import Constraints
from lcusim.compiler.layout.graph import CouplingGraph, graph_of
from lcusim.compiler.layout.placement import Demand, Placement, place
from lcusim.compiler.layout.routing import Route, route
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.native.moments import Costs, estimate, native_counts
from lcusim.compiler.native.synthesis import native_count
from lcusim.compiler.select.circuit import LogicalCircuit, without_copies
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.rounding import coarse

_EFFORT = 4000
"""About how many gates each round of the contest may look at, which bounds its time."""

_SLACK = 1.15
"""A layout with this many times the gates of another is not worth finishing."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A blueprint on qubits. Wire i starts on qubits[i], and operations act on those indices.

    `costs` are those at the reference time.
    `toll` charges a median gate's error for each gate and for each moment of them. Calibrations
    drift, so of two layouts with about equal estimates the smaller is the safer.
    """

    blueprint: LogicalCircuit
    qubits: Sequence[cirq.Qid]
    copies: Mapping[int, Sequence[int]]
    route: Route | None
    costs: Costs
    toll: float = 0.0

    def operations_at(self, time: float | None, *, twin: bool = False) -> list[Operation]:
        operations = replace(self.blueprint, time=time, twin=twin).operations
        return fuse(self.route.apply(operations) if self.route else without_copies(operations))


def best_layout(families: Iterable[Sequence[LogicalCircuit]], constraints: Constraints) -> Layout:
    """Blueprints in one family differ in their schedule only, and so route alike."""
    drafts = sorted(
        (draft for family in families for draft in _drafts(family, constraints)), key=_rank
    )
    if constraints.chip is None:
        return drafts[0]
    effort = _EFFORT // (1 + drafts[0].costs.gates)
    layouts: list[Layout] = []
    limit = math.inf
    demands: list[Demand] = []
    for draft in drafts[: 3 + effort]:
        if draft.costs.gates > limit / _SLACK:
            break
        if (demand := _demand(draft, constraints.device)).gates in (it.gates for it in demands):
            continue
        demands.append(demand)
        for sites, copies in _placements(demand, constraints, constraints.chip, effort):
            qubits = [constraints.chip.qubits[site] for site in sites]
            added = limit - draft.costs.gates - demand.copying * sum(map(len, copies.values()))
            if layout := _routed(
                draft, constraints.device, qubits, copies, beam=3, max_added=added
            ):
                layouts.append(layout)
                limit = min(limit, _SLACK * layout.costs.gates)
    if not layouts:
        raise InputError(
            f"Connecting the pinned qubits takes more than max_qubits = {constraints.max_qubits}."
        )
    finalists = sorted(layouts, key=_rank)[:3]
    if effort:
        wide = min(8 * effort, 48)
        again = (
            _routed(it, constraints.device, it.qubits, it.copies, beam=wide) for it in finalists[:]
        )
        finalists += filter(None, again)
    return min(finalists, key=_rank)


def _rank(layout: Layout) -> tuple[float, int, int]:
    return float(coarse(layout.costs.error + layout.toll)), layout.costs.gates, layout.costs.depth


def _drafts(family: Sequence[LogicalCircuit], constraints: Constraints) -> list[Layout]:
    """The family's best members, laid out as if all wires were coupled."""
    sizes = {it: it.segments * sum(1 for _ in it.select.pairs()) for it in family}
    affordable = 1 + _EFFORT // (1 + min(sizes.values()))
    uncoupled = replace(constraints.device, qubits={}, pairs={})
    drafts = []
    for blueprint in sorted(family, key=sizes.__getitem__)[:affordable]:
        operations = fuse(without_copies(blueprint.operations))
        qubits = cirq.LineQubit.range(_num_wires(blueprint, operations))
        costs = estimate(
            operations, native_counts(operations, uncoupled.gate), uncoupled, qubits, {}
        )
        drafts.append(Layout(blueprint, qubits, {}, None, costs))
    return sorted(drafts, key=_rank)[:2]


def _routed(
    draft: Layout,
    device: Device,
    qubits: Sequence[cirq.Qid],
    copies: Mapping[int, Sequence[int]],
    *,
    beam: int,
    max_added: float = math.inf,
) -> Layout | None:
    blueprint, region = draft.blueprint, graph_of(device, tuple(qubits))
    if not (plan := route(blueprint.operations, region, copies, beam=beam, max_added=max_added)):
        return None
    operations = fuse(plan.apply(blueprint.operations))
    counts = native_counts(operations, device.gate)
    costs = estimate(operations, counts, device, qubits, blueprint.fragility(copies))
    toll = region.median * (costs.gates + costs.depth)
    return Layout(blueprint, qubits, copies, plan, costs, toll)


def _placements(
    demand: Demand, constraints: Constraints, chip: CouplingGraph, effort: int
) -> Iterator[Placement]:
    """Placements with as many copies as pay, and with none."""
    spare = min(constraints.max_qubits, len(chip.qubits)) - demand.num_wires
    for max_copies in (int(spare), 0):
        found = place(
            demand, chip, max_copies=max_copies, pins=constraints.pins, count=min(1 + effort, 4)
        )
        yield from (it for it in found if len(it.sites) <= constraints.max_qubits)
        if found and not any(it.copies for it in found):
            return


def _demand(draft: Layout, device: Device) -> Demand:
    operations = draft.blueprint.operations
    gates: Counter[tuple[int, int]] = Counter()
    measured: set[int] = set()
    for operation, count in zip(operations, native_counts(operations, device.gate), strict=True):
        if isinstance(operation, Measure):
            measured.update(*operation.keys.values())
        elif isinstance(operation, Gate) and len(operation.wires) == 2:
            gates[min(operation.wires), max(operation.wires)] += count
    spreads = sum(isinstance(operation, Spread) for operation in operations)
    return Demand(
        num_wires=len(draft.qubits),
        gates=frozenset(gates.items()),
        measured=frozenset(measured),
        fragility=frozenset(draft.blueprint.protocol.fragility.items()),
        copying=spreads * native_count(CNOT, device.gate),
        # In the draft every control waits for one flag. Copies will let them overlap.
        duration=(draft.costs.duration - device.durations.measurement) / 3,
    )


def _num_wires(blueprint: LogicalCircuit, operations: Sequence[Operation]) -> int:
    used = (max(it.wires) + 1 for it in operations if isinstance(it, Gate))
    return max(blueprint.select.width, max(used, default=0))
