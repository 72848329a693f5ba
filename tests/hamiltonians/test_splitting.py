import itertools

import networkx as nx
import numpy as np
import pytest

from lcusim import load_hamiltonian
from tests.hamiltonians.examples import dense, pauli_matrix


def labels(terms):
    return [(p.label(term.num_qubits), c) for term in terms for p, c in term.strings]


@pytest.mark.parametrize("seed", range(12))
def test_a_flat_sum_splits_into_commuting_terms_whatever_its_order(seed):
    rng = np.random.default_rng(seed)
    strings = {"".join(rng.choice(list("IXYZ"), 4)): rng.normal() for _ in range(3 + 4 * seed)}
    h = load_hamiltonian(strings)
    assert sorted(labels(h.terms)) == sorted(strings.items())
    np.testing.assert_allclose(dense(h), pauli_matrix(strings), atol=1e-14)
    for term in h.terms:
        matrices = [pauli_matrix({label: 1}) for label, _ in labels([term])]
        assert all(np.array_equal(p @ q, q @ p) for p, q in itertools.combinations(matrices, 2))
    assert load_hamiltonian(dict(sorted(strings.items()))).terms == h.terms


@pytest.mark.parametrize(
    "model",
    [
        "ising:n=7,g=0.3",
        "ising:n=12,rows=3,periodic=true",
        "heisenberg:n=9",
        "heisenberg:n=8,periodic=true",
        "xxz:n=6,delta=0",
    ],
)
def test_flat_spin_models_come_back_as_their_two_terms(model):
    h = load_hamiltonian(model)
    assert load_hamiltonian(labels(h.terms)[::-1]) == h


def test_two_terms_are_found_however_the_sites_are_numbered():
    order = np.random.default_rng(0).permutation(12)
    text = " + ".join(f"{p}{a} {p}{b}" for a, b in itertools.pairwise(order) for p in "XYZ")
    assert len(load_hamiltonian(text).terms) == 2


def test_no_more_terms_than_networkx_needs_colours():
    rng = np.random.default_rng(3)
    h = load_hamiltonian({"".join(rng.choice(list("IXYZ"), 6)): 1 for _ in range(120)})
    pairs = itertools.combinations([p for term in h.terms for p, _ in term.strings], 2)
    graph = nx.Graph(pair for pair in pairs if not pair[0].commutes(pair[1]))
    assert len(h.terms) <= max(nx.greedy_color(graph, "DSATUR").values()) + 1


def assert_split(matrix):
    h, size = load_hamiltonian(matrix), len(matrix)
    terms = [dense(term) for term in h.terms]
    assert np.array_equal(sum(terms), np.pad(matrix, (0, 2**h.num_qubits - size)))
    assert all(np.count_nonzero(term, axis=1).max() <= 1 for term in terms)
    degree = np.count_nonzero(matrix - np.diag(matrix.diagonal()), axis=1).max()
    assert len(terms) <= degree + 1 + matrix.diagonal().any()
    return h


def test_a_matrix_splits_into_at_most_d_plus_one_matchings_and_a_diagonal():
    rng = np.random.default_rng(0)
    for _ in range(80):
        size = rng.integers(1, 40)
        entries = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
        upper = np.triu(entries * (rng.random((size, size)) < rng.random()))
        assert_split(upper + upper.conj().T)


@pytest.mark.parametrize("degree", [3, 4, 7, 12])
def test_regular_graphs_need_no_more(degree):
    for seed in range(8):
        assert_split(nx.to_numpy_array(nx.random_regular_graph(degree, 50, seed), range(50)))


def test_structure_is_followed():
    spins = assert_split(dense(load_hamiltonian("ising:n=5")))
    assert [len(set(term.rows ^ term.columns)) for term in spins.terms] == [1] * 6
    bands = assert_split(sum(np.eye(64, k=k) for k in (-8, -1, 1, 8)))
    assert [len(set(term.columns - term.rows)) for term in bands.terms] == [1] * 4
