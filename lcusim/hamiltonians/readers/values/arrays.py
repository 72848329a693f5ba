"""NumPy's and SciPy's matrices, pandas' tables, NetworkX's graphs, and lcusim's own terms."""

import numbers
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from lcusim.errors import InputError
from lcusim.hamiltonians.assembly import Matrix, Reading
from lcusim.hamiltonians.couplings import from_labelled
from lcusim.hamiltonians.hamiltonian import Term
from lcusim.hamiltonians.objects import adjacency, coefficient, from_array
from lcusim.hamiltonians.readers.columns import check_attributes, is_ignored
from lcusim.hamiltonians.readers.interface import Format, Found, Inside, instance_of, name_of
from lcusim.hamiltonians.readers.text.source import Text


def from_numpy(array: np.ndarray, reading: Reading) -> Found:
    """A matrix, a stack of them that are H₁ to H_m, labels with coefficients, or rows `i j J`."""
    if array.dtype.names and array.ndim == 1:
        return Inside({name: as_lists(array[name]) for name in array.dtype.names})
    is_list = reading.kind is not None and array.shape[1:] == (3,)
    if is_list or (array.dtype.kind in "OSU" and array.ndim):
        return Inside(as_lists(array))
    return list(map(from_array, array)) if array.ndim == 3 else from_array(array)


def as_lists(array: np.ndarray) -> Any:
    return (np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array).tolist()


def _read_array(array: np.ndarray, reading: Reading) -> Found:
    reading.format = "a NumPy array"
    return from_numpy(array, reading)


def _read_sparse(matrix: Any, reading: Reading) -> Matrix:
    reading.format = name_of(matrix)
    return from_array(matrix)


def _read_table(table: Any, reading: Reading) -> Inside:
    square = table.ndim == 2 and table.index.equals(table.columns)
    if square and table.to_numpy().dtype.kind in "biufc":
        return Inside(table.to_numpy())
    return Inside(Text(table.to_csv()))


def _read_graph(graph: nx.Graph, reading: Reading) -> Found:
    reading.format = name_of(graph)
    if not graph:
        raise InputError("The graph has no vertices.")
    for *_, attributes in graph.edges(data=True):
        check_attributes(map(str, attributes), reading)
    if reading.kind in ("ising", "qubo"):
        return _read_coupling_graph(graph, reading.kind, reading)
    vertices = list(graph)
    if all(isinstance(vertex, numbers.Integral) for vertex in vertices):
        vertices.sort()
    if vertices != list(range(len(vertices))):
        shown = ", ".join(map(str, vertices[:8])) + (", …" if len(vertices) > 8 else "")
        reading.note(f"Rows 0, 1, … are the vertices {shown}.")
    return adjacency(graph, vertices)


def _read_coupling_graph(graph: nx.Graph, kind: str, reading: Reading) -> Found:
    """An edge's weight is a coupling, and a loop's is a field."""
    for vertex, attributes in graph.nodes(data=True):
        for name in {"weight", "bias", "h", "field"} & attributes.keys():
            if not is_ignored(name, reading):
                raise InputError(
                    f"Vertex {vertex!r:.40} has a {name!r}. Give a field as the weight of a loop, "
                    f"or give ignore={name}."
                )
    edges = graph.edges(data="weight", default=1)
    couplings = [(u, v, coefficient(weight)) for u, v, weight in edges]
    return from_labelled(kind, couplings, list(graph), reading)


FORMATS = (
    Format("a term", object, lambda value: isinstance(value, Term), lambda term, reading: term),
    Format("a NumPy array", object, lambda value: isinstance(value, np.ndarray), _read_array),
    Format("a SciPy matrix", object, scipy.sparse.issparse, _read_sparse),
    Format("a pandas table", object, instance_of("pandas", "DataFrame", "Series"), _read_table),
    Format("a graph", object, lambda value: isinstance(value, nx.Graph), _read_graph),
)
