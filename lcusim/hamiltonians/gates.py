"""Gates in a form that can be stored: Cirq's own as Cirq's JSON, and others by what they do.

A gate whose class is defined in a script cannot be read back without that script. Its
decomposition and its matrix can, and they are all that lcusim asks of a gate.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from lcusim.errors import InputError, check_integer
from lcusim.hamiltonians.limits import check_limit

SMALL_GATE = 3  # Up to this many qubits a gate is known by its matrix, whatever its decomposition.
_MATRIX_QUBITS = 12
_CIRCUIT_MODULES = ("cirq.ops.", "cirq.circuits.", "cirq.devices.", "cirq_google.ops.")
_VALUES = ("complex", "Duration", "MeasurementKey", "ParamResolver", "CliffordTableau")


def read_cirq_json(text: str) -> Any:
    """`cirq.read_json` for circuits and their parts alone. SymPy's types may evaluate text."""
    try:
        return cirq.read_json(json_text=text, resolvers=[_circuit_part])
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno}: Not valid JSON: {error.msg}.") from None
    except Exception as error:  # Cirq's constructors raise errors of every kind on damaged JSON.
        raise InputError(f"Not a circuit as Cirq writes it: {error!r:.120}.") from None


def _circuit_part(cirq_type: str) -> Any:
    found = next(filter(None, (resolve(cirq_type) for resolve in cirq.DEFAULT_RESOLVERS)), None)
    in_circuits = getattr(found, "__module__", "").startswith(_CIRCUIT_MODULES)
    if cirq_type in _VALUES or in_circuits:
        return found
    raise InputError(f"Holds a {cirq_type!r:.60}, which is not read. Use gates with fixed angles.")


def is_storable(gate: cirq.Gate | None) -> bool:
    """Whether `gate` is hashable, and comes back from Cirq's JSON as it was."""
    try:
        copy = read_cirq_json(cirq.to_json(gate, indent=None))
        return gate is not None and type(copy) is type(gate) and {copy} == {gate}
    except (TypeError, ValueError, ArithmeticError):
        return False


def parts_of(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The operation's decomposition, if it has one that borrows no qubit."""
    parts = cirq.decompose_once(operation, None)
    if parts is None or any(not set(part.qubits) <= set(operation.qubits) for part in parts):
        return None
    return list(parts)


def matrix_of(operation: cirq.Operation) -> np.ndarray:
    check_limit("The width of a gate with no decomposition", len(operation.qubits), _MATRIX_QUBITS)
    if not cirq.has_unitary(operation):
        raise InputError(f"{operation} is not a unitary gate.")
    return cirq.unitary(operation)


@dataclass(frozen=True, repr=False)
class StoredGate(cirq.Gate):
    """A gate by its `parts`, each with its wires, or the nonzero `entries` of its matrix."""

    width: int
    parts: tuple[tuple[cirq.Gate, tuple[int, ...]], ...] | None
    entries: tuple[tuple[int, int, complex], ...] | None

    def __repr__(self) -> str:
        return f"<gate on {self.width} qubits>"

    def _num_qubits_(self) -> int:
        return self.width

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation] | None:
        if self.parts is None:
            return None
        return (gate.on(*(qubits[wire] for wire in wires)) for gate, wires in self.parts)

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> np.ndarray:
        if self.entries is None:
            return NotImplemented
        matrix = np.zeros((2**self.width, 2**self.width), dtype=complex)
        for row, column, value in self.entries:
            matrix[row, column] = value
        return matrix


def gate_to_dict(gate: cirq.Gate) -> dict[str, Any]:
    """Plain values for JSON, from which `gate_from_dict` makes a gate that does the same."""
    return _to_dict(gate.on(*cirq.LineQubit.range(gate.num_qubits())))


def _to_dict(operation: cirq.Operation) -> dict[str, Any]:
    if is_storable(operation.gate):
        return {"cirq": cirq.to_json(operation.gate, indent=None)}
    qubits, parts = operation.qubits, parts_of(operation)
    stored: dict[str, Any] = {"qubits": len(qubits)}
    if parts is not None:
        stored["parts"] = [[_to_dict(it), list(map(qubits.index, it.qubits))] for it in parts]
    if parts is None or len(qubits) <= SMALL_GATE:
        matrix = matrix_of(operation).astype(complex)
        places = np.argwhere(matrix).tolist()
        stored["entries"] = [[r, c, matrix[r, c].real, matrix[r, c].imag] for r, c in places]
    return stored


def gate_from_dict(stored: dict[str, Any]) -> cirq.Gate:
    if "cirq" in stored:
        gate = read_cirq_json(stored["cirq"])
        if not isinstance(gate, cirq.Gate) or not cirq.has_unitary(gate):
            raise InputError(f"{gate!r:.80} is not a unitary gate.")
        return gate
    width, parts, entries = check_integer("qubits", stored["qubits"], minimum=0), None, None
    if "parts" in stored:
        parts = tuple((gate_from_dict(gate), tuple(wires)) for gate, wires in stored["parts"])
        for gate, wires in parts:
            if not gate.num_qubits() == len(wires) == len({w for w in wires if 0 <= w < width}):
                raise InputError(f"A part of a gate on {width} qubits has the wires {wires}.")
    if "entries" in stored or parts is None:
        check_limit("The width of a gate's matrix", width, _MATRIX_QUBITS)
        entries = tuple((r, c, complex(real, imag)) for r, c, real, imag in stored["entries"])
    gate = StoredGate(width, parts, entries)
    if entries is not None and not cirq.is_unitary(cirq.unitary(gate), atol=1e-6):
        raise InputError("A gate's matrix is not unitary.")
    return gate
