"""PennyLane's operators. What it prints is in the grammar of sums.

Wire i is qubit i. Wires with other names are numbered in sorted order, as when they are printed.
"""

import numbers
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import cirq
import numpy as np

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.objects import CONSTANT_ONLY, NamedSum, coefficient, fermions, from_array
from lcusim.hamiltonians.operators import Operator
from lcusim.hamiltonians.pauli import Pauli, walsh
from lcusim.hamiltonians.readers.interface import Format, instance_of, name_of, parsing, refused

_LIBRARY = "pennylane"
_MOST_WIRES = 8

_Strings = Iterator[tuple[dict[Any, str], Any]]


def _read_operator(operator: Any, reading: Reading) -> NamedSum | Matrix:
    reading.format, wires = name_of(operator), range(len(operator.wires))
    if instance_of(_LIBRARY, "SparseHamiltonian")(operator) and set(operator.wires) == set(wires):
        return from_array(operator.sparse_matrix(wire_order=list(wires)))
    with parsing("PennyLane operator"):
        strings = [
            ([(_qubit(wire), letter) for wire, letter in word.items()], coefficient(value))
            for word, value in _strings(operator)
        ]
    return NamedSum(strings, [_qubit(wire) for wire in operator.wires])


def _strings(operator: Any) -> _Strings:
    """PennyLane's own Pauli strings, or those of each part that has only a matrix."""
    if operator.pauli_rep is not None:
        yield from operator.pauli_rep.items()
    elif instance_of(_LIBRARY, "Sum")(operator):
        for value, part in zip(*operator.terms(), strict=True):
            yield from ((word, coefficient(value) * c) for word, c in _strings(part))
    elif len(wires := list(operator.wires)) <= _MOST_WIRES:
        matrix = np.asarray(import_module(_LIBRARY).matrix(operator, wire_order=wires))
        columns = np.arange(len(matrix))
        for x in range(len(matrix)):  # The entries with row ⊕ column = x are those of X^x Z^z.
            for z, value in enumerate(walsh(matrix[columns ^ x, columns])):
                if value:
                    word = dict(zip(wires, Pauli(x, z).label(len(wires)), strict=True))
                    yield word, value * (-1j) ** (x & z).bit_count()
    else:
        raise InputError(
            f"{operator.name} on {len(wires)} wires is no sum of Pauli strings. Pass the "
            "Hamiltonian's sparse_matrix(wire_order) instead."
        )


def _qubit(wire: Any) -> cirq.Qid:
    if isinstance(wire, numbers.Integral):
        return cirq.LineQubit(int(wire))
    return cirq.NamedQubit(str(wire))


def _read_fermions(operator: Any, reading: Reading) -> Operator:
    """A word maps each factor's position and orbital to its sign."""
    reading.format = name_of(operator)
    words = operator if instance_of(_LIBRARY, "FermiSentence")(operator) else {operator: 1}
    return fermions(
        (
            ([(orbital, sign == "+") for (_, orbital), sign in sorted(word.items())], value)
            for word, value in words.items()
        ),
        reading,
    )


FORMATS = (
    Format(
        "a PennyLane operator",
        object,
        instance_of(_LIBRARY, "Operator", "PauliSentence", "PauliWord"),
        _read_operator,
    ),
    Format(
        "a fermionic PennyLane operator",
        object,
        instance_of(_LIBRARY, "FermiSentence", "FermiWord"),
        _read_fermions,
    ),
    refused(
        "PennyLane's ParametrizedHamiltonian",
        object,
        instance_of(_LIBRARY, "ParametrizedHamiltonian"),
        CONSTANT_ONLY,
    ),
    refused(
        "a bosonic PennyLane operator",
        object,
        instance_of(_LIBRARY, "BoseSentence", "BoseWord"),
        "Map it to qubits first, as with qml.binary_mapping.",
    ),
    refused(
        "PennyLane's Molecule or Dataset",
        object,
        instance_of(_LIBRARY, "Molecule", "Dataset"),
        "Pass qml.qchem.molecular_hamiltonian(molecule)[0], or the dataset's hamiltonian.",
    ),
)
