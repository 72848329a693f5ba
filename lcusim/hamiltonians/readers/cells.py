"""What the formats share: numbers as people write them, and lines cut into cells."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.limits import MAX_ROWS, check_limit
from lcusim.hamiltonians.objects import coefficient

REAL = r"(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][-+]?\d++)?+"
_COMPLEX = rf"[-+]?{REAL} *[-+] *{REAL}[jJi]"
NUMBER = rf"(?:{_COMPLEX}|[-+]?{REAL}[jJi]?|[-+]?\( *(?:{_COMPLEX}|[-+]?{REAL}[jJi]?) *\))"

_NUMBER = re.compile(NUMBER, re.ASCII)
_SPACED_CELL = re.compile(
    r""""[^"]*+"|'[^']*+'|\[[^][]*+\]|\{[^{}]*+\}"""  # Whatever is quoted or bracketed,
    rf"|{NUMBER}(?!\S)"  # a number, which may hold spaces,
    r"|(?i:[IXYZ]_?\d++(?: *[IXYZ]_?\d++)*+)(?![^\s:])"  # indexed factors, as in X0 Z2,
    r"|[^\s:]++"  # or a word.
)
_CONSTANT = re.compile(
    r"(?i)(offset|constant|scale|nuclear.repulsion)[^\d\n]{0,30}?([-+]?\d*\.?\d+(e[-+]?\d+)?)"
)
_DECIMAL_COMMA = re.compile(r"(?<![\w.,])(\d++),(\d++)(?![.,)\]])")


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(text: str) -> complex | None:
    """A number with `j` or `i`, and `e` or Fortran's `D`; or None."""
    if not _NUMBER.fullmatch(text):
        return None
    plain = text.lower().replace(" ", "").replace("d", "e").replace("i", "j")
    return -complex(plain[1:]) if plain.startswith("-(") else complex(plain.replace("+(", "("))


def required_number(text: str) -> complex:
    if (value := number(text)) is None:
        raise InputError(f"{text[:40]!r} is not a number.")
    return value


def value_of(value: Any) -> complex:
    """A number, its text, or its real and imaginary parts in a list or by name."""
    if isinstance(value, Mapping):
        names = set(value) - {"cirq_type"}
        for real, imaginary in (("real", "imag"), ("re", "im")):
            if names and names <= {real, imaginary}:
                value = [value.get(real, 0), value.get(imaginary, 0)]
                break
    if isinstance(value, list | tuple) and len(value) in (1, 2):
        return sum((value_of(part) * 1j**k for k, part in enumerate(value)), 0j)
    return required_number(value.strip()) if isinstance(value, str) else coefficient(value)


def whole_number(text: str) -> int:
    """Also as a spreadsheet or `numpy.savetxt` writes it, such as `3.0e+00`."""
    if len(text) < 19 and text.isdecimal():
        return int(text)
    value = required_number(text)
    if value.imag or value.real < 0 or not value.real.is_integer():
        raise InputError(f"{text[:40]!r} is not a whole number of at least 0.")
    return int(value.real)


def signed_number(text: str) -> int:
    """A whole number that may be negative."""
    return -whole_number(text[1:]) if text.startswith("-") else whole_number(text)


def with_decimal_points(text: str, reading: Reading) -> str:
    """Replace decimal commas, unless they could as well separate thousands."""
    if "," not in text or not (comma := _DECIMAL_COMMA.search(text)):
        return text
    place = f"Line {line_at(text, comma.start())}: {comma[0]:.40}"
    if point := re.search(r"\d\.\d+", text):
        raise InputError(
            f"{place} has a decimal comma, but line {line_at(text, point.start())} has a decimal "
            "point. Write all numbers one way, with no separator for thousands."
        )
    if ";" not in text and all(
        re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[0]) for match in _DECIMAL_COMMA.finditer(text)
    ):
        raise InputError(f"{place} has a comma for decimals or for thousands. Use a decimal point.")
    reading.note("Commas within numbers were read as decimal commas.")
    return _DECIMAL_COMMA.sub(r"\1.\2", text)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    for line, match in enumerate(re.finditer(r".*\n?", text), 1):
        if not match[0].isspace() and match[0]:
            yield line, match[0].rstrip("\n")


def delimiter_of(text: str) -> str:
    """`;`, `,` or a tab; or a space, which stands for any blanks."""
    for delimiter in ";,":
        if delimiter in text:
            return delimiter
    return "\t" if "\t" in text and all("\t" in line for _, line in lines_of(text)) else " "


def rows_of(text: str, delimiter: str) -> list[Row]:
    check_limit("The number of lines in a table", text.count("\n"), MAX_ROWS)
    if found := re.search(r"(?m)(?:^|(?<=[,;]))\"?\([\d.]++\)\"?(?=[,;]|$)", text):
        raise InputError(
            f"Line {line_at(text, found.start())}: To a spreadsheet, {found[0]:.40} is negative. "
            "Write it without parentheses, and with a minus sign if so."
        )
    return [Row(line, cells_of(row, delimiter) or [""]) for line, row in lines_of(text)]


def cells_of(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = _SPACED_CELL.findall(text)
    elif '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"Cannot read the row {text[:40]!r}: {error}.") from None
    else:
        cells = text.split(delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def column(names: Sequence[str], patterns: str, taken: Sequence[int | None] = ()) -> int | None:
    """The column whose name has a word that matches the first possible of some patterns."""
    for pattern in patterns.split():
        found = [
            index
            for index, name in enumerate(names)
            if index not in taken and re.search(rf"(?<![a-z])({pattern})s?(?![a-z])", name.lower())
        ]
        if len(found) > 1:
            first, second = (names[index][:40] for index in found[:2])
            raise InputError(
                f"Both {first!r} and {second!r} could be meant. Keep only one of them."
            )
        if found:
            return found[0]
    return None


def note_unread(what: str, names: Sequence[str], reading: Reading) -> None:
    if names:
        reading.note(f"{what} not read: {listing(names)}.")


def note_constants(reading: Reading) -> None:
    """Some programs put an offset or a scale in a comment, which no reader of theirs applies."""
    for remark in reading.remarks:
        found = _CONSTANT.search(remark[:300])
        if found and float(found[2]) != (found[1].lower() == "scale"):
            reading.note(f"The comment {remark[:100]!r} was not applied to H.")


def listing(names: Sequence[str], most: int = 100) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:200]) for name in names[:most]) + more
