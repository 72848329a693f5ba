import cirq
import numpy as np
import pytest
import scipy.sparse.linalg
from threadpoolctl import threadpool_limits

import lcusim
from lcusim import InputError, MultiProductFormula, load_hamiltonian
from lcusim.exact import branch_states, exact_state, expectation
from lcusim.exact.layers import Layers
from lcusim.exact.tiles import Tiles
from tests.exact import reference


def evolved(matrix, time, state):
    return scipy.sparse.linalg.expm_multiply(-1j * time * matrix, state)


@pytest.mark.parametrize(("kind", "n"), [(Layers, 2), (Layers, 9), (Tiles, 9), (Tiles, 13)])
@pytest.mark.parametrize("seed", range(3))
def test_propagators_apply_terms_and_their_exponentials(kind, n, seed):
    rng = np.random.default_rng(seed)
    terms = [reference.random_pauli_term(rng, n, tries=200), reference.random_sparse_term(rng, n)]
    terms.append(reference.pauli_term({"I" * n: 0.3, "Z" * n: 1e-9, "Z" + "I" * (n - 1): 0}))
    h, state = reference.Hamiltonian(tuple(terms)), reference.random_state(rng, n)
    factors, expected = [(0, 0.3), (1, -0.8), (2, 2.0), (0, 0.0), (0, -0.1)], state
    for j, time in factors:
        expected = evolved(terms[j].to_sparse(), time, expected)
    assert np.abs(state + kind(h).change(state, factors) - expected).max() < 1e-13
    assert np.abs(kind(h).multiply(state) - h.to_sparse() @ state).max() < 1e-13


def test_threads_share_the_work_without_changing_the_result():
    h, formula = load_hamiltonian("heisenberg:n=16,h=0.3"), MultiProductFormula((1,))
    start = exact_state(h, 0, "01+-" * 4)
    expected = start + Layers(h).change(start, [(0, 0.1), (1, 0.1), (2, 0.2), (1, 0.1), (0, 0.1)])
    for threads in 1, 3:
        with threadpool_limits(threads):
            assert np.abs(branch_states(h, formula, 0.2, start)[0] - expected).max() < 1e-14


@pytest.mark.parametrize(
    "source", ["hubbard:n=2", "ising:n=9", "cycle_walk:n=9", "heisenberg:n=13"]
)
@pytest.mark.parametrize("time", [0, 1e-9, -1.3])
def test_exact_state(source, time):
    h = load_hamiltonian(source)
    state = reference.random_state(np.random.default_rng(0), h.num_qubits)
    assert np.linalg.norm(exact_state(h, time, state) - evolved(h.to_sparse(), time, state)) < 1e-13


def test_text_and_circuits_prepare_the_same_state():
    h, (_, b, c, d) = load_hamiltonian("ising:n=5"), cirq.LineQubit.range(4)
    circuit = cirq.Circuit(
        cirq.X(b), cirq.H(c), cirq.X(d), cirq.H(d), cirq.global_phase_operation(1j)
    )
    assert exact_state(h, 0, circuit) == pytest.approx(1j * exact_state(h, 0, "01+-0"), abs=1e-15)
    assert exact_state(h, 0, "10000")[16] == exact_state(h, 0)[0] == 1


@pytest.mark.parametrize("label", ["III", "XIZ", "YII", "YYX", "YYY"])
def test_expectation(label):
    state = reference.random_state(np.random.default_rng(1), 3)
    expected = np.vdot(state, cirq.unitary(cirq.DensePauliString(label)) @ state).real
    assert expectation(label, state) == pytest.approx(expected)
    assert expectation(label, np.outer(state, state.conj())) == pytest.approx(expected)


def test_the_classical_combination_of_the_qiskit_addon_mpf_tutorial():
    sites = ["I" * i + "{}" + "I" * (9 - i) for i in range(10)]
    bonds = {"I" * i + "ZZ" + "I" * (8 - i): 1 for i in range(9)}
    field = {site.format("X"): 0.4 for site in sites}
    h = reference.Hamiltonian((reference.pauli_term(bonds), reference.pauli_term(field)))
    formula = MultiProductFormula((8, 12, 19))
    *values, exact = (
        sum(expectation(site.format("Z"), state) for site in sites) / 20
        for state in [*branch_states(h, formula, 8), exact_state(h, 8)]
    )
    assert values == pytest.approx([0.23799162, 0.35754312, 0.38649906], abs=1e-8)
    assert np.array(formula.coefficients, float) @ values == pytest.approx(0.39548479, abs=1e-8)
    assert exact == pytest.approx(0.40060242, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: exact_state(load_hamiltonian("ising:n=50"), 1, representation="vector"),
            "not fit",
        ),
        (lambda: exact_state(load_hamiltonian("ising:n=2"), 1, np.ones(4)), "norm of 1"),
        (lambda: exact_state(load_hamiltonian("ising:n=2"), 1, "012"), "initial_state"),
        (lambda: exact_state(load_hamiltonian("ising:n=9"), 1e9), "stops at"),
        (lambda: expectation("XX", np.ones(2)), "each of 1 qubits"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_models_name_serves_for_its_hamiltonian():
    h, formula = lcusim.load_hamiltonian("ising:n=2"), lcusim.MultiProductFormula((1, 2))
    assert np.array_equal(exact_state("ising:n=2", 1.0), exact_state(h, 1.0))
    named, loaded = (lcusim.exact.branch_states(it, formula, 1.0) for it in ("ising:n=2", h))
    assert np.array_equal(named, loaded)
    assert lcusim.compiler.minimum_qubits("ising:n=2", formula) == 3
