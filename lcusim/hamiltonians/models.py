"""Built-in models. A model's keyword parameters are those of its text, as in `ising:n=4,h=0.5`."""

import random
from collections.abc import Callable, Iterable

import networkx as nx
import numpy as np

from lcusim.errors import InputError, check_choice, check_integer
from lcusim.hamiltonians.assembly import Content, Layers, Matrix
from lcusim.hamiltonians.cycle import cycle_terms
from lcusim.hamiltonians.limits import MAX_ENTRIES, MAX_QUBITS, check_limit
from lcusim.hamiltonians.objects import adjacency
from lcusim.hamiltonians.operators import Operator, ladder, pauli_string, product, total

Bond = tuple[int, int]


def ising(
    *,
    n: int = 4,
    rows: int = 1,
    periodic: bool = False,
    j: float = 1.0,
    h: float = 1.0,
    g: float = 0.0,
    disorder: float = 0.0,
    seed: int = 0,
) -> Content:
    """H₁ = Σ h_i X_i and H₂ = j Σ Z_a Z_b + g Σ Z_i, with h_i uniform in h ± disorder."""
    bonds = [bond for layer in _layers(n, rows, periodic) for bond in layer]
    couplings = [_coupling("Z", bond, j) for bond in bonds]
    return _terms(_field("X", n, h, disorder, seed), couplings + _field("Z", n, g, 0.0, seed))


def heisenberg(
    *,
    n: int = 4,
    rows: int = 1,
    periodic: bool = False,
    j: float = 1.0,
    delta: float = 1.0,
    h: float = 0.0,
    disorder: float = 0.0,
    seed: int = 0,
) -> Content:
    """j Σ (XX + YY + delta·ZZ) on even bonds, then odd; then Σ h_i Z_i, h_i in h ± disorder."""
    strengths = {"X": j, "Y": j, "Z": j * delta}
    layers = (
        [_coupling(letter, bond, strengths[letter]) for bond in layer for letter in "XYZ"]
        for layer in _layers(n, rows, periodic)
    )
    return _terms(*layers, _field("Z", n, h, disorder, seed))


def hubbard(
    *,
    n: int = 2,
    rows: int = 1,
    periodic: bool = False,
    t: float = 1.0,
    u: float = 4.0,
    mu: float = 0.0,
) -> Content:
    """−t Σ (a†b + b†a) by layers of bonds, then u Σ n↑n↓ − mu Σ n, through Jordan–Wigner.

    Site i is qubit i for spin up and n + i for spin down, so that hops along a chain are local.
    """

    def hop(to: int, source: int) -> Operator:
        return ladder(to, raising=True) * ladder(source, raising=False)

    hops = (
        [
            hop(a + s, b + s).scaled(-t)
            for bond in layer
            for a, b in (bond, bond[::-1])
            for s in (0, n)
        ]
        for layer in _layers(n, rows, periodic)
    )
    on_site = [product([hop(i, i), hop(n + i, n + i)], u) for i in range(n)]
    return _terms(*hops, on_site + [hop(i, i).scaled(-mu) for i in range(2 * n)])


def walk(*, graph: str = "cycle", n: int = 8, rows: int = 1, periodic: bool = False) -> Content:
    """The adjacency matrix of a graph on n vertices. `rows` and `periodic` shape the grid."""
    check_choice("graph", graph, ["complete", "cycle", "grid", "hypercube", "path", "star", "tree"])
    check_integer("n", n, minimum=2)
    check_limit("The number of edges", n * n // 2 if graph == "complete" else n, 2**20)
    if graph != "grid" and (rows != 1 or periodic):
        raise InputError("Only graph=grid takes rows and periodic.")
    if graph == "hypercube" and n.bit_count() != 1:
        raise InputError(f"A hypercube's number of vertices is a power of two, not {n}.")
    edges: dict[str, Callable[[], Iterable[Bond]]] = {
        "complete": lambda: ((a, b) for b in range(n) for a in range(b)),
        "hypercube": lambda: ((a, a ^ 1 << k) for a in range(n) for k in range(n.bit_length() - 1)),
        "star": lambda: ((0, b) for b in range(1, n)),
        "tree": lambda: (((b - 1) // 2, b) for b in range(1, n)),
    }
    if graph in edges:
        return adjacency(nx.Graph(edges[graph]()), range(n))
    layers = _layers(n, rows, periodic or graph == "cycle", limit=n)
    return adjacency(nx.Graph(bond for layer in layers for bond in layer), range(n))


def cycle_walk(*, n: int = 3) -> Content:
    """The adjacency matrix of the cycle on 2ⁿ vertices, with the odd edges given by an oracle."""
    check_limit("The number of qubits", check_integer("n", n, minimum=2), MAX_QUBITS)
    return list(cycle_terms(n))


def random_sparse(*, n: int = 3, d: int = 2, real: bool = False, seed: int = 0) -> Content:
    """A diagonal and d random perfect matchings on n qubits, with parts uniform in ±1."""
    check_limit("The number of qubits", check_integer("n", n, minimum=1), MAX_QUBITS)
    size, rng = 2**n, random.Random(seed)
    check_limit("The number of entries", size * (check_integer("d", d, minimum=0) + 1), MAX_ENTRIES)

    def uniform(count: int) -> np.ndarray:
        return np.array([2 * rng.random() - 1 for _ in range(count)])

    entries = [(np.arange(size), np.arange(size), uniform(size))]
    for _ in range(d):
        rows, columns = np.argsort(uniform(size)).reshape(2, -1)
        values = uniform(size // 2) + (0 if real else 1j * uniform(size // 2))
        entries += [(rows, columns, values), (columns, rows, values.conj())]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return Matrix(size, rows, columns, values)


MODELS: dict[str, Callable[..., Content]] = {
    "ising": ising,
    "heisenberg": heisenberg,
    "xxz": heisenberg,
    "hubbard": hubbard,
    "walk": walk,
    "cycle_walk": cycle_walk,
    "random_sparse": random_sparse,
}


def _layers(n: int, rows: int, periodic: bool, limit: int = MAX_QUBITS) -> list[list[Bond]]:
    """The bonds of n sites numbered row by row, in layers that share no site."""
    check_limit("The number of sites", check_integer("n", n, minimum=1), limit)
    if n % check_integer("rows", rows, minimum=1):
        raise InputError(f"n={n} is the number of all sites, so it must divide into rows={rows}.")
    lines = np.arange(n).reshape(rows, -1)
    layers: list[list[Bond]] = [[] for _ in range(6)]
    for first, direction in ((0, lines), (3, lines.T)):
        for line in direction.tolist():
            for i in range(len(line) - 1):
                layers[first + i % 2].append((line[i], line[i + 1]))
            if periodic and len(line) > 2:
                layers[first + 1 + len(line) % 2].append((line[0], line[-1]))
    return layers


def _coupling(letter: str, bond: Bond, strength: float) -> Operator:
    return pauli_string(((site, letter) for site in bond), strength)


def _field(letter: str, n: int, mean: float, spread: float, seed: int) -> list[Operator]:
    rng = random.Random(seed)  # Unlike NumPy's generators, its stream never changes.
    return [pauli_string([(i, letter)], mean + spread * (2 * rng.random() - 1)) for i in range(n)]


def _terms(*summands: list[Operator]) -> Content:
    """One term for each list."""
    return Layers(list(map(total, summands)))
