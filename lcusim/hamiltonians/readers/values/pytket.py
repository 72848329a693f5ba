"""pytket's Pauli operators, as objects and as the JSON of `to_list`.

`q[i]` is qubit i. If there are other registers, all qubits are numbered in sorted order.
"""

from typing import Any

import cirq

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.files import located
from lcusim.hamiltonians.objects import CONSTANT_ONLY, NamedSum, coefficient
from lcusim.hamiltonians.readers.cells import value_of, whole_number
from lcusim.hamiltonians.readers.interface import Format, has_fields, instance_of, name_of, parsing


def _read_json(items: Any, reading: Reading) -> NamedSum:
    reading.format = "pytket JSON"
    strings = []
    for count, item in enumerate(items, 1):
        with located(f"Item {count}"), parsing("pytket term"):
            if isinstance(value := item["coefficient"], str) and value.strip("-+.0123456789ej()"):
                raise InputError(f"The coefficient {value[:40]!r} is symbolic, and {CONSTANT_ONLY}")
            if extra := set(item) - {"string", "coefficient"}:
                raise InputError(f"The field {min(extra)!r:.40} is none of pytket's.")
            strings.append(([_factor(*factor) for factor in item["string"]], value_of(value)))
    if all(q == "q" and len(index) == 1 for factors, _ in strings for q, index, _ in factors):
        return NamedSum([([(cirq.LineQubit(i[0]), p) for _, i, p in it], c) for it, c in strings])
    return NamedSum([([(cirq.NamedQubit(f"{q}{i}"), p) for q, i, p in it], c) for it, c in strings])


def _factor(qubit: Any, letter: Any) -> tuple[str, list[int], str]:
    if letter not in ("I", "X", "Y", "Z"):
        raise InputError(f"{letter!r:.40} is none of I, X, Y and Z.")
    register, index = qubit
    return str(register), [whole_number(str(each)) for each in index], letter


def _read_object(operator: Any, reading: Reading) -> NamedSum:
    if instance_of("pytket", "QubitPauliOperator")(operator):
        items = operator.to_list()
    else:
        string, value = getattr(operator, "string", operator), getattr(operator, "coeff", 1)
        items = [{"string": string.to_list(), "coefficient": coefficient(value)}]
    found = _read_json(items, reading)
    reading.format = name_of(operator)
    return found


def _is_json(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return first is not None and has_fields(first, "string") and isinstance(first["string"], list)


FORMATS = (
    Format("pytket JSON", object, _is_json, _read_json),
    Format(
        "a pytket operator",
        object,
        instance_of("pytket", "QubitPauliOperator", "QubitPauliString", "QubitPauliTensor"),
        _read_object,
    ),
)
