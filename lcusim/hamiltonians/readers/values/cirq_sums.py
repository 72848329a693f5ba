"""Cirq's Pauli sums: as objects, as JSON, and as a notebook shows them.

The JSON is read here and not by `cirq.read_json`, which builds whatever object a file names.
"""

import re
from typing import Any

import cirq

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.objects import NamedSum, coefficient
from lcusim.hamiltonians.operators import Operator, from_label, total
from lcusim.hamiltonians.readers.cells import NUMBER, signed_number, value_of
from lcusim.hamiltonians.readers.interface import Format, Inside, has_fields, name_of
from lcusim.hamiltonians.readers.text.source import Text

_SUMS = cirq.PauliSum | cirq.PauliString | cirq.MutablePauliString
_REPR = re.compile(r"(?s)(\s*+)cirq\.PauliSum\(cirq\.LinearDict\(\{(.*)\}\)\)\s*+")
_REPR_ITEM = re.compile(rf"frozenset\((?:\{{([^{{}}]*+)\}})?\): ({NUMBER}),?")
_LETTERS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}


def _read_sum(operator: Any, reading: Reading) -> NamedSum:
    reading.format = name_of(operator)
    return NamedSum(
        [
            (
                [(qubit, str(gate)) for qubit, gate in string.items()],
                coefficient(string.coefficient),
            )
            for string in (operator if isinstance(operator, cirq.PauliSum) else [operator])
        ]
    )


def _read_dense(string: cirq.BaseDensePauliString, reading: Reading) -> Operator:
    reading.format = name_of(string)
    label = reading.oriented("".join("IXYZ"[index] for index in string.pauli_mask), "cirq")
    return total([from_label(label, coefficient(string.coefficient))])


def _read_repr(text: Text, reading: Reading) -> Inside:
    """A dictionary from sets of (qubit, gate), which is rewritten as a sum."""

    def summand(item: re.Match[str]) -> str:
        factors = re.sub(r"\(([^()]*+\([^()]*+\)), cirq\.([XYZ])\),?", r"\2(\1)", item[1] or "I()")
        return f"+ {item[2]} * {factors}"

    text.note_titles(reading)
    return Inside(Text(_REPR.sub(lambda it: it[1] + _REPR_ITEM.sub(summand, it[2]), text.body)))


def _read_json(item: Any, reading: Reading) -> NamedSum:
    reading.format = "Cirq JSON"
    try:
        kind = item["cirq_type"]
        if kind == "PauliSum":
            strings = item["items"]
        elif kind == "PauliString":
            strings = [(item["qubit_pauli_map"], item["coefficient"])]
        elif kind == "SingleQubitPauliStringGateOperation":
            strings = [([(item["qubit"], item["pauli"])], 1)]
        else:
            raise InputError(f"Holds a Cirq {kind!r:.40}, not a PauliSum or a PauliString.")
        return NamedSum(
            [
                ([(_qubit(q), _LETTERS[gate["cirq_type"]]) for q, gate in factors], value_of(value))
                for factors, value in strings
            ]
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"Not a Pauli sum as Cirq writes it: {error!r:.80}.") from None


def _qubit(qubit: Any) -> cirq.Qid:
    if qubit["cirq_type"] == "LineQubit":
        return cirq.LineQubit(signed_number(str(qubit["x"])))
    if qubit["cirq_type"] == "GridQubit":
        return cirq.GridQubit(*(signed_number(str(qubit[name])) for name in ("row", "col")))
    if qubit["cirq_type"] == "NamedQubit":
        return cirq.NamedQubit(str(qubit["name"]))
    raise InputError(f"The type {qubit['cirq_type']!r:.40} is not a line, grid or named qubit.")


FORMATS = (
    Format("a Cirq sum", object, lambda value: isinstance(value, _SUMS), _read_sum),
    Format(
        "a dense Cirq string",
        object,
        lambda value: isinstance(value, cirq.BaseDensePauliString),
        _read_dense,
    ),
    Format("Cirq JSON", object, lambda value: has_fields(value, "cirq_type"), _read_json),
    Format("a Cirq sum's repr", Text, lambda text: _REPR.fullmatch(text.body), _read_repr),
)
