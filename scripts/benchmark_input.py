"""Time and memory of reading and splitting Hamiltonians, beside SciPy's, OpenFermion's and
Qiskit's nearest equivalents, at a usual size and at ten times that."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openfermion
import rustworkx
import scipy.io
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

import lcusim

QUBITS = 24
PEER_STRINGS = 10_000  # Qiskit's grouping builds the graph of all pairs.


def write_matrix(path: Path, entries: int) -> None:
    """A random symmetric matrix with ten entries a row on average."""
    rng, size = np.random.default_rng(0), entries // 10
    places = rng.integers(size, size=(2, entries // 2))
    half = scipy.sparse.coo_array((rng.normal(size=entries // 2), places), shape=(size, size))
    scipy.io.mmwrite(path, half + half.T, symmetry="general")


def write_strings(path: Path, count: int) -> None:
    """Random strings of up to six factors, as OpenFermion prints them."""
    rng, strings = np.random.default_rng(0), set()
    while len(strings) < count:
        qubits = np.unique(rng.integers(QUBITS, size=6))
        strings.add(" ".join(f"{'XYZ'[rng.integers(3)]}{qubit}" for qubit in qubits))
    path.write_text(" +\n".join(f"({rng.normal()}+0j) [{string}]" for string in sorted(strings)))


def peer_matrix(path: Path) -> int:
    upper = scipy.sparse.triu(scipy.io.mmread(path), k=1)
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(zip(upper.row.tolist(), upper.col.tolist(), strict=True)))
    return len(set(rustworkx.graph_misra_gries_edge_color(graph).values())) + 1


def peer_strings(path: Path) -> int:
    terms = openfermion.QubitOperator(path.read_text()).terms.items()
    listed = [("".join(p for _, p in key), [q for q, _ in key], c) for key, c in terms]
    return len(SparsePauliOp.from_sparse_list(listed, QUBITS).group_commuting())


def ours(path: Path) -> int:
    return len(lcusim.load_hamiltonian(path).terms)


def timed(split: Callable[[Path], int], path: Path) -> tuple[int, float]:
    start = time.process_time()
    return split(path), time.process_time() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    ours(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    lcusim.load_hamiltonian("ising")
    print(
        "| Input | Terms | Seconds | Peak MB | Peer | Its terms | Its seconds | Its time / ours |"
    )
    print("|---|---|---|---|---|---|---|---|")
    cases = [
        *((size, "matrix entries", write_matrix) for size in (100_000, 1_000_000)),
        *((size, "Pauli strings", write_strings) for size in (10_000, 100_000)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.mtx"
        for size, kind, write in cases:
            write(path, size)
            terms, seconds = timed(ours, path)
            peer = "not run: it needs all pairs | | |"
            if write is write_matrix or size <= PEER_STRINGS:
                name, split = (
                    ("SciPy, rustworkx", peer_matrix)
                    if write is write_matrix
                    else ("OpenFermion, Qiskit", peer_strings)
                )
                theirs, taken = timed(split, path)
                peer = f"{name} | {theirs} | {taken:.2f} | {taken / seconds:.2g}"
            row = f"{size:,} {kind} | {terms} | {seconds:.2f} | {peak_megabytes(path):.0f}"
            print(f"| {row} | {peer} |", flush=True)


if __name__ == "__main__":
    main()
