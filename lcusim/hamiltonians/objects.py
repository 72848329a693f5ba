"""What readers make of other libraries' values: qubits, coefficients, matrices and fermions."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cirq
import networkx as nx
import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Part, Reading
from lcusim.hamiltonians.hamiltonian import Hamiltonian
from lcusim.hamiltonians.limits import MAX_DIMENSION, MAX_ENTRIES, check_limit
from lcusim.hamiltonians.operators import Operator, ladder, pauli_string, product, total

JORDAN_WIGNER = (
    "Fermionic operators were mapped by Jordan–Wigner: mode j is qubit j, occupied is 1."
)
CONSTANT_ONLY = (
    "lcusim simulates only Hamiltonians that do not depend on time. Put in numbers, as for one "
    "moment."
)

_SORTED = "sorted, from qubit 0: "


@dataclass
class NamedSum:
    """Pauli strings on qubits that are not numbered yet, since other terms may name more.

    Attributes:
        strings: For each, its (qubit, letter) factors and its coefficient.
        idle: Further qubits that the source names.
    """

    strings: list[tuple[list[tuple[cirq.Qid, str]], complex]]
    idle: list[cirq.Qid] = field(default_factory=list)

    @property
    def qubits(self) -> set[cirq.Qid]:
        return {qubit for factors, _ in self.strings for qubit, _ in factors}.union(self.idle)


def numbered(parts: Sequence[Part | NamedSum], reading: Reading) -> list[Part]:
    """The parts, with one numbering for the named qubits of them all."""
    named = (part.qubits for part in parts if isinstance(part, NamedSum))
    position = positions(set().union(*named), reading)

    def operator(part: NamedSum) -> Operator:
        summed = total(
            pauli_string(((position[qubit], letter) for qubit, letter in factors), c)
            for factors, c in part.strings
        )
        return replace(summed, width=max((position[q] + 1 for q in part.qubits), default=0))

    return [operator(part) if isinstance(part, NamedSum) else part for part in parts]


def positions(qubits: Iterable[cirq.Qid], reading: Reading) -> dict[cirq.Qid, int]:
    """Line qubits stand at their index; any others are numbered in Cirq's sorted order."""
    ordered = sorted(qubits)
    lines: dict[cirq.Qid, int] = {
        qubit: qubit.x for qubit in ordered if isinstance(qubit, cirq.LineQubit) and qubit.x >= 0
    }
    if len(lines) == len(ordered):
        return lines
    reading.qubit_order = _SORTED + ", ".join(map(str, ordered))
    return {qubit: index for index, qubit in enumerate(ordered)}


def qubit_names(operator: Hamiltonian) -> str | None:
    """The qubits that it was given on, such as `q(0, 1), q(0, 2)`, unless they were numbered."""
    order = operator.qubit_order
    return order.removeprefix(_SORTED) if order.startswith(_SORTED) else None


def coefficient(value: Any) -> complex:
    try:
        if isinstance(value, bool | str):
            raise TypeError
        return complex(value)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        symbolic = callable(value) or any(
            getattr(value, name, None) for name in ("free_symbols", "parameters")
        )
        advice = f" It has free parameters, and {CONSTANT_ONLY}" if symbolic else ""
        raise InputError(f"The coefficient {value!r:.60} is not a number.{advice}") from None


def fermions(terms: Iterable[tuple[Iterable[tuple[int, bool]], Any]], reading: Reading) -> Operator:
    """The sum of products of (mode, whether it creates) factors, each with its coefficient."""
    reading.note(JORDAN_WIGNER)
    return total(
        product((ladder(int(mode), raising=bool(up)) for mode, up in factors), coefficient(c))
        for factors, c in terms
    )


def from_array(array: Any) -> Matrix:
    """A NumPy or SciPy matrix."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.shape[0] == 0:
        raise InputError(f"A Hamiltonian is a square matrix, not an array of shape {array.shape}.")
    if array.dtype.kind not in "biufc":
        raise InputError(f"The matrix holds {array.dtype} values, not numbers.")
    if np.ma.is_masked(array):
        raise InputError("The matrix has masked entries. Give them values with its method filled.")
    check_limit("The dimension", array.shape[0], MAX_DIMENSION)
    if scipy.sparse.issparse(array):
        check_limit("The number of entries", array.nnz, MAX_ENTRIES)
        entries = array.tocoo()
        return Matrix(array.shape[0], entries.row, entries.col, entries.data)
    check_limit("The number of entries", int(np.count_nonzero(array)), MAX_ENTRIES)
    rows, columns = np.nonzero(array)
    return Matrix(array.shape[0], rows, columns, np.asarray(array)[rows, columns])


def adjacency(graph: nx.Graph, vertices: Sequence[Hashable]) -> Matrix:
    """Edges count by their `weight` attribute, or as 1."""
    index = {vertex: row for row, vertex in enumerate(vertices)}
    entries = []
    for u, v, weight in graph.edges(data="weight", default=1):
        entries.append((index[u], index[v], coefficient(weight)))
        if u != v and not graph.is_directed():
            entries.append((index[v], index[u], coefficient(weight)))
    rows, columns, values = (np.array([entry[k] for entry in entries]) for k in range(3))
    return Matrix(len(vertices), rows, columns, values)
