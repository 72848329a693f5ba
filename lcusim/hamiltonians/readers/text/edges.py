"""Rows `u v` or `u v weight` as a graph's adjacency matrix, and how its vertices are numbered."""

import re

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.limits import MAX_DIMENSION, check_limit
from lcusim.hamiltonians.readers.cells import (
    Row,
    required_number,
    whole_number,
)
from lcusim.hamiltonians.readers.columns import check_attributes

_WEIGHT = re.compile(r"""['"]weight['"]\s*:\s*([^,{}]*[^,{}\s])""")


def edge_list(rows: list[Row], declared: int | None, reading: Reading) -> Matrix:
    """`declared` is the number of vertices, if the file gives it."""
    reading.format = "an edge list, as its adjacency matrix"
    weights: dict[tuple[int, int], complex] = {}
    for line, cells in rows:
        try:
            u, v, weight = _edge(cells, reading)
            edge, weight = ((u, v), weight) if u <= v else ((v, u), weight.conjugate())
            if edge in weights:
                reading.note("An edge that is listed more than once counts once.")
            if weights.setdefault(edge, weight) != weight:
                raise InputError(f"Not Hermitian: the edge {u}, {v} already has another weight.")
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None
    if len({len(cells) for _, cells in rows}) > 1:
        reading.note("An edge with no weight was given the weight 1.")
    if not weights:
        raise InputError("Holds no edges.")
    low, high = np.array(list(weights)).T
    first, size = numbering(int(low.min()), int(high.max()), declared, reading, "row")
    values, mirrored = np.array(list(weights.values())), low != high
    return Matrix(
        size,
        np.concatenate([low, high[mirrored]]) - first,
        np.concatenate([high, low[mirrored]]) - first,
        np.concatenate([values, values[mirrored].conj()]),
        first,
    )


def _edge(cells: list[str], reading: Reading) -> tuple[int, int, complex]:
    if len(cells) not in (2, 3):
        raise InputError(f"An edge is two vertices and perhaps a weight, not {cells!r:.80}.")
    ends, weight = list(map(whole_number, cells[:2])), weight_of("".join(cells[2:]), reading)
    check_limit("A vertex's number", max(ends), MAX_DIMENSION)
    return ends[0], ends[1], required_number(weight) if weight else 1 + 0j


def weight_of(cell: str, reading: Reading) -> str:
    """The cell itself, or the weight among NetworkX's attributes."""
    if not (cell.startswith("{") and cell.endswith("}")):
        return cell
    names = re.findall(r"(\w+)['\"]\s*:", cell)
    check_attributes(names, reading)
    if not (_WEIGHT.search(cell) if "weight" in names else names) and cell[1:-1].strip():
        raise InputError(f"Cannot read the attributes {cell[:40]!r}.")
    return "".join(_WEIGHT.findall(cell)[:1])


def numbering(
    lowest: int, highest: int, declared: int | None, reading: Reading, becomes: str
) -> tuple[int, int]:
    """The first vertex, and the number of them. Each `becomes` a row or a qubit."""
    first = _first_vertex(lowest, highest, declared, reading, becomes)
    if declared is not None and highest - first >= declared:
        raise InputError(
            f"Declares {declared:,} vertices, numbered from {first}, but has {highest}."
        )
    return first, highest + 1 - first if declared is None else declared


def _first_vertex(
    lowest: int, highest: int, declared: int | None, reading: Reading, becomes: str
) -> int:
    reading.used.add("first_vertex")
    if reading.first_vertex is not None:
        if reading.first_vertex > lowest:
            raise InputError(f"Has a vertex {lowest}, below first_vertex={reading.first_vertex}.")
        return reading.first_vertex
    if lowest == 0:
        return 0
    if highest != declared and (declared is not None or lowest != 1):
        raise InputError(
            f"The vertices run from {lowest} to {highest}, so they may count from 0 or from 1. "
            "Give first_vertex=0 or first_vertex=1."
        )
    reading.note(
        f"There is no vertex 0, so vertex 1 is {becomes} 0. The option first_vertex changes this."
    )
    return 1
