"""Inputs that sit on a tie, or on a whole number, give one answer from either side."""

from fractions import Fraction

import cirq
import numpy as np
import pytest

import lcusim
import lcusim.analysis
from lcusim.formulas import MultiProductFormula, well_conditioned_steps
from tests.hamiltonians.examples import dense
from tests.hamiltonians.nudges import SIZES, computed, nudged

SIDES = (1 - 1e-14, 1, 1 + 1e-14)


def choices(plan):
    return plan.formula, plan.segments, plan.max_attempts


@pytest.mark.parametrize("kind", ["paper", "practical", "product"])
def test_plans_for_a_computed_matrix(kind):
    matrix, rng = dense(lcusim.load_hamiltonian("ising:n=2")), np.random.default_rng(0)
    clean = lcusim.plan(matrix, 1.0, 1e-6, kind=kind)
    for size in SIZES:
        time, error = nudged(np.array([1.0, 1e-6]), size, rng)
        found = lcusim.plan(computed(matrix, size, rng), time, error, kind=kind)
        assert choices(found) == choices(clean)


def test_segments_that_come_out_whole():
    """With k = 1, Lemma 12's r is (4mht)^(5/4)/(ε/5)^(1/4) = 32 · 10."""
    for side in SIDES:
        lemma = lcusim.formulas.guarantee(m=2, h=side, time=2 * side, error=5e-4, failure=0.5, k=1)
        assert lemma.segments == 320


@pytest.mark.parametrize("steps", [(1, 2), (1, 3), (1, 5)])
def test_a_limit_on_the_one_norm_that_is_met_exactly(steps):
    limit = MultiProductFormula(steps).one_norm
    assert limit == Fraction(steps[1] ** 2 + 1, steps[1] ** 2 - 1)
    for side in SIDES:
        assert well_conditioned_steps(2, one_norm=float(limit) * side) == steps


def test_an_imaginary_weight_stays_on_one_side():
    unitaries = [cirq.X, cirq.Z, cirq.H]
    clean = lcusim.LinearCombination([1j, 2, -1], unitaries)
    for real in -1e-17, 1e-17:
        found = lcusim.LinearCombination([real + 1j, 2, -1], unitaries)
        assert (found.signs, found.kappa) == (clean.signs, pytest.approx(3))
        np.testing.assert_allclose(found.ancilla_unitaries(), clean.ancilla_unitaries(), atol=1e-12)


def test_the_cheapest_formula_among_equals():
    """Every Trotter formula is exact for terms that commute, and succeeds but for rounding."""
    rng = np.random.default_rng(0)
    tables = [
        lcusim.analysis.cost_against_error(
            [{"ZZ": a}, {"XX": b}], time, [1e-3], "0+", max_branches=2
        )[["chi", "steps", "segments"]]
        for a, b, time in (nudged(np.ones(3), size, rng) for size in (0, *SIZES))
    ]
    assert all(table.equals(tables[0]) for table in tables)
