import itertools
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.linalg

from lcusim import InputError, MultiProductFormula
from lcusim.formulas import subtraction_bound, well_conditioned_steps
from lcusim.formulas.multiproduct import float_coefficients
from lcusim.formulas.suzuki import count_exponentials, exponentials
from tests.exact import precise, reference

TERMS = precise.random_terms(np.random.default_rng(0))


@pytest.mark.parametrize(("m", "chi", "steps"), [(1, 2, 3), (2, 1, 1), (3, 2, 2), (4, 3, 1)])
def test_exponentials_multiply_to_suzukis_formula(m, chi, steps):
    terms = precise.random_terms(np.random.default_rng(m), m, 3)
    factors = [scipy.linalg.expm(-0.7j * d * terms[j]) for j, d in exponentials(m, chi, steps)]
    expected = np.linalg.matrix_power(reference.suzuki(terms, chi, 0.7 / steps), steps)
    assert np.linalg.multi_dot([np.eye(3), *factors]) == pytest.approx(expected, abs=1e-13)
    assert len(factors) == count_exponentials(m, chi, steps)


@pytest.mark.parametrize(
    ("steps", "chi", "expected"),
    [
        ((1, 2), 1, (F(-1, 3), F(4, 3))),
        ((1, 2, 6), 1, (F(1, 105), F(-1, 6), F(81, 70))),
        ((6, 1, 2), 1, (F(81, 70), F(1, 105), F(-1, 6))),
        ((1, 2, 4), 2, (F(1, 945), F(-16, 189), F(1024, 945))),
        ((1, 4), 2, (F(-1, 255), F(256, 255))),
        ((5,), 3, (1,)),
    ],
)
def test_published_coefficients(steps, chi, expected):
    assert MultiProductFormula(steps, chi).coefficients == expected


@pytest.mark.parametrize("seed", range(10))
def test_coefficients_solve_lemma_4s_system(seed):
    rng = np.random.default_rng(seed)
    steps, chi = rng.permutation(30)[: rng.integers(1, 7)] + 1, int(rng.integers(1, 5))
    formula = MultiProductFormula(steps, chi)
    pairs = list(zip(formula.coefficients, formula.steps, strict=True))
    assert sum(formula.coefficients) == 1
    for j in range(chi, chi + len(steps) - 1):
        assert sum(c / n ** (2 * j) for c, n in pairs) == 0
    assert float_coefficients(steps, chi) == pytest.approx(np.array(formula.coefficients, float))


@pytest.mark.parametrize(
    ("steps", "chi", "printed", "solved"),
    [((1, 2, 6), 1, 7, 7), ((1, 4), 2, 5, 7), ((1, 2, 9), 2, 7, 9), ((1, 2, 3, 20), 3, 9, 13)],
)
def test_lemma_4s_order_needs_the_solved_coefficients(steps, chi, printed, solved):
    unitaries = {
        t: precise.branches(TERMS, MultiProductFormula(steps, chi), t) for t in (1e-3, 5e-4)
    }

    def order(formula):
        return precise.order(
            lambda t: precise.norm(
                precise.combined(formula.coefficients, unitaries[t]) - precise.evolution(TERMS, t)
            )
        )

    assert order(MultiProductFormula(steps, chi, printed=True)) == printed
    assert order(MultiProductFormula(steps, chi)) == solved == 2 * (len(steps) - 1 + chi) + 1


@pytest.mark.parametrize(("steps", "order"), [((1, 2), 6), ((1, 2, 3), 8), ((1, 2, 3, 4), 10)])
def test_the_formula_is_less_nearly_unitary_than_printed(steps, order):
    formula = MultiProductFormula(steps)

    def defect(time):
        m = precise.combined(formula.coefficients, precise.branches(TERMS, formula, time))
        return precise.norm(m.H * m - precise.mp.eye(2))

    assert precise.order(defect) == order


@pytest.mark.parametrize(("chi", "equal", "printed"), [(1, 6, 3), (2, 10, 5)])
def test_the_correction_needs_equal_weights(chi, equal, printed):
    formula = MultiProductFormula((1, 2, 6), chi)

    def error(weights, time):
        failed = precise.combined(
            formula.correction_weights, precise.branches(TERMS, formula, time)
        )
        undo = precise.combined(weights, precise.branches(TERMS, formula, -time))
        return precise.norm(undo * failed - precise.mp.eye(2))

    sizes = [abs(c) / formula.one_norm for c in formula.coefficients]
    assert precise.order(lambda t: error(formula.correction_weights, t)) == equal
    assert precise.order(lambda t: error(sizes, t)) == printed


def test_solved_coefficients_allow_a_short_last_branch():
    bounds = [subtraction_bound(MultiProductFormula((*range(1, 9), n), 8).kappa) for n in (9, 10)]
    assert bounds[1] <= 0.5 < bounds[0]


@pytest.mark.parametrize("steps", [(), (1, 1), (0, 2), (1.0, 2), "12", 3, (True, 2)])
def test_bad_step_counts_are_refused(steps):
    with pytest.raises(InputError, match="step"):
        MultiProductFormula(steps)


@pytest.mark.parametrize(("chi", "one_norm"), [(1, 2), (2, 2), (1, 1.4), (2, 1.1), (3, 1.5)])
@pytest.mark.parametrize("branches", [1, 2, 3, 4, 5])
def test_well_conditioned_steps_are_as_few_as_exhaustion_finds(branches, chi, one_norm):
    steps = well_conditioned_steps(branches, chi, one_norm=one_norm)
    assert len(steps) == branches
    assert MultiProductFormula(steps, chi).one_norm <= one_norm
    rows = itertools.combinations(range(1, sum(steps)), branches)
    fewer = np.array([row for row in rows if sum(row) < sum(steps)]).reshape(-1, branches)
    assert np.all(np.abs(float_coefficients(fewer, chi)).sum(axis=1) > one_norm)


def test_well_conditioned_steps_grow_polynomially():
    assert well_conditioned_steps(3, one_norm=1.34) == (1, 2, 6)
    assert sum(well_conditioned_steps(14)) < 2 * 14**2
    assert MultiProductFormula(range(1, 15)).one_norm > 1e4


@pytest.mark.parametrize(
    "options", [{"branches": 0}, {"branches": 21}, {"branches": 3, "one_norm": 1}]
)
def test_impossible_conditioning_is_refused(options):
    with pytest.raises(InputError):
        well_conditioned_steps(**options)
