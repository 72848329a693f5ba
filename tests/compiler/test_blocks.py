import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from lcusim import InputError, load_hamiltonian
from lcusim.compiler.terms.blocks import blocks
from lcusim.compiler.terms.decomposition import lower
from lcusim.compiler.terms.multiplexors import flip, follow, two_qubit_count
from lcusim.hamiltonians import OracleTerm, PauliTerm, SparseTerm
from tests.hamiltonians.examples import (
    Table,
    dense,
    oracle_example,
    pauli_matrix,
    random_one_sparse,
    sparse_term,
)


def unitary(gates, n):
    product = np.eye(2**n, dtype=complex).reshape((2,) * n + (-1,))
    for wires, matrix in gates:
        product = cirq.targeted_left_multiply(matrix.reshape((2,) * 2 * len(wires)), product, wires)
    return product.reshape(2**n, -1)


def exponential(found, n, time):
    """The product of the blocks' exponentials, from and to zeros on the work wires."""
    product = np.eye(2**n)
    for block in found:
        strings = [string for string, _ in block.strings]
        assert all(p.commutes(q) for p in strings for q in strings)
        w = unitary(block.basis, block.width)[:, :: 2 ** (block.width - n)]
        inner = dense(PauliTerm(block.width, tuple(block.strings)))
        product = w.conj().T @ scipy.linalg.expm(-1j * time * inner) @ w @ product
    return product


def assert_exact(term, matrix):
    found, expected = blocks(term), scipy.linalg.expm(-0.8j * matrix)
    for order in (found, found[::-1]):
        np.testing.assert_allclose(exponential(order, term.num_qubits, 0.8), expected, atol=1e-11)


def size(term):
    return sum(2 * two_qubit_count(b.basis) + 2 * len(b.strings) for b in blocks(term))


def coefficients(matrix):
    (block,) = blocks(sparse_term(matrix))
    assert not block.basis
    return {string.label(block.width): c for string, c in block.strings}


@pytest.mark.parametrize(("n", "trials"), [(1, 12), (2, 30), (3, 30), (4, 15), (5, 5), (6, 2)])
def test_any_one_sparse_term_is_exact(n, trials):
    rng = np.random.default_rng(n)
    for _ in range(trials):
        matrix = random_one_sparse(n, rng)
        assert_exact(sparse_term(matrix), matrix)


@pytest.mark.parametrize(
    "entries", [{(5, 122): 2j}, {(77, 77): -1}, {(3, 9): 1, (64, 100): 1 - 1j}]
)
def test_a_few_entries_among_many_rows_are_exact_and_cheap(entries):
    matrix = np.zeros((128, 128), dtype=complex)
    for (row, column), value in entries.items():
        matrix[row, column], matrix[column, row] = value, np.conj(value)
    assert_exact(sparse_term(matrix), matrix)
    assert size(sparse_term(matrix)) < 150 * len(entries)


@pytest.mark.parametrize("model", ["walk:graph=path,n=100", "walk:graph=grid,n=30,rows=5"])
def test_structured_terms_are_exact(model):
    for term in load_hamiltonian(model).terms:
        assert_exact(term, dense(term))


def test_a_band_costs_a_polynomial_in_the_qubits():
    small, large = (
        sum(map(size, load_hamiltonian(f"walk:graph=path,n={2**n}").terms)) for n in (6, 12)
    )
    assert large < 12 * small < 2**11


def test_many_patterns_are_aligned_into_one():
    for term in load_hamiltonian("random_sparse:n=6,d=1").terms:
        assert len(blocks(term)) == 1
        assert size(term) < 8 * 2**6


def test_karate_club_is_compact():
    h = load_hamiltonian(nx.Graph(nx.karate_club_graph().edges))
    assert sum(map(size, h.terms)) < 2000


@pytest.mark.parametrize(
    "strings",
    [
        {"IIII": 0.1, "ZIZI": 0.7, "IZZZ": 1 / 3, "IIIZ": 1e-12},
        {"XXII": 0.3, "YYII": 0.3, "XXZZ": -1e-11},
        {"II": 0.5, "XX": 0.5, "YY": 0.5, "ZZ": 0.5},
        {"XZ": 3e-30, "XI": 1e-30},
    ],
)
def test_rounding_gives_no_strings_and_small_coefficients_stay(strings):
    assert coefficients(pauli_matrix(strings)) == pytest.approx(strings, rel=1e-3, abs=0)


def test_phases_that_wind_cost_one_rotation_a_qubit():
    rows = np.arange(0, 2**10, 2)
    assert size(SparseTerm(10, rows, rows + 1, np.exp(0.77j * rows))) <= 4 * 10


def test_a_term_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("lcusim.compiler.terms.sparse.MAX_GATES", 100)
    with pytest.raises(InputError, match="more than 100 two-qubit gates"):
        blocks(load_hamiltonian("random_sparse:n=6,d=1").terms[1])


@pytest.mark.parametrize("controls", range(10))
def test_a_flip_happens_on_its_cube_only(controls):
    n, states = controls + 1, np.arange(2 ** (controls + 1))
    mask, value = 2**n - 2, 0b1011001010 % 2**n
    images, phases = follow(flip(n - 1, [(mask, value)], n), n - 1, states, n)
    assert np.array_equal(images, states ^ (states & mask == value))
    np.testing.assert_allclose(abs(phases), 1)


def test_an_oracle_term_is_exact_and_clears_its_work_wires():
    assert_exact(*oracle_example())


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_cycle_oracle_is_exact(n):
    even, odd = load_hamiltonian(f"cycle_walk:n={n}").terms
    assert_exact(odd, nx.to_numpy_array(nx.cycle_graph(2**n)) - dense(even))


def test_oracles_that_are_not_hermitian_are_not_compiled():
    with pytest.raises(InputError, match="not Hermitian"):
        blocks(OracleTerm(2, Table([1, 2, 3, 0], 2)))


def test_the_cycle_oracle_grows_linearly():
    first, second, third = (size(load_hamiltonian("cycle_walk", n=n).terms[1]) for n in (9, 19, 29))
    assert third - second == second - first <= 200


def _matrix_gate(n):
    return cirq.MatrixGate(scipy.stats.unitary_group.rvs(2**n, random_state=n))


@pytest.mark.parametrize(
    "gate",
    [
        cirq.global_phase_operation(1j).gate,
        cirq.CCX,
        cirq.CSWAP,
        cirq.CCZ**1e-9,
        cirq.rx(1e-9).controlled(2),
        cirq.Y.controlled(3, control_values=[0, 1, 0]),
        cirq.X.controlled(6),
        cirq.QuantumFourierTransformGate(4),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.DiagonalGate(np.arange(8) ** 2 / 7),
        cirq.DensePauliString("XIZY"),
        cirq.IdentityGate(3),
        cirq.MatrixGate(np.eye(16)[np.random.default_rng(1).permutation(16)]),
        Table([5, 1, 0, 7, 2, 2, 3, 6], 3),
        _matrix_gate(2).controlled(),
        _matrix_gate(3),
        _matrix_gate(4),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_lowering_is_exact(gate):
    qubits = cirq.LineQubit.range(max(gate.num_qubits(), 1))
    operation = gate.on(*qubits[::-1][: gate.num_qubits()])
    gates = lower([operation], {qubit: qubit.x for qubit in qubits})
    assert all(len(wires) in (1, 2) for wires, _ in gates)
    cirq.testing.assert_allclose_up_to_global_phase(
        unitary(gates, len(qubits)), cirq.Circuit(operation).unitary(qubits), atol=1e-11, rtol=0
    )


def test_lowering_opens_subcircuits():
    a, b, c = qubits = cirq.LineQubit.range(3)
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(c), cirq.CZ(a, c), cirq.CZ(c, b)))
    gates = lower([inner.repeat(3)], {qubit: qubit.x for qubit in qubits})
    cirq.testing.assert_allclose_up_to_global_phase(
        unitary(gates, 3), cirq.Circuit(inner.repeat(3)).unitary(qubits), atol=1e-12
    )


def test_lowering_refuses_a_measurement():
    qubit = cirq.LineQubit(0)
    with pytest.raises(InputError, match="not a unitary"):
        lower([cirq.measure(qubit)], {qubit: 0})
