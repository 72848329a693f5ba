"""Text files: clean them as one would by eye, then tell their format from what is left."""

import re

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Reading
from lcusim.hamiltonians.limits import MAX_ENTRIES, check_limit
from lcusim.hamiltonians.readers.cells import (
    NUMBER,
    Row,
    cells_of,
    delimiter_of,
    lines_of,
    note_unread,
    with_decimal_points,
)
from lcusim.hamiltonians.readers.edges import read_numbers
from lcusim.hamiltonians.readers.expressions import SumParser
from lcusim.hamiltonians.readers.json_text import parse_json
from lcusim.hamiltonians.readers.labels import label_columns, read_label_table
from lcusim.hamiltonians.readers.matrix_market import read_matrix_market
from lcusim.hamiltonians.readers.structures import from_structure

_PLAIN = str.maketrans(
    "−–‐‑－\xa0\u2009\u202f\u3000\f\v“”‘’†₀₁₂₃₄₅₆₇₈₉", "-----      \"\"''^0123456789", "\u200b"
)
# A spreadsheet's error values, such as #N/A and #REF!, are not comments.
_COMMENT = re.compile(
    r"""(?m)^[ \t"]*+(?:[%!]|//).*|(?:^"?|(?<=[ \t]))(?:#(?!N/A|[A-Z/0]++[!?])|//).*"""
    r"|^[ \t,;\"]++$|^(?:[-=_]{3,}+[ \t]*+|sep=.|c .*)$"
)
_BANNER = re.compile(r'(?im)^[ \t"]*+%++ ?MatrixMarket([^"\n]*)')
_JSON = re.compile(r"""\s*+(?:\{|\[\s*+[\[{("']|\[[^\[\]"']*+["']|SparsePauliOp\()""")
_OPENING = re.compile(r"(?i)[ \t]*+(?:(\w+Operator) *:|H *=|hamiltonian *[=:])")
_PAULI = re.compile(r"(?i)(?<![a-z])(?:pauli)?(?!(?<=\d)i\b)[IXYZ]++(?![a-z])|\[|identity")
_STRING = r"""["']?+(?:(?:[IXYZ]++(?:_?\d++)?+ *+)++|\[[^][\n]*+\])["']?+"""
_ROW = re.compile(
    rf"(?im)^[ \t]*+(?:(?:\d++[ \t]++)?{_STRING}[ \t:]*+(?<=[ \t:]){NUMBER}(?:[ \t]++{NUMBER})?"
    rf"|{NUMBER}(?:[ \t]++{NUMBER}){{1,2}}[ \t]++{_STRING})[ \t]*+$"
)
_LINE = re.compile(r"(?m)^[ \t]*+\S.*")
_DEFAULT_HEADER = re.compile(r"([,;\t])?0[,;\t]1(?:[,;\t]\d++)*+ *+")  # As pandas names columns.
_OPERATOR_SYNTAX = re.compile(
    r"(?i)[*@] *+[IXYZ(]|\[[IXYZ\d\s^]*+\]|\b(?:pauli)?[IXYZ]\(|^p \w+ \d"
)


def from_text(text: str, reading: Reading) -> Content:
    text = text.translate(_PLAIN)
    check_limit("The number of lines", text.count("\n"), 2 * MAX_ENTRIES)
    bare = _COMMENT.sub("", text)
    if _JSON.match(bare):
        return from_structure(parse_json(text, reading), reading)

    titles, body = _split_titles(bare)
    if banner := _BANNER.search(text):
        _note_titles(titles, reading)
        return read_matrix_market(banner[1], body, reading)
    if not body.strip():
        raise InputError(f"Holds no Hamiltonian{', only words' if titles else ''}.")

    has_paulis = bool(_PAULI.search(body))
    if has_paulis or re.search(r'[\d.][ \t]++[-+.\d]|[\t;"]', body):
        body = with_decimal_points(body, reading)
    delimiter = delimiter_of(re.sub(r"\([^()]*+\)|\[[^][]*+\]|\{[^{}]*+\}", "_", body))
    header = cells_of(titles[-1], delimiter) if titles else []
    named = has_paulis and len(header) <= 8 and label_columns(header) and delimiter != " "
    if has_paulis and not named and delimiter in " \t" and not _ROW.search(body):
        _note_titles(titles, reading)
        parser = SumParser(reading, body)
        operator = parser.parse(body, numbered=True)
        reading.format = parser.format
        return operator

    rows = [Row(line, cells_of(row, delimiter)) for line, row in lines_of(body)]
    widest = max(len(cells) for _, cells in rows)
    if len(header) == widest - 1 > 1 and all(cells[0].isdecimal() for _, cells in rows):
        header = ["", *header]  # pandas prints no name over its index.
    if len(header) != widest and not named:
        header = []
    _note_titles(titles[: -1 if header else None], reading)
    return (read_label_table if has_paulis else read_numbers)(header, rows, reading)


def _split_titles(text: str) -> tuple[list[str], str]:
    """The lines of words above the data, and the text with them and any `H =` blanked."""
    titles, start = [], 0
    for line in _LINE.finditer(text):
        opening = _OPENING.match(line[0])
        rest = line[0][opening.end() :] if opening else line[0]
        if opening:
            start, kind = line.start() + opening.end(), opening[1]
            if kind and kind.lower() not in ("qubitoperator", "fermionoperator", "isingoperator"):
                raise InputError(f"Holds a {kind:.40}. Map it to a QubitOperator first.")
        numbered = _DEFAULT_HEADER.fullmatch(rest)
        if _is_title(rest) or (numbered and (numbered[1] or _PAULI.search(text, line.end()))):
            titles.append(line[0])
            start = line.end()
        elif rest.strip():
            break
    return titles, "\n" * text.count("\n", 0, start) + text[start:]


def _is_title(line: str) -> bool:
    """Whether a line is plainly words. A mistyped first row must be refused, never skipped."""
    if (
        len(line) > 1000
        or _OPERATOR_SYNTAX.search(line)
        or not re.match(r"[\s\"',;]*+[^\W\d]", line)
    ):
        return False
    words = re.findall(r"[^\W\d_]+", re.sub(rf"(?<!\w){NUMBER}", " ", line).upper())
    if not re.search(r"\d", line) and len(words) > 1:
        return any(set(word) - set("IXYZ") for word in words)
    prose = [word for word in words if 2 * sum(map(word.count, "IXYZ")) < len(word)]
    return len(prose) > 1 or (
        bool(prose)
        and not re.search(r"\d\.\d|^\W*e\s", line)
        and (len(prose[0]) > 3 or len(words) == 1)
    )


def _note_titles(titles: list[str], reading: Reading) -> None:
    note_unread("Title lines", [title.strip(" \t,;") for title in titles], reading)
