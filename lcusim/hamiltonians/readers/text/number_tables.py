"""Tables of numbers: lists of edges or couplings, and matrices written out in full."""

import re

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_QUBITS
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.readers.cells import (
    Row,
    column,
    note_unread,
    number,
    required_number,
    whole_number,
)
from lcusim.hamiltonians.readers.columns import checked_rows, is_ignored
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text import spins
from lcusim.hamiltonians.readers.text.edges import edge_list
from lcusim.hamiltonians.readers.text.source import Text

_WEIGHT_NAMES = "weight value|w|coupling|coefficient|coeff?|strength|data|bias j|jij|jzz?|q|qij"
_MISSING = "The weight is missing. Fill in its cell, with 0 or 1 if that is meant."
_INDEX = ("", "index", "idx", "id", "no", "edge", "unnamed: 0")


def _end_columns(names: list[str]) -> tuple[int, int] | None:
    """Where the two vertices of an edge are, if the names tell."""
    short = [re.sub(r"(?i)node|vertex|site|spin|qubit|var(iable)?|[_ ]", "", it) for it in names]
    for cased in short, [name.lower() for name in short]:  # In `J i j`, the capital is the weight.
        for first, second in ("uv", "ij", "12", "ab", ("src", "dst")):
            if first in cased and second in cased and not names[cased.index(first)].isdecimal():
                return cased.index(first), cased.index(second)
    source = column(names, "source|from|row")
    target = column(names, "target|to|column|col", [source])
    return None if source is None or target is None else (source, target)


def _read(text: Text, reading: Reading) -> Matrix | Operator:
    text.check_one_block()
    header, rows = text.table(reading)
    return read_numbers(header, rows, reading, has_cells=text.has_cells)


def read_numbers(
    header: list[str],
    rows: list[Row],
    reading: Reading,
    *,
    has_cells: bool = False,
) -> Matrix | Operator:
    """Read a table of numbers.

    Args:
        header: The names of the columns, or none.
        rows: The cells.
        reading: The options, and the remarks that may say that the rows are couplings.
        has_cells: Whether a delimiter marks the cells, so that a missing weight is an empty one.
    """
    blank = [line for line, cells in rows if has_cells and len(cells) == 3 and not cells[2]]
    rows = [Row(line, _trimmed(cells)) for line, cells in rows]
    indexed = bool(header) and header[0].lower() in _INDEX
    # A matrix names its rows as it does its columns; but so may a table of two or three edges.
    crossed = indexed and header[1:] == ["".join(cells[:1]) for _, cells in rows]
    crossed = crossed and not header[1].isdecimal()
    if indexed:
        header, rows = header[1:], [Row(line, cells[1:]) for line, cells in rows]
    if not crossed and (ends := _end_columns(header)):
        rows, weight = _named_edges(header, ends, rows, reading)
        kind = spins.kind_of(weight, reading)
        return _list(kind, rows, None, reading)
    if len(rows) > 4 and rows[0].cells == [str(count) for count in range(len(rows) - 1)]:
        header, rows = rows[0].cells, rows[1:]  # pandas numbers a matrix's columns.
    note_unread("Column names", [name for name in header if name], reading)
    if not spins.vartype_of(reading) and _is_matrix(rows, reading, named=crossed):
        reading.format = "a matrix as text"
        return from_array(np.array([_numbers(row) for row in rows]))
    kind = spins.kind_of("".join(header[2:3]), reading)
    if not indexed and kind not in ("ising", "qubo"):
        _check_unnumbered(rows, reading)
    declared = _declared(rows)
    rows = rows[declared is not None :]
    if any(len(cells) > 2 for _, cells in rows) and (missing := set(blank) & dict(rows).keys()):
        raise InputError(f"Line {min(missing)}: {_MISSING}")
    return _list(kind, rows, declared, reading)


def _named_edges(
    header: list[str], ends: tuple[int, int], rows: list[Row], reading: Reading
) -> tuple[list[Row], str]:
    """Each row's two ends and any weight, and the name of the weights."""
    if (imaginary := column(header, "imaginary|imag|im")) is not None:
        raise InputError(f"Write {header[imaginary][:40]!r} into the weights, as in 0.5+1j.")
    if (strings := column(header, "pauli")) is not None:
        raise InputError(f"The column {header[strings][:40]!r} holds no Pauli strings.")
    weight = column(header, _WEIGHT_NAMES, ends)
    kept = ends if weight is None else (*ends, weight)
    for index, name in enumerate(header) if weight is None else ():
        values = (row.cells[index] for row in rows if index < len(row.cells))
        is_unread = index not in ends and name.lower() not in _INDEX
        if is_unread and not is_ignored(name, reading) and None not in map(number, values):
            raise InputError(
                f"The column {name[:40]!r} may hold the weights. Name it weight, or remove it."
            )

    def pair_of(row: Row) -> frozenset[str]:
        return frozenset("".join(row.cells[index : index + 1]) for index in ends)

    rows = checked_rows(header, rows, kept, pair_of, reading)
    for line, cells in rows if weight is not None else ():
        if not any(cells[kept[-1] : kept[-1] + 1]):
            raise InputError(f"Line {line}: {_MISSING}")
    rows = [Row(line, [cells[i] for i in kept if i < len(cells)]) for line, cells in rows]
    return rows, "" if weight is None else header[weight]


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
    is_coupled = reading.kind in ("ising", "qubo") and len(rows) == 3
    as_floats = not all(cell.isdecimal() for _, cells in rows for cell in cells[:2])
    if as_floats or np.array_equal(table, table.conj().T) or (is_coupled and is_triangular(table)):
        advice = "Write a small matrix in brackets, as in [[0, 1], [1, 0]]."
        if as_floats or len(rows) == 3 or np.unique(table).size < 3:
            raise InputError(
                f"This may be a small matrix or an edge list. {advice} Put the header "
                "'source target weight' above edges."
            )
        reading.note(f"The two rows were read as edges. {advice}")
    elif is_coupled:
        reading.note("The three rows were read as i j value, not as a matrix.")
    return False


def is_triangular(table: np.ndarray) -> bool:
    return not (np.tril(table, -1).any() and np.triu(table, 1).any())


def _declared(rows: list[Row]) -> int | None:
    """The number of vertices, if the first row gives it, alone or before the number of edges."""
    (line, cells), *edges = rows
    with located(f"Line {line}"):
        if len(cells) == 1:
            return whole_number(cells[0])
        if len(cells) == 3 and cells[0] == cells[1] and cells[2] == str(len(edges)) and edges[3:]:
            size, *others = ((number(it) or 0).real for row in rows for it in row.cells[:2])
            if size >= max(others):
                raise InputError(
                    f"{' '.join(cells)[:60]!r} may be an entry, or the numbers of rows, columns "
                    "and entries. Leave only the number of rows there, or move the entry down."
                )
        dimacs = cells[:1] == ["p"] and len(cells) == 4
        if not dimacs and (len(cells) != 2 or not edges):
            return None
        vertices, count = map(whole_number, cells[-2:])
        if dimacs or all(len(edge.cells) == 3 for edge in edges):
            fields = sum(edge.cells[:1] == edge.cells[1:2] for edge in edges)
            if count not in (len(edges), len(edges) - fields):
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


def _list(
    kind: str | None,
    rows: list[Row],
    declared: int | None,
    reading: Reading,
) -> Matrix | Operator:
    rows = [Row(line, cells[1:] if cells[:1] == ["e"] else cells) for line, cells in rows]
    if kind in ("ising", "qubo"):
        return spins.coupling_list(kind, rows, declared, reading)
    reading.used.add("kind")
    matrix = edge_list(rows, declared, reading)
    if kind is None and matrix.dimension <= MAX_QUBITS and not matrix.values.imag.any():
        reading.note(
            f"The rows were read as a graph's adjacency matrix. If they couple "
            f"{matrix.dimension:,} spins or bits, a qubit each, give kind=ising or kind=qubo."
        )
    return matrix


NUMBERS = Format("a table of numbers", Text, lambda text: text.shape == "numbers", _read)
