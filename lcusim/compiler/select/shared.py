"""The shared network: one circuit for all the strings of a term, however often it runs.

It stands in for the unrolled network where that cannot be had: for blocks with a basis, for many
wires, and for formulas too long to unroll.
"""

from collections.abc import Sequence

import numpy as np

from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Block
from lcusim.compiler.select.network import Basis, Network, annotated, in_basis, strings_of
from lcusim.compiler.select.reduction import Reduced, Search
from lcusim.compiler.select.topology import Topology


def shared_network(
    terms: Sequence[Sequence[Block]], topology: Topology, *, opened: range, lookahead: float
) -> Network:
    """Search for one circuit for all strings. Leave `opened` terms open."""
    strings = [strings_of(block, topology.size) for term in terms for block in term]
    letters = np.array([row for block in strings for row, _ in block]).reshape(-1, topology.size)
    coefficients = np.array([coefficient for block in strings for _, coefficient in block])
    search, sizes, start = Search(letters, coefficients, topology, lookahead), map(len, strings), 0
    sequences = []
    for index, term in enumerate(terms):
        sequence: list[Clifford | Reduced | Basis] = []
        for block in term:
            rows = range(start, start := start + next(sizes))
            sequence += in_basis(block, search.reduce(rows, close=index not in opened))
        sequences.append(sequence)
    return annotated(sequences, topology.size, [index in opened for index in range(len(terms))])
