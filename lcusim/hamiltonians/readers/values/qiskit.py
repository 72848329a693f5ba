"""Qiskit's Pauli sums, as objects and as printed or typed. A label's qubit 0 is on the right."""

import re
from importlib import import_module
from typing import Any

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Reading
from lcusim.hamiltonians.objects import coefficient
from lcusim.hamiltonians.operators import Operator, from_label, total
from lcusim.hamiltonians.readers.interface import Format, Inside, instance_of, name_of, refused
from lcusim.hamiltonians.readers.text.json_text import parse_json
from lcusim.hamiltonians.readers.text.source import Text

_PHASES = {"": 1, "-": -1, "i": 1j, "-i": -1j}
_START = re.compile(r"\s*+(?:PauliSumOp\()?SparsePauliOp[(.]")
_PRINTED = re.compile(r"(?s)SparsePauliOp\((\[[^][]*+\]),(\s*+)(?:coeffs=)?(\[[^][]*+\])\)")
_TYPED = re.compile(r"(?s)SparsePauliOp\.from_list\((.*)\)")
_OPFLOW = re.compile(r"(?s)PauliSumOp\((.*), coeff=([^\s,]*)\)")  # Before Qiskit 1.
_WITH_PHASE = re.compile(r"""["'](-i?|i)[IXYZ]++["']""")


def _read_sum(operator: Any, reading: Reading) -> Operator:
    reading.format = name_of(operator)

    def summand(label: str, value: Any) -> Operator:
        letters = label.lstrip("-i")
        if phase := label.removesuffix(letters):
            reading.note("The labels' phases were multiplied in, as Qiskit's to_matrix does.")
        return from_label(reading.oriented(letters, "qiskit"), _PHASES[phase] * coefficient(value))

    return total(map(summand, operator.paulis.to_labels(), operator.coeffs))


def _convert(operator: Any, reading: Reading) -> Inside:
    usual = import_module("qiskit.quantum_info").SparsePauliOp
    is_pauli = instance_of("qiskit", "Pauli")(operator)
    return Inside(usual(operator) if is_pauli else usual.from_sparse_observable(operator))


def _read_text(text: Text, reading: Reading) -> Inside:
    reading.format, reading.order = "a printed SparsePauliOp", reading.order or "qiskit"
    text.note_titles(reading)
    if phased := _WITH_PHASE.search(text.body):
        raise InputError(f"The label {phased[0]:.60} has a phase. Move it into the coefficient.")
    if "from_sparse_list" in text.body:
        raise InputError("Is a call of from_sparse_list. Keep only its list, and give num_qubits.")
    body = _OPFLOW.sub(r'{"hamiltonian": \1, "factor": \2}', text.body)
    rewritten = _PRINTED.sub(r'{"paulis": \1,\2"coeffs": \3}', body)
    return Inside(parse_json(_TYPED.sub(r"\1", rewritten)))


def _is_text(text: Text) -> bool:
    """Alone, or within a dictionary."""
    within = re.search(r"SparsePauliOp(\(\[|\.from_list\()", text.head)
    return bool(_START.match(text.body) or (within and text.shape == "brackets"))


FORMATS = (
    Format("Qiskit's SparsePauliOp", object, instance_of("qiskit", "SparsePauliOp"), _read_sum),
    Format("Qiskit's Pauli", object, instance_of("qiskit", "Pauli", "SparseObservable"), _convert),
    Format("a printed SparsePauliOp", Text, _is_text, _read_text),
    refused(
        "Qiskit's Operator or PauliList",
        object,
        instance_of("qiskit", "Operator", "PauliList"),
        "Pass a SparsePauliOp, as made by SparsePauliOp.from_operator or SparsePauliOp(paulis).",
    ),
)
