import json
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from lcusim.analysis.table import to_frame
from lcusim.intervals import binomial_interval
from tests.analysis.records import record


@pytest.mark.parametrize(
    ("hits", "shots"), [(0, 1), (1, 1), (0, 50), (3, 50), (50, 50), (7, 10**7)]
)
def test_interval_is_clopper_and_pearsons(hits, shots):
    expected = stats.binomtest(hits, shots).proportion_ci(method="exact")
    assert binomial_interval(hits, shots) == pytest.approx(tuple(expected), rel=1e-4)


@pytest.mark.parametrize("shots", [1, 10, 200])
def test_interval_covers_at_every_rate(shots):
    hits = np.arange(shots + 1)
    low, high = binomial_interval(hits, shots)
    rates = np.linspace(0, 1, 501)[:, None]
    coverage = (stats.binom.pmf(hits, shots, rates) * ((low <= rates) & (rates <= high))).sum(1)
    assert coverage.min() >= 0.95


def covered(frame, column, truth):
    return ((frame[f"{column}_low"] <= truth) & (truth <= frame[f"{column}_high"])).mean()


def draw(rng, shots, chances):
    return Counter(dict(zip(chances, rng.multinomial(shots, [*chances.values()]), strict=True)))


def test_rates_in_a_table_cover():
    draws = np.random.default_rng(1).multinomial(2000, [0.001, 0.4, 0.599], size=2000)
    frame = to_frame(record(2000, plus, minus) for plus, minus, _ in draws)
    assert covered(frame, "p_plus", 0.001) >= 0.95
    assert 0.94 <= covered(frame, "p_minus", 0.4) <= 0.97


@pytest.mark.parametrize(("first", "second"), [(0.5, 0.3), (0.998, 0.995)])
def test_a_combination_of_expectations_covers(first, second):
    rng = np.random.default_rng(2)
    facts = {"estimator": json.dumps({"main": [["Z", 4 / 3]], "other": [["Z", -1 / 3]]})}

    def counts():
        chances = {"main": first, "other": second}
        return {r: draw(rng, 300, {"00|0": p, "00|1": 1 - p}) for r, p in chances.items()}

    frame = to_frame(record(facts=facts, counts=counts()) for _ in range(2000))
    truth = 4 / 3 * (2 * first - 1) - (2 * second - 1) / 3
    assert covered(frame, "expectation", truth) >= 0.94
    if first == 0.5:
        assert covered(frame, "expectation", truth) <= 0.965


def test_an_observable_in_many_bases_covers():
    roles = [f"basis_{index}" for index in range(30)]
    facts = {"estimator": json.dumps({role: [["X", 1.0]] for role in roles})}

    def counts(ones):
        return {r: Counter({"00|0": 100 - n, "00|1": n}) for r, n in zip(roles, ones, strict=True)}

    draws = np.random.default_rng(5).binomial(100, 0.1, size=(200, 30))
    frame = to_frame(record(100, counts=counts(ones), facts=facts) for ones in draws)
    assert ((frame.expectation_low <= 24) & (frame.expectation_high >= 24)).mean() >= 0.93


def test_no_accepted_shot_gives_no_expectation_or_cost():
    row = to_frame([record(10, minus=10)]).iloc[0]
    assert row[["expectation", "observable_error", "gates_per_accepted_shot"]].isna().all()


@pytest.mark.parametrize("calibration_shots", [500, 20_000])
def test_readout_correction_is_unbiased_and_covers(calibration_shots):
    """With few calibration shots, most of the uncertainty is the calibration's."""
    rng = np.random.default_rng(3)
    confusion = np.kron([[0.98, 0.06], [0.02, 0.94]], [[0.99, 0.08], [0.01, 0.92]])

    def read(shots, true):
        return draw(rng, shots, dict(zip(("00", "01", "10", "11"), confusion @ true, strict=True)))

    def counts():
        return {
            "main": read(20_000, [0.59, 0.4, 0.006, 0.004]),
            "readout_0": read(calibration_shots, [1, 0, 0, 0]),
            "readout_1": read(calibration_shots, [0, 0, 0, 1]),
        }

    frame = to_frame(record(counts=counts()) for _ in range(600))
    for rate, truth in {"p_plus": 0.01, "p_minus": 0.4, "p_success": 0.59}.items():
        assert frame[f"{rate}_corrected"].mean() == pytest.approx(truth, abs=1e-3)
        assert 0.925 <= covered(frame, f"{rate}_corrected", truth) <= 0.98
    assert covered(frame, "p_plus", 0.01) == 0  # The raw rate is kept, with its bias.


def test_a_useless_readout_is_not_corrected():
    blind = Counter({"00": 50, "11": 50})
    frame = to_frame([record(counts={"readout_0": blind, "readout_1": blind})])
    assert frame.filter(like="_corrected").isna().all(axis=None)
