"""Orders of fused gates that keep the register narrow and the cache warm."""

import heapq
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence

from lcusim.backends.circuits.fused import FusedGate

_WINDOW = 48


def narrow_order(
    gates: Sequence[FusedGate], present: Collection[int], leaving: Collection[int]
) -> list[FusedGate]:
    """Reorder gates so that wires join late, and those in `leaving` finish early."""
    rank = _urgency(gates, present, leaving)
    queues: dict[int, deque[int]] = {}
    joins = []
    for index, gate in enumerate(gates):
        joins.append(any(wire not in queues and wire not in present for wire in gate.wires))
        for wire in gate.wires:
            queues.setdefault(wire, deque()).append(index)
    waits = [len(gate.wires) for gate in gates]
    ready: list[tuple[bool, int, int]] = []

    def advance(queue: deque[int]) -> None:
        index = queue[0]
        waits[index] -= 1
        if not waits[index]:
            heapq.heappush(ready, (joins[index], rank[index], index))

    for queue in queues.values():
        advance(queue)
    ordered = []
    while ready:
        ordered.append(gate := gates[heapq.heappop(ready)[-1]])
        for wire in gate.wires:
            queues[wire].popleft()
            if queues[wire]:
                advance(queues[wire])
    return ordered


def _urgency(
    gates: Sequence[FusedGate], present: Collection[int], leaving: Collection[int]
) -> list[int]:
    """For each gate, the turn of the first wire to leave that needs it.

    The next to leave is always the wire whose past brings in the fewest further wires.
    """
    past = list(_pasts(gates))
    ends = {w: i for i, gate in enumerate(gates) if len(gate.wires) > 1 for w in gate.wires}
    ends = {wire: index for wire, index in ends.items() if wire in leaving}
    joined = sum(1 << wire for wire in present)
    turns: dict[int, int] = {}
    while ends:
        wire = min(ends, key=lambda wire: ((past[ends[wire]] & ~joined).bit_count(), ends[wire]))
        joined |= past[ends.pop(wire)]
        turns[wire] = len(turns)
    never = len(turns)
    rank = []
    for gate in reversed(gates):
        first, last = gate.wires[0], gate.wires[-1]
        turns[first] = turns[last] = turn = min(turns.get(first, never), turns.get(last, never))
        rank.append(turn)
    return rank[::-1]


def _pasts(gates: Iterable[FusedGate]) -> Iterator[int]:
    """For each gate, a bit mask of the wires of all the gates that it must wait for."""
    past: dict[int, int] = {}
    for gate in gates:
        a, b = gate.wires[0], gate.wires[-1]
        past[a] = past[b] = mask = past.get(a, 1 << a) | past.get(b, 1 << b)
        yield mask


def groups(gates: Sequence[FusedGate], width: int) -> Iterator[list[FusedGate]]:
    """Split gates, in a valid order, into few groups of at most `width` wires each."""
    window: list[FusedGate] = []
    taken = 0
    while window or taken < len(gates):
        more = gates[taken : taken + _WINDOW - len(window)]
        window, taken = [*window, *more], taken + len(more)
        pasts = list(_pasts(window))
        chosen, choices = pasts[0], list(dict.fromkeys(pasts))
        while choices := [m for m in choices if m & ~chosen and (m | chosen).bit_count() <= width]:
            chosen |= min(choices, key=lambda m: ((m | chosen).bit_count(), not m & chosen))
        yield [gate for gate, past in zip(window, pasts, strict=True) if not past & ~chosen]
        window = [gate for gate, past in zip(window, pasts, strict=True) if past & ~chosen]
