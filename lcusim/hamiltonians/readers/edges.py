"""Tables of numbers: edge lists, and matrices written out in full."""

import re

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_DIMENSION, check_limit
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.readers.cells import (
    Row,
    column,
    note_unread,
    number,
    required_number,
    whole_number,
)

_WEIGHT = re.compile(r"""['"]weight['"]\s*:\s*([^,{}]*[^,{}\s])""")
_INDEX = ("", "index", "idx", "id", "no", "edge", "unnamed: 0")


def _end_columns(names: list[str]) -> tuple[int, int] | None:
    """Where the two vertices of an edge are, if the names tell."""
    lower = [re.sub(r"node|vertex|site|[_ ]", "", name.lower()) for name in names]
    for first, second in ("uv", "ij", "12", ("src", "dst")):
        if first in lower and second in lower and not names[lower.index(first)].isdecimal():
            return lower.index(first), lower.index(second)
    source = column(names, "source|from|row")
    target = column(names, "target|to|column|col", [source])
    return None if source is None or target is None else (source, target)


def read_numbers(header: list[str], rows: list[Row], reading: Reading) -> Matrix:
    rows = [Row(line, _trimmed(cells)) for line, cells in rows]
    indexed = bool(header) and header[0].lower() in _INDEX
    # A matrix names its rows as it does its columns; but so may a table of two or three edges.
    crossed = indexed and header[1:] == ["".join(cells[:1]) for _, cells in rows]
    crossed = crossed and not header[1].isdecimal()
    if indexed:
        header, rows = header[1:], [Row(line, cells[1:]) for line, cells in rows]
    if not crossed and (ends := _end_columns(header)):
        return _edge_list(_named_edges(header, ends, rows, reading), None, reading)
    if len(rows) > 4 and rows[0].cells == [str(count) for count in range(len(rows) - 1)]:
        header, rows = rows[0].cells, rows[1:]  # pandas numbers a matrix's columns.
    note_unread("Column names", [name for name in header if name], reading)
    if _is_matrix(rows, reading, named=crossed):
        reading.format = "a matrix as text"
        return from_array(np.array([_numbers(row) for row in rows]))
    if not indexed:
        _check_unnumbered(rows, reading)
    declared = _declared(rows)
    return _edge_list(rows[declared is not None :], declared, reading)


def _named_edges(
    header: list[str], ends: tuple[int, int], rows: list[Row], reading: Reading
) -> list[Row]:
    if (imaginary := column(header, "imaginary|imag|im")) is not None:
        raise InputError(f"Write {header[imaginary][:40]!r} into the weights, as in 0.5+1j.")
    weight = column(header, "weight value|w|coupling|coefficient|coeff?|strength|data j|jij", ends)
    kept = ends if weight is None else (*ends, weight)
    unread = [index for index, name in enumerate(header) if name and index not in kept]
    for index in unread if weight is None else ():
        name, cells = header[index], (row.cells[index] for row in rows if index < len(row.cells))
        if name.lower() not in _INDEX and all(number(cell) is not None for cell in cells):
            raise InputError(
                f"The column {name[:40]!r} may hold the weights. Name it weight, or remove it."
            )
    note_unread("Columns", [header[index] for index in unread], reading)
    return [Row(line, [cells[i] for i in kept if i < len(cells)]) for line, cells in rows]


def _check_unnumbered(rows: list[Row], reading: Reading) -> None:
    """pandas numbers rows and columns, and those numbers can pass for vertices and weights."""
    if rows[0].cells == ["0", "1", "2"]:
        reading.note("The first row, 0 1 2, was read as an edge, not as the columns' numbers.")
    if len(rows) < 3 or not all(
        len(cells) == 3 and cells[0] == str(count) and "".join(cells[1:]).isdecimal()
        for count, (_, cells) in enumerate(rows)
    ):
        return
    chain = all(cells[1] == str(count) for count, (_, cells) in enumerate(rows[:-1], 1))
    if not chain and {cells[2] for _, cells in rows} != {"1"}:
        raise InputError(
            "The first column may number the rows, or the last may hold weights. Name the "
            "columns: 'index source target', or 'source target weight'."
        )


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(row: Row) -> list[complex]:
    with located(f"Line {row.line}"):
        return [required_number(cell) for cell in row.cells]


def _is_matrix(rows: list[Row], reading: Reading, *, named: bool) -> bool:
    if len(rows) < 2 or any(len(cells) != len(rows) for _, cells in rows):
        return False
    if named or len(rows) > 3:
        return True
    if any(number(cell) is None for _, cells in rows for cell in cells):
        return False
    table = np.array([_numbers(row) for row in rows])
    if np.any(table[:, :2] != abs(table[:, :2]).round()):
        return True
    as_floats = not all(cell.isdecimal() for _, cells in rows for cell in cells[:2])
    if as_floats or np.array_equal(table, table.conj().T):
        advice = "Write a small matrix in brackets, as in [[0, 1], [1, 0]]."
        if as_floats or len(rows) == 3 or np.unique(table).size < 3:
            raise InputError(
                f"This may be a small matrix or an edge list. {advice} Put the header "
                "'source target weight' above edges."
            )
        reading.note(f"The two rows were read as edges. {advice}")
    return False


def _declared(rows: list[Row]) -> int | None:
    """The number of vertices, if the first row gives it, alone or before the number of edges."""
    (line, cells), *edges = rows
    with located(f"Line {line}"):
        if len(cells) == 1:
            return whole_number(cells[0])
        dimacs = cells[:1] == ["p"] and len(cells) == 4
        if not dimacs and (len(cells) != 2 or not edges):
            return None
        vertices, count = map(whole_number, cells[-2:])
        if dimacs or all(len(edge.cells) == 3 for edge in edges):
            if count != len(edges):
                raise InputError(f"Declares {count:,} edges, but {len(edges):,} follow.")
            return vertices
        ends = {(number(cell) or 0).real for edge in edges for cell in edge.cells[:2]}
        if count != len(edges) or vertices < max(ends, default=0):
            return None
        if count > max(ends, default=0) + 1:
            return vertices
        raise InputError(
            f"'{vertices} {count}' may be an edge, or the numbers of vertices and edges. Leave "
            "only the number of vertices there, or put the header 'source target' above it."
        )


def _edge_list(rows: list[Row], declared: int | None, reading: Reading) -> Matrix:
    reading.format = "an edge list, as its adjacency matrix"
    weights: dict[tuple[int, int], complex] = {}
    for line, cells in rows:
        try:
            u, v, weight = _edge(cells[1:] if cells[:1] == ["e"] else cells, reading)
            edge, weight = ((u, v), weight) if u <= v else ((v, u), weight.conjugate())
            if edge in weights:
                reading.note("An edge that is listed more than once counts once.")
            if weights.setdefault(edge, weight) != weight:
                raise InputError(f"Not Hermitian: the edge {u}, {v} already has another weight.")
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None
    if len({len(_trimmed(cells)) for _, cells in rows}) > 1:
        reading.note("An edge with no weight was given the weight 1.")
    if not weights:
        raise InputError("Holds no edges.")
    low, high = np.array(list(weights)).T
    first = _first_vertex(int(low.min()), int(high.max()), declared, reading)
    size = int(high.max()) + 1 - first if declared is None else declared
    if high.max() - first >= size:
        raise InputError(
            f"Declares {size:,} vertices, numbered from {first}, but has {high.max()}."
        )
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
    u, v, weight = [*cells, ""][:3]
    if weight.startswith("{") and weight.endswith("}"):  # NetworkX's attributes.
        if others := [name for name in re.findall(r"(\w+)['\"]\s*:", weight) if name != "weight"]:
            note_unread("Attributes", others, reading)
        elif not _WEIGHT.search(weight) and weight[1:-1].strip():
            raise InputError(f"Cannot read the attributes {weight[:40]!r}.")
        weight = "".join(_WEIGHT.findall(weight)[:1])
    ends = whole_number(u), whole_number(v)
    check_limit("A vertex's number", max(ends), MAX_DIMENSION)
    return *ends, required_number(weight) if weight else 1 + 0j


def _first_vertex(lowest: int, highest: int, declared: int | None, reading: Reading) -> int:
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
        "There is no vertex 0, so vertex 1 is row 0. The option first_vertex changes this."
    )
    return 1
