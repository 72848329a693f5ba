"""The way through a network that a schedule's layers take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.select.network import Basis, Network, NetworkOp, Rotation, backward

Step = tuple[NetworkOp, int]
"""An operation and its layer, or −1 if it belongs to none."""


@lru_cache(maxsize=4)
def walk(network: Network, layers: tuple[tuple[int, int], ...]) -> list[Step]:
    """The operations for these pairs of a layer and its term."""
    return _cancelled(_steps(network, layers) if layers else [])


def _steps(network: Network, layers: Iterable[tuple[int, int]]) -> Iterator[Step]:
    """Each layer takes the nearest segment of its term.

    Closed segments alternate in direction, so that the gates at each turn share a pair.
    """
    directions = [(ops, backward(ops)) for ops in network.ops]
    crossings = {a: segment for segment, (a, b) in enumerate(network.bases) if a != b}
    segments = defaultdict(list)
    for segment, term in enumerate(network.terms):
        segments[term].append(segment)
    turned = [False] * len(directions)
    here = 0

    def travel(goal: int) -> Iterator[Step]:
        """Change basis through the open segments on the way, without their rotations."""
        for basis in range(here, goal) if here < goal else reversed(range(goal, here)):
            ops = directions[crossings[basis]][goal < here]
            yield from ((op, -1) for op in ops if not isinstance(op, Rotation))

    yield from ((op, 0) for op in network.entry)
    for layer, term in layers:
        if term not in segments:  # The central strings ran in the entry.
            continue
        segment = min(segments[term], key=lambda it: abs(sum(network.bases[it]) - 2 * here))
        start, end = network.bases[segment]
        if start != end:
            turned[segment] = here >= end
        if turned[segment]:
            start, end = end, start
        yield from travel(start)
        yield from ((op, layer) for op in directions[segment][turned[segment]])
        turned[segment], here = not turned[segment], end
    yield from travel(0)
    yield Basis(()), -1  # Here the toggles' frames are cleared.
    yield from ((op, -1) for op in network.exit)


def _cancelled(steps: Iterable[Step]) -> list[Step]:
    """Drop each Clifford gate that meets its inverse."""
    kept: dict[int, Step] = {}
    stacks: dict[int, list[int]] = defaultdict(lambda: [-1])
    for index, step in enumerate(steps):
        op = step[0]
        if isinstance(op, Clifford):
            top = stacks[op.wires[0]][-1]
            if top == stacks[op.wires[-1]][-1] >= 0 and kept[top][0] == op.inverse():
                del kept[top]
                for wire in op.wires:
                    stacks[wire].pop()
                continue
            for wire in op.wires:
                stacks[wire].append(index)
        elif isinstance(op, Rotation):
            stacks[op.wire].append(index)
        else:
            stacks.clear()
        kept[index] = step
    return list(kept.values())
