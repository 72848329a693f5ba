"""From a Hamiltonian to candidate circuits for SELECT, on all-to-all wires."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.select.local import local_network
from lcusim.compiler.select.network import Network
from lcusim.compiler.select.schedule import Schedule, schedules
from lcusim.compiler.select.shared import shared_network
from lcusim.compiler.select.toggles import Select, build_select
from lcusim.compiler.select.topology import MAX_LADDER, MAX_WIRES, Topology
from lcusim.compiler.terms.hamiltonian import Terms

_EFFORT = 8000
"""Strings times wires, summed over the searches for a network, after which no more are started."""


def selects(
    terms: Terms, steps: Sequence[int], chi: int, time: float, *, on_grid: bool
) -> Iterator[list[Select]]:
    """For each network, its circuits under each schedule. `steps` are in descending order."""
    timed = [  # Layer 0 is the central strings, which every branch runs for the whole time.
        Schedule(
            [0, *(term + 1 for term in schedule.terms)],
            time * np.vstack([np.ones(len(steps)), schedule.times]),
        )
        for schedule in schedules(len(terms.terms), steps, chi)
    ]
    for network in _networks(terms, on_grid):
        yield [build_select(schedule, network) for schedule in timed]


@lru_cache(maxsize=8)
def _networks(terms: Terms, on_grid: bool) -> list[Network]:
    """The local network, and a shared one for each topology, with and without open terms."""
    ordered, width = [terms.central, *terms.terms], terms.width
    every = [block for term in ordered for block in term]
    shapes = [Topology("line" if on_grid else "complete", width)] if 2 < width <= MAX_WIRES else []
    if on_grid and 3 < width <= MAX_LADDER:
        shapes.insert(0, Topology("ladder", width))
    middles = [range(0)]
    if len(ordered) > 3 and not any(block.basis for block in every):
        middles.insert(0, range(2, len(ordered) - 1))
    kinds = list(product(shapes, middles))
    # The search is greedy, and small changes of its lookahead change its result by chance.
    effort = _EFFORT // (1 + width * sum(len(block.strings) for block in every))
    lookaheads = (0.1, 0.3, 0.03, 0.6)[: 1 + effort // max(len(kinds), 1)]
    networks = [local_network(ordered, width, largest_first=it) for it in (True, False)]
    if any(block.basis for block in every) or networks[0].ops == networks[1].ops:
        networks.pop()
    for shape, opened in kinds[: 1 + effort]:
        tries = (shared_network(ordered, shape, opened=opened, lookahead=it) for it in lookaheads)
        networks.append(min(tries, key=_entanglers_per_stage))
    return networks


def _entanglers_per_stage(network: Network) -> int:
    """S₁ passes through the first and the last term once, and through the others twice."""
    _, *entanglers = (
        sum(isinstance(op, Clifford) and len(op.wires) == 2 for op in ops) for ops in network.ops
    )
    return sum(entanglers) + sum(entanglers[1:-1])
