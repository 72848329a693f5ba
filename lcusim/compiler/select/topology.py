"""Shapes that fit any grid, and what a Pauli string costs on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Literal

import networkx as nx
import numpy as np

MAX_LADDER = 18
"""A ladder's costs are tabulated for every set of wires, which limits its size."""

MAX_WIRES = 52
"""Sets of wires are bit masks that must fit a float exactly."""


def may_fit_grid(bonds: nx.Graph) -> bool:
    """False if no square grid can hold these bonds: they have an odd cycle, or five at one wire."""
    return nx.is_bipartite(bonds) and all(degree <= 4 for _, degree in bonds.degree)


@dataclass(frozen=True)
class Topology:
    """A coupling graph on wires 0 to size − 1. Every prefix of the wires is connected.

    A ladder has two rails, and its wires snake along it: 0-1 is a rung, 1-2 a rail, and so on.
    A comb is a ladder with one more wire at each end of one rail. Its rotations all sit on that
    rail's inner wires, the *hubs*, each of which has room for a flag. A comb of four is a star.

        ladder:  0 ─ 3 ─ 4        comb:      2 ─ 3
                 │   │   │                   │   │
                 1 ─ 2 ─ 5               0 ─ 1 ─ 4 ─ 5
    """

    shape: Literal["line", "ladder", "comb", "complete"]
    size: int
    cut: int = 0  # How many last wires were cut off, if this is a prefix.

    def prefix(self, size: int) -> "Topology":
        return Topology(self.shape, size, self.cut + self.size - size)

    @property
    def hubs(self) -> list[int]:
        """The wires where a rotation may sit."""
        if self.shape == "comb":
            return [wire for wire in range(1, self.size - 1) if wire % 4 < 2]
        return list(range(self.size))

    def edges(self) -> Iterator[tuple[int, int]]:
        if self.shape == "comb":
            last = self.size + self.cut - 1
            inner = [(a + 1, b + 1) for a, b in Topology("ladder", last - 1).edges()]
            edges = [(0, 1), *inner, (Topology("comb", last + 1).hubs[-1], last)]
            yield from (edge for edge in edges if edge[1] < self.size)
            return
        for a, b in combinations(range(self.size), 2):
            on_rail = self.shape == "ladder" and b == a + 3 and a % 2 == 0
            if b == a + 1 or on_rail or self.shape == "complete":
                yield a, b

    def cost(self, supports: np.ndarray) -> np.ndarray:
        """The gates that shrink a string on these wires to one letter.

        On the smallest tree that spans the string, that is one gate an edge and one more a gap.
        """
        if self.shape in ("ladder", "comb"):
            return _tabulated(self)[supports]
        weight = np.bitwise_count(supports).astype(int)
        if self.shape == "complete":
            return weight - 1
        span = np.frexp(supports)[1] - np.frexp(supports & -supports)[1] + 1
        return 2 * span - weight - 1

    def cost_to(self, homes: np.ndarray | int, supports: np.ndarray) -> np.ndarray:
        """The cost of strings that must end on the wire in `homes`, if it names one."""
        return self.cost(supports | homes) + (homes & ~supports != 0)

    def tables(self) -> np.ndarray:
        """For every set of wires, the cost of ending anywhere, and that of ending on a hub."""
        sets = np.arange(2**self.size)
        anywhere = self.cost(sets)
        if len(self.hubs) == self.size:
            return np.array([anywhere, anywhere], np.int8)
        on_hub = np.min([self.cost_to(1 << hub, sets) for hub in self.hubs], axis=0)
        return np.array([anywhere, on_hub], np.int8)


@cache
def _tabulated(topology: Topology) -> np.ndarray:
    sets = np.arange(2**topology.size)
    reached, previous = sets & -sets, None
    while previous is None or not np.array_equal(reached, previous):
        previous = reached
        for a, b in topology.edges():
            pair = 1 << a | 1 << b
            reached = np.where(reached & pair, reached | pair & sets, reached)
    weight = np.bitwise_count(sets).astype(int)
    tree = np.where(reached == sets, weight, topology.size)
    for wire in range(topology.size):
        tree = np.minimum(tree, tree[sets | 1 << wire])
    return 2 * tree - weight - 1
