"""Relays: one wire passes a toggle on to its neighbour, so that the flag need not reach it.

Let a flag toggle the wires a and b at the same moment, with the Paulis A and B. Let G apply B to b,
controlled by a Pauli on a that anticommutes with A. Then G·A·G = A·B, so one toggle does for both:

    flag: ──●──●──       ─────●─────
       a: ──Z──┼──   =   ──X──Z──X──
       b: ─────Z──       ──●─────●──

That looks like one more gate. But where a and b share a bond just before or after, G fuses with
it, often for nothing, and the relay *saves* a gate. Relays also chain, and so carry a flag's
control into the middle of a lattice with no swap.

The toggles of one flag that can run at the same moment are a *wave*. Each wave is relayed from its
*served* wires: those that have the flag or a copy beside them.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from lcusim.compiler.clifford import ENTANGLERS, Clifford
from lcusim.compiler.gates import CNOT, PAULIS, Gate
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.native.synthesis import native_count

Plan = tuple[int | Clifford, ...]
"""A circuit with relays: the positions of the old gates that stay, and the new gates."""


def relayed(gates: Sequence[Gate], plan: Plan) -> list[Gate]:
    return [gates[step] if isinstance(step, int) else step.gate() for step in plan]


class _Relay(NamedTuple):
    """The gate G on (from, to), and the native gates that its two uses add."""

    gate: Clifford
    cost: int


class _Wave(NamedTuple):
    """Toggles by wire, as positions; and the relays that would fuse with other gates."""

    flag: int
    toggles: dict[int, int]
    fusing: dict[tuple[int, int], _Relay]


class Waves:
    """The waves of a SELECT circuit, whose gates are fused apart from the toggles."""

    def __init__(self, gates: Sequence[Gate], native: str) -> None:
        self._gates, self._native, self._cnot = gates, native, native_count(CNOT, native)
        self._partners: dict[int, set[int]] = defaultdict(set)
        self._lanes: dict[int, list[int]] = defaultdict(list)  # The positions of each wire's gates.
        self._in_lane: dict[tuple[int, int], int] = {}
        waited: dict[int, int] = defaultdict(int)  # How many waves each wire has waited for.
        waves_of: dict[int, list[int]] = defaultdict(list)
        flags = [0]  # Each wave's, counted from 1.
        steps: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for position, (wires, _) in enumerate(gates):
            is_toggle = wires[0] < 0
            own = wires[is_toggle:]
            number = max(waited[wire] for wire in own)
            if is_toggle:  # It joins its flag's next wave, or starts one.
                numbers = waves_of[~wires[0]]
                if (index := bisect_right(numbers, number)) == len(numbers):
                    numbers.append(len(flags))
                    flags.append(~wires[0])
                number = numbers[index]
            steps[number, not is_toggle].append(position)
            for wire in own:
                waited[wire], self._in_lane[position, wire] = number, len(self._lanes[wire])
                self._lanes[wire].append(position)
                self._partners[wire].update(other for other in own if other != wire)
        self._steps = [
            positions if is_rest else self._wave(flags[number], positions)
            for (number, is_rest), positions in sorted(steps.items())
        ]

    def plan(self, served: Container[tuple[int, int]] | None = None, *, relay: bool = True) -> Plan:
        """Relay to the wires that are not `served`, and wherever it saves gates.

        `served` holds pairs of a flag and a wire. By default all are. Without `relay`, the
        gates are only put in the waves' order.
        """
        plan: list[int | Clifford] = []
        for step in self._steps:
            if not isinstance(step, _Wave):
                plan += step
                continue
            roots = {wire for wire in step.toggles if served is None or (step.flag, wire) in served}
            relays = self._relays(step, roots) if relay else []
            reached = {gate.wires[1] for gate in relays}
            direct = [position for wire, position in step.toggles.items() if wire not in reached]
            plan += [*relays, *direct, *reversed(relays)]
        return tuple(plan)

    def demands(self) -> Iterator[tuple[int, int, int | None]]:
        """Each toggle's flag and wire, and the native gates of its cheapest relay, if any."""
        for wave in (step for step in self._steps if isinstance(step, _Wave)):
            for wire in wave.toggles:
                senders = self._partners[wire] & wave.toggles.keys()
                costs = (wave.fusing.get((it, wire), (None, 2 * self._cnot))[1] for it in senders)
                yield wave.flag, wire, min(costs, default=None)

    def _relays(self, wave: _Wave, roots: Set[int]) -> list[Clifford]:
        """A forest from `roots` over the wave, with its outermost gates first.

        Only a wire's first G can fuse, so each fusing relay goes to a leaf. We take those that
        leave all other wires within reach.
        """
        inner, senders = set(wave.toggles), set[int]()
        reached = self._forest(roots, inner)
        order = {wire: index for index, wire in enumerate(reached)}
        leaves = []
        options = [it for it in wave.fusing.values() if it.gate.wires[1] in order]
        for gate, cost in sorted(options, key=lambda it: (it.cost, -order[it.gate.wires[1]])):
            sender, leaf = gate.wires
            saves = cost < self._cnot or leaf not in roots
            if saves and inner >= {sender, leaf} and senders.isdisjoint(gate.wires):
                rest = self._forest(roots, inner - {leaf})
                if len(rest) == len(reached) - 1:
                    inner, reached = inner - {leaf}, rest
                    senders.add(sender)
                    leaves.append(gate)
        edges = [(sender, wire) for wire, sender in reached.items() if sender is not None]
        return leaves + [self._choices(wave.toggles, *edge)[0] for edge in reversed(edges)]

    def _forest(self, roots: Set[int], wires: Set[int]) -> dict[int, int | None]:
        """For those of `wires` that the roots reach through `wires`, each one's sender."""
        senders: dict[int, int | None] = dict.fromkeys(sorted(roots & wires))
        for wire in (queue := list(senders)):
            for other in sorted((self._partners[wire] & wires) - senders.keys()):
                senders[other] = wire
                queue.append(other)
        return senders

    def _wave(self, flag: int, positions: Sequence[int]) -> _Wave:
        toggles = {self._gates[position].wires[1]: position for position in positions}
        fusing = {}
        bonds = [(a, b) for a in toggles for b in sorted(self._partners[a] & toggles.keys())]
        for a, b in bonds:
            sides = [self._beside(toggles, a, b, way) for way in (-1, 1)]
            if any(sides):
                relays = (
                    _Relay(it, self._added(it, *sides)) for it in self._choices(toggles, a, b)
                )
                if (best := min(relays, key=lambda it: it.cost)).cost < 2 * self._cnot:
                    fusing[a, b] = best
        return _Wave(flag, toggles, fusing)

    def _choices(self, toggles: Mapping[int, int], sender: int, wire: int) -> list[Clifford]:
        """The two gates G that relay the sender's toggle to `wire`."""
        own, passed = (_letter(self._gates[toggles[it]]) for it in (sender, wire))
        return [Clifford((sender, wire), ENTANGLERS[it, passed]) for it in "ZXY" if it != own]

    def _beside(self, toggles: Mapping[int, int], a: int, b: int, way: int) -> list[Gate]:
        """The gate on a and b before their toggles, or after, with the one-qubit gates between."""
        between, ends = [], set[int | None]()
        for wire in (a, b):
            lane, index = self._lanes[wire], self._in_lane[toggles[wire], wire] + way
            if 0 <= index < len(lane) and len(self._gates[lane[index]].wires) == 1:
                between.append(lane[index])
                index += way
            ends.add(lane[index] if 0 <= index < len(lane) else None)
        end = ends.pop()
        return [] if ends or end is None else [self._gates[it] for it in sorted([*between, end])]

    def _added(self, relay: Clifford, before: Sequence[Gate], after: Sequence[Gate]) -> int:
        def count(gates: Sequence[Gate]) -> int:
            return sum(native_count(it.matrix, self._native) for it in gates if len(it.wires) == 2)

        gate = relay.gate()
        return count([*fuse([*before, gate]), *fuse([gate, *after])]) - count([*before, *after])


def _letter(toggle: Gate) -> str:
    return next(letter for letter in "XYZ" if (toggle.matrix[2:, 2:] == PAULIS[letter]).all())
