"""Lists and dictionaries, from JSON or from Python: label lists, matrices, and Cirq's objects.

Cirq's JSON is read here and not by `cirq.read_json`, which builds whatever object a file names.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Part, Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.objects import coefficient, from_array, positions
from lcusim.hamiltonians.operators import Operator, pauli_string, total
from lcusim.hamiltonians.readers.cells import (
    listing,
    note_unread,
    number,
    required_number,
    whole_number,
)
from lcusim.hamiltonians.readers.expressions import SumParser
from lcusim.hamiltonians.readers.labels import label_columns, placed, qubits_column

_WRAPPER = re.compile(r"(?i)h|(qubit_?)?(hamiltonian|operator)|(pauli_?)?(terms|list|sum)|paulis")
_WIDTH = re.compile(r"(?i)(n|num)_?qubits")
_LIKE_A_STRING = re.compile(r"(?i)\s*+(?:\[.*\]|(?:[IXYZ]++(?:_?\d++|\(.*?\))?+[ *@]*+)++)")


def from_structure(data: Any, reading: Reading) -> Content:
    if isinstance(data, Mapping) and reading.key is not None and "key" not in reading.used:
        data = data[chosen_key(list(map(str, data)), reading)]
    items = data if isinstance(data, list | tuple) else [data]
    if not items:
        raise InputError("Holds no terms.")
    if all(isinstance(item, Mapping) and "cirq_type" in item for item in items):
        return _cirq(data, reading)
    if isinstance(data, Mapping) and (inner := _unwrapped(data, reading)) is not None:
        return inner
    if all(isinstance(row, list | tuple) and not any(map(_is_string, row)) for row in items):
        if any(len(row) != len(items) for row in items):
            raise InputError("A list of lists must be a square matrix, or pairs with a label each.")
        reading.format += ": a matrix"
        return from_array(np.array([[_value(entry) for entry in row] for row in items]))

    listed = items is data and _are_terms(items)
    sums = [list(_pairs(part, reading)) for part in (items if listed else [data])]
    parser = SumParser(reading, "\n".join(str(string) for pairs in sums for string, _ in pairs))
    parts: list[Part] = [total(_summands(pairs, parser)) for pairs in sums]
    reading.format += f": {parser.format}"
    return parts if listed else parts[0]


def from_numpy(array: np.ndarray, reading: Reading) -> Content:
    """A matrix, a stack of them that are H₁ to H_m, or labels with their coefficients."""
    if array.dtype.kind in "OSU" and array.ndim:
        return from_structure(as_lists(array), reading)
    return list(map(from_array, array)) if array.ndim == 3 else from_array(array)


def as_lists(array: np.ndarray) -> Any:
    return (np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array).tolist()


def chosen_key(keys: Sequence[str], reading: Reading) -> str:
    """Which of a container's items to read: the one asked for, or the only one."""
    reading.used.add("key")
    wanted = None if reading.key is None else reading.key.removeprefix("./").strip("/")
    if wanted in keys or (wanted is None and len(keys) == 1):
        return wanted or keys[0]
    if not keys:
        raise InputError("Holds no data.")
    problem = f"Holds {len(keys):,} items" if wanted is None else f"Has no key {wanted!r}"
    raise InputError(
        f"{problem}. Choose one by adding :key=NAME to the path. Its keys: {listing(keys, 10_000)}."
    )


def widened(content: Content, declared: Any) -> Content:
    """Keep the idle qubits that a file declares."""
    width = whole_number(str(declared))
    if not isinstance(content, Operator):
        return content
    if width < content.width:
        raise InputError(f"Declares {width} qubits, but acts on {content.width}.")
    return replace(content, width=width)


def _unwrapped(data: Mapping[Any, Any], reading: Reading) -> Content | None:
    """The Hamiltonian inside a dictionary that also describes it."""
    if _is_sum(data):
        return None
    if getattr(data, "repeated", None):
        raise InputError(f"A name is repeated among {listing(list(data))}.")
    widths = [key for key in data if _WIDTH.fullmatch(str(key))]
    names = [key for key in data if isinstance(data[key], list | tuple | Mapping | str)]
    if columns := label_columns([str(name) for name in names]):
        read = [names[index] for index in columns if index is not None]
        rows = _zipped([data[name] for name in read])
        if (where := qubits_column(names)) is not None and _is_per_row(data[names[where]], rows):
            read.append(names[where])
            rows = [
                (placed(row[0], row[-1]), *row[1:-1]) for row in _zipped([data[n] for n in read])
            ]
        content = from_structure(rows, reading)
    else:
        read = [name for name in names if _WRAPPER.fullmatch(str(name))] or names
        if len(read) != 1:
            raise InputError(
                "Cannot tell where the Hamiltonian is. Choose it with :key=NAME, or give Pauli "
                f"labels as the keys. The keys are {listing(list(map(str, data)))}."
            )
        content = from_structure(data[read[0]], reading)
    note_unread("Fields", [str(key) for key in data if key not in read + widths], reading)
    return widened(content, data[widths[0]]) if widths else content


def _is_per_row(qubits: Any, rows: list[tuple[Any, ...]]) -> bool:
    """Whether `qubits` places each row's label, or merely lists those of the whole sum."""
    return len(qubits) == len(rows) > 0 and (
        any(isinstance(item, list | tuple) for item in qubits)
        or isinstance(qubits, Mapping)
        or len(str(rows[0][0])) != len(qubits)
    )


def _zipped(columns: list[Any]) -> list[tuple[Any, ...]]:
    """Parallel lists, or the dictionaries that pandas writes for columns."""
    if all(isinstance(c, Mapping) and c.keys() == columns[0].keys() for c in columns):
        return [tuple(c[key] for c in columns) for key in columns[0]]
    if not all(isinstance(c, list | tuple) and len(c) == len(columns[0]) for c in columns):
        raise InputError("The labels and the coefficients must be lists of one length.")
    return list(zip(*columns, strict=True))


def _is_string(value: Any) -> bool:
    return isinstance(value, str) and number(value.strip()) is None


def _is_sum(data: Mapping[Any, Any]) -> bool:
    return any(_LIKE_A_STRING.fullmatch(str(key)) for key in data)


def _are_terms(items: Sequence[Any]) -> bool:
    """Whether a list holds whole sums, which are then H₁ to H_m, or single strings."""
    if all(isinstance(item, str) for item in items):
        return any(re.search(r"(?i)[IXYZ\])]\d*+\s*+[-+]", item) for item in items)
    return all(isinstance(item, Mapping) and _is_sum(item) for item in items)


def _pairs(data: Any, reading: Reading) -> Iterator[tuple[Any, Any]]:
    """Each string with its coefficient."""
    if isinstance(data, Mapping):
        yield from getattr(data, "repeated", None) or data.items()
        return
    for item in data if isinstance(data, list | tuple) else [data]:
        if isinstance(item, Mapping) and (columns := label_columns(names := list(map(str, item)))):
            values, read = list(item.values()), (*columns, where := qubits_column(names))
            note_unread("Fields", [n for i, n in enumerate(names) if i not in read], reading)
            item = [values[index] for index in columns if index is not None]
            if where is not None:
                item[0] = placed(item[0], values[where])
        if isinstance(item, str):
            yield item, 1
        elif (
            isinstance(item, list | tuple) and len(item) == 3 and isinstance(item[1], list | tuple)
        ):
            yield placed(item[0], item[1]), item[2]  # As in Qiskit's sparse lists.
        elif isinstance(item, list | tuple) and 1 <= len(item) <= 3:
            string, *parts = item if _is_string(item[0]) else [item[-1], *item[:-1]]
            yield string, parts or 1
        else:
            raise InputError(f"Expected a Pauli label and its coefficient, not {item!r:.80}.")


def _summands(pairs: list[tuple[Any, Any]], parser: SumParser) -> Iterator[Operator]:
    # Beside strings such as "X0 Z2", an empty one is the identity, as in OpenFermion.
    identity = "I" if any(re.search(r"\d", str(string)) for string, _ in pairs) else ""
    for count, (string, value) in enumerate(pairs, 1):
        with located(f"Item {count}"):
            if not isinstance(string, str):
                raise InputError(f"Expected a Pauli label, not {string!r:.40}.")
            summand = parser.string(string or identity).scaled(_value(value))
        yield summand


def _value(value: Any) -> complex:
    """A number, its text, or its real and imaginary parts in a list or by name."""
    if isinstance(value, Mapping):
        names = set(value) - {"cirq_type"}
        for real, imaginary in (("real", "imag"), ("re", "im")):
            if names and names <= {real, imaginary}:
                value = [value.get(real, 0), value.get(imaginary, 0)]
                break
    if isinstance(value, list | tuple) and len(value) in (1, 2):
        return sum((_value(part) * 1j**k for k, part in enumerate(value)), 0j)
    return required_number(value.strip()) if isinstance(value, str) else coefficient(value)


def _cirq(data: Any, reading: Reading) -> Content:
    reading.format = "Cirq JSON"
    try:
        sums = [_cirq_strings(item) for item in (data if isinstance(data, list) else [data])]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"Not a Pauli sum as Cirq writes it: {error!r:.80}.") from None
    position = positions({q for s in sums for factors, _ in s for q, _ in factors}, reading)
    parts: list[Part] = [
        total(pauli_string(((position[q], p) for q, p in factors), c) for factors, c in strings)
        for strings in sums
    ]
    return parts if isinstance(data, list) else parts[0]


def _cirq_strings(item: Any) -> list[tuple[list[tuple[cirq.Qid, str]], complex]]:
    kind = item["cirq_type"]
    if kind == "PauliSum":
        strings = item["items"]
    elif kind == "PauliString":
        strings = [(item["qubit_pauli_map"], item["coefficient"])]
    elif kind == "SingleQubitPauliStringGateOperation":
        strings = [([(item["qubit"], item["pauli"])], 1)]
    else:
        raise InputError(f"Holds a Cirq {kind!r:.40}, not a PauliSum or a PauliString.")
    letters = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}
    return [
        ([(_cirq_qubit(q), letters[gate["cirq_type"]]) for q, gate in factors], _value(value))
        for factors, value in strings
    ]


def _cirq_qubit(qubit: Any) -> cirq.Qid:
    def index(name: str) -> int:
        text = str(qubit[name])
        return -whole_number(text[1:]) if text.startswith("-") else whole_number(text)

    if qubit["cirq_type"] == "LineQubit":
        return cirq.LineQubit(index("x"))
    if qubit["cirq_type"] == "GridQubit":
        return cirq.GridQubit(index("row"), index("col"))
    if qubit["cirq_type"] == "NamedQubit":
        return cirq.NamedQubit(str(qubit["name"]))
    raise InputError(f"The type {qubit['cirq_type']!r:.40} is not a line, grid or named qubit.")
