"""Any term as commuting blocks W† (Σ c·P) W, the form that the compiler exponentiates."""

from collections.abc import Iterable, Mapping

import cirq

from lcusim.compiler.gates import Block, Gate
from lcusim.errors import InputError
from lcusim.hamiltonians import PauliTerm, Term


def blocks(term: Term) -> list[Block]:
    if not isinstance(term, PauliTerm):
        raise InputError("Only Pauli terms can be compiled.")
    return [Block(term.num_qubits, term.strings)]


def lower(
    operations: Iterable[cirq.Operation], wire_of_qubit: Mapping[cirq.Qid, int]
) -> list[Gate]:
    small = cirq.decompose(operations, keep=lambda op: len(op.qubits) <= 2)
    return [
        Gate(tuple(wire_of_qubit[q] for q in op.qubits), cirq.unitary(op))
        for op in small
        if op.qubits
    ]
