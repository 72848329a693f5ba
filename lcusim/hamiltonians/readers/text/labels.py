"""Tables with one Pauli string and its coefficient in each row."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.operators import Operator, total
from lcusim.hamiltonians.readers.cells import (
    NUMBER,
    Row,
    lines_of,
    note_constants,
    note_unread,
    number,
    required_number,
)
from lcusim.hamiltonians.readers.columns import (
    Columns,
    checked_rows,
    label_columns,
    placed,
    qubit_columns,
)
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.expressions import SumParser
from lcusim.hamiltonians.readers.text.source import Text

_MISSING = "The coefficient is missing. Fill in its cell, with 0 or 1 if that is meant."
_STRING, _END = r"(?i:(?:[IXYZ]++\d*+ *+)++)", r"[ \t]*+(?:\n\s*+|\Z)"
_ALTERNATING = re.compile(
    rf"\s*+(?:(?:{_STRING}{_END}{NUMBER}{_END}){{2,}}+|(?:{NUMBER}{_END}{_STRING}{_END}){{2,}}+"
    rf"|{_STRING}{_END}(?![-+]){NUMBER}{_END})"  # A lone sign would continue a sum.
)


def _read_table(text: Text, reading: Reading) -> Operator:
    text.check_one_block()
    header, rows = text.table(reading)
    note_constants(reading)
    if columns := label_columns(header):
        where = qubit_columns(header)

        def term_of(row: Row) -> tuple[str, ...]:
            return tuple("".join(row.cells[i : i + 1]).upper() for i in (columns[0], *where))

        rows = checked_rows(header, rows, [*columns, *where], term_of, reading)
        return _summed(_named(rows, columns, where, header), reading, complete=True)
    note_unread("Column names", [name for name in header if name], reading)
    rows = _without_index(header, rows, reading)
    return _summed(_unnamed(rows), reading, complete=text.has_cells or bool(header))


def _read_alternating(text: Text, reading: Reading) -> Operator:
    """A string on one line and its coefficient on the next, or the other way round."""
    text.note_titles(reading)
    lines = [(line, content.strip()) for line, content in lines_of(text.body)]
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return _summed(_unnamed([Row(line, [a, b]) for (line, a), (_, b) in pairs]), reading)


def _named(rows: list[Row], columns: Columns, where: list[int], header: list[str]) -> list[Row]:
    """Each row as its string, its real part and any imaginary part."""
    result = []
    for line, cells in rows:
        with located(f"Line {line}"):
            string, *parts = _by_name(cells, columns, header)
            if where:
                string = placed(string, ["".join(cells[i : i + 1]) for i in where])
            if not parts[0]:
                raise InputError(_MISSING)
            result.append(Row(line, [string, *parts]))
    return result


def _unnamed(rows: list[Row]) -> list[Row]:
    result = []
    for line, cells in rows:
        with located(f"Line {line}"):
            result.append(Row(line, _by_content(cells)))
    return result


def _summed(rows: list[Row], reading: Reading, *, complete: bool = False) -> Operator:
    """With `complete`, a row that lacks the coefficient which others have is refused."""
    parser = SumParser(reading, "\n".join(cells[0] for _, cells in rows))
    has_values = any(len(cells) > 1 for _, cells in rows)
    if len({cells[0] for _, cells in rows}) < len(rows):
        reading.note("Strings that are listed more than once were added up.")

    def summands() -> Iterator[Operator]:
        for line, (string, *parts) in rows:
            with located(f"Line {line}"):
                operator = parser.string(string)
                if not parts and complete and has_values:
                    raise InputError(_MISSING)
                if not parts:
                    reading.note("A string with no coefficient was given the coefficient 1.")
                    parts = ["1"]
                if not all(parts):
                    reading.note("An empty imaginary part was taken as 0.")
                value = sum(required_number(part or "0") * 1j**k for k, part in enumerate(parts))
            yield operator.scaled(value)

    operator = total(summands())
    reading.format = f"a table of {parser.format}"
    return operator


def _by_name(cells: list[str], columns: Columns, header: list[str]) -> list[str]:
    if any(cells[len(header) :]):
        raise InputError(
            f"Has more cells than the {len(header)} columns of the header. Does a number hold a "
            "decimal comma?"
        )
    return [cells[index] if index < len(cells) else "" for index in columns if index is not None]


def _by_content(cells: list[str]) -> list[str]:
    """The one cell that is no number, then the real and any imaginary part."""
    if len(cells) == 3 and not cells[1] and number(cells[2]) == 0:
        raise InputError(_MISSING)  # What is left is an imaginary part.
    cells = [cell for cell in cells if cell]
    words = [cell for cell in cells if number(cell) is None]
    if len(words) != 1 or len(cells) > 3 or words[0] not in (cells[0], cells[-1]):
        raise InputError(
            f"Expected one Pauli string beside its coefficient, not {cells!r:.100}. If there are "
            "more columns, name them in a header, as in label,coefficient."
        )
    parts = [cell for cell in cells if cell != words[0]]
    if len(parts) == 2 and parts[1].isdecimal() and parts[1].strip("0") and "." not in parts[0]:
        raise InputError(
            f"{parts[0]:.20} and {parts[1]:.20} are either a number cut at its decimal comma, or a "
            "coefficient that is not real, so that H is not Hermitian."
        )
    return [words[0], *parts]


def _without_index(header: list[str], rows: list[Row], reading: Reading) -> list[Row]:
    """Drop a first column that counts the rows, if the coefficients are elsewhere."""
    first = [cells[0] for _, cells in rows]
    if (
        all(cell.isdecimal() and len(cell) < 19 for cell in first)
        and any(len([cell for cell in cells if cell]) > 2 for _, cells in rows)
        and (
            header[:1] == [""]
            or all(int(a) < int(b) for a, b in pairwise(first))
            or (  # A sorted frame: a coefficient's parts would not stand on both sides of a string.
                len(set(first)) == len(first)
                and all(number("".join(cells[1:2])) is None for _, cells in rows)
            )
        )
    ):
        if all(number(cells[-1]) is None and len(cells) == 3 for _, cells in rows) and not any(
            number(cells[1]) for _, cells in rows
        ):
            return rows  # Real parts that happen to rise, beside imaginary parts of zero.
        reading.note("The first column was taken to number the rows.")
        return [Row(line, cells[1:]) for line, cells in rows]
    return rows


TABLE = Format("a table of labels", Text, lambda text: text.shape == "labels", _read_table)
ALTERNATING_LINES = Format(
    "labels and coefficients on alternate lines",
    Text,
    lambda text: _ALTERNATING.fullmatch(text.body),
    _read_alternating,
)
