"""Lists and dictionaries, from JSON or from Python: label lists, matrices and lists of terms."""

import numbers
import re
from collections.abc import Generator, ItemsView, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Part, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.objects import from_array
from lcusim.hamiltonians.operators import Operator, total
from lcusim.hamiltonians.readers.cells import Row, listing, note_unread, number, value_of
from lcusim.hamiltonians.readers.columns import (
    check_fields,
    checked_rows,
    is_ignored,
    label_columns,
    may_change,
    placed,
    qubit_columns,
)
from lcusim.hamiltonians.readers.interface import (
    Format,
    Found,
    Inside,
    Items,
    has_fields,
    is_dictionary,
)
from lcusim.hamiltonians.readers.keys import chosen_key, named_key
from lcusim.hamiltonians.readers.text.expressions import SumParser
from lcusim.hamiltonians.readers.text.number_tables import is_triangular, read_numbers

_WRAPPER = re.compile(r"(?i)h|(qubit_?)?(hamiltonian|operator)|(pauli_?)?(terms|list|sum)|paulis")
_WIDTH = re.compile(r"(?i)(n|num)_?qubits")
_LIKE_A_STRING = re.compile(
    r"(?i)\s*+(?:\[.*\]|(?:[IXYZ]++(?:[_ ]?\d++|\(.*?\))?+[ *@]*+)++|(?:[-+]_\d++ *+)++)"
)
_Lists = list | tuple


def from_nested_lists(rows: Sequence[Sequence[Any]]) -> Matrix:
    if any(len(row) != len(rows) for row in rows):
        raise InputError(
            "A list of lists must be a square matrix, or pairs with a label each. For rows i j J, "
            "give kind=ising, kind=qubo or kind=adjacency."
        )
    return from_array(np.array([[value_of(entry) for entry in row] for row in rows]))


def _read_list(items: Sequence[Any], reading: Reading) -> Found:
    if not items:
        raise InputError("Holds no terms.")
    if not all(map(_is_plain, items)):
        return Items(list(items))
    if all(isinstance(row, _Lists) and not any(map(_is_string, row)) for row in items):
        if reading.kind is not None and _are_triples(items):
            rows = [Row(n, [_cell(it) for it in row]) for n, row in enumerate(items, 1)]
            return read_numbers([], rows, reading)
        reading.format += ": a matrix"
        return from_nested_lists(items)
    if _are_terms(items):
        return _sums(items, reading)
    return _sums([_from_records(items, reading)], reading)[0]


def _read_dictionary(data: Mapping[Any, Any], reading: Reading) -> Found:
    """A sum by its strings, a table by its columns, or a Hamiltonian beside its description."""
    by_name = {str(key): value for key, value in data.items()}
    if (key := named_key(by_name, reading)) is not None:
        reading.remarks.append(key)
        check_fields(by_name, [key], reading, couplings=_are_couplings(key, reading))
        return Inside(by_name[key])
    if not data:
        raise InputError("Holds no terms.")
    if _is_sum(data):
        return _sums([data], reading)[0]
    if getattr(data, "repeated", None):
        raise InputError(f"A name is repeated among {listing(list(data))}.")
    fields = {n: it.tolist() if isinstance(it, np.ndarray) else it for n, it in by_name.items()}
    names = [n for n, it in fields.items() if not isinstance(it, numbers.Number | None)]
    widths = [name for name in fields if _WIDTH.fullmatch(name)]
    if label_columns(names):
        read, inner = _from_columns({name: fields[name] for name in names}, reading)
    else:
        if reading.key is not None:
            chosen_key(fields, reading)
        read = [name for name in names if _WRAPPER.fullmatch(name)] or names
        if len(read) != 1:
            raise InputError(
                "Cannot tell where the Hamiltonian is. Choose it with :key=NAME, or give Pauli "
                f"labels as the keys. The keys are {listing(list(fields))}."
            )
        inner = by_name[read[0]]
        reading.remarks.append(read[0])
        _check_no_coefficients(fields, fields[read[0]], reading)
    couplings = _are_couplings(read[0], reading)
    note_unread(
        "Fields", check_fields(fields, read + widths, reading, couplings=couplings), reading
    )
    return Inside(inner, qubits=fields[widths[0]] if widths else None)


def _are_couplings(name: str, reading: Reading) -> bool:
    """Whether the field that is read may be only a part of H."""
    return reading.kind in ("ising", "qubo") or (
        reading.kind is None and name in ("J", "couplings")
    )


def _check_no_coefficients(fields: Mapping[str, Any], terms: Any, reading: Reading) -> None:
    """Beside bare labels, as many numbers are their coefficients, under whatever name."""
    if isinstance(terms, _Lists) and all(isinstance(term, str) for term in terms):
        for name, values in fields.items():
            is_parallel = isinstance(values, _Lists) and len(values) == len(terms)
            if is_parallel and not any(map(_is_string, values)) and not is_ignored(name, reading):
                raise may_change("field", name)


def _from_columns(fields: dict[str, Any], reading: Reading) -> tuple[list[str], list[Any]]:
    """The names of the parallel lists, or of pandas' dictionaries, and their rows as pairs."""
    names = list(fields)
    needed = [names[index] for index in label_columns(names) or () if index is not None]
    labels = fields[needed[0]]

    def is_parallel(name: str) -> bool:
        values = fields[name]
        if isinstance(labels, Mapping):
            return isinstance(values, Mapping) and values.keys() == labels.keys()
        if not (isinstance(labels, _Lists) and isinstance(values, _Lists)):
            return False
        if len(values) == len(labels) > 0 and qubit_columns([name]):
            # Without a list for each label, these may merely be the qubits of the whole sum.
            return isinstance(values[0], _Lists) or len(str(labels[0])) != len(values)
        return len(values) == len(labels)

    if not all(map(is_parallel, needed)):
        raise InputError("The labels and the coefficients must be lists of one length.")
    names = list(filter(is_parallel, names))
    places = labels if isinstance(labels, Mapping) else range(len(labels))
    return names, _from_table(names, [[fields[n][it] for n in names] for it in places], reading)


def _from_records(items: Sequence[Any], reading: Reading) -> list[Any]:
    """The items, with each dictionary of a label and a coefficient turned into a pair."""
    others, tables = [], dict[tuple[Any, ...], list[list[Any]]]()
    for item in items:
        if isinstance(item, Mapping) and label_columns(list(map(str, item))):
            tables.setdefault(tuple(item), []).append(list(item.values()))
        else:
            others.append(item)
    for names, rows in tables.items():
        others += _from_table(list(map(str, names)), rows, reading)
    return others


def _from_table(names: list[str], table: list[list[Any]], reading: Reading) -> list[Any]:
    columns = [index for index in label_columns(names) or () if index is not None]
    where = qubit_columns(names)

    def term_of(row: Row) -> str:
        return repr([row.cells[index] for index in (columns[0], *where)])

    rows = [Row(count, cells) for count, cells in enumerate(table, 1)]
    pairs = []
    for count, cells in checked_rows(names, rows, columns + where, term_of, reading, "field"):
        label, *parts = (cells[index] for index in columns)
        with located(f"Item {count}"):
            pairs.append([placed(label, [cells[i] for i in where]) if where else label, *parts])
    return pairs


def _sums(sources: Sequence[Any], reading: Reading) -> list[Part]:
    sums = [list(_pairs(source, reading)) for source in sources]
    parser = SumParser(reading, "\n".join(str(string) for pairs in sums for string, _ in pairs))
    parts: list[Part] = [total(_summands(pairs, parser)) for pairs in sums]
    reading.format += f": {parser.format}"
    return parts


def _pairs(data: Any, reading: Reading) -> Iterator[tuple[Any, Any]]:
    """Each string with its coefficient."""
    if isinstance(data, Mapping):
        yield from getattr(data, "repeated", None) or data.items()
        return
    for item in data if isinstance(data, _Lists) else [data]:
        if isinstance(item, _Lists) and len(item) == 1:
            item = item[0]
        if isinstance(item, str):
            if _LIKE_A_STRING.fullmatch(item):
                reading.note("A string with no coefficient was given the coefficient 1.")
            yield item, 1
        elif isinstance(item, _Lists) and len(item) == 3 and isinstance(item[1], _Lists):
            yield placed(item[0], [item[1]]), item[2]  # As in Qiskit's sparse lists.
        elif isinstance(item, _Lists) and len(item) in (2, 3):
            string, *parts = item if _is_string(item[0]) else [item[-1], *item[:-1]]
            yield string, parts
        else:
            raise InputError(f"Expected a Pauli label and its coefficient, not {item!r:.80}.")


def _summands(pairs: list[tuple[Any, Any]], parser: SumParser) -> Iterator[Operator]:
    # Beside strings such as "X0 Z2", an empty one is the identity, as in OpenFermion.
    identity = "I" if any(re.search(r"\d", str(string)) for string, _ in pairs) else ""
    for count, (string, value) in enumerate(pairs, 1):
        with located(f"Item {count}"):
            if not isinstance(string, str):
                raise InputError(f"Expected a Pauli label, not {string!r:.40}.")
            summand = parser.string(string or identity).scaled(value_of(value))
        yield summand


def _is_plain(item: Any) -> bool:
    """Whether it is a part of a sum or of a matrix, and not an operator in its own right."""
    if is_dictionary(item):
        return not has_fields(item, "cirq_type")
    return isinstance(item, str | numbers.Number | None | _Lists)


def _is_string(value: Any) -> bool:
    return isinstance(value, str) and number(value.strip()) is None


def _is_sum(data: Mapping[Any, Any]) -> bool:
    """Whether the keys are Pauli strings. But `i` beside `pauli` and `coeff` names a column."""
    strings = [key for key in map(str, data) if _LIKE_A_STRING.fullmatch(key)]
    return bool(strings) and not (strings == ["i"] and len(data) > 2 and "j" in data)


def _are_terms(items: Sequence[Any]) -> bool:
    """Whether a list holds whole sums, which are then H₁ to H_m, or single strings."""
    if all(isinstance(item, str) for item in items):
        return any(re.search(r"(?i)[IXYZ\])]\d*+\s*+[-+]", item) for item in items)
    return all(isinstance(item, Mapping) and _is_sum(item) for item in items)


def _are_triples(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether they may be rows `i j value`. Three that are symmetric or triangular are a matrix."""
    if any(len(row) != 3 for row in rows):
        return False
    table = np.array([[value_of(entry) for entry in row] for row in rows[:4]])
    return len(rows) != 3 or not (is_triangular(table) or np.array_equal(table, table.T))


def _cell(value: Any) -> str:
    """A number as text, without the decimals of a whole number, which JSON's have acquired."""
    exact = value_of(value)
    return f"{exact:.17g}" if exact.imag else f"{exact.real:.17g}"


FORMATS = (
    Format("a list", object, lambda value: isinstance(value, _Lists), _read_list),
    Format("a dictionary", object, is_dictionary, _read_dictionary),
    Format(
        "the text of a sum",
        object,
        lambda value: isinstance(value, str),
        lambda text, reading: _sums([text], reading)[0],
    ),
    Format(
        "an iterator",
        object,
        lambda value: isinstance(value, Generator | zip | map | ItemsView),
        lambda items, reading: Inside(list(items)),
    ),
)
