"""With one seed, circuits that differ only in their last digits give the same shots."""

import cirq
import numpy as np
import pytest

from lcusim import MultiProductFormula, NoisySimulator, Plan

a, b, c = cirq.LineQubit.range(3)
NUDGES = [-3e-13, -4e-15, 2e-16, 5e-15, 3e-13]


def even_odds(nudge):
    return [cirq.ry(np.pi / 2 + nudge)(a), cirq.measure(a, key="k"), cirq.CNOT(a, b)]


def certain_outcome(nudge):
    """The other outcome's chance is 0, or just on either side of what a method drops."""
    turns = [cirq.rx(nudge)(a), cirq.rx(1e6 * nudge)(c)]
    return [turns, cirq.measure(a, c, key="k"), cirq.H(a), cirq.measure(a, key="l"), cirq.X(a)]


def entangled_reset(nudge):
    return [cirq.ry(np.pi / 2 + nudge)(a), cirq.CNOT(a, b), cirq.reset(a), cirq.H(a)]


def feed_forward(nudge):
    return [*even_odds(nudge), cirq.ry(1 + nudge)(c).with_classical_controls("k")]


def too_many_branches_to_list(nudge):
    return [[*even_odds(nudge), cirq.reset(a)] for _ in range(10)]


def confused_records(nudge):
    """Eight forks, as many as are listed, unless a confusion of nearly nothing counts as one."""
    slight = abs(nudge) / 100
    maps = [[[0.5 + nudge, 0.5 - nudge]] * 2, [[1 - slight, slight], [0, 1]]]
    confused = [cirq.measure(a, key="l", confusion_map={(0,): np.array(m)}) for m in maps]
    return [confused, [even_odds(nudge) for _ in range(7)]]


def depolarised(nudge):
    """Its Kraus operators are degenerate, so any mixture of them would do."""
    gates = [cirq.rx(0.7 + nudge)(a), cirq.ry(1 - nudge)(b), cirq.CZ(a, b)]
    return [gates, cirq.depolarize(0.3, 2)(a, b), even_odds(nudge), cirq.depolarize(0.2)(b)]


def no_likeliest_operator(nudge):
    gates = [cirq.ry(1 + nudge)(a), cirq.CNOT(a, b), cirq.bit_flip(0.5 + nudge)(b)]
    return [gates, cirq.reset(a), cirq.H(a), cirq.CNOT(b, c)]


PURE = [even_odds, certain_outcome, entangled_reset, too_many_branches_to_list, confused_records]
NOISY = [depolarised, no_likeliest_operator]
CASES = [
    *(("state_vector", steps) for steps in (*PURE, feed_forward)),
    *(("density_matrix", steps) for steps in (*PURE, feed_forward, *NOISY)),
    *(("trajectories", steps) for steps in (*PURE, *NOISY)),
]


@pytest.mark.parametrize(("method", "steps"), CASES)
def test_nudged_circuits_give_the_same_shots(method, steps):
    def shots(nudge):
        circuit = cirq.Circuit(steps(nudge)) + cirq.Circuit(cirq.measure(a, b, c, key="system"))
        simulator = NoisySimulator(seed=1, method=method)
        results = simulator.run(circuit, repetitions=60), simulator.solve(circuit).sample(60, 2)
        return [{key: bits.tolist() for key, bits in it.records.items()} for it in results]

    expected = shots(0.0)
    assert [nudge for nudge in NUDGES if shots(nudge) != expected] == []


@pytest.mark.parametrize(("method", "steps"), CASES)
def test_nudged_circuits_give_the_same_counts(method, steps):
    shots = 60 if method == "trajectories" or steps is too_many_branches_to_list else 100_000

    def counts(nudge):
        circuit = cirq.Circuit(steps(nudge)) + cirq.Circuit(cirq.measure(a, b, c, key="system"))
        result, counts = NoisySimulator(method=method).solve(circuit).counts(shots, 2)
        return {key: bits.tolist() for key, bits in result.records.items()}, counts.tolist()

    expected = counts(0.0)
    assert [nudge for nudge in NUDGES if counts(nudge) != expected] == []


def test_the_phase_of_a_pure_state_does_not_hang_on_a_tie():
    def state(nudge):
        gates = [cirq.ry(np.pi / 2 + nudge)(a), cirq.S(a), cirq.reset(a), cirq.H(a)]
        circuit = cirq.Circuit(gates, cirq.measure(a, key="system"))
        return NoisySimulator().solve(circuit).state

    for nudge in NUDGES:
        np.testing.assert_allclose(state(nudge), state(0.0), atol=1e-9)


def test_nudged_plans_give_the_same_runs():
    def runs(nudge):
        plan = Plan("ising:n=2", 3 + nudge, MultiProductFormula((1, 2, 3)), 2, max_attempts=6)
        sampled = [plan.run(seed=seed) for seed in range(30)]
        return [(run.outcome, run.attempts, run.corrections) for run in sampled]

    expected = runs(0.0)
    assert len(set(expected)) > 3
    assert all(runs(nudge) == expected for nudge in NUDGES)
