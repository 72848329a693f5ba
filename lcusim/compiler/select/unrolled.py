"""The unrolled network: one open circuit for the first half of a formula, which suits molecules.

A symmetric formula reads the same backward. So if the gates C_j reduce the strings of layer j, each
in the basis that the one before has left, the second half undoes them all for nothing:

    layers:    A    B    A    B    A     B     A
    gates:     C₁   C₂   C₃   C₄ C₄†   C₃†   C₂†   C₁†

No layer has to return to any basis, and the search is free to find one in which all strings are
cheap. For hydrogen that is the basis in which three wires hold symmetries, and only control the
fourth. In this small case one CNOT leads to such a basis, and no other gate is needed:

>>> from lcusim.hamiltonians import Pauli
>>> a, b = ([Block(2, [(Pauli.from_label(label), 1.0)])] for label in ("ZZ", "XY"))
>>> network = unrolled_network([[], a, b], [1, 2, 1], Topology("line", 2), beam=8)
>>> len(network.entry), [len(ops) for ops in network.ops]
(1, [1, 1, 1])
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Block
from lcusim.compiler.select.beam import search
from lcusim.compiler.select.network import Network, Rotation, annotated, strings_of
from lcusim.compiler.select.reduction import Reduced, conjugate, inverse_of
from lcusim.compiler.select.topology import Topology


def unrolled_network(
    terms: Sequence[Sequence[Block]],
    order: Sequence[int],
    topology: Topology,
    *,
    beam: int,
    lookahead: float = 0.3,
    paired: bool = False,
) -> Network:
    """A segment for each term in `order`. Term 0 is central, and no block has a basis."""
    strings = [[it for block in term for it in strings_of(block, topology.size)] for term in terms]
    rows = [(layer, *it) for layer, term in enumerate([0, *order]) for it in strings[term]]
    layers, letters, factors = map(np.array, zip(*rows, strict=True))
    wires = _arrangement(letters != 0, topology)
    letters, factors = np.ascontiguousarray(letters[:, wires]), factors.astype(float)
    moves, times = search(letters, layers, topology, beam=beam, lookahead=lookahead, paired=paired)

    segments: list[list[Clifford | Reduced]] = [[]]
    now = 0
    for row in np.argsort(times, kind="stable").tolist():
        gates = [gate for move in moves[now : times[row]] for gate in move]
        for gate in gates:
            conjugate(letters, factors, gate)
        now, wire = times[row], int(letters[row].argmax())
        # The gates between two layers go with the later one, so a turn does not run them twice.
        if layers[row] == len(segments):
            if len(segments) == 1:
                segments, gates = [segments[0] + gates], []
            segments.append([])
        reduced = Reduced(wire, int(letters[row, wire]), float(factors[row]))
        segments[-1] += [*gates, reduced]
    back = inverse_of([op for op in segments[0] if isinstance(op, Clifford)], topology)
    entry, *others = ([_moved(op, wires) for op in segment] for segment in segments)
    # No toggle comes before a rotation in the entry, so it need not know its string.
    ops = [Rotation(*op, 0, 0) if isinstance(op, Reduced) else op for op in entry]
    network = annotated(others, topology.size, [True] * len(order))
    return replace(network, terms=order, entry=ops, exit=[_moved(op, wires) for op in back])


def _moved(op: Clifford | Reduced, wires: Sequence[int]) -> Any:
    if isinstance(op, Clifford):
        return op._replace(wires=tuple(wires[place] for place in op.wires))
    return op._replace(wire=wires[op.wire])


def _arrangement(acts: np.ndarray, topology: Topology) -> list[int]:
    """A wire for each place in the topology, such that strings that act on these wires cost little.

    It exchanges two wires for as long as that helps, starting from their own order.
    """
    pairs, wires = list(combinations(range(topology.size), 2)), np.arange(topology.size)
    while True:
        options = np.tile(wires, (1 + len(pairs), 1))
        for row, (a, b) in zip(options[1:], pairs, strict=True):
            row[[a, b]] = row[[b, a]]
        supports = acts @ (1 << options.argsort(axis=1)).T
        if not (best := topology.cost(supports).sum(axis=0).argmin()):
            return wires.tolist()
        wires = options[best]
