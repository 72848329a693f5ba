"""The bus: several flags take turns on one wire, so that only that wire must reach the system.

Two flags f and g that both control a small system get in each other's way on a grid, and a swap
between them takes three CZ. Instead let the bus hold f, and the wire beside it f ⊕ g. One CNOT then
changes the bus to g, and another back:

    bus:  f ──●── f ──●──X── g ──●──X── f ──●── f
          g ──X── f⊕g ┼──●───────┼──●───────X── g
    system: ──────────K──────────K─────────────

With more flags the bus is the middle one. Each other wire holds its own flag's difference from
its neighbour on the bus's side, so the bus moves from flag to flag by one CNOT each.

Copies of the bus must be cleared for each change, so a wide system does better with a tree of
copies for each flag. The search tries both.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import CNOT, FanOut, Gate, Operation, inverse
from lcusim.compiler.select.toggles import Select


def bus_of(flags: Sequence[int]) -> int:
    return flags[(len(flags) - 1) // 2]


def on_bus(step: Sequence[Operation], flags: Sequence[int]) -> Iterator[Operation]:
    """The same operations with every control on the bus. The flags are consecutive wires."""
    bus = held = bus_of(flags)
    outermost_first = sorted((it for it in flags if it != bus), key=lambda it: -abs(it - bus))
    differences = [Gate((it + (1 if it < bus else -1), it), CNOT) for it in outermost_first]
    is_copied = False

    def change_to(flag: int) -> Iterator[Operation]:
        yield from [FanOut((bus,), undo=True)] * is_copied
        way = 1 if flag > held else -1
        for here in range(held, flag, way):
            yield Gate((max(here, here + way, key=lambda it: abs(it - bus)), bus), CNOT)

    for operation in step:
        if isinstance(operation, FanOut):
            yield from [*change_to(bus), *inverse(differences)] if operation.undo else differences
            held, is_copied = bus, False
        elif isinstance(operation, Gate) and (flag := ~operation.wires[0]) >= 0:
            if flag != held or not is_copied:
                yield from [*change_to(flag), FanOut((bus,))]
                held, is_copied = flag, True
            yield Gate((~bus, operation.wires[1]), operation.matrix)
        else:
            yield operation


def zigzag(select: Select) -> Select:
    """The same SELECT, with each rotation's toggles starting from the flag that was last in use."""
    latest: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))  # A count of toggles, a flag.
    toggles = dict(select.toggles)
    for index, (op, _) in enumerate(select.sequence):
        if isinstance(op, Clifford):
            latest |= dict.fromkeys(op.wires, max(latest[wire] for wire in op.wires))
        for wire in dict.fromkeys(it.wire for it in toggles.get(index, ())):
            own = [it for it in toggles[index] if it.wire == wire]
            count, flag = latest[wire]
            if abs(own[-1].flag - flag) < abs(own[0].flag - flag):
                own.reverse()
            toggles[index] = [it for it in toggles[index] if it.wire != wire] + own
            latest[wire] = count + len(own), own[-1].flag
    return replace(select, toggles=toggles)
