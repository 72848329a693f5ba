"""The order of the qubits along the chain.

The bond at a cut grows exponentially with the couplings that cross it. So a lattice should be
taken along its short side, and the two spins of a Hubbard site should be neighbours.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

Groups = Collection[tuple[int, ...]]


def chain_order(couplings: Iterable[Iterable[int]], num_qubits: int) -> tuple[int, ...]:
    """The qubit at each site, given the groups of qubits that act together."""
    groups = sorted({group for it in couplings if len(group := tuple(sorted(it))) > 1})
    if not groups:
        return tuple(range(num_qubits))

    def cost(order: np.ndarray) -> tuple[int, int]:
        counts = crossings(groups, order.tolist())
        return int(counts.max()), int(counts.sum())

    return tuple(min(_candidates(groups, num_qubits), key=cost).tolist())


def crossings(groups: Groups, order: Sequence[int]) -> np.ndarray:
    """How many of the groups lie on both sides of the bond after each site."""
    site_of, changes = np.argsort(order).tolist(), [0] * len(order)
    for group in groups:
        sites = [site_of[qubit] for qubit in group]
        changes[min(sites)] += 1
        changes[max(sites)] -= 1
    return np.cumsum(changes)


def _candidates(groups: Groups, num_qubits: int) -> Iterator[np.ndarray]:
    """The order as numbered, every grid read by columns, and Cuthill and McKee's for any graph."""
    for rows in range(1, num_qubits // 2 + 1):
        if num_qubits % rows == 0:
            yield np.arange(num_qubits).reshape(rows, -1).T.ravel()
    edges = np.array([edge for group in groups for edge in pairwise(group)], dtype=np.int32)
    graph = scipy.sparse.csr_array((np.ones(len(edges)), edges.T), shape=(num_qubits,) * 2)
    yield reverse_cuthill_mckee(graph)
