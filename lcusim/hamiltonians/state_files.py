"""Circuits that prepare an initial state: read from Cirq's JSON or OpenQASM, and stored."""

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cirq

from lcusim.errors import InputError
from lcusim.hamiltonians.files import located, read_text
from lcusim.hamiltonians.gates import SMALL_GATE, is_storable, matrix_of, parts_of, read_cirq_json
from lcusim.hamiltonians.limits import MAX_QUBITS, check_limit

MAX_OPERATIONS = 100_000

_ONLY_UNITARY = "An initial state is prepared from zeros by unitary gates alone."
# Cirq's own cu lacks its phase, and its cu3 has the wrong sign where θ is outside [0, 2π).
_CONTROLLED_U = """OPENQASM 2.0; include "qelib1.inc";
gate cu3(t_, p_, l_) a, b {
    p((l_ + p_) / 2) a; rz((l_ - p_) / 2) b; cx a, b;
    rz(-(l_ + p_) / 2) b; ry(-t_ / 2) b; cx a, b; ry(t_ / 2) b; rz(p_) b;
}
gate cu(tt_, pp_, ll_, g_) a, b { p(g_) a; cu3(tt_, pp_, ll_) a, b; }
"""


def read_state(path: Path) -> cirq.FrozenCircuit:
    """The circuit in a file, which is recognised by its content."""
    text = read_text(path)
    with located(path):
        if text.lstrip().startswith(("{", "[")):
            circuit = read_cirq_json(text)
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise InputError(f"Holds a {type(circuit).__name__}, not a circuit.")
            try:
                return in_cirq_gates(circuit)
            except TypeError as error:  # Cirq builds a gate without looking at all its numbers.
                raise InputError(f"Not a circuit as Cirq writes it: {error!r}.") from None
        if "OPENQASM" in text:
            return in_cirq_gates(_read_qasm(text))
        raise InputError(
            "Holds no circuit. Give Cirq's JSON of one, or text that starts with 'OPENQASM 2.0;'."
        )


def in_cirq_gates(circuit: cirq.AbstractCircuit) -> cirq.FrozenCircuit:
    """The same unitary without subcircuits, tags or gates that Cirq's JSON cannot hold."""
    operations: list[cirq.Operation] = []
    for index, moment in enumerate(circuit):
        with located(f"Moment {index}"):
            found = _flattened(sorted(moment, key=lambda operation: operation.qubits))
            operations += itertools.islice(found, MAX_OPERATIONS + 1)
        check_limit("The number of gates", len(operations), MAX_OPERATIONS)
    flat = cirq.Circuit(operations)
    flat.append(cirq.I.on_each(sorted(circuit.all_qubits() - flat.all_qubits())))
    if not all(type(q) in (cirq.LineQubit, cirq.GridQubit) for q in flat.all_qubits()):
        flat = flat.transform_qubits(_by_name(sorted(flat.all_qubits())))
    return flat.freeze()


def state_fingerprint(circuit: cirq.AbstractCircuit) -> str:
    """A digest of each gate's qubits and matrix, for a circuit on line qubits."""
    digest = hashlib.sha256()
    acting = cirq.Circuit(op for op in circuit.all_operations() if op.gate != cirq.I)
    for moment in acting:
        for operation in sorted(moment, key=lambda operation: operation.qubits):
            digest.update(repr(operation.qubits).encode())
            if len(operation.qubits) <= SMALL_GATE:
                digest.update((cirq.unitary(operation).round(12) + 0j).astype("<c16").tobytes())
            else:
                digest.update(cirq.to_json(operation.gate).encode())
    return digest.hexdigest()


def state_qubit_names(circuit: cirq.AbstractCircuit) -> str | None:
    """Its qubits, such as `q(0, 1), q(0, 2)`, unless they are only numbered, as OpenQASM's are."""
    qubits = sorted(circuit.all_qubits())
    on_line = all(isinstance(qubit, cirq.LineQubit) for qubit in qubits)
    if on_line or qubits == cirq.NamedQubit.range(len(qubits), prefix="q"):
        return None
    return ", ".join(map(str, qubits))


def _by_name(qubits: list[cirq.Qid]) -> dict[cirq.Qid, cirq.Qid]:
    """Named qubits in the same order, since a class of qubits may be the user's own."""
    if all(type(qubit) is cirq.NamedQubit for qubit in qubits):
        return {qubit: qubit for qubit in qubits}
    if any(isinstance(qubit, cirq.LineQubit) for qubit in qubits):
        raise InputError("Mixes line qubits with others, so their order is unclear.")
    return dict(zip(qubits, cirq.NamedQubit.range(len(qubits), prefix="q"), strict=True))


def _flattened(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    for operation in (tagged.untagged for tagged in operations):
        if isinstance(operation, cirq.CircuitOperation):
            if isinstance(times := operation.repetitions, int):
                check_limit("The number of repetitions", abs(times), MAX_OPERATIONS)
            if not cirq.is_parameterized(times) and operation.repeat_until is None:
                yield from _flattened(operation.mapped_circuit().all_operations())
                continue
        if re.search(r"[(=*]-?(nan|inf)\b", repr(operation.gate)):
            raise InputError(f"{operation.gate!r:.80} has an angle that is not finite.")
        if set(cirq.qid_shape(operation)) - {2} or not cirq.has_unitary(operation):
            raise InputError(f"{operation!s:.80} is not a unitary gate on qubits. {_ONLY_UNITARY}")
        if operation.gate is not None and is_storable(operation.gate):
            yield operation.gate.on(*operation.qubits)
        elif len(operation.qubits) > 2 and (parts := parts_of(operation)) is not None:
            yield from _flattened(parts)
        elif operation.qubits:
            yield cirq.MatrixGate(matrix_of(operation), unitary_check_atol=1e-6)(*operation.qubits)


def _read_qasm(text: str) -> cirq.Circuit:
    """Registers are laid end to end as declared. A qubit without a gate is given the identity."""
    from cirq.contrib.qasm_import import QasmException

    def blank(match: re.Match[str]) -> str:
        return "\n" * match[0].count("\n") or " "

    text = re.sub(r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)", blank, text)
    text = re.sub(r"\bbarrier\b[^;]*;?", blank, re.sub(r"[^\S\n]", " ", text))
    text = re.sub(r"OPENQASM +([23])(?:\.\d)? *;", r"OPENQASM \1.0;", text.replace("π", "pi"))
    if found := re.search(r"\b(measure|reset|if|input)\b", text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"Line {line}: Remove '{found[0]}'. {_ONLY_UNITARY}")
    for size in re.findall(r"\[\s*(\d+)", text):
        check_limit("A register's size, or an index", int(size[:30]), MAX_QUBITS)
    parser = _qasm_parser()
    try:
        parsed = parser.parse(text)
    except (QasmException, ArithmeticError, ValueError, TypeError) as error:
        cause = re.sub(r"\n.*\n *\^\n", " ", str(error)).rstrip(".")
        place = "" if "line" in cause else f" near line {parser.lexer.lex.lineno}"
        raise InputError(f"Not OpenQASM that Cirq reads{place}: {cause}.") from None
    if not parsed or not parsed.qregs:
        raise InputError("Declares no qubits.")
    names = [f"{name}_{index}" for name, size in parsed.qregs.items() for index in range(size)]
    qubits = [cirq.NamedQubit(name) for name in names]
    parsed.circuit.append(cirq.I.on_each(sorted(set(qubits) - parsed.circuit.all_qubits())))
    # Named, not line, qubits: a state on those must cover the whole system.
    ordered = cirq.NamedQubit.range(len(qubits), prefix="q")
    return parsed.circuit.transform_qubits(dict(zip(qubits, ordered, strict=True)))


def _qasm_parser() -> Any:
    """Cirq's parser, which alone tells the registers, with its mistakes corrected."""
    from cirq.contrib.qasm_import._parser import QasmParser

    class Parser(QasmParser):
        # In Cirq's grammar a sign takes in the whole product after it: pi/-2*3 is pi/-(2*3).
        precedence: Any = (("left", "+", "-"), ("left", "*", "/"), ("right", "SIGN", "^"))

        def p_expr_unary(self, p: Any) -> None:
            """expr : '-' expr %prec SIGN
            | '+' expr %prec SIGN"""
            super().p_expr_unary(p)

    parser, corrected = Parser(), Parser()
    corrected.parse(_CONTROLLED_U)
    gates: dict[str, Any] = {name: corrected.gate_set[name] for name in ("cu", "cu3")}
    parser.qelib_gates = parser.qelib_gates | gates
    parser.binary_operators = {**parser.binary_operators, "^": _power}
    return parser


def _power(base: float, exponent: float) -> float:
    """In floating point, where 9^9^9 overflows at once. A gate's parameter is a symbol."""
    return (
        math.pow(base, exponent) if not cirq.is_parameterized([base, exponent]) else base**exponent
    )
