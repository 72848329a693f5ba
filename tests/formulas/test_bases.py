"""Product formulas other than Suzuki's, against dense exponentials."""

import doctest
import math

import numpy as np
import pytest
from scipy.linalg import expm

import lcusim
from lcusim import InputError, MultiProductFormula, ProductFormula
from lcusim.formulas import BASES, least_squares, products, step_error_bound
from lcusim.formulas.catalogue import as_base
from lcusim.formulas.commutators import CommutatorBounds
from tests.compiler import reference

H = reference.random_hamiltonian(np.random.default_rng(3), 3, 8)
FOREST_RUTH = 1 / (2 - 2 ** (1 / 3))


def dense(terms, shares, time):
    product = np.eye(len(terms[0]))
    for there, back in zip(shares, shares[::-1], strict=True):
        for term, share in [*((it, there) for it in terms), *((it, back) for it in terms[::-1])]:
            product = expm(-1j * share * time * term) @ product
    return product


def combined(h, formula, time):
    terms, shares = [term.to_sparse().toarray() for term in h.terms], formula.product.shares
    return sum(
        float(weight) * np.linalg.matrix_power(dense(terms, shares, time / count), count)
        for count, weight in zip(formula.steps, formula.coefficients, strict=True)
    )


def measured_order(formula, h=H):
    """From the longest time at which the error is under 1e-9, and a time 1.3 times shorter."""
    total = h.to_sparse().toarray()

    def error(time):
        return np.linalg.norm(combined(h, formula, time) - expm(-1j * time * total), 2)

    time = next(t for t in 2 / 1.3 ** np.arange(60) if error(t) < 1e-9)
    return math.log(error(time) / error(time / 1.3), 1.3) - 1


@pytest.mark.parametrize("name", BASES)
def test_each_formula_has_its_order_on_more_than_two_terms(name):
    assert len(H.terms) > 2
    order = int(name.rpartition("_")[2])
    assert measured_order(MultiProductFormula([1], base=name)) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize(
    ("base", "steps"), [("omelyan_2", (1, 2)), ("omelyan_2", (1, 2, 4)), ("blanes_moan_4", (1, 2))]
)
def test_each_further_branch_adds_two_orders(base, steps):
    formula = MultiProductFormula(steps, base=base)
    assert formula.order == as_base(base).order + 2 * len(steps) - 2
    assert measured_order(formula) == pytest.approx(formula.order, abs=0.4)


@pytest.mark.parametrize("base", ["omelyan_2", "malezic_ostmeyer_4", "morales_8"])
@pytest.mark.parametrize("steps", [(2,), (1, 3), (1, 2, 3)])
def test_prediction_and_bounds(base, steps):
    formula = MultiProductFormula(steps, base=base)
    matrix, predicted = combined(H, formula, 0.4), lcusim.predict(H, formula, 0.4, "010")
    expected = matrix[:, 0b010] / float(formula.one_norm)
    np.testing.assert_allclose(predicted.state * predicted.p_success**0.5, expected, atol=1e-12)
    error = np.linalg.norm(matrix - expm(-0.4j * H.to_sparse().toarray()), 2)
    assert error <= CommutatorBounds(H).error(formula, 0.4) + 1e-13


@pytest.mark.parametrize(
    "formula",
    [
        MultiProductFormula((2,), base="blanes_moan_6"),
        MultiProductFormula((1, 2), base="omelyan_2"),
        MultiProductFormula((1, 2, 3), base="blanes_moan_4"),
        MultiProductFormula((1, 2, 3), max_one_norm=1.5),
        MultiProductFormula((1, 2, 4), weights=(0.25, 0, 0.75)),
        MultiProductFormula((1, 2, 4), weights=(0.5, 0.75, -0.25)),
    ],
    ids=str,
)
def test_the_circuit_applies_the_combination(formula):
    h = lcusim.load_hamiltonian("xxz:n=3,h=0.4")
    program = lcusim.compile_program(h, formula, 0.7, device="willow_pink", max_qubits=6)
    expected = combined(h, formula, 0.7) / float(formula.one_norm)
    reference.assert_equal_up_to_phase(reference.outcomes(program)(), expected)


def test_a_plan_runs_with_any_base():
    formula = MultiProductFormula((1, 3), base="blanes_moan_4")
    run = lcusim.Plan(H, 1.0, formula, segments=4, max_attempts=40).run("010", seed=1)
    expected = expm(-1j * H.to_sparse().toarray())[:, 0b010]
    np.testing.assert_allclose(run.state, expected, atol=1e-6)


def test_a_users_coefficients_have_their_order_found():
    assert ProductFormula.composition([FOREST_RUTH]).order == 4
    assert ProductFormula([0.1, 0.4]).order == 2
    for name in ("suzuki_6", "sofroniou_spaletta_10"):
        assert ProductFormula(as_base(name).shares).order == as_base(name).order
    assert MultiProductFormula((1, 2), base=as_base("blanes_moan_4").shares).chi == 2
    assert MultiProductFormula((1, 2), base="suzuki_4") == MultiProductFormula((1, 2), 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ProductFormula([0.1, 0.4], order=4), "have order 2, not 4"),
        (lambda: ProductFormula.composition([round(FOREST_RUTH, 7)]), "more digits"),
        (lambda: ProductFormula([0.3, 0.4, 0.3]), "sum to 1/2.*composition"),
        (lambda: ProductFormula([0.5], order=3), "even order"),
        (lambda: ProductFormula([math.nan]), "finite"),
        (lambda: ProductFormula([1e200, -1e200, 0.5]), "larger than 100"),
        (lambda: MultiProductFormula([1], base="blanes_moan4"), "Did you mean 'blanes_moan_4'"),
        (lambda: MultiProductFormula([1], base=4), "takes a name"),
        (lambda: MultiProductFormula([1], 2, base="morales_8"), "has order 8"),
        (
            lambda: step_error_bound(
                MultiProductFormula((1, 9), base="omelyan_2"), m=2, h=1, time=0.01
            ),
            "only Suzuki's",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("module", [least_squares, products])
def test_the_examples_print_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_shares_that_lack_digits_still_evolve_for_the_whole_time():
    base = ProductFormula([0.2, 0.300000000004])
    total = sum(duration for term, duration in base.exponentials(2) if term == 0)
    assert total == pytest.approx(1, abs=1e-14)
    assert ProductFormula(base.shares) == base
