"""The contest between strategies: lay out the promising ones, and keep the one that errs least."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import cirq

from lcusim.compiler.blueprint import Blueprint, without_copies
from lcusim.compiler.chip import Chip
from lcusim.compiler.fusion import fuse
from lcusim.compiler.gates import CNOT, Gate
from lcusim.compiler.moments import Costs, estimate, native_counts
from lcusim.compiler.placement import Demand, Placement, place
from lcusim.compiler.protocol import Measure, Operation, Spread
from lcusim.compiler.routing import Route, route
from lcusim.compiler.synthesis import native_count
from lcusim.devices import Device
from lcusim.errors import InputError

_EFFORT = 4000
"""About how many gates each round of the contest may look at. It bounds the time on large inputs."""


@dataclass(frozen=True)
class Room:
    """Where a circuit may go. Without a `chip`, every pair of qubits is coupled."""

    device: Device
    chip: Chip | None
    pins: Mapping[int, int]
    max_qubits: float


@dataclass(frozen=True, eq=False)
class Layout:
    """A blueprint on qubits. Wire i starts on qubits[i], and `operations` act on those indices."""

    blueprint: Blueprint
    qubits: Sequence[cirq.Qid]
    copies: Mapping[int, Sequence[int]]
    route: Route | None
    operations: Sequence[Operation]
    costs: Costs

    def twin(self) -> list[Operation]:
        return _routed(self.blueprint.operations(twin=True), self.route)


def best_layout(families: Iterable[Sequence[Blueprint]], room: Room) -> Layout:
    """Blueprints in one family differ in their schedule only, and so route alike."""
    drafts = sorted((draft for family in families for draft in _drafts(family, room)), key=_rank)
    if room.chip is None:
        return drafts[0]
    best: Layout | None = None
    for draft in drafts:
        if best and draft.costs.gates >= best.costs.gates:
            break
        for layout in _placed(draft, room, room.chip):
            best = min(best or layout, layout, key=_rank)
    if best is None:
        raise InputError(
            f"Connecting the pinned qubits takes more than max_qubits = {room.max_qubits}."
        )
    return best


def _rank(layout: Layout) -> tuple[float, int, int]:
    return layout.costs.error, layout.costs.gates, layout.costs.depth


def _drafts(family: Sequence[Blueprint], room: Room) -> list[Layout]:
    """The family's best members, laid out as if all wires were coupled."""
    sizes = {it: it.segments * sum(1 for _ in it.select.pairs()) for it in family}
    affordable = 1 + _EFFORT // (1 + min(sizes.values()))
    uncoupled = Device(room.device.name, room.device.gate, durations=room.device.durations)
    drafts = []
    for blueprint in sorted(family, key=sizes.__getitem__)[:affordable]:
        operations = _routed(blueprint.operations(), None)
        qubits = cirq.LineQubit.range(_num_wires(blueprint, operations))
        costs = estimate(operations, uncoupled, qubits)
        drafts.append(Layout(blueprint, qubits, {}, None, operations, costs))
    return sorted(drafts, key=_rank)[:2]


def _placed(draft: Layout, room: Room, chip: Chip) -> Iterator[Layout]:
    operations = draft.blueprint.operations()
    effort = _EFFORT // (1 + draft.costs.gates)
    for sites, copies in _placements(_demand(draft, operations, room.device), room, chip, effort):
        qubits = [chip.qubits[site] for site in sites]
        plan = route(operations, Chip(room.device, qubits), copies, beam=min(4 + effort, 24))
        routed = _routed(operations, plan)
        costs = estimate(routed, room.device, qubits)
        yield Layout(draft.blueprint, qubits, copies, plan, routed, costs)


def _placements(demand: Demand, room: Room, chip: Chip, effort: int) -> Iterator[Placement]:
    """Placements with as many copies as pay, and with none."""
    spare = min(room.max_qubits, len(chip.qubits)) - demand.num_wires
    for max_copies in (int(spare), 0):
        found = place(demand, chip, max_copies=max_copies, pins=room.pins, count=min(1 + effort, 4))
        yield from (it for it in found if len(it.sites) <= room.max_qubits)
        if found and not any(it.copies for it in found):
            return


def _demand(draft: Layout, operations: Sequence[Operation], device: Device) -> Demand:
    gates: Counter[tuple[int, int]] = Counter()
    measured: set[int] = set()
    for operation, count in zip(operations, native_counts(operations, device.gate), strict=True):
        if isinstance(operation, Measure):
            measured.update(*operation.keys.values())
        elif isinstance(operation, Gate) and len(operation.wires) == 2:
            gates[min(operation.wires), max(operation.wires)] += count
    spreads = sum(isinstance(operation, Spread) for operation in operations) // 2
    # Copies let about half the wires work at once.
    depth = draft.costs.gates / math.sqrt(len(draft.qubits))
    duration = depth * (device.durations.one_qubit + device.durations.two_qubit)
    cnot = native_count(CNOT, device.gate)
    return Demand(len(draft.qubits), dict(gates), frozenset(measured), spreads, cnot, duration)


def _routed(operations: Sequence[Operation], plan: Route | None) -> list[Operation]:
    return fuse(plan.apply(operations) if plan else without_copies(operations))


def _num_wires(blueprint: Blueprint, operations: Sequence[Operation]) -> int:
    used = (max(it.wires) + 1 for it in operations if isinstance(it, Gate))
    return max(blueprint.select.width, max(used, default=0))
