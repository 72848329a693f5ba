"""Tables with one Pauli string and its coefficient in each row."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.operators import Operator, total
from lcusim.hamiltonians.readers.cells import (
    Row,
    column,
    note_unread,
    number,
    required_number,
    whole_number,
)
from lcusim.hamiltonians.readers.expressions import SumParser

Columns = tuple[int, int, int | None]

_QUBITS = re.compile(r"(?i)(qubit|wire|site|target)s?|(qubit[_ ]?)?indices")


def label_columns(names: Sequence[str]) -> Columns | None:
    """Where the string, the real part and any imaginary part are, if the names tell."""
    imaginary = column(names, "imaginary|imag|im")
    real = column(names, "real|re coefficient|coeff? weight|amplitude value|c", [imaginary])
    label = column(names, "label pauli|paulistring string|word operator|op term", [real, imaginary])
    return None if label is None or real is None else (label, real, imaginary)


def qubits_column(names: Sequence[Any]) -> int | None:
    """The column that says on which qubits each label acts."""
    return next((index for index, name in enumerate(names) if _QUBITS.fullmatch(str(name))), None)


def placed(label: Any, qubits: Any) -> str:
    """`XZ` on the qubits 0 and 2, as `X0 Z2`. A string that names its qubits stays as it is."""
    if not isinstance(label, str) or re.search(r"\d", label):
        return str(label)
    indices = [whole_number(text) for text in re.findall(r"[^][()\s,;']+", str(qubits))]
    if not label.strip("Ii") and not indices:
        return "I"
    if indices == [len(label)] != [1]:  # Only a count of them.
        return label
    if len(label) != len(indices):
        raise InputError(f"The label {label:.40} needs a qubit for each letter: {qubits!s:.40}.")
    return " ".join(f"{letter}{index}" for letter, index in zip(label, indices, strict=True))


def read_label_table(header: list[str], rows: list[Row], reading: Reading) -> Operator:
    parser = SumParser(reading, "\n".join(cell for row in rows for cell in row.cells))
    where = qubits_column(header)
    if columns := label_columns(header):
        read = (*columns, where)
        note_unread("Columns", [h for i, h in enumerate(header) if h and i not in read], reading)
    else:
        note_unread("Column names", [name for name in header if name], reading)
        rows = _without_index(header, rows, reading)
    seen: set[str] = set()

    def summands() -> Iterator[Operator]:
        for line, cells in rows:
            with located(f"Line {line}"):
                string, *parts = _by_name(cells, columns, header) if columns else _by_content(cells)
                if columns and where is not None:
                    string = placed(string, "".join(cells[where : where + 1]))
                if string in seen:
                    reading.note("Strings that are listed more than once were added up.")
                seen.add(string)
                if not any(parts):
                    reading.note("A string with no coefficient was given the coefficient 1.")
                    parts = ["1"]
                values = (required_number(part or "0") * 1j**k for k, part in enumerate(parts))
                summand = parser.string(string).scaled(sum(values))
            yield summand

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
