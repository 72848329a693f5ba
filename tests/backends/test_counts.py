"""Shots drawn as counts are multinomial, however many they are."""

import cirq
import numpy as np
import pytest
from scipy import stats

from lcusim import InputError, NoisySimulator
from lcusim.backends.dense.counts import multinomial

a, b, c = cirq.LineQubit.range(3)


def dense(chances, shots, rng):
    cumulative = np.cumsum(chances)
    outcomes, counts = multinomial(cumulative / cumulative[-1], shots, rng)
    table = np.zeros(len(chances), np.int64)
    table[outcomes] = counts
    assert counts.all() and table.sum() == shots
    return table


@pytest.mark.parametrize("shots", [300, 10**5, 10**9, 10**15])
def test_pearsons_statistic_has_its_distribution(shots):
    """Counts that scattered too little would fail, like those that scattered too much."""
    rng, chances = np.random.default_rng(0), np.arange(3, 11) / 52
    tables = [dense(chances, shots, rng) for _ in range(200)]
    statistics = [stats.chisquare(table, shots * chances).statistic for table in tables]
    assert stats.kstest(statistics, stats.chi2(7).cdf).pvalue > 0.001


def test_many_outcomes_and_impossible_ones():
    rng = np.random.default_rng(1)
    chances = np.repeat(rng.uniform(1, 2, 2**15), 3) * np.tile([0, 1, 0], 2**15)
    chances /= chances.sum()
    table = dense(chances, 10**7, rng)
    assert not table[chances == 0].any()
    assert 0.001 < stats.chisquare(table[1::3], 10**7 * chances[1::3]).pvalue < 0.999


@pytest.mark.parametrize("shots", [10, 10**4, 10**8])
def test_an_outcome_that_is_only_rounding_changes_no_count(shots):
    plain = dense([0.25, 0.25, 0.5], shots, np.random.default_rng(2))
    nudged = dense([1e-33, 0.25, 1e-17, 0.25 + 1e-15, 0.5, 3e-16], shots, np.random.default_rng(2))
    assert nudged[[1, 3, 4]].tolist() == plain.tolist()


@pytest.mark.parametrize(
    ("method", "rounds", "shots"),
    [
        ("state_vector", 0, 10**10),
        ("state_vector", 2, 10**10),
        ("density_matrix", 2, 10**10),
        ("density_matrix", 9, 10**10),  # Too many histories to list.
        ("trajectories", 2, 2000),
    ],
)
def test_a_circuits_counts_fit_its_distribution(method, rounds, shots, monkeypatch):
    """Each bit is an independent coin. Resetting `c` makes histories that leave no record."""
    monkeypatch.setattr("lcusim.backends.trajectories._CHUNK", 300)
    coin = cirq.ry(2 * np.arcsin(0.4**0.5))
    circuit = cirq.Circuit(cirq.H(c), cirq.CNOT(c, b), cirq.reset(c), cirq.reset(b))
    for _ in range(rounds):
        circuit += cirq.Circuit(coin(a), cirq.measure(a, key="k"), cirq.reset(a))
    circuit += cirq.Circuit(coin.on_each(a, b, c), cirq.measure(a, b, c, key="system"))
    solution = NoisySimulator(method=method).solve(circuit)
    result, counts = solution.counts(shots, seed=3)
    rows = np.hstack([bits.reshape(len(counts), -1) for bits in result.records.values()])
    assert len(np.unique(rows, axis=0)) == len(rows) == 2 ** (rounds + 3)
    expected = shots * np.where(rows, 0.4, 0.6).prod(axis=1)
    assert counts.sum() == shots
    assert 0.001 < stats.chisquare(counts, expected).pvalue < 0.999

    result, counts = solution.counts(0)
    assert result.records["system"].shape == (0, 1, 3) and counts.shape == (0,)


@pytest.mark.parametrize("shots", [-1, 2.5, 10**19])
def test_impossible_shots_are_refused(shots):
    with pytest.raises(InputError, match="shots"):
        NoisySimulator().solve(cirq.Circuit(cirq.measure(a))).counts(shots)
