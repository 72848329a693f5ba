"""An order of the wires in which gates join near neighbours, which keeps the bonds small."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

_ITERATIONS = 30
_REACH = 8  # The most places that one improvement moves a wire.


def chain_order(wires: Iterable[int], gates: Sequence[tuple[int, ...]]) -> list[int]:
    """`wires` in a line on which the total length of the `gates` is short."""
    names = sorted(wires)
    place = {wire: index for index, wire in enumerate(names)}
    links = np.zeros((len(names), len(names)), int)
    for a, b in (gate for gate in gates if len(gate) == 2):
        links[place[a], place[b]] += 1
        links[place[b], place[a]] += 1
    count, labels = connected_components(links)
    order = []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        inside = links[np.ix_(members, members)]
        order += members[_improved(inside, _along_longest_axis(inside))].tolist()
    return [names[index] for index in order]


def _along_longest_axis(links: np.ndarray) -> list[int]:
    """Sorted by the Laplacian's slowest mode, the Fiedler vector.

    Inverse iteration from a fixed start finds it. An eigensolver would leave its sign to rounding,
    and also the choice between two modes that a symmetry makes equally slow.
    """
    size = len(links)
    inverse = np.linalg.inv(np.diag(links.sum(axis=1)) - links + 1 / size)
    mode = np.sqrt(np.arange(size))
    for _ in range(_ITERATIONS if size > 2 else 0):
        mode = inverse @ (mode - mode.mean())
        mode /= np.linalg.norm(mode)
    return np.argsort(mode.round(7), kind="stable").tolist()


def _improved(links: np.ndarray, order: list[int]) -> list[int]:
    """Move one wire at a time to the best place nearby, until no move shortens the gates."""
    moved = True
    while moved:
        moved = False
        for start in range(len(order)):
            gains = _gains(links, order, start)
            if gains and gains[best := max(gains, key=gains.__getitem__)] > 0:
                order.insert(best, order.pop(start))
                moved = True
    return order


def _gains(links: np.ndarray, order: list[int], start: int) -> dict[int, int]:
    """For each place nearby, how much shorter the gates get if the wire at `start` goes there."""
    gains = {}
    for step in (-1, 1):
        line, gain = list(order), 0
        for place in range(start + step, start + step * (_REACH + 1), step):
            if not 0 <= place < len(line):
                break
            left = min(place, place - step)
            # Trading neighbours takes one from the wires on the left, and the other from the right.
            excess = links[line[left]] - links[line[left + 1]]
            gain += int(excess[line[left + 2 :]].sum() - excess[line[:left]].sum())
            line[left], line[left + 1] = line[left + 1], line[left]
            gains[place] = gain
    return gains
