"""Matrix Market files, in coordinate or array form."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lcusim.errors import InputError, check_choice
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_DIMENSION, MAX_ENTRIES, check_limit
from lcusim.hamiltonians.readers.cells import (
    lines_of,
    required_number,
    whole_number,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text

_BANNER = re.compile(r'(?im)^[ \t"]*+%++ ?MatrixMarket([^"\n]*)')
_BANNER_WITHIN = 2**20
_VALUE_COLUMNS = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "complex": 2}
_MIRRORS = {"symmetric": np.positive, "hermitian": np.conj, "skew-symmetric": np.negative}
_TO_SPACES = str.maketrans(",;", "  ")


def _read(source: Text, reading: Reading) -> Matrix:
    banner, body = _BANNER.findall(source.plain[:_BANNER_WITHIN])[0], source.body
    source.note_titles(reading)
    words = banner.lower().replace("unsigned-", "").translate(_TO_SPACES).split()
    if len(words) != 4 or words[0] != "matrix":
        raise InputError(
            f"Expected a banner like 'matrix coordinate real general', not {banner[:80]!r}."
        )
    layout = check_choice("Matrix Market layout", words[1], ["coordinate", "array"])
    field = check_choice("Matrix Market field", words[2], _VALUE_COLUMNS)
    symmetry = check_choice("Matrix Market symmetry", words[3], ["general", *_MIRRORS])
    reading.format = f"Matrix Market, {layout} {field} {symmetry}"

    body = with_decimal_points(body, reading).translate(_TO_SPACES)
    lines = lines_of(body)
    line, text = next(lines, (1, ""))
    with located(f"Line {line}"):
        size, count = _sizes(text.split(), layout, symmetry)
    width = _VALUE_COLUMNS[field] + 2 * (layout == "coordinate")
    indexed = size if layout == "coordinate" else 0
    table = _clean_table(body, line, width, indexed)
    if table is None:
        table = np.fromiter(_numbers(lines, width, indexed), float)
    if table.size != count * width or not width:
        raise InputError(f"Declares {count:,} entries, but holds {table.size // (width or 1):,}.")
    table = table.reshape(count, width)

    if layout == "coordinate":
        (rows, columns), table = table[:, :2].T.astype(np.int64) - 1, table[:, 2:]
    elif symmetry == "general":
        columns, rows = np.divmod(np.arange(count), size)
    else:
        columns, rows = np.triu_indices(size, k=symmetry == "skew-symmetric")
    values = np.ones(count, dtype=complex)
    for part, numbers in zip((values.real, values.imag), table.T, strict=False):
        part[:] = numbers
    listed = np.sort(rows * size + columns)
    if np.any(listed[1:] == listed[:-1]):
        reading.note("Entries that are listed more than once were added up.")
    if symmetry == "general":
        return Matrix(size, rows, columns, values, 1)

    alone = ~np.isin(columns * size + rows, listed)
    if np.any(~alone & (rows != columns)):
        reading.note("Entries that are listed on both sides of the diagonal were not mirrored.")
    return Matrix(
        size,
        np.concatenate([rows, columns[alone]]),
        np.concatenate([columns, rows[alone]]),
        np.concatenate([values, _MIRRORS[symmetry](values[alone])]),
        1,
    )


def _sizes(cells: list[str], layout: str, symmetry: str) -> tuple[int, int]:
    """The dimension and the number of entries."""
    expected = "rows, columns and entries" if layout == "coordinate" else "rows and columns"
    if len(cells) != 2 + (layout == "coordinate"):
        raise InputError(f"Expected the numbers of {expected}, not {' '.join(cells)[:60]!r}.")
    size, columns, *rest = map(whole_number, cells)
    check_limit("The dimension", max(size, columns), MAX_DIMENSION)
    if size != columns or not size:
        raise InputError(f"A Hamiltonian is a square matrix, not {size} by {columns}.")
    triangle = size * (size - 1 if symmetry == "skew-symmetric" else size + 1) // 2
    count = rest[0] if rest else size * size if symmetry == "general" else triangle
    check_limit("The number of entries", count, MAX_ENTRIES)
    return size, count


def _clean_table(body: str, skipped: int, width: int, size: int) -> np.ndarray | None:
    """What `_numbers` gives, ten times sooner, if the file is as a program writes it."""
    with suppress(ValueError, UserWarning), warnings.catch_warnings(action="error"):
        table = np.loadtxt(io.BytesIO(body.encode()), skiprows=skipped, comments=None, ndmin=2)
        indices = table[:, : 2 if size else 0]
        if table.shape[1] == width and np.array_equal(indices, indices.round().clip(1, size)):
            return table
    return None


def _numbers(lines: Iterator[tuple[int, str]], width: int, size: int) -> Iterator[float]:
    """Each line's numbers. With a `size`, the first two are a row and a column."""
    for line, text in lines:
        cells = text.split()
        try:
            if len(cells) != width:
                raise InputError(f"The banner calls for {width} numbers, not {text[:60]!r}.")
            for cell in cells[: 2 if size else 0]:
                if not 1 <= (index := whole_number(cell)) <= size:
                    raise InputError(f"Rows and columns count from 1 to {size}, not {cell:.40}.")
                yield index
            for cell in cells[2 if size else 0 :]:
                if (value := required_number(cell)).imag:
                    raise InputError(f"Write {cell:.40} as two real numbers, in a complex file.")
                yield value.real
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None


MATRIX_MARKET = Format(
    "Matrix Market", Text, lambda text: _BANNER.search(text.plain[:_BANNER_WITHIN]), _read
)
