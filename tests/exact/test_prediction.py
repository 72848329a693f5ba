import math
import pickle

import numpy as np
import pytest

from lcusim import Hamiltonian, InputError, MultiProductFormula, load_hamiltonian, predict
from tests.exact import precise, reference

ISING, FORMULA = load_hamiltonian("ising:n=3"), MultiProductFormula((1, 2, 6))
STEPS = [(1, 2), (4, 1), (1, 2, 6), (3, 1, 2, 7), (2, 3, 4, 5, 17)]


def instance(seed):
    rng = np.random.default_rng(seed)
    h = reference.random_hamiltonian(rng, 3, ["pp", "pps", "sps"][seed % 3])
    formula = MultiProductFormula(STEPS[seed % 5], 1 + seed % 2)
    return h, formula, rng.uniform(-2, 2), reference.random_state(rng, 3)


def squared(vector):
    return np.vdot(vector, vector).real


@pytest.mark.parametrize("segments", [1, 3])
@pytest.mark.parametrize("seed", range(15))
def test_probabilities_state_and_theorem_3s_bounds(seed, segments):
    h, formula, time, state = instance(seed)
    found = predict(h, formula, time, state, segments=segments)
    branches = reference.branches(reference.dense(h), formula, time / segments)
    (a, b), kappa = reference.means(formula.coefficients, branches), float(formula.kappa)
    p_plus = p_minus = 0
    for _ in range(segments):
        zero, one = math.sqrt(kappa / (kappa + 1)) * a @ state, -b @ state / math.sqrt(kappa + 1)
        p_plus += squared(state) - squared(zero) - squared(one)
        p_minus += kappa * squared((a + b) @ state) / (kappa + 1) ** 2
        state = reference.combined(formula.coefficients, branches) @ state / float(formula.one_norm)
    expected = p_plus, p_minus, squared(state), 2 * np.vdot(zero, one), kappa
    values = found.p_plus, found.p_minus, found.p_success, found.flag_coherence, found.kappa
    assert values == pytest.approx(expected, abs=1e-12)
    assert found.state == pytest.approx(state / np.linalg.norm(state), abs=1e-12)

    delta = max(reference.norm(u - v) for u in branches for v in branches)
    assert found.delta == pytest.approx(delta, abs=1e-13)
    assert found.p_plus_bound == pytest.approx(segments * (len(branches) - 1) * delta**2 / 4)
    assert found.p_minus_bound == pytest.approx(1 - ((kappa - 1) / (kappa + 1)) ** (2 * segments))
    assert found.p_plus <= found.p_plus_bound
    assert found.p_minus <= found.p_minus_bound
    assert found.p_success >= found.p_success_bound - 1e-15


@pytest.mark.parametrize(("chi", "time"), [(1, 2e-3), (2, 0.05), (1, 2e-5)])
def test_tiny_p_plus_and_delta_keep_their_digits(chi, time):
    h, formula = load_hamiltonian("ising:n=2,g=0.3"), MultiProductFormula((1, 2, 6), chi)
    branches = precise.branches(reference.dense(h), formula, time)
    shares = [max(c, 0 * c) / formula.one_norm for c in formula.coefficients]
    added = precise.combined([share / sum(shares) for share in shares], branches)
    p_plus = float(sum(shares)) * float(1 - precise.mp.norm(added[:, 1]) ** 2)
    delta = max(precise.norm(u - v) for u in branches for v in branches)
    found, tolerance = predict(h, formula, time, "01"), 1e-7 if time > 1e-3 else 1e-4
    assert p_plus < 2e-18
    assert found.p_plus == pytest.approx(p_plus, rel=tolerance, abs=0)
    assert (found.delta, found.delta_kind) == (pytest.approx(delta, rel=tolerance, abs=0), "exact")


def test_tiny_p_plus_keeps_its_digits_on_a_large_system():
    small = reference.pauli_term({"XI": 1, "IX": 1}), reference.pauli_term({"ZZ": 1})
    large = [{pauli.label(2) + "I" * 12: c for pauli, c in term.strings} for term in small]
    expected = predict(Hamiltonian(small), FORMULA, 2e-3).p_plus
    found = predict(Hamiltonian(tuple(map(reference.pauli_term, large))), FORMULA, 2e-3)
    assert found.p_plus == pytest.approx(expected, rel=1e-6, abs=0)


def test_delta_below_rounding_is_an_upper_bound():
    found = predict(ISING, FORMULA, 1e-9)
    true = predict(ISING, FORMULA, 1e-3).delta * 1e-18
    assert found.delta_kind == "upper bound"
    assert true < found.delta < 5 * true
    assert found.p_plus <= found.p_plus_bound


def test_delta_of_a_larger_system_is_an_estimate_that_continues_the_exact_values():
    exact, estimated = (predict(f"ising:n={n}", FORMULA, 0.1) for n in (8, 9))
    assert (exact.delta_kind, estimated.delta_kind) == ("exact", "estimate")
    assert estimated.delta == pytest.approx(exact.delta * 8 / 7, rel=0.02)  # As the bonds.
    assert estimated.p_plus < estimated.p_plus_bound == pytest.approx(estimated.delta**2 / 2)


@pytest.mark.parametrize(
    ("h", "time"),
    [(ISING, 0), (Hamiltonian(ISING.terms[:1]), 0.7), (Hamiltonian(ISING.terms[:1] * 2), -0.7)],
)
def test_equal_branches_meet_the_bound_on_p_minus(h, time):
    found = predict(h, FORMULA, time, "0+1")
    assert (found.p_plus, found.delta, found.p_plus_bound) == (0, 0, 0)
    assert found.p_minus == pytest.approx(found.p_minus_bound) == 2 * found.p_minus_dephased
    start = np.kron([1, 0], np.kron([1, 1], [0, 1])) / math.sqrt(2)
    assert found.state == pytest.approx(reference.evolution(reference.dense(h), time) @ start)


def test_one_branch_always_succeeds():
    formula = MultiProductFormula((3,), 2)
    found = predict(ISING, formula, 0.5, segments=2)
    assert (found.p_plus, found.p_minus, found.p_minus_bound, found.delta) == (0, 0, 0, 0)
    assert (found.p_success, found.p_success_bound, found.kappa) == pytest.approx((1, 1, math.inf))
    (branch,) = reference.branches(reference.dense(ISING), MultiProductFormula((6,), 2), 0.5)
    assert found.state == pytest.approx(branch[:, 0])


def test_many_steps_of_a_high_order_are_quick_and_exact():
    found = predict(ISING, MultiProductFormula((*range(1, 6), 10**9), 5), 0.5)
    exact = reference.evolution(reference.dense(ISING), 0.5)[:, 0]
    assert np.linalg.norm(found.state - exact) < 1e-14


def test_the_general_protocol_has_one_kind_of_failure():
    nested, general = (predict(ISING, FORMULA, 1.0, protocol=p) for p in ("nested", "general"))
    assert math.isnan(general.p_plus) and math.isnan(general.p_plus_bound)
    assert general.p_success == nested.p_success == pytest.approx(1 - general.p_minus)
    assert general.p_minus_bound == pytest.approx(1 - general.p_success_bound)


@pytest.mark.parametrize("n", [3, 4])
@pytest.mark.parametrize("segments", [1, 20])
def test_amplification_applies_its_block(n, segments):
    h = reference.random_hamiltonian(np.random.default_rng(n), n)
    branches = reference.branches(reference.dense(h), FORMULA, 0.6)
    half = reference.combined(FORMULA.coefficients, branches) / 2
    state = np.linalg.matrix_power(3 * half - 4 * half @ half.conj().T @ half, segments)[:, 0]
    found = predict(h, FORMULA, 0.6 * segments, segments=segments, amplify=True)
    assert math.sqrt(found.p_success) * found.state == pytest.approx(state, abs=1e-12)
    assert np.isnan([found.p_plus, found.p_minus, found.p_minus_bound, found.p_success_bound]).all()


def test_the_published_gain_from_amplification():
    h = Hamiltonian((reference.pauli_term({"ZZ": 1}), reference.pauli_term({"XI": 0.5, "IX": 0.5})))
    rates = [predict(h, MultiProductFormula((1, 2)), 1, amplify=a).p_success for a in (False, True)]
    assert rates == pytest.approx([0.3647, 0.9997], abs=5e-5)


def test_a_prediction_survives_pickling():
    found = predict(ISING, FORMULA, 0.5)
    assert pickle.loads(pickle.dumps(found)).p_plus_bound == found.p_plus_bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": math.nan}, "time"),
        ({"segments": 0}, "segments"),
        ({"segments": 10**9}, "segments"),
        ({"protocol": "nestd"}, "Did you mean 'nested'"),
        ({"formula": (1, 2)}, "MultiProductFormula"),
        ({"formula": MultiProductFormula((1, 2, 3)), "amplify": True}, "3.133"),
        ({"formula": MultiProductFormula((1,), 40)}, "chi"),
        ({"hamiltonian": "ising:n=9", "formula": MultiProductFormula((10**9,))}, "exponentials"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        predict(**{"hamiltonian": ISING, "formula": FORMULA, "time": 1.0} | options)
