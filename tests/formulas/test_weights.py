"""Capped, fitted and given weights."""

from fractions import Fraction
from itertools import pairwise, product

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import lcusim
from lcusim import InputError, MultiProductFormula, fit_formula
from lcusim.exact import branch_states
from lcusim.formulas.least_squares import least_error


def test_the_capped_coefficients_of_qiskits_add_on():
    formula = MultiProductFormula((8, 12, 19), max_one_norm=3)
    assert list(map(float, formula.coefficients)) == pytest.approx([0.10925065, -1, 1.89074935])
    assert (sum(formula.coefficients), formula.one_norm, formula.order) == (1, 3, 2)


def test_a_cap_that_does_not_bind_changes_nothing():
    capped, free = MultiProductFormula((1, 2, 6), max_one_norm=2), MultiProductFormula((1, 2, 6))
    assert (capped.coefficients, capped.order) == (free.coefficients, 6)


def test_a_branch_without_weight_is_not_run():
    formula = MultiProductFormula((1, 2, 3), max_one_norm=1)
    assert formula.coefficients == (0, 0, 1)
    assert lcusim.compile_program("ising:n=3", formula, 0.5).num_qubits == 3
    assert lcusim.predict("ising:n=3", formula, 0.5).delta == 0


def on_every_face(errors, cap):
    """The least error, from the stationary point of each pattern of signs."""
    best = np.inf
    for signs in map(np.array, product((-1, 0, 1), repeat=len(errors))):
        used = signs != 0
        for rows, values in ([signs**2], [1]), ([signs**2, signs], [1, cap]):
            a, gram = np.array(rows)[:, used], errors[used] @ errors[used].T
            system = np.block([[gram, a.T], [a, np.zeros((len(a), len(a)))]])
            x = np.linalg.lstsq(system, [*np.zeros(used.sum()), *values])[0][: used.sum()]
            if abs(x.sum() - 1) < 1e-9 and abs(x).sum() < cap + 1e-9:
                best = min(best, np.linalg.norm(x @ errors[used]))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_least_error_is_the_least_on_any_face(seed):
    rng = np.random.default_rng(seed)
    size, cap = int(rng.integers(2, 6)), Fraction(int(rng.integers(4, 12)), 4)
    errors = rng.integers(-9, 10, (size, size)) + 40 * rng.integers(1, 4, (size, 1))
    weights = least_error([list(map(Fraction, row)) for row in errors.tolist()], cap)
    assert sum(weights) == 1
    assert sum(map(abs, weights)) <= cap
    found = np.linalg.norm(np.array(weights, float) @ errors)
    assert found == pytest.approx(on_every_face(errors, float(cap)), rel=1e-6)


def test_the_fit_on_the_chain_of_qiskits_tutorial():
    line = cirq.LineQubit.range(10)
    bonds = sum(cirq.Z(a) * cirq.Z(b) for a, b in pairwise(line))
    formula = fit_formula([bonds, 0.4 * sum(map(cirq.X, line))], (8, 12, 19), 8.0)
    expected = [0.06162721, -0.43987403, 1.37824682]
    assert list(map(float, formula.coefficients)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("cap", [None, 1.3])
def test_no_nearby_weights_beat_the_coherent_fit(cap):
    h = lcusim.load_hamiltonian("xxz:n=4,h=0.5")
    target = expm(-1.5j * h.to_sparse().toarray())[:, 0b0110]
    fit = fit_formula(h, (3, 4, 7), 1.5, "0110", method="lcu", base="omelyan_2", max_one_norm=cap)
    states, best = np.array(branch_states(h, fit, 1.5, "0110")), np.array(fit.coefficients, float)

    def error(weights):
        return np.linalg.norm(weights @ states - np.vdot(target, weights @ states) * target)

    moves = np.random.default_rng(0).normal(size=(200, 3)) * 1e-3
    others = best + moves - moves.mean(axis=1, keepdims=True)
    allowed = [it for it in others if abs(it).sum() <= (cap or np.inf)]
    assert len(allowed) > 20
    assert error(best) < min(map(error, allowed))


@pytest.mark.parametrize("method", ["classical", "lcu"])
def test_nothing_is_fitted_to_rounding(method):
    fit = fit_formula("ising:n=3,h=0", (1, 2, 3), 0.7, "+0+", method=method)
    assert list(map(float, fit.coefficients)) == pytest.approx([1 / 3] * 3, abs=1e-3)


def test_weights_with_few_digits_are_scaled_to_sum_to_one():
    assert sum(MultiProductFormula((1, 2), weights=(-0.3333333, 1.333333)).coefficients) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": (1, 1)}, "sum to 1, not 2"),
        ({"weights": (1,)}, "list 2 numbers"),
        ({"weights": (1j, 1)}, "real"),
        ({"max_one_norm": 0.9}, "at least 1"),
        ({"max_one_norm": 2, "weights": (0, 1)}, "Give one"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        MultiProductFormula((1, 2), **options)


def test_a_fit_keeps_its_cap_when_it_is_stored_as_floats():
    for time in np.linspace(1, 3, 20):
        fit = fit_formula("ising:n=2", (2, 3, 4), time, "01", method="lcu", max_one_norm=2)
        stored = MultiProductFormula(fit.steps, weights=list(map(float, fit.weights)))
        assert stored == fit
        assert stored.one_norm <= 2


@pytest.mark.parametrize(("steps", "time"), [((1, 2), 2), ((2, 3, 5), 3), ((1, 2, 6), 4)])
def test_a_coherent_fit_is_never_worse_than_its_best_branch(steps, time):
    h = lcusim.load_hamiltonian("ising:n=4")
    exact = expm(-1j * time * h.to_sparse().toarray())[:, 0b0110]
    fit = fit_formula(h, steps, time, "0110", method="lcu")
    best = max(abs(np.vdot(exact, state)) for state in branch_states(h, fit, time, "0110"))
    assert abs(np.vdot(exact, lcusim.predict(h, fit, time, "0110").state)) > best - 1e-9


def test_a_fit_refuses_more_branches_than_it_can_solve():
    with pytest.raises(InputError, match="at most 24 branches"):
        fit_formula("ising:n=2", range(1, 100), 1.0)


def test_a_branch_of_no_weight_has_none_in_the_correction():
    assert MultiProductFormula((1, 2), max_one_norm=1).correction_weights == (0, Fraction(1, 2))


def test_a_formula_pickled_without_base_cap_or_weights_still_works():
    old = object.__new__(MultiProductFormula)
    vars(old).update(steps=(1, 2), chi=2, printed=False)  # What unpickling does.
    assert old == MultiProductFormula((1, 2), 2)
    assert old.coefficients == (Fraction(-1, 15), Fraction(16, 15))
