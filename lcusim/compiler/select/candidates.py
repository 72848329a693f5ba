"""From a Hamiltonian to candidate circuits for SELECT, on all-to-all wires."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import compress, groupby, product

import networkx as nx
import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Block
from lcusim.compiler.select.local import local_network
from lcusim.compiler.select.network import Network, strings_of
from lcusim.compiler.select.schedule import Schedule, schedules
from lcusim.compiler.select.shared import shared_network
from lcusim.compiler.select.toggles import Select, build_select
from lcusim.compiler.select.topology import MAX_LADDER, MAX_WIRES, Topology, may_fit_grid
from lcusim.compiler.select.unrolled import unrolled_network
from lcusim.compiler.terms.hamiltonian import Terms
from lcusim.formulas.products import Base

_GREEDY_EFFORT = 8000
"""Strings times wires, summed over the searches for a network, after which no more are started."""

_BEAM, _BEAM_EFFORT = 96, 400_000
"""The widest beam, and the most that its width times the strings and the edges may be."""

_LOOKAHEADS, _QUICK = (0.3, 0.6, 0.15, 0.45), 300
"""Further searches are made while their strings times their edges sum to no more than this."""

_MAX_UNROLLED = 1500
"""Strings. A longer formula runs to and fro through a network for a part of it."""

_MAX_LATTICE = 9
"""Wires. On a wider lattice, the depth and the routing of any network but the local one lose."""

_MAX_COMB = 5
"""Wires. On a longer comb, the ways to the hubs cost more than the flag's copies would."""

_SLACK = 1.2
"""With CZ, only the smallest circuits may have over this many times the fewest toggles."""

_HOPELESS = 1.6
"""A local network's entanglers may be this many times the gates of a whole unrolled circuit."""


def selects(
    terms: Terms,
    steps: Sequence[int],
    base: Base,
    time: float,
    *,
    on_grid: bool,
    native: str | None = None,
) -> Iterator[list[Select]]:
    """For each network, its circuits under the best schedules.

    `steps` are in descending order. `native` names the device's two-qubit gate, if it is known.
    """
    timed = [  # Layer 0 is the central strings, which every branch runs for the whole time.
        Schedule(
            [0, *(term + 1 for term in schedule.terms)],
            time * np.vstack([np.ones(len(steps)), schedule.times]),
        )
        for schedule in schedules(len(terms.terms), steps, base)
    ]
    stages, is_local = base.cycles * steps[0], _is_local_best(terms, on_grid)
    passes = 0 if is_local else _passes(terms, stages)
    unrolled = (
        _unrolled(terms, timed, passes, on_grid, native not in (None, "cz")) if passes else []
    )
    limit = _HOPELESS * min((_size(it, paired=False) for it in unrolled), default=np.inf)
    for network in _local_networks(terms):
        if not unrolled or stages * _entanglers_per_stage(network) <= limit:
            yield _circuits(timed, network, native)
    yield from ([it] for it in unrolled)
    if passes < stages and not is_local:
        for network in _shared_networks(terms, on_grid):
            yield _circuits(timed, network, native)


def _unrolled(
    terms: Terms, timed: Sequence[Schedule], passes: int, on_grid: bool, paired: bool
) -> list[Select]:
    """The smallest circuit through an unrolled network on each topology."""
    straight, stride = [], passes * (len(terms.terms) - 1)
    for schedule in timed:
        # With more layers than the last schedule, it would not run straight through the network.
        if len(layers := schedule.running()) <= len(timed[-1].running()):
            # A turn passes its segment twice anyway.
            turns = {layer for layer, _ in layers[1:-1][stride::stride]}
            straight.append(schedule.in_two_passes(turns))
    return [
        min(
            (build_select(schedule, network) for network in tries for schedule in straight),
            key=partial(_size, paired=paired),
        )
        for tries in _unrolled_networks(terms, passes, on_grid, paired)
    ]


def _size(select: Select, paired: bool) -> int:
    """The two-qubit gates, or their runs on one pair if two cost no more than one."""
    return len(list(groupby(select.pairs()) if paired else select.pairs()))


def _circuits(timed: Sequence[Schedule], network: Network, native: str | None) -> list[Select]:
    circuits = [build_select(schedule, network) for schedule in timed]
    if native != "cz":  # Relays may then make many toggles free, so their number says little.
        return circuits
    toggles = np.array([sum(map(len, it.toggles.values())) for it in circuits])
    sizes = np.array([_size(it, paired=False) for it in circuits])
    return list(
        compress(circuits, (toggles <= _SLACK * toggles.min()) | (sizes <= sizes.min() + 1))
    )


def _blocks(terms: Terms) -> list[Block]:
    return [block for term in (terms.central, *terms.terms) for block in term]


def _lattice(terms: Terms) -> nx.Graph | None:
    """The bonds, if all strings lie on them and none is the product of two others."""
    graph = nx.Graph()
    for x, z in (string for block in _blocks(terms) for string, _ in block.strings):
        support = x | z
        if support.bit_count() > 2:
            return None
        if support.bit_count() == 2:
            graph.add_edge(support.bit_length(), (support & -support).bit_length())
    return None if any(nx.triangles(graph).values()) else graph


def _is_local_best(terms: Terms, on_grid: bool) -> bool:
    """Whether this is a wide lattice, or one that a grid may hold as it is."""
    if (graph := _lattice(terms)) is None:
        return False
    if len(terms.terms) > 2:  # Then neighbouring terms have gates to share.
        return terms.width > MAX_LADDER
    return terms.width > _MAX_LATTICE or (on_grid and may_fit_grid(graph))


def _passes(terms: Terms, stages: int) -> int:
    """How many passes through the terms to unroll: a divisor of those in half the formula, or 0."""
    is_plain = all(len(term) == 1 and not term[0].basis for term in terms.terms)
    sizes = [len(strings_of(block, terms.width)) for term in terms.terms for block in term]
    if not (is_plain and all(sizes) and len(sizes) > 1 and 2 < terms.width <= MAX_LADDER):
        return 0
    most = max(_MAX_UNROLLED // sum(sizes), 1)
    return max(count for count in range(1, min(most, stages) + 1) if stages % count == 0)


def _shapes(width: int, on_grid: bool) -> list[Topology]:
    shapes = [Topology("line" if on_grid else "complete", width)] if 2 < width <= MAX_WIRES else []
    return [Topology("ladder", width), *shapes] if on_grid and 3 < width <= MAX_LADDER else shapes


@lru_cache(maxsize=8)
def _local_networks(terms: Terms) -> list[Network]:
    ordered = [terms.central, *terms.terms]
    networks = [local_network(ordered, terms.width)]
    if not any(block.basis for block in _blocks(terms)):
        other = local_network(ordered, terms.width, largest_first=False)
        networks += [other] if other.ops != networks[0].ops else []
    return networks


@lru_cache(maxsize=8)
def _unrolled_networks(
    terms: Terms, passes: int, on_grid: bool, paired: bool
) -> list[list[Network]]:
    """For each topology, the result of a search; for the last, of several if they are quick."""
    ordered, last = [terms.central, *terms.terms], len(terms.terms) - 1
    order = [1 + last - abs(last - layer % (2 * last)) for layer in range(passes * last + 1)]
    size = sum(len(block.strings) for term in (0, *order) for block in ordered[term])
    shapes = _shapes(terms.width, on_grid)
    if 3 < terms.width <= _MAX_COMB and _lattice(terms) is None:
        shapes.append(Topology("comb", terms.width))
    networks = []
    for shape in shapes:
        work = size * len(list(shape.edges()))
        beam = min(1 + _BEAM_EFFORT // work, _BEAM)
        search = partial(unrolled_network, ordered, order, shape, beam=beam, paired=paired)
        more = _QUICK // work if shape == shapes[-1] else 0
        networks.append([search(lookahead=it) for it in _LOOKAHEADS[: 1 + more]])
    return networks


@lru_cache(maxsize=8)
def _shared_networks(terms: Terms, on_grid: bool) -> list[Network]:
    """One for each topology, with and without open terms."""
    ordered, every = [terms.central, *terms.terms], _blocks(terms)
    middles = [range(0)]
    if len(ordered) > 3 and not any(block.basis for block in every):
        middles.insert(0, range(2, len(ordered) - 1))
    kinds = list(product(_shapes(terms.width, on_grid), middles))
    # The search is greedy, and small changes of its lookahead change its result by chance.
    effort = _GREEDY_EFFORT // (1 + terms.width * sum(len(block.strings) for block in every))
    lookaheads = (0.1, 0.3, 0.03, 0.6)[: 1 + effort // max(len(kinds), 1)]
    networks = []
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
