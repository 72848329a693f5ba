import numpy as np
import pytest

from lcusim import Hamiltonian, MultiProductFormula, load_hamiltonian
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.formulas.suzuki import Suzuki
from tests.exact import precise, reference

FORMULAS = [
    ((3,), 1),
    ((1,), 2),
    ((2,), 3),
    ((1, 2), 1),
    ((4, 1, 2), 1),
    ((1, 3), 2),
    ((2, 3, 5, 9), 1),
]


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    h = reference.random_hamiltonian(rng, 2 + seed % 2, ["pp", "ppp", "ps", "spsp"][seed // 4])
    terms, bounds = reference.dense(h), CommutatorBounds(h)
    for steps, chi in FORMULAS:
        formula, time = (
            MultiProductFormula(steps, chi),
            rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0),
        )
        branches, exact = reference.branches(terms, formula, time), reference.evolution(terms, time)
        error = reference.norm(reference.combined(formula.coefficients, branches) - exact)
        assert error <= bounds.error(formula, time) + 1e-14
        delta = max(reference.norm(a - b) for a in branches for b in branches)
        assert delta <= bounds.distance(Suzuki(chi), steps, time) + 1e-14


@pytest.mark.parametrize(("steps", "chi"), FORMULAS)
def test_the_bounds_hold_at_small_times_and_have_the_formulas_order(steps, chi):
    h = Hamiltonian((reference.pauli_term({"X": 1.0}), reference.pauli_term({"Z": 0.6})))
    terms, formula, bounds = (
        reference.dense(h),
        MultiProductFormula(steps, chi),
        CommutatorBounds(h),
    )
    m = precise.combined(formula.coefficients, precise.branches(terms, formula, 1e-4))
    assert precise.norm(m - precise.evolution(terms, 1e-4)) <= bounds.error(formula, 1e-4)
    order = precise.order(lambda time: bounds.error(formula, time), 1e-4)
    assert order == 2 * (chi + len(steps) - 1) + 1


def test_the_second_order_bound_is_nearly_tight():
    h, formula = load_hamiltonian("ising:n=6"), MultiProductFormula((1,))
    terms = reference.dense(h)
    error = reference.norm(reference.suzuki(terms, 1, 0.05) - reference.evolution(terms, 0.05))
    assert error < CommutatorBounds(h).error(formula, 0.05) < 2.5 * error


def test_on_a_chain_the_bounds_grow_with_its_length():
    short, long = (CommutatorBounds(load_hamiltonian(f"ising:n={n}")) for n in (100, 1000))
    for chi in 1, 2:
        assert long.product_error(Suzuki(chi), 1, 1) / short.product_error(
            Suzuki(chi), 1, 1
        ) == pytest.approx(10, 0.02)


@pytest.mark.parametrize("labels", [["II"], ["XX", "ZZ"], ["ZI", "II", "ZZ"]])
def test_commuting_terms_have_no_error(labels):
    h = Hamiltonian(tuple(reference.pauli_term({label: 2.0}) for label in labels))
    for steps, chi in FORMULAS:
        assert CommutatorBounds(h).error(MultiProductFormula(steps, chi), 3.0) == 0
