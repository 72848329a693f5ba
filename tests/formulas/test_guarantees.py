import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from lcusim import InputError, MultiProductFormula
from lcusim.formulas import (
    correction_error_bound,
    guarantee,
    optimal_k,
    paper_formula,
    remainder_bound,
    step_error_bound,
    sufficient_segments,
)
from lcusim.formulas.suzuki import count_exponentials, stages
from tests.exact import precise, reference

SIZES = {"m": 2, "h": 1.0, "time": 10.0}


def instance(seed):
    """Terms of norm 1, M_{k,k}, and the λ at which 2mk(5/3)^(k−1)hλ is a random share of 1/2."""
    rng = np.random.default_rng(seed)
    k, m = 1 + seed % 3, int(rng.integers(2, 4))
    time = rng.uniform(0.05, 1) / (4 * m * k * (5 / 3) ** (k - 1))
    return precise.random_terms(rng, m), paper_formula(k, k, delta=0.5), time


def step_error(terms, formula, time):
    m = precise.combined(formula.coefficients, precise.branches(terms, formula, time))
    return precise.norm(m - precise.evolution(terms, time))


def correction_error(terms, formula, time, weights):
    """How far a failed subtraction, then a correction with `weights`, moves the state |0⟩."""
    branches = precise.branches(terms, formula, time)
    undo = precise.combined(weights, [branch.H for branch in branches])
    state = (undo * precise.combined(formula.correction_weights, branches))[:, 0]
    return precise.mp.norm(state / precise.mp.norm(state) - precise.mp.matrix([1, 0]))


@pytest.mark.parametrize("seed", range(6))
def test_lemma_8(seed):
    terms, formula, time = instance(seed)
    time *= 3 * math.log(2)
    bound = step_error_bound(formula, m=len(terms), h=1, time=time)
    assert step_error(terms, formula, time) <= bound


def test_lemma_8_is_false_with_the_printed_coefficients():
    terms, formula, _ = instance(1)
    bound = step_error_bound(formula, m=len(terms), h=1, time=1e-9)
    printed = MultiProductFormula(formula.steps, 2, printed=True)
    assert step_error(terms, formula, 1e-9) < bound < step_error(terms, printed, 1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_lemma_9(seed):
    rng = np.random.default_rng(seed)
    terms, durations = precise.random_terms(rng, 3, 3), rng.normal(size=3)
    order, time = int(rng.integers(6)), rng.uniform(0.1, 1)
    exponents = [-1j * a * time * term for a, term in zip(durations, terms, strict=True)]
    exact = np.linalg.multi_dot([scipy.linalg.expm(x) for x in exponents])
    # With a nilpotent shift in place of t, the first block row holds the Taylor terms.
    shift = np.eye(order + 1, k=1)
    series = np.linalg.multi_dot([scipy.linalg.expm(np.kron(shift, x)) for x in exponents])
    polynomial = series[:3].reshape(3, order + 1, 3).sum(axis=1)
    assert reference.norm(exact - polynomial) <= remainder_bound(order, durations, h=1, time=time)


@pytest.mark.parametrize("seed", range(6))
def test_lemma_10(seed):
    terms, formula, time = instance(seed)
    bound = correction_error_bound(formula, m=len(terms), h=1, time=time)
    assert correction_error(terms, formula, time, formula.correction_weights) <= bound


def test_lemma_10_is_false_with_the_printed_weights():
    terms, formula, _ = instance(0)
    printed = [abs(c) for c in formula.coefficients]
    bound = correction_error_bound(formula, m=len(terms), h=1, time=1e-3)
    assert correction_error(terms, formula, 1e-3, printed) > 100 * bound


@pytest.mark.parametrize("seed", range(6))
def test_lemma_11(seed):
    """The worst run has r successes and 2r corrected failures."""
    terms, formula, _ = instance(seed)
    rng, k, m = np.random.default_rng(seed), formula.chi, len(terms)
    time = rng.uniform(0.2, 5)
    error = min(1, m * time * k ** (-4 * k)) * rng.uniform(0.01, 1)
    r = sufficient_segments(k, m=m, h=1, time=time, error=error)
    slip = correction_error(terms, formula, time / r, formula.correction_weights)
    assert 2 * r * (step_error(terms, formula, time / r) + slip) <= error


def test_lemma_11s_chernoff_bound():
    r = np.arange(1, 2000)
    assert np.all(scipy.stats.binom.sf(2 * r, 3 * r, 0.5) < np.exp(-r / 13))


def test_lemma_11s_segments_can_be_too_long_for_lemma_10_but_lemma_12s_are_not():
    sizes, formula = {"m": 2, "h": 1.0}, paper_formula(2, 2, delta=0.5)
    r = sufficient_segments(2, time=50, error=100 / 2**8, **sizes)
    with pytest.raises(InputError, match="Lemma 10 needs"):
        correction_error_bound(formula, time=50 / r, **sizes)
    r = guarantee(time=50, error=1, failure=1, k=2, **sizes).segments
    assert correction_error_bound(formula, time=50 / r, **sizes) < 1e-3


def test_lemma_12s_worked_example():
    lemma = guarantee(error=1e-6, failure=1e-6, **SIZES)
    assert (lemma.k, lemma.segments, lemma.formula.steps) == (2, 1691, (1, 2, 83))
    assert lemma.exponentials == pytest.approx(1.83e8, rel=2e-3)
    assert math.exp(2 * lemma.gamma) == pytest.approx(19)
    assert math.exp(3 * lemma.gamma) == pytest.approx(82.8, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_lemma_12(seed):
    terms, _, _ = instance(seed)
    rng, m = np.random.default_rng(seed), len(terms)
    time, (error, failure) = rng.uniform(0.2, 20), 10 ** -rng.uniform(0, 8, 2)
    k, _, formula, r, exponentials = guarantee(
        m=m, h=1, time=time, error=error, failure=failure, k=1 + seed % 3
    )
    branches = precise.branches(terms, formula, time / r)
    delta = max(precise.norm(a - b) for a in branches for b in branches)
    size = 4 / 3 * m * k * (5 / 3) ** (k - 1) * time / r
    assert delta <= 4 * size ** (2 * k + 1) / math.factorial(2 * k + 1)
    assert 5 * r * k * delta**2 / 4 + math.exp(-r / 13) <= failure
    assert 5 * r * step_error_bound(formula, m=m, h=1, time=time / r) <= error
    assert 5 * r * sum(count_exponentials(m, k, n) for n in formula.steps) <= exponentials


@pytest.mark.parametrize("k", range(1, 7))
def test_the_longest_exponential_is_within_the_bound_that_the_proofs_use(k):
    assert max(map(abs, stages(k))) / 2 <= 2 * k / 3**k


def test_k_opt_rounds_up_the_minimum_of_the_dominant_factor():
    k = np.linspace(0.01, 20, 20_000)
    for digits in 1, 6, 30, 300:
        best = k[np.argmin(2.5316 * k + math.log(20 * 10.0**digits) / (4 * k))]
        assert optimal_k(error=10.0**-digits, **SIZES) == math.ceil(best)


def test_nothing_overflows_at_k_100():
    lemma = guarantee(error=1e-6, failure=1e-6, k=100, **SIZES)
    assert 10**25 < lemma.segments < 10**27
    assert 10**118 < lemma.exponentials < 10**122
    assert sufficient_segments(100, error=Fraction(1, 10**900), **SIZES) > 10**25
    assert 0 < correction_error_bound(lemma.formula, m=2, h=1, time=10 / lemma.segments) < 1e-100
    assert 0 < remainder_bound(400, [1, -2], h=1, time=1) < 1e-300


def test_only_the_size_of_the_time_matters():
    common = {"m": 2, "h": 1, "error": 1e-3, "failure": 0.1}
    assert guarantee(time=-3, **common) == guarantee(time=3, **common)
    assert guarantee(time=0, **common).segments == math.ceil(13 * math.log(20))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: step_error_bound(MultiProductFormula((1, 4)), **SIZES), "≤ ln 2"),
        (lambda: step_error_bound(MultiProductFormula((1, 4), 2), **SIZES), "χ = k"),
        (lambda: step_error_bound(MultiProductFormula(range(1, 22), 20), **SIZES), r"\|C_q\| ≤ 2"),
        (lambda: step_error_bound(paper_formula(2, 2, delta=1, printed=True), **SIZES), "printed"),
        (lambda: correction_error_bound(MultiProductFormula((1, 4)), **SIZES), "≤ 1/2"),
        (lambda: sufficient_segments(3, error=0.1, **SIZES), "Lemma 11 needs ε ≤"),
        (lambda: guarantee(error=0.1, failure=2, **SIZES), "β ≤ 1"),
        (lambda: guarantee(error=0, failure=1, **SIZES), "error must be a positive"),
        (lambda: optimal_k(m=2, h=-1, time=1, error=0.1), "norms"),
    ],
)
def test_a_failed_hypothesis_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
