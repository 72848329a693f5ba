"""Matrix product states against free fermions, dense matrices and state vectors."""

import math
from itertools import pairwise

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

from lcusim import InputError, MultiProductFormula, fit_formula, load_hamiltonian, predict
from lcusim.exact import (
    ConvergenceError,
    MatrixProductState,
    branch_states,
    exact_state,
    expectation,
)
from lcusim.exact.mps.limits import work_limit
from lcusim.exact.mps.ordering import chain_order, crossings
from lcusim.hamiltonians import Hamiltonian
from tests.exact import free_fermions
from tests.exact.reference import branches, dense, pauli_term, random_hamiltonian

RATES = ("p_plus", "p_minus", "p_success")
THREE = MultiProductFormula((1, 2, 6))
MPS = {"representation": "mps"}


def xx_chain(size):
    hamiltonian = load_hamiltonian(f"heisenberg:n={size},delta=0,h=0.3,disorder=1")
    return hamiltonian, ("0010" * size)[:size]


@pytest.mark.parametrize("time", [0.7, 0.003])
def test_rates_of_48_spins_are_those_of_free_fermions(time):
    h, bits = xx_chain(48)
    found, expected = predict(h, THREE, time, bits), free_fermions.rates(h, THREE, time, bits)
    assert isinstance(found.state, MatrixProductState)
    assert time > 0.1 or expected["p_plus"] < 1e-14
    for name, value in expected.items():
        assert abs(getattr(found, name) - value) <= found.uncertainty[name] <= 1e-3 * value


def test_exact_evolution_of_100_spins_is_that_of_free_fermions():
    h, bits = xx_chain(100)
    state = exact_state(h, 0.5, bits)
    expected = free_fermions.magnetisations(free_fermions.exact_orbitals(h, 0.5, bits))
    assert 0 < state.time_step_error < state.error <= 1e-3
    found = [expectation(f"Z{i}", state) for i in range(100)]
    assert found == pytest.approx(expected, abs=2 * state.error)


@pytest.mark.parametrize("method", ["classical", pytest.param("lcu", marks=pytest.mark.slow)])
def test_a_fit_on_40_spins_is_that_of_free_fermions(method):
    h, bits = xx_chain(40)
    gram = free_fermions.gram_matrix(h, (1, 2, 3), 0.3, bits)
    if method == "classical":
        squares = abs(gram) ** 2
        errors = squares[1:, 1:] - squares[:1, 1:] - squares[1:, :1] + 1
    else:
        errors = (gram[1:, 1:] - gram[1:, :1] @ gram[:1, 1:]).real
    best = np.linalg.solve(errors, np.ones(3))
    fit = fit_formula(h, (1, 2, 3), 0.3, bits, method=method)
    assert np.array(fit.weights, float) == pytest.approx(best / best.sum(), abs=1e-3)
    assert 0 < fit.discarded_weight < 1e-8


@pytest.mark.parametrize("seed", range(2))
def test_strings_of_any_range_and_weight_agree_with_dense_matrices(seed):
    h = random_hamiltonian(np.random.default_rng(seed), 6, "ppp")
    h = Hamiltonian((*h.terms, pauli_term({"IIIIII": 0.4, "IYIIII": 0.2, "IIIXYI": -0.7})))
    formula, start = MultiProductFormula((1, 2), 2), exact_state(h, 0, "01+-10")
    found = branch_states(h, formula, -0.4, "01+-10", **MPS)
    for state, matrix in zip(found, branches(dense(h), formula, -0.4), strict=True):
        assert state.to_vector() == pytest.approx(matrix @ start, abs=1e-11)
    exact = exact_state(h, -0.4, "01+-10", tolerance=1e-7, **MPS)
    expected = expm(0.4j * sum(dense(h))) @ start
    assert np.linalg.norm(exact.to_vector() - expected) <= exact.error <= 1e-7
    energy = np.vdot(expected, sum(dense(h)) @ expected).real
    assert expectation(h, exact) == pytest.approx(energy, abs=1e-5)


@pytest.mark.parametrize("tolerance", [0.1, pytest.param(1e-4, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("source", "time", "options"),
    [
        ("heisenberg:n=12", 0.9, {}),
        ("ising:n=12,periodic=true", 1.5, {"segments": 3}),
        ("ising:n=12,rows=3", 0.5, {"protocol": "general", "segments": 2}),
        ("hubbard:n=6", 0.6, {"amplify": True}),
    ],
)
def test_stated_errors_hold_where_truncation_is_real(source, time, options, tolerance):
    problem = source, MultiProductFormula((1, 2, 5)), time, "01+" * 4
    found = predict(*problem, tolerance=tolerance, **options, **MPS)
    expected = predict(*problem, **options)
    assert found.discarded_weight > 0 == expected.discarded_weight
    assert np.linalg.norm(found.state.to_vector() - expected.state) <= found.state.error
    assert found.state.error <= tolerance
    meant = {name for name in RATES if not math.isnan(getattr(expected, name))}
    assert set(found.uncertainty) == meant
    for name, error in found.uncertainty.items():
        value = getattr(found, name)
        assert abs(value - getattr(expected, name)) <= error <= tolerance * value
    assert found.flag_coherence == pytest.approx(
        expected.flag_coherence, abs=tolerance, nan_ok=True
    )


@pytest.mark.parametrize("field", [6, 8.5, 11])
def test_the_time_step_error_is_covered_in_a_strong_field(field):
    h = load_hamiltonian(f"ising:n=4,h={field}")
    found = exact_state(h, 1.6, "0+1-", **MPS)
    expected = expm(-1.6j * sum(dense(h))) @ exact_state(h, 0, "0+1-")
    assert np.linalg.norm(found.to_vector() - expected) <= found.error


def test_a_circuit_prepares_the_state():
    q, rng = cirq.LineQubit.range(7), np.random.RandomState(1)

    def gate(*places):
        matrix = cirq.testing.random_unitary(2 ** len(places), random_state=rng)
        return cirq.MatrixGate(matrix).on(*(q[i] for i in places))

    circuit = cirq.Circuit(
        cirq.H.on_each(q),
        *(gate(3), gate(2, 1), gate(6, 0), gate(5, 1, 3), cirq.CCX(q[6], q[0], q[4])),
        cirq.qft(*q[1:]),
        cirq.global_phase_operation(1j),
    )
    state = exact_state(load_hamiltonian("ising:n=7"), 0, circuit, **MPS)
    expected = circuit.final_state_vector(dtype=complex)
    assert state.to_vector() == pytest.approx(expected, abs=1e-11)


def test_a_result_serves_as_an_initial_state_and_keeps_its_error():
    h = load_hamiltonian("heisenberg:n=12")
    half = exact_state(h, 0.4, "01" * 6, tolerance=1e-4, **MPS)
    whole = exact_state(h, 0.2, half)
    assert whole.error > half.error
    assert np.linalg.norm(whole.to_vector() - exact_state(h, 0.6, "01" * 6)) <= whole.error
    with pytest.raises(ConvergenceError, match="initial state's own error"):
        predict(h, THREE, 0.1, half, tolerance=1e-8)


@pytest.mark.parametrize(
    ("source", "width"),
    [("ising:n=40,rows=4", 5), ("ising:n=40,rows=10", 5), ("hubbard:n=20", 3), ("ising:n=30", 1)],
)
def test_the_chain_takes_the_short_way_through_a_lattice(source, width):
    h = load_hamiltonian(source)
    labels = (string.label(h.num_qubits) for term in h.terms for string, _ in term.strings)
    groups = {tuple(i for i, letter in enumerate(it) if letter != "I") for it in labels} - {()}
    assert crossings(groups, chain_order(groups, h.num_qubits)).max() <= width


def test_a_shuffled_chain_is_put_in_order():
    line = np.random.default_rng(0).permutation(31).tolist()
    assert list(chain_order(pairwise(line), 31)) in (line, line[::-1])


def test_what_fits_a_vector_stays_one():
    assert isinstance(predict("ising:n=10", THREE, 1).state, np.ndarray)


def test_a_p_plus_under_the_rounding_is_not_given():
    with pytest.warns(RuntimeWarning, match="p_plus is below .* cannot resolve"):
        found = predict("ising:n=40", THREE, 1e-5)
    assert math.isnan(found.p_plus)
    assert found.p_minus == pytest.approx(7 / 16)
    assert "cannot resolve" in repr(found)


def test_a_p_plus_under_the_truncation_is_not_given():
    problem = "heisenberg:n=12", MultiProductFormula((2, 3, 4), 2), 0.2, "01" * 6
    with pytest.warns(RuntimeWarning, match="bond above 16"):
        found = predict(*problem, max_bond=16, **MPS)
    assert math.isnan(found.p_plus)
    assert found.p_minus == pytest.approx(predict(*problem).p_minus, rel=1e-3)


@pytest.mark.parametrize(
    ("source", "steps", "time"),
    [("ising:n=40", (1, 4), 1), ("ising:n=40", (1, 2, 6), 0), ("ising:n=40,h=0", (1, 2, 6), 1)],
)
def test_a_p_plus_that_must_be_zero_is(source, steps, time):
    for start in "0" * 40, "+" * 40:
        assert predict(source, MultiProductFormula(steps), time, start).p_plus == 0


def test_max_bond_lifts_the_limit_on_work():
    with work_limit(1e-3):
        with pytest.raises(ConvergenceError, match="more work"):
            predict("ising:n=40", THREE, 0.2)
        assert predict("ising:n=40", THREE, 0.2, max_bond=64).p_success > 0.5


WIDE = load_hamiltonian("ising:n=40")
DENSE_GATE = cirq.MatrixGate(cirq.testing.random_unitary(32)).on(*cirq.LineQubit.range(5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: predict(WIDE, THREE, 2, max_bond=4), "0.001 .* needs a bond above 4"),
        (lambda: exact_state(WIDE, 2, max_bond=4), "needs a bond above 4"),
        (lambda: branch_states(WIDE, THREE, 2, max_bond=4), "needs a bond above 4"),
        (lambda: fit_formula(WIDE, (1, 2), 2, max_bond=4), "The fit does not converge"),
        (lambda: exact_state(WIDE, 1e300), "more work"),
        (lambda: predict(WIDE, MultiProductFormula((1, 10**30)), 1), "more work"),
        (lambda: predict(WIDE, THREE, 1, segments=10**6), "more work"),
        (lambda: predict("cycle_walk:n=40", THREE, 1), "H2 is of the kind OracleTerm"),
        (lambda: predict("ising:n=2", THREE, 1, np.eye(4)[0], **MPS), "not from a state vector"),
        (lambda: predict(WIDE, THREE, 1, cirq.Circuit(DENSE_GATE)), "MatrixGate on 5 qubits"),
        (lambda: predict(WIDE, THREE, 1, "01"), "each of the 40 qubits"),
        (lambda: predict("ising:n=41", THREE, 1, exact_state(WIDE, 0)), "40 qubits, not 41"),
        (lambda: predict(WIDE, THREE, 1, tolerance=0), "tolerance must be"),
        (lambda: predict(WIDE, THREE, 1, max_bond=0), "max_bond must be"),
        (lambda: predict(WIDE, THREE, 1, representation="MPS"), "Did you mean 'mps'"),
        (lambda: exact_state(WIDE, 0).to_vector(), "do not fit"),
        (lambda: expectation("XX", exact_state(WIDE, 0)), "each of 40 qubits"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
