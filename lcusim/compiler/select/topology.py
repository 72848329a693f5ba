"""Shapes that fit any grid, and what a Pauli string costs on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Literal

import numpy as np

MAX_LADDER = 18
"""A ladder's costs are tabulated for every set of wires, which limits its size."""

MAX_WIRES = 52
"""Sets of wires are bit masks that must fit a float exactly."""


@dataclass(frozen=True)
class Topology:
    """A coupling graph on wires 0 to size − 1. Every prefix of the wires is connected.

    A ladder has two rails, and its wires snake along it: 0-1 is a rung, 1-2 a rail, and so on.
    """

    shape: Literal["line", "ladder", "complete"]
    size: int

    def edges(self) -> Iterator[tuple[int, int]]:
        for a, b in combinations(range(self.size), 2):
            on_rail = self.shape == "ladder" and b == a + 3 and a % 2 == 0
            if b == a + 1 or on_rail or self.shape == "complete":
                yield a, b

    def cost(self, supports: np.ndarray) -> np.ndarray:
        """The gates that shrink a string on these wires to one letter.

        On the smallest tree that spans the string, that is one gate an edge and one more a gap.
        """
        if self.shape == "ladder":
            return _tabulated(self)[supports]
        weight = np.bitwise_count(supports).astype(int)
        if self.shape == "complete":
            return weight - 1
        span = np.frexp(supports)[1] - np.frexp(supports & -supports)[1] + 1
        return 2 * span - weight - 1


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
