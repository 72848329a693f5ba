"""Trajectories of a matrix product state, against the exact methods and against themselves."""

from itertools import pairwise

import cirq
import numpy as np
import pytest
import scipy.stats

import lcusim
from lcusim import InputError, NoisySimulator, add_noise
from lcusim.backends.mps.chain import chain_order
from lcusim.backends.mps.sweeps import WINDOW, Kind, plan_moves
from lcusim.backends.mps.trajectories import MpsTrajectories
from tests.backends import reference


def random_pairs(width, count, rng):
    return tuple(tuple(rng.permutation(width)[:2].tolist()) for _ in range(count))


def scrambler(width, count, seed):
    """Random gates between any two qubits, so that most are longer than the window."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(width)
    pairs = random_pairs(width, count, rng)
    gates = (reference.random_unitary(2, rng)(qubits[a], qubits[b]) for a, b in pairs)
    return cirq.Circuit(gates, cirq.measure(*qubits, key="m"))


def on_willow(model, steps, time=0.5, **options):
    formula = lcusim.MultiProductFormula(steps)
    return lcusim.compile_program(model, formula, time, device="willow_pink", **options).circuit


def assert_means_agree(bits, chances):
    """Each column's ones are binomial, at one in a million."""
    law, ones = scipy.stats.binom(len(bits), chances), bits.sum(axis=0)
    assert np.minimum(law.cdf(ones), law.sf(ones - 1)).min() > 1e-6 / len(chances)


@pytest.mark.parametrize("seed", range(20))
def test_a_plan_applies_each_gate_once_in_order_and_inside_the_window(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(2, 30))
    gates = random_pairs(width, rng.integers(60), rng)
    window, done = set(), []
    for kind, target in plan_moves(tuple(range(width)), gates):
        if kind is Kind.GATE:
            assert window >= set(gates[target])
            done.append(target)
        elif kind is not Kind.TURN:
            assert (target in window) is (kind is not Kind.ABSORB)
            window ^= {target}
        assert len(window) <= WINDOW
    assert not window
    assert sorted(done) == list(range(len(gates)))
    for wire in range(width):
        own = [index for index in done if wire in gates[index]]
        assert own == sorted(own)


def test_a_shuffled_chain_is_put_back_in_line():
    line = np.random.default_rng(0).permutation(40).tolist()
    assert chain_order(range(40), list(pairwise(line))) in (line, line[::-1])


@pytest.mark.parametrize("seed", range(3))
def test_distant_gates_give_cirqs_distribution(seed):
    circuit = scrambler(10, 25, seed)
    chances = (
        abs(
            cirq.final_state_vector(
                circuit[:-1], qubit_order=cirq.LineQubit.range(10), dtype=complex
            )
        )
        ** 2
    )
    result = NoisySimulator(seed, method="mps").run(circuit, repetitions=50_000)
    outcomes = result.measurements["m"] @ (1 << np.arange(10)[::-1])
    assert_means_agree(outcomes[:, None] == np.arange(2**10), chances)
    assert result.discarded_weight < 1e-8


def test_a_hundred_qubits_decay_as_they_should():
    """A GHZ state whose qubits each decay with a known chance."""
    qubits = cirq.LineQubit.range(100)
    rates = np.linspace(0, 0.2, 100)
    circuit = cirq.Circuit(
        cirq.H(qubits[0]),
        map(cirq.CNOT, qubits, qubits[1:]),
        (cirq.amplitude_damp(rate)(qubit) for rate, qubit in zip(rates, qubits, strict=True)),
        cirq.measure(*qubits, key="m"),
    )
    bits = NoisySimulator(1, method="mps").run(circuit, repetitions=120).measurements["m"]
    excited = bits[:, 0] == 1
    assert not bits[~excited].any()
    assert_means_agree(bits[:, :1], [0.5])
    assert_means_agree(bits[excited].reshape(-1, 1), [1 - rates.mean()])


@pytest.mark.parametrize(
    ("model", "steps", "width", "shots"),
    [
        ("ising:n=5", (1, 2, 6), 8, 150),
        pytest.param("heisenberg:n=8", (1, 3), 12, 3000, marks=pytest.mark.slow),
        pytest.param("ising:n=11", (1, 4), 14, 3000, marks=pytest.mark.slow),
    ],
)
def test_willows_noise_gives_the_exact_rates(model, steps, width, shots):
    circuit = on_willow(model, steps, max_qubits=width)
    noisy = add_noise(circuit, "willow_pink")
    exact = NoisySimulator(method="density_matrix", memory=2**33).solve(noisy, state_of=None)
    expected = exact.sample(10**6, seed=0).measurements
    found = NoisySimulator(1, method="mps").run(noisy, repetitions=shots).measurements
    for key, bits in found.items():
        assert_means_agree(bits, expected[key].mean(axis=0))


def test_shots_converge_as_the_bond_grows():
    """One seed draws the same errors at every tolerance, so only truncation changes a shot."""
    noisy = add_noise(on_willow("ising:n=14", (1, 2)), "willow_pink")
    results = [
        NoisySimulator(3, method="mps", max_discarded_weight=limit, shots_per_trajectory=2000).run(
            noisy, repetitions=4000
        )
        for limit in (1e-1, 1e-3, 1e-5)
    ]
    loose, usual, tight = (np.hstack(list(it.measurements.values())).mean(axis=0) for it in results)
    assert abs(usual - tight).max() < abs(loose - tight).max() / 3
    assert results[0].bond < results[1].bond < results[2].bond
    for result, limit in zip(results, (1e-1, 1e-3, 1e-5), strict=True):
        assert limit / 10 < result.discarded_weight <= limit


def test_bundles_share_their_errors():
    qubits = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(cirq.bit_flip(0.4).on_each(qubits), cirq.measure(*qubits, key="m"))
    spreads = []
    for size in (1, 20):
        simulator = NoisySimulator(0, method="mps", shots_per_trajectory=size)
        bits = simulator.run(circuit, repetitions=1000).measurements["m"][:, 0]
        assert bits.mean() == pytest.approx(0.4, abs=0.2)
        spreads.append(bits.reshape(-1, 20).mean(axis=1).var())
    assert spreads[0] == pytest.approx(0.24 / 20, rel=0.6)
    assert spreads[1] > 4 * spreads[0]


def test_a_state_that_does_not_converge_is_refused():
    simulator = NoisySimulator(method="mps", memory=2**18)
    with pytest.raises(InputError, match=r"does not converge: a bond of \d+ discards more than"):
        simulator.run(scrambler(14, 80, 0))


def test_results_carry_their_truncation_and_stay_cirqs():
    solution = NoisySimulator(method="mps").solve(scrambler(4, 6, 0))
    result, _ = solution.counts(100, seed=1)
    assert (result.bond, result.discarded_weight) == (4, pytest.approx(0, abs=1e-12))
    assert cirq.read_json(json_text=cirq.to_json(result)) == result


@pytest.mark.parametrize(
    "options",
    [{"max_discarded_weight": 0}, {"max_discarded_weight": 0.5}, {"shots_per_trajectory": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        NoisySimulator(method="mps", **options)


@pytest.mark.slow
def test_processes_draw_the_shots_that_one_would(monkeypatch):
    noisy = add_noise(on_willow("ising:n=4", (1, 2)), "willow_pink", scale=5)
    alone = NoisySimulator(1, method="mps").run(noisy, repetitions=200)
    monkeypatch.setattr(MpsTrajectories, "_workers", lambda self, shots: 2)
    assert NoisySimulator(1, method="mps").run(noisy, repetitions=200) == alone
