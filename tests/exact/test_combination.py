import math

import cirq
import numpy as np
import pytest
import scipy.linalg

from lcusim import InputError, LinearCombination, predict_combination
from lcusim.formulas import addition_bound, pair_failure_bound, subtraction_bound
from tests.exact import precise, reference

X, Z, ONE = cirq.unitary(cirq.X), cirq.unitary(cirq.Z), np.eye(2)


def nearby(rng, count, spread):
    return [scipy.linalg.expm(1j * spread * term) for term in precise.random_terms(rng, count, 4)]


def general_circuit(combination, a, b, state):
    """The appendix's circuit, multiplied out: the system's state when the register reads zero."""
    padding = [np.eye(len(state))] * (len(a) - len(combination.weights))
    select = scipy.linalg.block_diag(*combination.unitaries, *padding)
    return (np.kron(b, np.eye(len(state))) @ select @ np.kron(a[:, 0], state))[: len(state)]


@pytest.mark.parametrize("seed", range(20))
def test_lemma_2(seed):
    rng = np.random.default_rng(seed)
    kappa, (a, b) = rng.exponential(3), nearby(rng, 2, rng.uniform(0, 3))
    state = reference.random_state(rng, 2)
    v = np.kron(np.array([[kappa**0.5, -1], [1, kappa**0.5]]) / math.sqrt(kappa + 1), np.eye(4))
    kept, lost = (v.T @ scipy.linalg.block_diag(a, b) @ v[:, :4] @ state).reshape(2, 4)
    found = predict_combination(LinearCombination([kappa, 1], [a, b]), state)
    assert math.sqrt(found.p_success) * found.state == pytest.approx(kept)
    assert (found.p_plus, found.p_minus) == pytest.approx((np.vdot(lost, lost).real, 0))
    assert found.p_plus <= pair_failure_bound(kappa, found.delta) <= subtraction_bound(kappa)


@pytest.mark.parametrize("kind", ["real", "complex", "positive", "negative"])
@pytest.mark.parametrize("seed", range(10))
def test_theorem_3(seed, kind):
    rng = np.random.default_rng(seed)
    real, imaginary = rng.normal(size=(2, 1 + seed % 6))
    weights = {"real": real, "complex": real + 1j * imaginary, "positive": abs(real)}.get(
        kind, -abs(real)
    )
    unitaries, state = nearby(rng, len(real), rng.uniform(0, 2)), reference.random_state(rng, 2)
    found = predict_combination(LinearCombination(weights, unitaries), state)
    expected = reference.combined(weights, unitaries) @ state / np.abs(weights).sum()
    assert math.sqrt(found.p_success) * found.state == pytest.approx(expected)
    assert found.p_plus + found.p_minus + found.p_success == pytest.approx(1)
    assert found.p_plus <= found.p_plus_bound == addition_bound(len(real) - 1, found.delta)
    assert found.p_minus <= found.p_minus_bound
    assert found.kappa == math.inf or kind in ("real", "complex")


def test_p_minus_can_exceed_its_bound_when_conditioned_on_the_additions():
    tilted = [scipy.linalg.expm(1j * angle * Z) for angle in (1, -1, 0)]
    found = predict_combination(LinearCombination([5, 5, -1], tilted))
    assert found.p_minus < found.p_minus_bound < found.p_minus / (1 - found.p_plus)


@pytest.mark.parametrize("seed", range(15))
def test_theorem_13(seed):
    rng = np.random.default_rng(seed)
    count, state = 2 + seed % 5, reference.random_state(rng, 2)
    weights = rng.normal(size=count) * (-1) ** np.arange(count)
    for spread in 0.0, 0.7:
        combination = LinearCombination(weights, nearby(rng, count, spread))
        a, b = combination.ancilla_unitaries(rng.normal(size=(count, 2)) @ [1, 1j])
        b = b * np.exp(1j * seed)
        found = predict_combination(
            combination, state, protocol="general", ancilla_unitaries=(a, b)
        )
        best = predict_combination(combination, state, protocol="general")
        optimal = general_circuit(combination, *combination.ancilla_unitaries(), state)
        given = general_circuit(combination, a, b, state)
        assert math.sqrt(found.p_success) * found.state == pytest.approx(given)
        assert math.sqrt(best.p_success) * best.state == pytest.approx(optimal)
        assert found.p_minus > best.p_minus
        if not spread:
            assert best.p_minus == pytest.approx(subtraction_bound(combination.kappa))


def test_theorem_13_is_only_the_limit_of_equal_unitaries():
    found = predict_combination(LinearCombination([2, -1], [ONE, -ONE]), protocol="general")
    assert found.p_minus == pytest.approx(0) != subtraction_bound(found.kappa)


def test_circuits_gates_and_matrices_mix_with_their_phases():
    a, b = cirq.LineQubit.range(2)
    parts = [
        cirq.Circuit(cirq.Y(b), cirq.global_phase_operation(1j)),
        cirq.CZ,
        cirq.H(a),
        np.kron(X, Z),
    ]
    matrices = [1j * np.kron(ONE, cirq.unitary(cirq.Y)), np.diag([1, 1, 1, -1])]
    matrices += [np.kron(X + Z, ONE) / math.sqrt(2), np.kron(X, Z)]
    found, expected = (
        predict_combination(LinearCombination([1, -2, 0.5j, 1], each), "+1")
        for each in (parts, matrices)
    )
    assert found.state == pytest.approx(expected.state, abs=1e-15)
    assert (found.p_plus, found.delta) == pytest.approx((expected.p_plus, expected.delta))


def test_other_qubits_are_numbered_together():
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    found = predict_combination(LinearCombination([3, 4], [cirq.X(b), cirq.X(a)]))
    assert found.state == pytest.approx([0, 0.6, 0.8, 0])


def test_wide_circuits_need_no_matrix():
    found = predict_combination(
        LinearCombination([1, 1], cirq.X.on_each(cirq.LineQubit.range(0, 16, 15)))
    )
    assert (found.p_plus, found.delta, found.delta_kind) == (
        *map(pytest.approx, (0.5, 2)),
        "estimate",
    )


def test_terms_that_cancel_leave_no_state():
    found = predict_combination(LinearCombination([0.1, 0.2, -0.3], [X, X, X]))
    assert (found.p_success, found.p_minus) == (0, pytest.approx(1))
    assert np.isnan(found.state).all()


@pytest.mark.parametrize(
    ("weights", "unitaries", "message"),
    [
        ([], [], "at least one"),
        ([1, 2], [X], "2 weights and 1 unitaries"),
        (1, [X], "weights must be a list"),
        ([1, 0], [X, Z], r"weights\[1\]"),
        ([1, math.nan], [X, Z], r"weights\[1\]"),
        ([1, 1], [X, X + Z], r"unitaries\[1\] is not unitary"),
        ([1], [np.eye(3)], "power of two"),
        ([1], ["X"], "circuit or a matrix"),
        ([1, 1], [X, np.eye(4)], "span 2 qubits"),
        ([1], [cirq.measure(cirq.q(0))], "not a unitary gate"),
        ([1, 1], [cirq.X(cirq.q(0)), cirq.X(cirq.q("a"))], "another kind"),
        ([1], [cirq.Circuit()], "no qubit"),
    ],
)
def test_bad_combinations_are_refused(weights, unitaries, message):
    with pytest.raises(InputError, match=message):
        LinearCombination(weights, unitaries)


@pytest.mark.parametrize(
    ("protocol", "pair", "message"),
    [
        ("nested", (ONE, ONE), "general"),
        ("general", (ONE, ONE), "do not implement"),
        ("general", (ONE, X), "do not implement"),
        ("general", (np.eye(4), np.eye(4)), "2×2"),
        ("general", (ONE,), "pair"),
    ],
)
def test_bad_ancilla_unitaries_are_refused(protocol, pair, message):
    with pytest.raises(InputError, match=message):
        predict_combination(
            LinearCombination([2, -1], [X, Z]), protocol=protocol, ancilla_unitaries=pair
        )
