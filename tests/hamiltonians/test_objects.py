import pickle

import cirq
import networkx as nx
import numpy as np
import openfermion
import pandas as pd
import pytest
import scipy.sparse
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from lcusim import InputError, load_hamiltonian
from lcusim.hamiltonians import OracleTerm, preparation
from tests.hamiltonians.examples import Table, dense, oracle_example, pauli_matrix
from tests.hamiltonians.forms import SUM

A, B, C = cirq.LineQubit.range(3)
CIRQ = 0.75 * cirq.X(A) * cirq.Z(C) - 1e-5 * cirq.Y(B) + cirq.Z(A) * cirq.Z(B) + 0.04
LABELS = {"XIZ": 0.75, "IYI": -1e-5, "ZZI": 1, "III": 0.04}
QISKIT = SparsePauliOp.from_list([(label[::-1], c) for label, c in LABELS.items()])


@pytest.mark.parametrize(
    "source",
    [
        CIRQ,
        CIRQ.with_qubits(*cirq.GridQubit.rect(3, 1)),
        list(CIRQ),
        openfermion.QubitOperator("0.75 [X0 Z2] - 1e-5 [Y1] + [Z0 Z1] + 0.04 []"),
        QISKIT,
        QISKIT.to_sparse_list(),
        SparseObservable.from_sparse_pauli_op(QISKIT),
        repr(CIRQ),
        [cirq.DensePauliString(label, coefficient=c) for label, c in LABELS.items()],
        [string.mutable_copy() for string in CIRQ],
        LABELS.items(),
        np.array(list(LABELS.items())),
        pd.Series(LABELS),
        pd.DataFrame(LABELS.items()).sort_values(1),
        pd.DataFrame(SUM),
        np.array([pauli_matrix({label: c}) for label, c in LABELS.items()]),
        scipy.sparse.dok_array(SUM),
        LABELS,
        list(LABELS.items()),
        SUM,
        SUM.tolist(),
        scipy.sparse.lil_matrix(SUM),
    ],
    ids=lambda source: type(source).__name__,
)
def test_objects_give_their_matrix(source):
    h = load_hamiltonian(source)
    np.testing.assert_allclose(dense(h), SUM, rtol=0, atol=1e-15)
    assert load_hamiltonian(h) is h
    assert pickle.loads(pickle.dumps(h)) == h


@pytest.mark.parametrize(
    "source",
    [CIRQ, [cirq.X(C) + 1, 2 * cirq.Z(A), cirq.Y(B)], cirq.Z(cirq.q("a")) * cirq.X(cirq.q(1, 2))],
)
def test_cirq_json_equals_the_object(source, read):
    assert read(cirq.to_json(source)) == load_hamiltonian(source)


def test_qiskit_keeps_its_qubits_and_its_matrix_is_one_option_away():
    operator = SparsePauliOp.from_sparse_list([("XY", [0, 1], 0.5)], num_qubits=3)
    assert np.array_equal(dense(load_hamiltonian(operator)), pauli_matrix({"XYI": 0.5}))
    assert np.array_equal(dense(load_hamiltonian(operator, order="cirq")), operator.to_matrix())
    assert np.array_equal(dense(load_hamiltonian(Pauli("-YX"))), pauli_matrix({"XY": -1}))


def test_fermions_agree_with_openfermion(read):
    tensor = openfermion.random_interaction_operator(4, real=False, seed=1)
    operator = openfermion.get_fermion_operator(tensor)
    majorana = openfermion.get_majorana_operator(operator)
    for h in (*map(load_hamiltonian, (tensor, operator, majorana)), read(str(operator))):
        np.testing.assert_allclose(
            dense(h), openfermion.get_sparse_operator(tensor).toarray(), atol=1e-12
        )
        assert "Jordan–Wigner" in h.notes[0]


def test_graphs_give_their_weighted_adjacency_matrix():
    graph = nx.MultiGraph([(2, 0, {"weight": 0.5}), (0, 2), (1, 1), (3, 1)])
    assert np.array_equal(dense(load_hamiltonian(graph)), nx.to_numpy_array(graph, range(4)))
    assert "vertices b, a" in load_hamiltonian(nx.Graph([("b", "a")])).notes[0]
    with pytest.raises(InputError, match="Not Hermitian"):
        load_hamiltonian(nx.DiGraph([(0, 1)]))


def test_a_list_keeps_its_terms_in_order_with_idle_qubits_and_tiny_coefficients():
    h = load_hamiltonian([1e-30 * cirq.Z(C), cirq.X(A) + 2, pauli_matrix({"YIX": 1})])
    for term, strings in zip(
        h.terms, [{"IIZ": 1e-30}, {"XII": 1, "III": 2}, {"YIX": 1}], strict=True
    ):
        assert np.array_equal(dense(term), pauli_matrix(strings))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            [cirq.X(A), cirq.X(B) + cirq.Z(B) * cirq.Z(C)],
            "Term 2 of 2: X1 and Z1 Z2 do not commute",
        ),
        ([np.ones((2, 2))], "Row 0 has several entries"),
        ([np.eye(2), cirq.X(B)], "acts on 1 qubits, not 2"),
        (cirq.X(A) + 1e-3j * cirq.Y(B) + 1e-2j * cirq.Z(C) + 1e9, "coefficient of Z2"),
        (1e-20 * np.array([[0, 1], [2, 0]]), r"entry \(0, 1\) is 1e-20"),
        (cirq.PauliSum() + 1, "no qubit"),
        ([], "no terms"),
        (None, "Cannot read a Hamiltonian from None"),
        (openfermion.BosonOperator("0^ 0"), "BosonOperator"),
        (np.zeros((2, 2), dtype="datetime64[s]"), "not numbers"),
    ],
)
def test_bad_objects_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_hamiltonian(source)


@pytest.mark.parametrize("terms", [["Z0 Z1", "X0 + X1"], [{"ZZ": 1}, {"XI": 1, "IX": 1}]])
def test_a_list_of_written_sums_keeps_its_order(terms):
    assert load_hamiltonian(terms).terms == load_hamiltonian("ising:n=2").terms[::-1]


def test_rounding_is_judged_against_the_size_of_the_entries():
    h = load_hamiltonian(np.array([[0, 1e12], [1e12 + 2, 0]]))
    assert np.array_equal(dense(h), pauli_matrix({"X": 1e12 + 1}))


def test_the_fingerprint_follows_values_and_order_only():
    x, z = cirq.X(A), cirq.Z(A)
    different = [[x, z], [z, x], [x, z * (1 + 1e-15)], [x, cirq.Z(B)], np.eye(2), 2 * np.eye(2)]
    different += ["cycle_walk:n=3", [oracle_example()[0]], [OracleTerm(2, Table([3, 1, 2, 0], 2))]]
    assert len({load_hamiltonian(source).fingerprint for source in different}) == len(different)
    assert load_hamiltonian("1 X + 1 Z").fingerprint == load_hamiltonian(z + x).fingerprint


def test_oracles_are_listed():
    term, matrix = oracle_example()
    np.testing.assert_allclose(dense(load_hamiltonian(term)), matrix, atol=1e-15)
    assert term.norm_bound >= term.listed().norm_bound == 1.4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: OracleTerm(2, Table([1, 2, 3, 0], 2)), r"f\(f\(x\)\) = x fails at x = 0"),
        (lambda: OracleTerm(1, Table([1, 0], 1), Table([0, 1], 2)), r"w\(f\(x\)\) = w\(x\)"),
        (lambda: OracleTerm(1, cirq.CNOT, phase=Table([1, 1], 3)), r"p\(f\(x\)\)"),
        (lambda: OracleTerm(1, cirq.Y.controlled()), "same phase"),
        (lambda: OracleTerm(1, cirq.H.controlled()), "must take each"),
        (lambda: OracleTerm(2, cirq.CNOT), "acts on 2 qubits, not on 4"),
        (lambda: load_hamiltonian("cycle_walk:n=40").terms[1], "rows to list"),
    ],
)
def test_bad_oracles_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build().listed()


def test_initial_states():
    state = preparation("1-", 2).final_state_vector(dtype=complex)
    np.testing.assert_allclose(state, np.array([0, 0, 1, -1]) / np.sqrt(2))
    for bad in ("0", "0x", cirq.Circuit(cirq.measure(A)), cirq.Circuit(cirq.X(C))):
        with pytest.raises(InputError, match="initial_state"):
            preparation(bad, 2)


def test_a_small_frame_that_names_rows_and_columns_alike_is_a_matrix(read):
    matrix, names = np.array([[1, 2], [2, 3]]), ["u", "v"]
    assert np.array_equal(dense(load_hamiltonian(pd.DataFrame(matrix))), matrix)
    assert np.array_equal(dense(read(pd.DataFrame(matrix, names, names).to_csv())), matrix)
