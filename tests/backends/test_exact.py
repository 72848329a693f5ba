"""The exact methods against Cirq, and against a plain simulator of every history."""

import cirq
import numpy as np
import pytest
import sympy
from threadpoolctl import threadpool_limits

from lcusim import InputError, NoisySimulator, add_noise, load_device
from lcusim.backends.dense import kernel, outcomes
from tests.backends import reference
from tests.devices.circuits import density_matrix, distribution, google_model, native_circuit, patch

a, b, c = cirq.LineQubit.range(3)


def as_matrix(state):
    return state if state.ndim == 2 else np.outer(state, state.conj())


@pytest.mark.parametrize("name", ["rainbow", "weber", "willow_pink"])
def test_probabilities_equal_cirqs_under_googles_model(name):
    device, rng = load_device(name), np.random.default_rng(1)
    qubits = patch(device, 5)
    circuit = native_circuit(device, qubits, 2, rng)
    circuit += cirq.Circuit.from_moments(cirq.measure(*qubits[:2], key="m"), cirq.reset(qubits[0]))
    circuit += native_circuit(device, qubits, 2, rng)
    circuit += cirq.Moment(cirq.measure(*qubits[1:], key="end"))
    theirs, wanted = circuit.with_noise(google_model(name)), qubits[:0:-1]
    expected = distribution(theirs, wanted)
    for noisy in add_noise(circuit, name), theirs:
        assert NoisySimulator().probabilities(noisy, wanted) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_random_circuits_with_measurement_reset_and_control(seed):
    rng = np.random.default_rng(seed)
    qubits = cirq.LineQubit.range(4)
    circuit = reference.random_circuit(qubits, rng, noisy=seed % 2, control=seed % 3)
    circuit += cirq.Moment(reference.random_measurement(qubits[2:3], "flag", rng))
    states = reference.histories(circuit, qubits)
    marginal = sum(states.values()).diagonal().real.reshape(4, 2, 2).sum(axis=1).T.ravel()
    accepted = sum(rho for h, rho in states.items() if not any(any(bits) for _, bits in h))
    accepted = cirq.partial_trace((accepted + np.zeros((16, 16))).reshape([2] * 8), [3, 0])
    accepted = accepted.reshape(4, 4)
    measured = circuit + cirq.Moment(reference.random_measurement(qubits[::-3], "system", rng))
    states = reference.histories(measured, qubits)

    for method in ["density_matrix"] if seed % 2 else ["density_matrix", "state_vector"]:
        simulator = NoisySimulator(seed, method=method)
        probabilities = simulator.probabilities(circuit, [qubits[3], *qubits[:2]])
        assert probabilities == pytest.approx(marginal, abs=1e-12)
        solution = simulator.solve(measured)
        assert solution.acceptance == pytest.approx(np.trace(accepted).real, abs=1e-12)
        if solution.acceptance:
            assert solution.acceptance * as_matrix(solution.state) == pytest.approx(accepted)
        reference.assert_samples_follow(solution.sample(3000, seed), states)
        reference.assert_samples_follow(simulator.run(measured, repetitions=3000), states)


@pytest.mark.parametrize("seed", range(4))
def test_tiles_smaller_than_the_state(seed, monkeypatch):
    monkeypatch.setattr(kernel, "_TILE_BITS", 4 + seed)
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(7)
    circuit = reference.random_circuit(qubits, rng, noisy=True, length=70, bits=0)
    state = NoisySimulator().solve(circuit + cirq.measure(*qubits, key="system")).state
    assert abs(state - density_matrix(circuit, qubits)).max() < 1e-12


def test_wide_noiseless_circuits_keep_double_precision_and_phase():
    qubits = cirq.LineQubit.range(18)
    circuit = cirq.testing.random_circuit(qubits, 8, 0.9, random_state=3)
    circuit += cirq.H.on_each(qubits)
    solution = NoisySimulator(memory=2**25).solve(circuit + cirq.measure(*qubits, key="system"))
    assert solution.method == "state_vector"
    assert abs(solution.state - circuit.final_state_vector(dtype=np.complex128)).max() < 1e-13


def test_results_do_not_depend_on_the_threads(monkeypatch):
    qubits, rng = cirq.LineQubit.range(9), np.random.default_rng(0)
    circuit = reference.random_circuit(qubits, rng, noisy=True, length=120, bits=0)
    circuit += cirq.measure(*qubits, key="system")
    states = []
    for threads in 1, 2, 3:
        monkeypatch.setattr(kernel, "thread_limit", lambda threads=threads: threads)
        with threadpool_limits(min(threads, 2)):
            states.append(NoisySimulator().solve(circuit).state.tobytes())
    assert len(set(states)) == 1


def test_state_is_taken_after_the_flags_readout_error_and_before_its_own():
    circuit = cirq.Circuit.from_moments(
        cirq.H(a), cirq.CNOT(a, b), [cirq.measure(a, key="flag"), cirq.measure(b, key="system")]
    )
    solution = NoisySimulator().solve(add_noise(circuit, "uniform:readout=0.1"))
    assert solution.state == pytest.approx(np.diag([0.9, 0.1]))
    assert solution.acceptance == pytest.approx(0.5)
    records = solution.sample(20_000, seed=1).measurements
    assert (records["flag"] != records["system"]).mean() == pytest.approx(0.18, abs=0.015)


@pytest.mark.parametrize(
    "operations",
    [
        [cirq.measure(a, key="other")],
        [cirq.measure(a, key="system"), cirq.measure(b, key="system")],
        [cirq.measure(a, key="system"), cirq.H(a), cirq.measure(a, key="later")],
        [cirq.X(b), cirq.measure(b, key="flag"), cirq.measure(a, key="system")],
        [cirq.rx(np.pi)(b), cirq.measure(b, key="flag"), cirq.measure(a, key="system")],
    ],
)
def test_no_state_is_made_up(operations):
    assert NoisySimulator().solve(cirq.Circuit(operations)).state is None


def test_tiny_probabilities():
    circuit = cirq.Circuit(cirq.H(a), cirq.CZ(a, b), cirq.rz(2e-9)(a), cirq.CZ(a, b), cirq.H(a))
    assert NoisySimulator().probabilities(circuit, [a])[1] == pytest.approx(1e-18, rel=1e-6, abs=0)
    for seed in range(10):
        there = cirq.testing.random_circuit([a, b, c], 10, 1, random_state=seed)
        simulator = NoisySimulator(method="density_matrix")
        assert simulator.probabilities(there + cirq.inverse(there), [a, b, c]).min() >= 0


def coin_tosses(count):
    """Each toss that shows 1 turns `b` a little further."""
    return cirq.Circuit.from_moments(
        *(
            op
            for _ in range(count)
            for op in (
                cirq.H(a),
                cirq.measure(a, key="coin"),
                cirq.reset(a),
                cirq.rx(0.1)(b).with_classical_controls("coin"),
            )
        ),
        cirq.measure(b, key="system"),
    )


@pytest.mark.parametrize("method", ["state_vector", "density_matrix"])
def test_too_many_histories_are_sampled(method):
    solution = NoisySimulator(method=method).solve(coin_tosses(30))
    assert solution.acceptance == pytest.approx(2.0**-30, rel=1e-9, abs=0)
    assert as_matrix(solution.state) == pytest.approx(np.diag([1, 0]))
    records = solution.sample(80, seed=0).records
    assert records["coin"].shape == (80, 30, 1)
    assert records["coin"].mean() == pytest.approx(0.5, abs=0.04)
    expected = np.sin(0.05 * records["coin"].sum(axis=(1, 2))) ** 2
    assert records["system"].mean() == pytest.approx(expected.mean(), abs=0.2)


def test_too_many_histories_have_no_exact_probabilities(monkeypatch):
    monkeypatch.setattr(outcomes, "MAX_HISTORIES", 100)
    with pytest.raises(InputError, match="more than 100 different histories"):
        NoisySimulator().probabilities(coin_tosses(7), [b])


def test_unread_measurements_and_resets_do_not_branch():
    circuit = cirq.Circuit(
        [cirq.ry(0.3)(a), cirq.CNOT(a, b), cirq.measure(b, key="m"), cirq.reset(b)] * 40
    )
    z = np.cos(0.3) ** 40
    assert NoisySimulator().probabilities(circuit, [a]) == pytest.approx([(1 + z) / 2, (1 - z) / 2])


def test_a_controlled_gate_is_noisy_only_when_it_fires():
    circuit = cirq.Circuit(
        cirq.H(a),
        cirq.measure(a, key="m"),
        cirq.CZ(b, c).with_classical_controls(sympy.Eq(sympy.Symbol("m"), 1)),
    )
    noisy = add_noise(circuit, "uniform:two_qubit=0.3")
    expected = np.array([1, 0, 0, 0, 0.76, 0.08, 0.08, 0.08]) / 2
    assert NoisySimulator().probabilities(noisy, [a, b, c]) == pytest.approx(expected)
    noisy += cirq.Moment(cirq.measure(b, c, key="end"))
    theirs = cirq.DensityMatrixSimulator(seed=1).run(noisy, repetitions=150)
    reference.assert_samples_follow(theirs, reference.histories(noisy, [a, b, c]))
