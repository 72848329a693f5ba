"""What surrounds the data in a text file: typography, comments, titles and headers."""

import re

from lcusim.errors import InputError
from lcusim.hamiltonians.readers.cells import NUMBER, number

_TYPOGRAPHY = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width forms.
    | str.maketrans("−–‐‑“”‘’†₀₁₂₃₄₅₆₇₈₉", "----\"\"''^0123456789")
    | str.maketrans("\xa0\u2009\u202f\u3000\f\v", " " * 6, "\u200b")
)
_IGNORED_LINE = re.compile(
    r"""\n(?:
      [ \t"]*+ (?: [%!] | // | ``` ) .*         # a comment or a code fence
    | [ \t,;"]++$                               # an empty row
    | (?: [-=_]{3,}+ | sep=. ) [ \t]*+$         # a rule, or Excel's hint at the delimiter
    )""",
    re.MULTILINE | re.VERBOSE,
)
_COMMENT = re.compile(  # A spreadsheet's #REF! is no comment, and neither is the end of 1//2.
    r'(?m)(?:^"?|(?<=[ \t])|(?<=[\d)\]])(?=#))(?:#(?!N/A|[A-Z/0]++[!?])|//).*'
)
_DIMACS = re.compile(r"(?m)^(?:p \w+|e) \d")
_OPENING = re.compile(
    r"(?i)[ \t]*+(?:(\w+Operator) *:|H *=|(?:the )?(?:qubit )?hamiltonian *(?:[=:]|is\b:?)"
    r"|\w++ *=(?= *(?:[\[{]|SparsePauliOp)))"
)
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:(complex)|float|u?int|str_)\d*+\(([^()\n]*+)\)")
_READABLE = ("qubitoperator", "fermionoperator", "isingoperator")
# As pandas names them: 0,1,2 with or without an index before them, or ,0 over a series.
_NUMBERED_COLUMNS = re.compile(r"(?!0 *$)([,;\t])?0(?:[,;\t]1(?:[,;\t]\d++)*+)? *+")
_PAULI = re.compile(
    r"(?i)(?<![a-z])(?:pauli)?(?!(?<=\d)i\b)[IXYZ]++(?![a-z])|\[|identity|[-+]_\d|a[⁺^]?\(\d"
)
_DATA = re.compile(
    r"""
      [*@]\ *+[IXYZ(] | a⁺\(\d | \[[IXYZ\d\s^]*+\] | \b(?:pauli)?[IXYZ]\(  # the syntax of a sum
    | ^\W*+ [IXYZ]++ \W++ (?:nan|inf|n/?a|none|null)\b            # a label with no value
    | ^\W*+ (?:identity|const|constant|offset) \W++ \d             # a constant by name
    | (?<![\w.])[\d.]++\)?\ *+ (?-i:(?:[IXYZ]{2,}+|[IXYZ]\d++)\ *+)++ (?:[-+]|$)  # a last summand
    | ^\W*+ (?-i:(?:[IXYZ]{2,}+|[IXYZ]\d++)\ ++)++ [-+(]?\d*+\.\d # a row, then words
    | ^\W*+ H\([ts]\)\ *+= | \)\ *+(?-i:[IXYZ]\d)                  # a sum that depends on time
    | SparsePauliOp[(.] | ^\W*+cirq\.                             # printed Python
    | ^(?:p\ \w+|e)\ \d                                           # a DIMACS graph
    """,
    re.IGNORECASE | re.VERBOSE,
)


def plain(text: str) -> str:
    """What was meant by minus signs, quotes, spaces, subscripts and `np.float64(0.5)`."""
    if "np." in text or "numpy." in text:
        text = _NUMPY_SCALAR.sub(lambda call: f"({call[2]})" if call[1] else call[2], text)
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def without_comments(text: str) -> str:
    """Every line keeps its number."""
    if "#" in text or "//" in text:
        text = _COMMENT.sub("", text)
    if _DIMACS.search(text):
        text = re.sub(r"(?m)^c\b.*", "", text)
    return _IGNORED_LINE.sub("\n", "\n" + text)[1:]


def has_paulis(text: str) -> bool:
    return _PAULI.search(text) is not None


def split_titles(text: str) -> tuple[list[str], str]:
    """The lines of words above the data, and the text with them and any `H =` blanked."""
    titles, start = [], 0
    for line in re.finditer(r"(?m)^[ \t]*+\S.*", text):
        rest = line[0]
        if opening := _OPENING.match(rest):
            start, rest = line.start() + opening.end(), rest[opening.end() :]
            if opening[1] and opening[1].lower() not in _READABLE:
                raise InputError(f"Holds a {opening[1]:.40}. Map it to a QubitOperator first.")
        if numbered := _NUMBERED_COLUMNS.fullmatch(rest):
            if numbered[1] or has_paulis(text[line.end() :]):
                titles.append(line[0])
                start = line.end()
            break
        if _is_title(rest):
            titles.append(line[0])
            start = line.end()
        elif rest.strip():
            break
    return titles, "\n" * text.count("\n", 0, start) + text[start:]


def _is_title(line: str) -> bool:
    """Whether a line is plainly words. A mistyped first row must be refused, never skipped."""
    if len(line) > 1000:
        return False
    if re.fullmatch(r"\W*+I\W++J(\W++[^\W\d]\w*+)*+\W*+", line):  # This I is no identity.
        return True
    line = re.sub(r"^\s*+([-=*~])\1++|([-=*~])\2++\s*+$", "", line)  # As in === H2 ===.
    start = re.match(r"[\s\"',;]*+(\d[-/\d]*+ *+)?[^\W\d]", line)  # Also "4-qubit chain".
    if not start or _DATA.search(line):
        return False
    cells = [cell for part in re.split(r"[;\t]|,(?! )", line) if (cell := part.strip(' "'))]
    if len(cells) > 1 and any(number(c) is not None or not c.strip("IXYZ") for c in cells):
        return False
    words = re.findall(r"[^\W\d_]+", re.sub(rf"(?<!\w){NUMBER}", " ", line).upper())
    if len(words) > 1 and not re.search(r"\d", line):
        return any(word.strip("IXYZ") for word in words)
    prose = [word for word in words if 2 * sum(map(word.count, "IXYZ")) < len(word)]
    if len(prose) == 1 and not start[1] and not re.search(r"\d\.\d", line):
        return len(words) == 1 or len(prose[0]) > 3
    return len(prose) > 1
