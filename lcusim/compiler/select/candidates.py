"""From a Hamiltonian to competing circuits for SELECT, on all-to-all wires."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Block
from lcusim.compiler.select.network import Network, local_network, shared_network
from lcusim.compiler.select.schedule import Schedule, schedules
from lcusim.compiler.select.toggles import Select, steer
from lcusim.compiler.select.topology import MAX_LADDER, MAX_WIRES, Topology
from lcusim.compiler.terms.blocks import blocks
from lcusim.errors import InputError
from lcusim.formulas.suzuki import count_exponentials
from lcusim.hamiltonians import Hamiltonian, Pauli, PauliTerm

MAX_OPERATIONS = 200_000
"""The most Pauli rotations and changes of basis that one circuit may hold."""

_EFFORT = 8000
"""Strings times wires, summed over the searches for a network, after which no more are started."""


class Terms:
    """A Hamiltonian's terms as blocks.

    A string that commutes with all others gets the same total time in every branch. Such strings
    are taken out of their terms into `central`, which runs once and needs no control.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        terms = [blocks(term) for term in hamiltonian.terms]
        self.central: list[Block] = []
        if all(isinstance(term, PauliTerm) for term in hamiltonian.terms):
            strings = [string for term in terms for block in term for string, _ in block.strings]
            generators = _generators(strings)
            central = {string for string in strings if all(map(string.commutes, generators))}
            parts = [[it for block in term for it in block.strings] for term in terms]
            total = dict.fromkeys(sorted(central), 0.0)
            for string, coefficient in (it for part in parts for it in part if it[0] in central):
                total[string] += coefficient
            self.central = [Block(hamiltonian.num_qubits, list(total.items()))]
            parts = [[it for it in part if it[0] not in central] for part in parts]
            terms = [[Block(hamiltonian.num_qubits, part)] for part in parts if part]
        self.terms = [term for term in terms if term] or [[]]
        self.width = max([hamiltonian.num_qubits, *(b.width for term in terms for b in term)])

    def size(self, steps: int, chi: int) -> int:
        """The rotations and basis gates in S_χ^steps, counted without listing them."""
        sizes = [sum(len(b.strings) + 2 * len(b.basis) for b in term) for term in self.terms]
        stages = count_exponentials(2, chi, steps) // 2
        sweeps = stages * (2 * sum(sizes) - sizes[0] - sizes[-1]) if len(sizes) > 1 else 0
        return sweeps + sizes[0] + sum(len(block.strings) for block in self.central)


def _generators(strings: Iterable[Pauli]) -> list[Pauli]:
    """At most 2n strings whose products give all of these."""
    generators: list[Pauli] = []
    for string in strings:
        for x, z in generators:
            string = min(string, Pauli(string.x ^ x, string.z ^ z))
        if any(string):
            generators.append(string)
    return generators


@lru_cache(maxsize=8)
def terms_of(hamiltonian: Hamiltonian) -> Terms:
    return Terms(hamiltonian)


def check_size(size: int) -> None:
    if size > MAX_OPERATIONS:
        shown = f"{size:,}" if size < 10**18 else f"over 10^{len(f'{size:b}') * 3 // 10}"
        raise InputError(
            f"The circuit would hold {shown} rotations, and the limit is {MAX_OPERATIONS:,}. Use "
            "fewer steps or segments, or a smaller chi. `predict` and `evolve` need no circuit."
        )


def selects(
    terms: Terms, steps: Sequence[int], chi: int, time: float, *, on_grid: bool
) -> Iterator[list[Select]]:
    """For each network, its circuits under each schedule. `steps` are in descending order."""
    plans = [
        Schedule(
            [0, *(term + 1 for term in plan.terms)],
            time * np.vstack([np.ones(len(steps)), plan.times]),
        )
        for plan in schedules(len(terms.terms), steps, chi)
    ]
    for network in _networks(terms, on_grid):
        yield [steer(plan, network) for plan in plans]


@lru_cache(maxsize=8)
def _networks(terms: Terms, on_grid: bool) -> list[Network]:
    ordered, width = [terms.central, *terms.terms], terms.width
    every = [block for term in ordered for block in term]
    shapes = [Topology("line" if on_grid else "complete", width)] if 2 < width <= MAX_WIRES else []
    if on_grid and 3 < width <= MAX_LADDER:
        shapes.insert(0, Topology("ladder", width))
    middles = [range(0)]
    if len(ordered) > 3 and not any(block.basis for block in every):
        middles.insert(0, range(2, len(ordered) - 1))
    kinds = list(product(shapes, middles))
    # The search is greedy, and small changes of its foresight change its result by chance.
    effort = _EFFORT // (1 + width * sum(len(block.strings) for block in every))
    foresights = (0.1, 0.3, 0.03, 0.6)[: 1 + effort // max(len(kinds), 1)]
    return [
        local_network(ordered, width),
        *(
            min(
                (shared_network(ordered, shape, opened=opened, foresight=it) for it in foresights),
                key=_links_per_stage,
            )
            for shape, opened in kinds[: 1 + effort]
        ),
    ]


def _links_per_stage(network: Network) -> int:
    """S₁ passes through the first and the last term once, and through the others twice."""
    _, *links = (
        sum(isinstance(step, Clifford) and len(step.wires) == 2 for step in steps)
        for steps in network.steps
    )
    return sum(links) + sum(links[1:-1])
