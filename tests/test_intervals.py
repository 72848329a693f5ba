"""The interval of a weighted sum of rates."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from lcusim.intervals import Proportion, RateSum


@pytest.mark.parametrize("hits", [0, 1, 17, 50])
def test_one_rate_has_clopper_and_pearsons_interval(hits):
    low, high = binomtest(hits, 50).proportion_ci()
    rates = [Proportion(hits, 50)]
    assert RateSum(0, [0.3], rates).interval() == pytest.approx((0.3 * low, 0.3 * high))
    assert RateSum(1, [-2], rates).interval() == pytest.approx((1 - 2 * high, 1 - 2 * low))


@pytest.mark.parametrize("tail", [0.025, 1e-3])
@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 0.2, 5), (1, -1, 0.5)])
def test_each_end_is_seldom_wrong_when_hits_are_few(weights, tail):
    """Summed exactly over the outcomes, for rates of 0 to 3 hits in the mean."""
    shots = (100, 300, 1000)
    outcomes = np.array(list(itertools.product(range(13), repeat=3)))
    sums = (RateSum(0, weights, list(map(Proportion, hits, shots))) for hits in outcomes)
    low, high = np.array([it.interval(tail) for it in sums]).T
    for means in itertools.product([0, 0.3, 1, 3], repeat=3):
        rates = np.divide(means, shots)
        chances, true = binom.pmf(outcomes, shots, rates).prod(axis=1), rates @ weights
        wrong = chances @ (low > true + 1e-12), chances @ (high < true - 1e-12)
        assert max(wrong) < 1.1 * tail
