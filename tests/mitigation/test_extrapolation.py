"""The extrapolation alone, on curves whose value at zero is known."""

import numpy as np
import pytest

from lcusim.mitigation.extrapolation import extrapolate

LEVELS = np.array([1, 2, 3, 5])


@pytest.mark.parametrize("noise", [1e-2, 1e-3, 1e-4, 1e-6])
def test_intervals_hold_the_limit_of_sums_of_exponentials(noise):
    rng, errors, deviations = np.random.default_rng(0), [], []
    for _ in range(200):
        rates, sizes = rng.uniform(0.05, 0.3, 3), rng.normal(0.05, 0.1, 3)
        values = 0.4 + np.expm1(-np.outer(LEVELS, rates)) @ sizes + rng.normal(0, noise, 4)
        value, variance = extrapolate(LEVELS, values, noise**2 * np.eye(4), (0.075, 0.3))
        errors.append(value - 0.4)
        deviations.append(variance**0.5)
    errors, deviations = np.array(errors), np.array(deviations)
    assert (abs(errors) < 1.96 * deviations).mean() >= 0.9
    assert deviations.mean() < 4.4 * noise + 4e-4  # A parabola through three levels gives 4.4.


def test_it_beats_a_parabola_on_one_exponential():
    values = 0.5 * np.exp(-0.3 * LEVELS)
    value, _ = extrapolate(LEVELS, values, 1e-14 * np.eye(4), (0.1, 0.4))
    assert abs(value - 0.5) < abs(values[:3] @ [3, -3, 1] - 0.5) / 10


def test_an_error_common_to_all_levels_passes_through():
    covariance = 1e-12 * np.eye(4) + 1e-4
    value, variance = extrapolate(LEVELS, np.full(4, 0.3), covariance, (0.05, 0.2))
    assert (value, variance) == pytest.approx((0.3, 1e-4), rel=1e-3)


@pytest.mark.parametrize("phase", [0.0, 1.0, 2.0])
def test_an_oscillation_is_within_the_interval_if_errors_may_be_coherent(phase):
    levels, rate = np.array([1, 2, 3, 5]), 0.2
    values = 0.8 * np.cos(np.sqrt(2 * rate) * levels + phase)
    value, variance = extrapolate(levels, values, 1e-10 * np.eye(4), (0.05, rate), coherent=True)
    assert abs(value - 0.8 * np.cos(phase)) < 2 * np.sqrt(variance) < 0.4
