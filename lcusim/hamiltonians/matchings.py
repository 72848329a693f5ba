"""Splitting a sparse Hermitian matrix into a diagonal and 1-sparse terms, by edge colouring.

The entries above the diagonal are the edges of a graph of degree d, and a 1-sparse term is a
matching. Misra and Gries's algorithm always finds d + 1 matchings. Where the matrix has bands or
few XOR patterns, a colouring that follows them is taken, since it compiles to far fewer gates.
"""

from collections import defaultdict

import numpy as np

from lcusim.hamiltonians.sparse import SparseTerm

_CLASSES_PER_COLOUR = 64  # With more classes than this, a matrix has no structure to follow.


def one_sparse_terms(
    num_qubits: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> list[SparseTerm]:
    """Split the entries on and above the diagonal. The diagonal, if there is one, comes first."""
    edges = rows != columns
    colours = np.full(rows.size, -1)
    if edges.any():
        colours[edges] = _colour(rows[edges], columns[edges])
    members = _members(colours) if rows.size else [colours]
    return [SparseTerm(num_qubits, rows[e], columns[e], values[e]) for e in members]


def _members(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of each label, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _colour(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    _, ends, degrees = np.unique([rows, columns], return_inverse=True, return_counts=True)
    ends, allowed = ends.reshape(2, -1), int(degrees.max()) + 1
    patterns, offsets = rows ^ columns, columns - rows
    bands = 2 * offsets + rows // offsets % 2  # Every other edge along a band is a matching.
    found = [_pack(classes, ends, allowed) for classes in (patterns, bands)]
    if fitting := [colours for colours in found if colours is not None]:
        return min(fitting, key=lambda colours: colours.max())
    # Edges of one pattern, taken together, mostly end in one colour.
    _, pattern, counts = np.unique(patterns, return_inverse=True, return_counts=True)
    order = np.lexsort((patterns, -counts[pattern]))
    colours = np.empty_like(rows)
    colours[order] = _misra_gries(list(zip(*ends[:, order].tolist(), strict=True)), allowed)
    return colours


def _pack(classes: np.ndarray, ends: np.ndarray, allowed: int) -> np.ndarray | None:
    """Give each class, itself a matching, the first colour that it fits; None if one fits none."""
    if np.unique(classes).size > _CLASSES_PER_COLOUR * allowed:
        return None
    taken = [0] * (int(ends.max()) + 1)  # Each vertex's colours, as bits.
    colours = np.empty_like(classes)
    for edges in sorted(_members(classes), key=len, reverse=True):
        vertices, busy = ends[:, edges].ravel().tolist(), 0
        for vertex in vertices:
            busy |= taken[vertex]
        colour = _lowest_free(busy)
        if colour == allowed:
            return None
        colours[edges] = colour
        for vertex in vertices:
            taken[vertex] |= 1 << colour
    return colours


def _lowest_free(busy: int) -> int:
    return (~busy & (busy + 1)).bit_length() - 1


class _Colouring:
    """A partial edge colouring: for each vertex, the neighbour of each colour."""

    def __init__(self) -> None:
        self.neighbour: dict[int, dict[int, int]] = defaultdict(dict)
        self.taken: dict[int, int] = defaultdict(int)

    def paint(self, u: int, v: int, colour: int) -> None:
        for here, there in ((u, v), (v, u)):
            self.neighbour[here][colour] = there
            self.taken[here] |= 1 << colour

    def erase(self, u: int, colour: int) -> int:
        v = self.neighbour[u][colour]
        for here in (u, v):
            del self.neighbour[here][colour]
            self.taken[here] ^= 1 << colour
        return v

    def free(self, vertex: int) -> int:
        return _lowest_free(self.taken[vertex])

    def swap_along_path(self, start: int, first: int, second: int) -> None:
        """Exchange two colours on the path that leaves `start` by `first`."""
        path = []
        while first in self.neighbour[start]:
            end = self.erase(start, first)
            path.append((start, end, second))
            start, first, second = end, second, first
        for edge in path:
            self.paint(*edge)

    def make_room(self, u: int, v: int) -> None:
        """Colour the edge (u, v) by shifting colours round a fan of u's edges."""
        fan, seen = [(v, -1)], set()  # Each neighbour, with the colour of its edge to u.
        while (wanted := self.free(fan[-1][0])) in self.neighbour[u] and wanted not in seen:
            seen.add(wanted)
            fan.append((self.neighbour[u][wanted], wanted))
        spare = self.free(u)
        self.swap_along_path(u, wanted, spare)
        for (vertex, _), (_, colour) in zip(fan, [*fan[1:], fan[0]], strict=True):
            if wanted not in self.neighbour[vertex]:
                self.paint(u, vertex, wanted)
                return
            colour = spare if colour == wanted else colour
            self.erase(u, colour)
            self.paint(u, vertex, colour)


def _misra_gries(edges: list[tuple[int, int]], allowed: int) -> list[int]:
    colouring = _Colouring()
    for u, v in edges:
        colour = _lowest_free(colouring.taken[u] | colouring.taken[v])
        if colour < allowed:
            colouring.paint(u, v, colour)
        else:
            colouring.make_room(u, v)
    colours = {
        (u, v): colour for u, at in colouring.neighbour.items() for colour, v in at.items() if u < v
    }
    return [colours[edge] for edge in edges]
