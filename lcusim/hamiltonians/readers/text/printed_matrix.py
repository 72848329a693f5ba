"""A matrix in brackets, as NumPy and QuTiP print it, or as it is typed in MATLAB and Julia."""

import re

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.readers.cells import NUMBER, line_at, note_unread, required_number
from lcusim.hamiltonians.readers.interface import Format
from lcusim.hamiltonians.readers.text.source import Text

_TITLES = r"\A\s*+(?P<titles>(?:Quantum object:.*+\s*+|[^\W\d][^\n\[]*+\n\s*+)*+)(?:\w++ *+= *+)?"
_NUMPY = re.compile(
    rf"{_TITLES}(?:(?:array|matrix)\(\[\[|\[\[(?= *+(?:{NUMBER}\s++[-+.\d]|{NUMBER} *+\]\s*+\[)))"
)
_MATLAB = re.compile(rf"{_TITLES}\[(?=[-+.\d\s,eEij]++;[-+.\d\s,;eEij]*+(?:\]|\Z))")
_CLOSING = re.compile(r"\s*+(?:,\s*+(?:shape=\([\d, ]*+\)|dtype=\w++)\s*+)*+[);]?\s*+")
_WORD = re.compile(r"[^\s,]++")
_CELL = re.compile(rf"{NUMBER}(?![^\s,])|[^\s,]++")
_TYPED_CELL = re.compile(r"[^\s,]++(?: ++[-+] ++[^\s,]++)?")  # To MATLAB, `1 -2i` is two cells.


def _read(text: Text, reading: Reading) -> Matrix:
    bare, printed = text.bare, _NUMPY.match(text.head)
    opening = printed or _MATLAB.match(text.head)
    assert opening is not None
    start, end = opening.end(), bare.rfind("]")
    if end < start or not _CLOSING.fullmatch(bare, end + 1):
        raise InputError("The matrix must end with its closing bracket.")
    titles = [title.strip() for title in opening["titles"].splitlines()]
    if re.search(r"type ?= ?'?(super|ket|bra)", opening["titles"]):
        raise InputError("Is a QuTiP state or superoperator. Give the Hamiltonian itself.")
    note_unread("Title lines", list(filter(None, titles)), reading)
    check_limit(
        "The number of entries", sum(1 for _ in _WORD.finditer(bare, start, end)), MAX_ENTRIES
    )

    rows, line = [], line_at(bare, start)
    for row in re.split(r"(?<=\])" if printed else r"(?<=[;\n])", bare[start:end]):
        content = row.lstrip(", \t\n")
        with located(f"Line {line + row[: len(row) - len(content)].count(chr(10))}"):
            content = content.removeprefix("[").rstrip("];\n")
            if cells := (_CELL if printed else _TYPED_CELL).findall(content):
                rows.append([required_number(cell) for cell in cells])
                if len(cells) != len(rows[0]):
                    raise InputError(f"Has {len(cells)} entries, and the first row {len(rows[0])}.")
        line += row.count("\n")
    reading.format = "a printed matrix"
    if printed and re.search(r"\.\d{8}(?!\d)", bare) and not re.search(r"\.\d{9}", bare):
        reading.note("NumPy prints entries to eight decimals. numpy.save keeps them all.")
    return from_array(np.array(rows))


PRINTED_MATRIX = Format(
    "a printed matrix",
    Text,
    lambda text: _NUMPY.match(text.head) or _MATLAB.match(text.head),
    _read,
)
