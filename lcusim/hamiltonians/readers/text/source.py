"""A file as text, and the views of it by which formats recognise themselves."""

import re
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Literal

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import decode
from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.readers.cells import (
    NUMBER,
    Row,
    cells_of,
    delimiter_of,
    note_unread,
    rows_of,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.columns import label_columns
from lcusim.hamiltonians.readers.interface import File, Format, Inside
from lcusim.hamiltonians.readers.text.cleaning import (
    has_paulis,
    plain,
    split_titles,
    without_comments,
)

_HEAD = 2**16
_REMARK_LINES = 5000
# A comment such as `# R = 0.7`, by its name and its value.
_SETTING = re.compile(r"(?m)^[ \t]*+[#%]++([^\n\d]{0,60}+)(\d*+\.\d++|(?:(?<==)|(?<== ))\d++).*")
_BRACKETS = re.compile(r"""\s*+(?:\{|\[\s*+[\[{("']|\[[^\[\]"']*+["']|\(["'])""")
_STRING = r"""["']?+(?:(?:[IXYZ]++(?:_?\d++)?+ *+)++|\[[^][\n]*+\])["']?+"""
# A row of a table that is no summand: a number follows its string, or several precede it.
_ROW = re.compile(
    rf"(?im)^[ \t]*+(?:(?:\d++[ \t]++)?{_STRING}[ \t:]*+(?<=[ \t:]){NUMBER}(?:[ \t]++{NUMBER})?"
    rf"|{NUMBER}(?:[ \t]++{NUMBER}){{1,2}}[ \t]++{_STRING})[ \t]*+$"
)


class Text:
    """Text, cleaned as one would by eye. In every view, each line keeps its number."""

    def __init__(self, raw: str) -> None:
        check_limit("The number of lines", raw.count("\n"), 2 * MAX_ENTRIES)
        self.raw = raw

    @cached_property
    def plain(self) -> str:
        """With ordinary signs, quotes and spaces."""
        return plain(self.raw)

    @cached_property
    def bare(self) -> str:
        """Without comments."""
        return without_comments(self.plain)

    @cached_property
    def head(self) -> str:
        """The start of `bare`."""
        return self.bare[:_HEAD]

    @cached_property
    def _parts(self) -> tuple[list[str], str]:
        return ([], self.bare) if _BRACKETS.match(self.bare) else split_titles(self.bare)

    @property
    def titles(self) -> list[str]:
        """The lines of words above the data. The last may be a table's header."""
        return self._parts[0]

    @property
    def body(self) -> str:
        """Without comments and titles."""
        return self._parts[1]

    @cached_property
    def remarks(self) -> list[str]:
        """The comments and titles among the first lines: what is said about the data."""
        first = (
            islice(re.finditer(r"(?m)^.*", it), _REMARK_LINES) for it in (self.plain, self.body)
        )
        lines = ((line[0], data[0]) for line, data in zip(*first, strict=False))
        removed = (line.removeprefix(data) for line, data in lines if len(line) != len(data))
        return [remark.strip() for remark in removed if remark.strip()]

    @cached_property
    def shape(self) -> Literal["brackets", "sum", "labels", "numbers", "empty"]:
        """JSON's brackets, one sum, a table with Pauli strings, or a table of numbers."""
        if _BRACKETS.match(self.body):
            return "brackets"
        if not self.body.strip():
            return "empty"
        if not self._has_paulis:
            return "numbers"
        blank_cell = self._delimiter == "\t" and re.search(r"(?m)^[-+.\d]\S*+\t.*\n\t", self._data)
        is_table = self.is_named or self._delimiter not in " \t" or blank_cell
        return "labels" if is_table or _ROW.search(self._data) else "sum"

    def data(self, reading: Reading) -> str:
        """The body, with decimal points."""
        if self._data != self.body:
            reading.note("Commas within numbers were read as decimal commas.")
        return self._data

    def table(self, reading: Reading) -> tuple[list[str], list[Row]]:
        """The header, which may be empty, and the rows."""
        header, rows = self._header, rows_of(self.data(reading), self._delimiter)
        widest = max(len(cells) for _, cells in rows)
        if (
            len(header) == widest - 1 > 1
            and all(cells[0].isdecimal() for _, cells in rows)
            and (
                self._has_paulis
                or (self.titles[-1][0] == " " and all(len(cells) == widest for _, cells in rows))
            )
        ):
            header = ["", *header]  # pandas prints no name over its index.
        if not self.is_named and (len(header) != widest or not all(header[1:])):
            header = []
        self.note_titles(reading, -1 if header else None)
        return header, rows

    def check_one_block(self) -> None:
        """Refuse the same terms under comments such as `# R = 0.7` and `# R = 1.4`."""
        seen: dict[tuple[str, frozenset[str]], re.Match[str]] = {}
        settings = list(_SETTING.finditer(self.plain))
        for setting, after in zip(settings, [*settings[1:], None], strict=False):
            block = without_comments(self.plain[setting.end() : after.start() if after else None])
            terms = frozenset(re.sub(r"[-+ ]|\d*+\.\d*+([eE][-+]?\d++)?", "", block).split())
            if (
                terms
                and (earlier := seen.setdefault((setting[1], terms), setting))[2] != setting[2]
            ):
                raise InputError(
                    f"Holds the same terms under {earlier[0].strip()[:60]!r} and under "
                    f"{setting[0].strip()[:60]!r}. Keep one Hamiltonian in a file, or remove those "
                    "comments to add them up."
                )

    @property
    def has_cells(self) -> bool:
        """Whether a delimiter marks the cells, so that one can be empty."""
        return self._delimiter != " "

    def note_titles(self, reading: Reading, end: int | None = None) -> None:
        note_unread("Title lines", [title.strip(" \t,;") for title in self.titles[:end]], reading)

    @cached_property
    def _has_paulis(self) -> bool:
        return has_paulis(self.body)

    @cached_property
    def _data(self) -> str:
        if self._has_paulis or re.search(r'[\d.][ \t]++[-+.\d]|[\t;"]', self.body):
            return with_decimal_points(self.body, Reading())
        return self.body  # Commas part the numbers.

    @cached_property
    def _delimiter(self) -> str:
        return delimiter_of(re.sub(r"\([^()]*+\)|\[[^][]*+\]|\{[^{}]*+\}", "_", self._data))

    @cached_property
    def _header(self) -> list[str]:
        return cells_of(self.titles[-1], self._delimiter) if self.titles else []

    @cached_property
    def is_named(self) -> bool:
        """Whether a header names the columns of strings and coefficients."""
        if not self._has_paulis or self.has_cells:
            return self._has_paulis and label_columns(self._header) is not None
        with suppress(InputError):  # Words that blanks part may as well be the title of a sum.
            return (
                len(self._header) > 2
                and label_columns(self._header) is not None
                and all(
                    len(cells) == len(self._header) and not {"+", "-", "*"} & set(cells)
                    for _, cells in rows_of(self._data, " ")
                )
            )
        return False


def _decoded(file: File, reading: Reading) -> Inside:
    text, encoding = decode(file.data, reading.encoding)
    if encoding != "cp1252" or reading.encoding is not None:
        return Inside(Text(text))
    guess = "The text is not UTF-8, and was read as Windows-1252."
    reading.note(guess)
    return Inside(Text(text), advice=f"{guess} The option encoding changes that.")


TEXT = Format("text", File, lambda file: True, _decoded)
