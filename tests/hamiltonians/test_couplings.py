"""Ising couplings and QUBOs, and what decides that rows of numbers are such."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from lcusim import InputError, load_hamiltonian
from tests.hamiltonians.examples import dense, hdf5, saved
from tests.hamiltonians.forms import GLASS

ROWS = [(0, 1, 1), (1, 2, -0.5), (2, 0, 2), (1, 1, 0.25)]
BARE = "\n".join(" ".join(map(str, row)) for row in ROWS)


@pytest.mark.parametrize("kind", ["ising", "qubo"])
def test_the_diagonal_holds_the_energy_of_each_configuration(kind, read):
    rng = np.random.default_rng(0)
    rows = [(i, j, rng.normal()) for i in range(6) for j in range(i, 6) if rng.random() < 0.6]
    energies = []
    for bits in itertools.product((0, 1), repeat=6):
        x = [1 - 2 * bit for bit in bits] if kind == "ising" else bits
        energies.append(sum(value * x[i] * (x[j] if i != j else 1) for i, j, value in rows))
    text = "\n".join(f"{i + 1} {j + 1} {value}" for i, j, value in rows)
    np.testing.assert_allclose(dense(read(text, kind=kind)), np.diag(energies), atol=1e-12)
    np.testing.assert_allclose(
        dense(read(text, kind=kind, sign=-1)), -np.diag(energies), atol=1e-12
    )


@pytest.mark.parametrize(
    "source",
    [
        ROWS,
        np.array(ROWS),
        {(i, j): value for i, j, value in ROWS},
        pd.DataFrame(ROWS, columns=["source", "target", "weight"]),
        nx.Graph([(i, j, {"weight": value}) for i, j, value in ROWS]),
        np.array([[0, 1, 2], [0, 0.25, -0.5], [0, 0, 0]]),
        np.array([[0, 1, 2], [1, 0.25, -0.5], [2, -0.5, 0]]),
    ],
    ids=lambda source: type(source).__name__,
)
def test_kind_applies_to_objects(source):
    assert np.array_equal(dense(load_hamiltonian(source, kind="ising")), GLASS)


def test_a_bare_list_stays_a_graph_and_offers_the_other_readings(read):
    graph = read(BARE)
    assert graph.num_qubits == 2
    assert "3 spins or bits, a qubit each, give kind=ising or kind=qubo" in graph.notes[0]
    for text, options in [
        (BARE, {"kind": "adjacency"}),
        ("# Ising couplings\n" + BARE, {"kind": "adjacency"}),
        ("# Hopping amplitudes\n" + BARE, {}),
    ]:
        assert read(text, **options) == graph
        assert not any("kind=" in note for note in read(text, **options).notes)
    assert not any("kind=" in note for note in read("0 1 1j\n1 3 1").notes)


def test_a_spin_models_own_matrix_stays_a_matrix(read):
    h = read("# Ising chain of two spins\n1 1 1 0\n1 -1 0 1\n1 0 -1 1\n0 1 1 1")
    assert h.num_qubits == 2
    assert "kind=ising" in h.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("# A QUBO, from an Ising model\n" + BARE, {}, "both .* kind=ising or kind=qubo"),
        ("# Ising chain\nrow col value\n" + BARE, {}, "kind=ising or kind=adjacency"),
        ("# Heisenberg couplings\n" + BARE, {}, "Speaks of 'Heisenberg'"),
        ("# Ising, H = -sum J s s\n" + BARE, {}, "sign=-1"),
        ("name: sample 7\n" + BARE, {"kind": "ising"}, "spin glass server.*sign=-1"),
        ('{"J": {"0,1": 1}, "Gamma": 0.5}', {}, "'Gamma' may change the operator"),
        ('{"J": {"0,1": 1}, "fields": [0, 1]}', {}, "'fields' may change the operator"),
        ('{"J": [[0, 1], [1, 0]], "h": 0.5}', {}, "'h' may change the operator"),
        ('{"J": {"0,1": 1}, "vartype": "BINARY"}', {}, "'vartype' may change the operator"),
        ('{"J": {"0,1": 1}, "model": "H = -sum J s s"}', {}, "sign=-1"),
        ('{"edges": [[0, 1, 2]], "h": [1, 1]}', {"key": "edges", "kind": "ising"}, "'h' may"),
        ('[{"0": 1}, {(0, 1): 1}]', {}, "to_ising"),
        ("# vartype=SPIN\n" + BARE, {"kind": "qubo"}, "Declares the kind ising"),
        ("i j J\n0 1 1\n1 0 1", {}, "once or twice"),
        ("i,j,J\n0,1,1\n1,2,", {}, "Line 3: The weight is missing"),
        ("0,1,1\n1,2,\n2,3,1", {}, "Line 2: The weight is missing"),
        ("i,j,J,h\n0,1,1,0.5", {}, "'h' may change the operator"),
        ("i,j,Jx,Jz\n0,1,1,1", {}, "'Jx' may change the operator"),
        ("seed,i,j,J\n1,0,1,1\n2,0,1,-1", {}, "for each value of the column 'seed'"),
        ("pauli,qubit1,qubit2,coeff\n,1,2,0.5", {}, "holds no Pauli strings"),
        ("4 4 4\n1 2 1\n2 3 1\n3 4 1\n1 4 1", {"kind": "ising"}, "Line 1: .* may be an entry, or"),
        ("0 1 {'J': 0.5}", {}, "attribute 'J' may hold the weights"),
        ("0 1 0.5\n1 2 0.5\n2 1", {"kind": "ising"}, "Line 3: Expected two variables and a value"),
        ("0 1 1j", {"kind": "ising"}, "Line 1: A coupling must be real"),
        ("1 2 3\n0 4 5\n0 0 6", {"kind": "qubo"}, "small matrix or an edge list"),
        ("[[0, 1], [2, 0]]", {"kind": "ising"}, "symmetric or triangular"),
        ("p qubo 0 2 2 1\n0 0 -1\n1 1 -2", {}, "Declares 3 entries, but holds 2"),
        ("p qubo 0 2 1 1\n0 0 -1\n0 2 -2", {}, "Declares 2 variables"),
        ("{(0, 1): 0.5}", {}, "kind=ising or kind=qubo"),
        ('{"h": [1, 1], "J": {"1,2": 1}}', {}, "not among h's"),
        (BARE, {"kind": "isng"}, "Did you mean 'ising'"),
        (BARE, {"sign": -1}, "sign has no meaning"),
        (BARE, {"kind": "ising", "sign": 2}, "sign must be 1 or -1"),
        ("1.0 [Z0 Z1]", {"kind": "ising"}, "kind has no meaning"),
    ],
)
def test_doubtful_couplings_are_refused(text, options, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_the_spin_glass_servers_couplings_are_negated(read):
    text = "type: gauss\nsize: 2\nname: a square\n\n2 3 0.5\n3 4 -1"
    assert read(text) == read("-0.5 Z1 Z2 + Z2 Z3")
    assert read(text, sign=1) == read("0.5 Z1 Z2 - Z2 Z3")


def test_factors_that_a_list_cannot_show_are_pointed_out(read):
    assert "1/2 sum" in " ".join(read("# Ising: H = 1/2 sum J s s\n" + BARE).notes)
    assert "Biq Mac" in " ".join(read("3 3\n1 1 2\n1 2 1\n2 3 1", kind="qubo").notes)


def test_a_stored_matrix_named_j_offers_the_other_readings(read):
    matrix = np.ones((2, 2))
    for data in saved(np.savez, J=matrix), saved(scipy.io.savemat, {"J": matrix}), hdf5(J=matrix):
        assert "kind=ising" in read(data).notes[0]


def test_an_offset_in_a_comment_is_pointed_out(read):
    assert (
        "'c offset : 3.5' was not applied" in read("c offset : 3.5\np qubo 0 1 1 0\n0 0 1").notes[0]
    )
