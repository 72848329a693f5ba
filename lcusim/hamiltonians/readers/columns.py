"""Tables with named columns, whether from CSV, JSON or NumPy: which to read, and which not to.

A column is left unread only if it cannot change the operator. One that may is refused, unless the
option `ignore` names it.
"""

import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.objects import CONSTANT_ONLY
from lcusim.hamiltonians.readers.cells import (
    Row,
    column,
    listing,
    note_unread,
    number,
    value_of,
    whole_number,
)

Columns = tuple[int, int, int | None]

_QUBITS = re.compile(r"(?i)(qubit|wire|site|target)s?([_ ]?(indices|index|idx|ids?))?|indices")
_ONE_QUBIT = re.compile(
    r"(?i)(?:qubit|wire|site|spin|target|index|q)[_ ]?(\d{1,3}|[a-dijkl])|([ijkl])"
)


def _named(words: str) -> re.Pattern[str]:
    """Names that end in one of some words, as `error` and `coeff_errors` do."""
    return re.compile(rf"(?i)(.*[_ ])?({words})s?")


_NUMBERS_ROWS = _named(r"unnamed: \d+|\d+|#|n[or]\.?|index|idx|id|i|number|row|rank")
_REMARKS = _named(r"err|error|std|stderr|uncertainty|variance|comment|note|magnitude|abs.*|\|.*\|")
_DESCRIBES = _named(
    r"(num|n)[_ ].*|weight|locality|degree|size|length|distance|count|shot|group|layer|colou?r"
    r"|expectation|expval|probability|contribution|norm"
)
_NAMES_A_SYSTEM = _named(r"molecule|system|instance|geometry|basis[_ ]set|mapping|hamiltonian")
_UNIT = _named("unit")
_LIKE_A_WEIGHT = _named(r"j|jij|jzz?|q|w|t|coupling|strength|value|bias|hopping|coeff?|coefficient")
# Names that change the operator even if every row has the same value, unless it is one of these.
_NEUTRAL = (
    (_named("scale|scaling|(pre)?factor|multiplier|sign"), (1, "+")),
    (_named("(constant|const|offset|shift|identity)([_ ].*)?|phase"), (0,)),
)
_NEUTRAL_IN_ROWS = (
    *_NEUTRAL,
    (_named("h[ijxyz]?|h_[ijxyz]|field|bias|j_?[xyz]{1,2}"), (0,)),
    (_named("control|first|second|source|pair|edge|support|position"), ()),
)
_FURTHER_TERM = re.compile(
    r"(?i)(h|b|j|g|gamma)_?([ixyz]{1,2}|ijkl?)?|(?-i:K)|omega|linear.*|transverse.*|cubic.*"
    r"|(?!(n|num)_)(.*[_ ])?(field|bias|biase)s?"
)
_USUAL_ORDER = re.compile(  # Values that say what is assumed anyway.
    r"(?i)little_?endian=false|(?!little)[^=]*=(left.to.right|(?!.*(right|little|qiskit|revers))"
    r".*(leftmost|big|cirq|openfermion|pennylane).*)"
)
_ORDER = re.compile(r"(?i)(qubit|bit|label|pauli)[_ ]?order(ing)?|(little_?)?endian(ness)?")
_ENERGY = re.compile(r"(?i)(nuclear_?repulsion|e_?nuc|e_?core|core_energy).*")
_TIME = re.compile(r"(?i)t|time([_ (].*)?")


def label_columns(names: Sequence[str]) -> Columns | None:
    """Where the string, the real part and any imaginary part are, if the names tell."""
    imaginary = column(names, "imaginary|imag|im")
    real = column(names, "real|re coefficient|coeff? weight|amplitude value|c", [imaginary])
    label = column(names, "label pauli|paulistring string|word operator|op term", [real, imaginary])
    return None if label is None or real is None else (label, real, imaginary)


def qubit_columns(names: Sequence[str]) -> list[int]:
    """The columns that say on which qubits each label acts: one for all, or one for each letter."""
    found = {i: it for i, name in enumerate(names) if (it := _ONE_QUBIT.fullmatch(name))}
    if len(found) > 1 or any(it[1] for it in found.values()):  # A lone i numbers the rows.
        return sorted(found, key=lambda i: (found[i][1] or found[i][2]).lower().zfill(3))
    return [index for index, name in enumerate(names) if _QUBITS.fullmatch(name)][:1]


def placed(label: Any, qubits: Sequence[Any]) -> str:
    """`XZ` on the qubits 0 and 2, as `X0 Z2`. A string that names its qubits stays as it is."""
    if not isinstance(label, str) or re.search(r"\d", label):
        return str(label)
    cells = re.findall(r"[^][()\s,;']+", str(qubits[0] if len(qubits) == 1 else list(qubits)))
    indices = [whole_number(text) for text in cells if text not in ("None", "nan", "-1", "-")]
    if not label.strip("Ii") and not indices:
        return "I"
    if len(qubits) == 1 and indices == [len(label)] != [1]:  # Only a count of them.
        return label
    if len(label) != len(indices):
        raise InputError(
            f"The label {label:.40} needs a qubit for each letter: {' '.join(cells):.40}."
        )
    return " ".join(f"{letter}{index}" for letter, index in zip(label, indices, strict=True))


def checked_rows(
    names: Sequence[str],
    rows: list[Row],
    read: Iterable[int | None],
    term_of: Callable[[Row], Hashable],
    reading: Reading,
    what: str = "column",
) -> list[Row]:
    """The rows of one Hamiltonian, if the columns that are not `read` do not change it.

    Args:
        names: The header.
        rows: The whole table.
        read: The columns that hold the operator.
        term_of: What a row adds to, such as its Pauli string. Rows that have it in common, but
            differ in another column, belong to different Hamiltonians.
        reading: Its `key` chooses among those, and its `ignore` names columns to pass over.
        what: The format's word for a column.
    """
    unread = {index: name for index, name in enumerate(names) if name and index not in set(read)}
    rows, chosen = _chosen_rows(unread, rows, reading)
    for index, name in unread.items():
        if index in chosen or is_ignored(name, reading):
            continue
        cells = [_cell(row, index) for row in rows]
        values = list(dict.fromkeys(cells))
        if any(_is_not_neutral(name, value, _NEUTRAL_IN_ROWS) for value in values):
            raise may_change(what, name)
        if _UNIT.fullmatch(name) and len(values) > 1:
            raise may_change(what, name)
        numbers_rows = _NUMBERS_ROWS.fullmatch(name)
        if len(values) == 1 or _REMARKS.fullmatch(name) or (numbers_rows and values == cells):
            continue
        terms = list(map(term_of, rows))
        is_repeated = len(set(zip(terms, cells, strict=True))) > len(set(terms))
        if is_repeated or _NAMES_A_SYSTEM.fullmatch(name):
            cause = f"If that is the time: {CONSTANT_ONLY} " if _TIME.fullmatch(name) else ""
            raise InputError(
                f"Holds a Hamiltonian for each value of the {what} {name[:40]!r}: "
                f"{listing(values, 12)}. {cause}Choose one by adding :key={values[0]:.40} to the "
                f"path, or add them all up with :ignore={name:.40}."
            )
        has_words = any(re.search(r"[^\W\d]", it) and number(it) is None for it in values)
        if not (has_words or numbers_rows or _DESCRIBES.fullmatch(name)):
            raise may_change(what, name)
    names = [name for index, name in unread.items() if index not in chosen]
    note_unread(f"{what.capitalize()}s", names, reading)
    return rows


def check_fields(
    fields: Mapping[Any, Any], read: Sequence[str], reading: Reading, *, couplings: bool = False
) -> list[str]:
    """Refuse a field beside the Hamiltonian that changes it, and return the others' names.

    A sum holds all its terms, so an `h` beside it is a parameter. Beside `couplings` it is a term.
    """
    unread = {str(name): value for name, value in fields.items() if name not in read}
    for name, value in unread.items():
        if is_ignored(name, reading):
            continue
        if _is_not_neutral(name, _as_text(value), _NEUTRAL) or (
            couplings and _FURTHER_TERM.fullmatch(name[:100]) and not _is_nothing(value)
        ):
            raise may_change("field", name)
        inner = value.items() if isinstance(value, Mapping) else ()  # As under "metadata".
        for key, it in [(name, value), *inner]:
            if isinstance(key, str) and isinstance(it, str | numbers.Number):
                _heed(key, it, reading)
    return list(unread)


def _heed(name: str, value: Any, reading: Reading) -> None:
    is_usual = _USUAL_ORDER.fullmatch(f"{name}={value!s:.200}")
    if _ORDER.fullmatch(name) and not is_usual and not is_ignored(name, reading):
        reading.order_doubt = (
            f"The field {name[:40]!r} is {value!r:.60}. Give order=cirq if qubit 0 is the "
            f"leftmost letter of a label, order=qiskit if the rightmost, or ignore={name:.40}."
        )
    if _ENERGY.fullmatch(name):
        reading.note(f"The field {name[:40]!r}, {value!s:.40}, was not added to H.")


def _as_text(value: Any) -> str:
    """A field's one value, which may be a complex number in two parts."""
    if isinstance(value, str | numbers.Number):
        return str(value)
    with suppress(InputError):
        return str(value_of(value))
    return ""


def _is_nothing(value: Any) -> bool:
    """Whether it holds only zeros."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(_is_nothing, np.ravel(value) if isinstance(value, np.ndarray) else value))
    return not value or number(str(value)) == 0


def is_ignored(name: str, reading: Reading) -> bool:
    if name not in (each.strip() for each in (reading.ignore or "").split(",") if each):
        return False
    reading.used.add("ignore")
    return True


def _is_not_neutral(name: str, value: str, names: Iterable[tuple[re.Pattern[str], Any]]) -> bool:
    amount = number(value) if value not in ("+", "-", "i", "-i") else value
    return amount is not None and any(
        pattern.fullmatch(name[:100]) and amount not in neutral for pattern, neutral in names
    )


def may_change(what: str, name: str) -> InputError:
    return InputError(
        f"The {what} {name[:40]!r} may change the operator. Work it into the coefficients, or "
        f"add :ignore={name:.40} to the path if it does not."
    )


def check_attributes(names: Iterable[str], reading: Reading) -> None:
    """Refuse an edge that has no `weight`, but has an attribute that may be meant as one."""
    names = list(names)
    for name in names if "weight" not in names else ():
        if _LIKE_A_WEIGHT.fullmatch(name) and not is_ignored(name, reading):
            raise InputError(
                f"The edges' attribute {name[:40]!r} may hold the weights. Name it weight, or give "
                f"ignore={name:.40} if it does not."
            )
    note_unread("Attributes", [name for name in names if name != "weight"], reading)


def _chosen_rows(
    unread: dict[int, str], rows: list[Row], reading: Reading
) -> tuple[list[Row], set[int]]:
    """The rows that `key` asks for, as in `0.7`, `R=0.7` or `H2/0.7`, and the columns it used."""
    chosen: set[int] = set()
    if reading.key is None or not unread:
        return rows, chosen
    for part in reading.key.split("/"):
        name, _, value = (text.strip() for text in part.rpartition("="))
        matches = {
            index: kept
            for index in unread
            if name in ("", unread[index])
            if (kept := [row for row in rows if _is_same(_cell(row, index), value)])
        }
        if len(matches) > 1:  # A row's number is not what was meant.
            matches = {i: it for i, it in matches.items() if len(it) > 1} or matches
        if len(matches) != 1:
            raise InputError(
                f"{'Several columns have' if matches else 'No column has'} the key {part[:40]!r}. "
                f"Write key=COLUMN=VALUE, with one of {listing(list(unread.values()))}."
            )
        [(index, rows)] = matches.items()
        chosen.add(index)
        reading.note(f"Only the rows with {unread[index]:.40} = {value:.40} were read.")
    reading.key = None
    return rows, chosen


def _cell(row: Row, index: int) -> str:
    return str(row.cells[index]) if index < len(row.cells) and row.cells[index] is not None else ""


def _is_same(cell: str, value: str) -> bool:
    return cell == value or (number(value) is not None and number(cell) == number(value))
