"""Placement: where on the chip each wire starts, and where the flags' copies go.

A flag controls gates all over the system, but has at most four neighbours on a grid. So CNOTs fan
it out before SELECT onto spare qubits, its *copies*, and clear them again afterwards:

    (α|0⟩ + β|1⟩)|0…0⟩  →  α|0⟩|0…0⟩ + β|1⟩|1…1⟩.

SELECT uses a flag only as a control, so any copy can stand in for it. A wire with the flag or a
copy beside it is *served*. The others get their control by a relay (`select/relays.py`) or by
routing. In this chain of nine, two copies are enough to serve every odd wire:

    q0 ─── q1 ──── q2 ──── q3 ─── q4
           │               │      │
          copy ── flag ── copy ── q5
                           │      │
                   q8 ──── q7 ─── q6

A chain or a tree can take many shapes, so it grows together with its copies (`growth.py`). A
lattice is first embedded whole (`embedding.py`), and the copies then grow around it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

import networkx as nx
import numpy as np

from lcusim.compiler.layout.embedding import embeddings
from lcusim.compiler.layout.graph import FAR, CouplingGraph
from lcusim.compiler.layout.growth import Beam, Growth
from lcusim.compiler.layout.interactions import Interactions


class Placement(NamedTuple):
    """The site of each wire. Copies, and bystanders that connect pinned wires, are extra wires."""

    sites: tuple[int, ...]
    copies: dict[int, tuple[int, ...]]
    num_wires: int

    @property
    def roles(self) -> list[int | None]:
        """For each site: its wire, ~f for a copy of flag f, or None for a bystander."""
        roles: list[int | None] = [*range(self.num_wires)]
        roles += [~flag for flag, wires in self.copies.items() for _ in wires]
        return roles + [None] * (len(self.sites) - len(roles))


def place(
    interactions: Interactions, *, max_copies: int, pins: Mapping[int, int]
) -> Iterator[Placement]:
    """Placements of different shapes, the most promising first. `pins` maps wires to sites."""
    growth = Growth(interactions, list(_order(interactions, pins)), max_copies, pins)
    system, chip = interactions.partners.subgraph(growth.system), interactions.chip
    is_lattice = len(nx.cycle_basis(system)) > 1
    beams = [] if is_lattice else [growth.run()]
    if is_lattice or not _is_exact(system, beams[0].sites[0], chip):
        seeds = embeddings(system, growth.system, chip, pins)
        seeds = seeds[chip.region_sizes[seeds[:, 0]] >= len(growth.order)]  # With room for flags.
        beams = [growth.run(seeds), *beams] if len(seeds) else beams
    in_turn = zip_longest(*(_placements(beam, interactions) for beam in beams))
    yield from filter(None, chain.from_iterable(in_turn))
    if is_lattice:
        yield from _placements(growth.run(), interactions)


def _is_exact(system: nx.Graph, sites: np.ndarray, chip: CouplingGraph) -> bool:
    return all(chip.couplers[sites[a], sites[b]] for a, b in system.edges)


def _order(interactions: Interactions, pins: Mapping[int, int]) -> Iterator[int]:
    """Pinned wires first; then the system from its middle outward; then the flags."""
    ranks: dict[int, int] = {}
    partners, width = interactions.partners, interactions.logical.select.width
    controlled = interactions.controlled.sum(axis=0)
    reach = {wire: (-len(it), max(it.values())) for wire, it in interactions.apart.items()}

    def urgency(wire: int) -> tuple[int, ...]:
        earlier = [ranks[other] for other in partners[wire] if other in ranks]
        kind = wire not in pins, wire >= width, not (partners[wire] or controlled[wire])
        return *kind, -len(earlier), min(earlier, default=0), *reach[wire]

    while len(ranks) < len(partners):
        wire = min((it for it in partners if it not in ranks), key=urgency)
        ranks[wire] = len(ranks)
        yield wire


def _placements(beam: Beam, interactions: Interactions) -> Iterator[Placement]:
    """The best of each shape."""
    flags = interactions.logical.protocol.flags
    for row in np.sort(np.unique(beam.shape, return_index=True)[1]):
        sites, copies = beam.sites[row].tolist(), {}
        trees = {flag: np.flatnonzero(beam.owners[row] == it) for it, flag in enumerate(flags)}
        for flag in flags * 2:  # Twice, since each flag's best site depends on the others'.
            sites[flag] = _root(interactions, flag, trees[flag], sites)
        for flag, tree in trees.items():
            if len(tree) > 1:
                copies[flag] = tuple(range(len(sites), len(sites) + len(tree) - 1))
                sites += [site for site in tree.tolist() if site != sites[flag]]
        sites += _connecting(interactions.chip, sites)
        yield Placement(tuple(sites), copies, len(interactions.partners))


def _root(interactions: Interactions, flag: int, tree: np.ndarray, sites: Sequence[int]) -> int:
    """Any site of its tree can hold the flag: one near its partners, and then a central one."""
    hops, edges = interactions.chip.hops[tree], interactions.partners[flag]
    to_partners = sum(edges[other]["weight"] * hops[:, sites[other]] for other in edges)
    return int(tree[np.argmin(FAR * to_partners + hops[:, tree].max(axis=1))])


def _connecting(graph: CouplingGraph, sites: Sequence[int]) -> list[int]:
    """Further sites that join `sites` into one connected region."""
    region = list(sites)
    while not (joined := graph.region(region).hops[0] < FAR).all():
        inside, outside = np.array(region)[joined], np.array(region)[~joined]
        hops = graph.hops[np.ix_(inside, outside)]
        start, end = np.unravel_index(hops.argmin(), hops.shape)
        region += list(graph.path(int(inside[start]), int(outside[end])))[1:-1]
    return region[len(sites) :]
