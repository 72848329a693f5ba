"""Other libraries' objects. OpenFermion's and Qiskit's are recognised without importing them."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

import cirq
import networkx as nx
import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Content, Matrix, Part, Reading
from lcusim.hamiltonians.hamiltonian import Hamiltonian, Term
from lcusim.hamiltonians.limits import MAX_DIMENSION, MAX_ENTRIES, check_limit
from lcusim.hamiltonians.operators import Operator, from_label, ladder, pauli_string, product, total

JORDAN_WIGNER = (
    "Fermionic operators were mapped by Jordan–Wigner: mode j is qubit j, occupied is 1."
)

_CIRQ = (cirq.PauliSum, cirq.PauliString)
_SORTED = "sorted, from qubit 0: "


def from_objects(source: Any, reading: Reading) -> Content:
    """One operator, or a list of them that are H₁ to H_m."""
    listed = isinstance(source, list | tuple)
    items = [_converted(item) for item in (source if listed else [source])]
    qubits = {qubit for item in items if isinstance(item, _CIRQ) for qubit in item.qubits}
    position = positions(qubits, reading)
    parts = [_part(item, position, reading) for item in items]
    return parts if listed else parts[0]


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
        raise InputError(f"The coefficient {value!r:.60} is not a number.") from None


def from_array(array: Any) -> Matrix:
    """A NumPy or SciPy matrix."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.shape[0] == 0:
        raise InputError(f"A Hamiltonian is a square matrix, not an array of shape {array.shape}.")
    if array.dtype.kind not in "biufc":
        raise InputError(f"The matrix holds {array.dtype} values, not numbers.")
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


def _kinds(item: Any) -> set[tuple[str, str]]:
    """The library and name of each class that `item` belongs to."""
    return {(kind.__module__.split(".")[0], kind.__name__) for kind in type(item).__mro__}


def _converted(item: Any) -> Any:
    """A library's rarer kinds of operator as its usual one, by its own conversion."""
    kinds = _kinds(item)
    if isinstance(item, cirq.MutablePauliString):
        return item.frozen()
    if kinds & {("openfermion", "MajoranaOperator"), ("openfermion", "DiagonalCoulombHamiltonian")}:
        return import_module("openfermion").get_fermion_operator(item)
    if ("qiskit", "Pauli") in kinds:
        return import_module("qiskit.quantum_info").SparsePauliOp(item)
    if ("qiskit", "SparseObservable") in kinds:
        return import_module("qiskit.quantum_info").SparsePauliOp.from_sparse_observable(item)
    return item


def _part(item: Any, position: Mapping[cirq.Qid, int], reading: Reading) -> Part:
    if isinstance(item, Term):
        return item
    kinds, library = _kinds(item), type(item).__module__.split(".")[0]
    reading.format = f"{library} {type(item).__name__}"
    if isinstance(item, _CIRQ):
        return total(
            pauli_string(
                ((position[qubit], str(gate)) for qubit, gate in string.items()),
                coefficient(string.coefficient),
            )
            for string in (item if isinstance(item, cirq.PauliSum) else [item])
        )
    if isinstance(item, cirq.BaseDensePauliString):
        label = "".join("IXYZ"[index] for index in item.pauli_mask)
        return total([from_label(reading.oriented(label), coefficient(item.coefficient))])
    if isinstance(item, np.ndarray) or scipy.sparse.issparse(item):
        return from_array(item)
    if isinstance(item, nx.Graph):
        return _graph(item, reading)
    if ("qiskit", "SparsePauliOp") in kinds:
        pairs = zip(item.paulis.to_labels(), item.coeffs, strict=True)
        return total(from_label(reading.oriented(s, "qiskit"), coefficient(c)) for s, c in pairs)
    if kinds & {("openfermion", "QubitOperator"), ("openfermion", "IsingOperator")}:
        return total(
            pauli_string(((int(qubit), letter) for qubit, letter in factors), coefficient(c))
            for factors, c in item.terms.items()
        )
    if ("openfermion", "FermionOperator") in kinds:
        return _fermions(item.terms.items(), reading)
    if ("openfermion", "PolynomialTensor") in kinds:
        terms = ((factors, item[factors]) for factors in item)
        return replace(_fermions(terms, reading), width=item.n_qubits)
    shown = " ".join(repr(item).split())
    raise InputError(
        f"Cannot read a Hamiltonian from {shown:.60} ({type(item).__name__}). Give a model, a "
        "path, a Pauli sum of Cirq, OpenFermion or Qiskit, a matrix, a graph, or a list of terms."
    )


def _fermions(terms: Iterable[tuple[Any, Any]], reading: Reading) -> Operator:
    reading.note(JORDAN_WIGNER)
    return total(
        product((ladder(int(mode), raising=bool(up)) for mode, up in factors), coefficient(c))
        for factors, c in terms
    )


def _graph(graph: nx.Graph, reading: Reading) -> Matrix:
    if not graph:
        raise InputError("The graph has no vertices.")
    vertices = list(graph)
    if all(isinstance(vertex, numbers.Integral) for vertex in vertices):
        vertices.sort()
    if vertices != list(range(len(vertices))):
        shown = ", ".join(map(str, vertices[:8])) + (", …" if len(vertices) > 8 else "")
        reading.note(f"Rows 0, 1, … are the vertices {shown}.")
    return adjacency(graph, vertices)
