"""Ising models and QUBOs as Python values or JSON: dimod's, bqpjson's, and plain dictionaries."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from lcusim.errors import InputError, check_choice
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.couplings import declared_kind, from_labelled, matrix_couplings
from lcusim.hamiltonians.operators import Operator, total
from lcusim.hamiltonians.readers.cells import note_unread, number, value_of
from lcusim.hamiltonians.readers.columns import check_fields, is_ignored, may_change
from lcusim.hamiltonians.readers.interface import (
    Format,
    has_fields,
    instance_of,
    is_dictionary,
    parsing,
    refused,
)
from lcusim.hamiltonians.readers.text.spins import check_conventions, check_not_mirrored
from lcusim.hamiltonians.readers.values.structures import from_nested_lists

_KINDS = {"spin": "ising", "binary": "qubo", "boolean": "qubo"}
_PAIR = re.compile(r"[(\[]? *(\d{1,18}) *[-,_ ] *(\d{1,18}) *[)\]]?")

_Entries = list[tuple[Any, Any, Any]]


def _operator(
    kind: str, entries: _Entries, variables: Iterable[Any], offset: Any, reading: Reading
) -> Operator:
    couplings = [(i, j, value_of(value)) for i, j, value in entries]
    variables = list(dict.fromkeys([*variables, *(it for i, j, _ in entries for it in (i, j))]))
    return from_labelled(kind, couplings, variables, reading, value_of(offset))


def _declared(vartype: Any, reading: Reading) -> str:
    kind = _KINDS[check_choice("type of variable", str(vartype).strip().lower(), _KINDS)]
    return declared_kind(kind, reading)


def _read_dimod(model: Any, reading: Reading) -> Operator:
    reading.format = "dimod BQM"
    entries = [(it, it, bias) for it, bias in model.linear.items()]
    entries += [(*pair, bias) for pair, bias in model.quadratic.items()]
    return _operator(_declared(model.vartype.name, reading), entries, [], model.offset, reading)


def _read_dimod_json(data: Any, reading: Reading) -> Operator:
    reading.format = "dimod JSON"
    with parsing("dimod model"):
        labels = [
            tuple(it) if isinstance(it, list) else _variable(it) for it in data["variable_labels"]
        ]
        if len(set(labels)) < len(labels):
            raise InputError("Two variables have the same label.")
        by_index = dict(enumerate(labels))
        entries = list(zip(labels, labels, data["linear_biases"], strict=True))
        columns = (data[f"quadratic_{name}"] for name in ("head", "tail", "biases"))
        for head, tail, bias in zip(*columns, strict=True):
            entries.append((by_index[_variable(head)], by_index[_variable(tail)], bias))
        kind = _declared(data["variable_type"], reading)
        return _operator(kind, entries, [], data["offset"], reading)


def _read_bqpjson(data: Any, reading: Reading) -> Operator:
    """Its energy is scale · (offset + the terms)."""
    reading.format = "bqpjson"
    with parsing("bqpjson model"):
        entries = [(it["id"], it["id"], it["coeff"]) for it in data["linear_terms"]]
        entries += [(it["id_head"], it["id_tail"], it["coeff"]) for it in data["quadratic_terms"]]
        entries = [(_variable(i), _variable(j), value) for i, j, value in entries]
        kind = _declared(data["variable_domain"], reading)
        operator = _operator(
            kind, entries, map(_variable, data["variable_ids"]), data["offset"], reading
        )
        return total([operator.scaled(value_of(data["scale"]))])


def _read_h_and_j(data: Any, reading: Reading) -> Operator:
    """The fields as a list or by spin, and the couplings by pair, as rows `i j J` or a matrix."""
    kind, fields, pairs = declared_kind("ising", reading), data.get("h", []), data["J"]
    reading.format += ": h and J"
    unread = check_fields(data, ["h", "J", "offset"], reading, couplings=True)
    note_unread("Fields", unread, reading)
    words = {name: data[name] for name in unread if isinstance(data.get(name), str)}
    for name in "vartype", "variable_type":
        if name in words and "spin" not in words[name].lower() and not is_ignored(name, reading):
            raise may_change("field", name)
    reading.remarks += words.values()
    check_conventions(reading)
    with parsing("Ising model"):
        listed = fields.items() if isinstance(fields, Mapping) else enumerate(fields)
        entries = [(_variable(spin), _variable(spin), value) for spin, value in listed]
        if isinstance(pairs, Mapping):
            pairs = _by_pair(pairs)
        elif _is_matrix(pairs := [list(row) for row in pairs]):
            entries += [(spin, spin, 0) for spin in range(len(pairs))]
            if any(value_of(row[spin]) for spin, row in enumerate(pairs)):
                raise InputError("The matrix J has a diagonal, which may be fields or a constant.")
            pairs = matrix_couplings(kind, from_nested_lists(pairs), reading)
        pairs = [(_variable(i), _variable(j), value_of(value)) for i, j, value in pairs]
        check_not_mirrored(pairs)
        if not isinstance(fields, Mapping) and any(
            len(fields) and spin not in range(len(fields)) for pair in pairs for spin in pair[:2]
        ):
            raise InputError(f"J names a spin that is not among h's, 0 to {len(fields) - 1}.")
        return _operator(kind, entries + pairs, [], data.get("offset", 0), reading)


def _is_matrix(rows: list[list[Any]]) -> bool:
    """Three rows `i j J` are square too, but their diagonal is hardly all zeros."""
    square = bool(rows) and all(len(row) == len(rows) for row in rows)
    return square and (len(rows) != 3 or not any(value_of(row[i]) for i, row in enumerate(rows)))


def _read_pairs(data: Any, reading: Reading) -> Operator:
    if reading.kind not in ("ising", "qubo"):
        raise InputError(
            "Maps pairs to values, which may be Ising couplings or a QUBO. Give kind=ising or "
            "kind=qubo. For a matrix, pass a NetworkX graph or a SciPy matrix."
        )
    with parsing("dictionary of pairs"):
        entries = [(i, j, value_of(value)) for i, j, value in _by_pair(data)]
        if reading.kind == "ising":
            check_not_mirrored(entries)
        return _operator(reading.kind, entries, [], 0, reading)


def _by_pair(data: Any) -> _Entries:
    items = getattr(data, "repeated", None) or data.items()
    if wrong := [key for key, _ in items if _pair(key) is None]:
        raise InputError(f"{wrong[0]!r:.40} is not a pair of variables.")
    return [(*(_pair(key) or ()), value) for key, value in items]


def _pair(key: Any) -> tuple[Any, Any] | None:
    if isinstance(key, str) and (found := _PAIR.fullmatch(key)):
        return int(found[1]), int(found[2])
    is_pair = isinstance(key, tuple) and len(key) == 2
    return (_variable(key[0]), _variable(key[1])) if is_pair else None


def _variable(name: Any) -> Any:
    """JSON has turned the number of a spin into text, or into a float."""
    value = number(str(name))
    return int(value.real) if value is not None and value == value.real // 1 else name


def _is_pairs(value: Any) -> bool:
    return is_dictionary(value) and bool(value) and all(_pair(key) for key in value)


def _is_h_and_j(value: Any) -> bool:
    """Couplings under `J`, with at most numbers under `h`. Else `h` may be the Hamiltonian."""
    if not has_fields(value, "J") or any(re.search("(?i)hamil|pauli|term", str(k)) for k in value):
        return False
    fields, pairs = value.get("h", []), value["J"]
    fields = list(fields.values()) if isinstance(fields, Mapping) else fields
    is_flat = hasattr(fields, "__len__") and all(
        isinstance(it, numbers.Real) or (isinstance(it, str) and number(it) is not None)
        for it in fields
    )
    has_rows = hasattr(pairs, "__len__") and all(
        hasattr(row, "__len__") and not isinstance(row, str) for row in pairs
    )
    return is_flat and "H" not in value and (_is_pairs(pairs) or has_rows)


def _is_to_ising(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) in (2, 3) and _is_pairs(value[1])


FORMATS = (
    Format("dimod's model", object, instance_of("dimod", "BinaryQuadraticModel"), _read_dimod),
    Format("dimod JSON", object, lambda it: has_fields(it, "quadratic_head"), _read_dimod_json),
    Format("bqpjson", object, lambda it: has_fields(it, "variable_domain"), _read_bqpjson),
    Format("an Ising model's h and J", object, _is_h_and_j, _read_h_and_j),
    Format("a dictionary of pairs", object, _is_pairs, _read_pairs),
    refused(
        "a list with a dictionary of pairs, as from dimod's to_ising",
        object,
        _is_to_ising,
        'Name its parts: {"h": h, "J": J, "offset": offset}.',
    ),
    refused(
        "a constrained or discrete model of dimod",
        object,
        instance_of("dimod", "ConstrainedQuadraticModel", "DiscreteQuadraticModel"),
        "Make a BinaryQuadraticModel of it, as with dimod.cqm_to_bqm.",
    ),
)
