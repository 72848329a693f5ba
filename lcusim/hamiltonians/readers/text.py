"""Text files: clean them as one would by eye, then tell their format from what is left."""

import re

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.readers.cells import (
    NUMBER,
    cells_of,
    delimiter_of,
    note_unread,
    rows_of,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.cleaning import has_paulis, plain, split_titles, without_comments
from lcusim.hamiltonians.readers.edges import read_numbers
from lcusim.hamiltonians.readers.expressions import SumParser
from lcusim.hamiltonians.readers.json_text import parse_json
from lcusim.hamiltonians.readers.labels import label_columns, read_label_table
from lcusim.hamiltonians.readers.matrix_market import read_matrix_market
from lcusim.hamiltonians.readers.saved import is_saved, read_saved
from lcusim.hamiltonians.readers.structures import from_structure

_BANNER = re.compile(r'(?im)^[ \t"]*+%++ ?MatrixMarket([^"\n]*)')
_JSON = re.compile(r"""\s*+(?:\{|\[\s*+[\[{("']|\[[^\[\]"']*+["']|\(["']|SparsePauliOp[(.])""")
_CIRQ_ITEM = re.compile(rf"frozenset\((?:\{{([^{{}}]*+)\}})?\): ({NUMBER}),?")
_STRING = r"""["']?+(?:(?:[IXYZ]++(?:_?\d++)?+ *+)++|\[[^][\n]*+\])["']?+"""
# A row of a table that is no summand: a number follows its string, or several precede it.
_ROW = re.compile(
    rf"(?im)^[ \t]*+(?:(?:\d++[ \t]++)?{_STRING}[ \t:]*+(?<=[ \t:]){NUMBER}(?:[ \t]++{NUMBER})?"
    rf"|{NUMBER}(?:[ \t]++{NUMBER}){{1,2}}[ \t]++{_STRING})[ \t]*+$"
)


def from_text(text: str, reading: Reading) -> Content:
    check_limit("The number of lines", text.count("\n"), 2 * MAX_ENTRIES)
    if is_saved(text):
        return read_saved(text, reading)
    text = plain(text)
    bare = without_comments(text)
    if _JSON.match(bare):
        return from_structure(parse_json(text, reading), reading)
    titles, body = split_titles(bare)
    if _JSON.match(body):
        _note_titles(titles, reading)
        return from_structure(parse_json(body, reading), reading)
    if banner := _BANNER.search(text):
        _note_titles(titles, reading)
        return read_matrix_market(banner[1], body, reading)
    if not body.strip():
        words = ", only words: no Pauli string, and no numbered vertices" if titles else ""
        raise InputError(f"Holds no Hamiltonian{words}.")

    body = _cirq_repr_as_sum(body)
    paulis = has_paulis(body)
    if paulis or re.search(r'[\d.][ \t]++[-+.\d]|[\t;"]', body):  # Else commas part the numbers.
        body = with_decimal_points(body, reading)
    delimiter = delimiter_of(re.sub(r"\([^()]*+\)|\[[^][]*+\]|\{[^{}]*+\}", "_", body))
    header = cells_of(titles[-1], delimiter) if titles else []
    named = paulis and delimiter != " " and label_columns(header)
    if paulis and not named and delimiter in " \t" and not _ROW.search(body):
        _note_titles(titles, reading)
        parser = SumParser(reading, body)
        operator = parser.parse(body, numbered=True)
        reading.format = parser.format
        return operator

    rows = rows_of(body, delimiter)
    widest = max(len(cells) for _, cells in rows)
    if (
        len(header) == widest - 1 > 1
        and all(cells[0].isdecimal() for _, cells in rows)
        and (
            paulis
            or (titles[-1].startswith(" ") and all(len(cells) == widest for _, cells in rows))
        )
    ):
        header = ["", *header]  # pandas prints no name over its index.
    if not named and (len(header) != widest or not all(header[1:])):
        header = []
    _note_titles(titles[: -1 if header else None], reading)
    return (read_label_table if paulis else read_numbers)(header, rows, reading)


def _cirq_repr_as_sum(text: str) -> str:
    """A notebook shows a `cirq.PauliSum` as a dictionary, from sets of (qubit, gate)."""

    def summand(item: re.Match[str]) -> str:
        factors = re.sub(r"\(([^()]*+\([^()]*+\)), cirq\.([XYZ])\),?", r"\2(\1)", item[1] or "I()")
        return f"+ {item[2]} * {factors}"

    whole = re.fullmatch(r"(?s)(\s*+)cirq\.PauliSum\(cirq\.LinearDict\(\{(.*)\}\)\)\s*+", text)
    return whole[1] + _CIRQ_ITEM.sub(summand, whole[2]) if whole else text


def _note_titles(titles: list[str], reading: Reading) -> None:
    note_unread("Title lines", [title.strip(" \t,;") for title in titles], reading)
