import math
from fractions import Fraction

import numpy as np
import pytest

from lcusim import InputError
from lcusim.formulas import (
    CRITICAL_GAMMA,
    ETA,
    coefficient_bound,
    kappa_bound,
    paper_formula,
    subtraction_bound,
    sufficient_gamma,
)


def instances(count=150):
    """Pairs (k, γ) that meet the hypothesis of Lemmas 5 and 6, with a whole last step count."""
    rng = np.random.default_rng(5)
    for k in rng.integers(1, 25, count).tolist():
        last = math.ceil(math.sqrt(2) * k * math.exp(rng.exponential(k / 3) * rng.integers(2)))
        yield k, math.log(last) / (k + 1)


def test_constants():
    x = np.linspace(0, 1, 10**6, endpoint=False)
    assert np.max(x**2 / (1 + x) ** (1 + x) / (1 - x) ** (1 - x)) == pytest.approx(ETA, abs=1e-11)
    assert pytest.approx((0.3081202119, 0.4113673632), abs=1e-10) == (ETA, CRITICAL_GAMMA)


def test_corollary_7s_step_counts():
    lasts = [paper_formula(k, k, delta=0.5).steps[-1] for k in (1, 2, 3, 4, 5, 8)]
    assert lasts == [26, 78, 164, 311, 566, 2955]


def test_definition_1_keeps_a_whole_step_count_and_rounds_others_up():
    for k in range(6):
        for last in range(k + 1, 300):
            gamma = math.log(last) / (k + 1)
            assert paper_formula(k, 1, gamma=gamma).steps == (*range(1, k + 1), last)
            assert paper_formula(k, 1, gamma=gamma + 1e-9).steps[-1] == last + 1


def test_lemma_5():
    for k, gamma in instances():
        *small, _ = paper_formula(k, k, gamma=gamma, printed=True).coefficients
        assert max(map(abs, small)) <= coefficient_bound(k, gamma)


def test_lemma_6():
    for k, gamma in instances():
        for printed in True, False:
            assert paper_formula(k, k, gamma=gamma, printed=printed).kappa >= kappa_bound(k, gamma)


def test_corollary_7():
    rng = np.random.default_rng(7)
    for k, delta in zip(rng.integers(1, 20, 60), 10 ** -rng.exponential(1, 60), strict=True):
        assert k**2 * math.exp(-2 * sufficient_gamma(k, delta) * (k + 1)) <= 0.5
        for printed in True, False:
            formula = paper_formula(k, k, delta=delta, printed=printed)
            assert subtraction_bound(formula.kappa) <= delta
            assert max(map(abs, formula.coefficients)) <= 2


@pytest.mark.parametrize("shift", [-0.05, 0, 0.05])
def test_figure_2s_exponential_rate_changes_sign_at_the_critical_gamma(shift):
    early, late = (paper_formula(k, 1, gamma=CRITICAL_GAMMA + shift).kappa - 1 for k in (50, 100))
    power = math.log(late / early / math.exp(2 * shift * 50), 2)
    assert -2 < power < 0  # What remains beside e^(2(γ − γ_c)k) is a small power of k.


def test_nothing_overflows_at_k_100():
    gamma = sufficient_gamma(100, 0.5)
    formula = paper_formula(100, 100, gamma=gamma, printed=True)
    assert formula.kappa >= kappa_bound(100, gamma) == pytest.approx(8)
    assert 0 < coefficient_bound(100, 9.0) < 1e-300 < 1e300 < kappa_bound(100, 9.0) < math.inf
    assert sufficient_gamma(100, Fraction(1, 10**900)) > gamma
    assert subtraction_bound(Fraction(10**900)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper_formula(2, 1), "either gamma or delta"),
        (lambda: paper_formula(2, 1, gamma=1, delta=0.5), "not both"),
        (lambda: paper_formula(3, 1, gamma=0.2), "distinct step counts"),
        (lambda: paper_formula(3, 1, gamma=1e9), "limit"),
        (lambda: coefficient_bound(3, 0.3), r"Lemma 5 needs e\^\(2γ\(k\+1\)\) ≥ 2k²"),
        (lambda: kappa_bound(0, 1.0), "Lemma 6, k"),
        (lambda: sufficient_gamma(2, 1.5), "δ ≤ 1"),
        (lambda: sufficient_gamma(2, 0), "positive"),
    ],
)
def test_a_failed_hypothesis_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
