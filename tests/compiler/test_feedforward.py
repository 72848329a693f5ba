from collections import Counter

import cirq
import numpy as np
import pytest

import lcusim
from lcusim import InputError, MultiProductFormula, Plan, compile_feedforward
from tests.exact import reference

H = lcusim.Hamiltonian((reference.pauli_term({"X": 1.0}), reference.pauli_term({"Z": 0.7})))


def tally(run):
    return run.outcome, run.attempts, run.corrections, run.exponentials


def shots(compiled, count, seed):
    """Each shot's run, and its system state before the last measurement, by Cirq's simulator."""
    simulator = cirq.Simulator(dtype=np.complex128, seed=seed, split_untangled_states=False)
    for _ in range(count):
        result = simulator.simulate(compiled.circuit[:-1])
        records = {key: bits[None] for key, bits in result.measurements.items()}
        (run,) = compiled.runs(cirq.ResultDict(measurements=records))
        size = 2**compiled.plan.hamiltonian.num_qubits
        yield run, result.final_state_vector.reshape(size, -1)[:, 0]


def test_states_match_the_algorithms_through_corrected_subtractions():
    h = lcusim.load_hamiltonian("ising:n=2")
    plan = Plan(h, 1.6, MultiProductFormula((1, 2)), segments=2, max_attempts=4)
    states = {}
    for seed in range(200):
        if (run := plan.run("0+", seed=seed)).succeeded:
            states.setdefault(run.corrections, []).append(run.state)
    assert abs(np.vdot(states[0][0], states[1][0])) < 1 - 1e-6  # A correction leaves a trace.
    seen = set()
    for run, state in shots(compile_feedforward(plan, "0+"), 10, seed=2):
        if run.succeeded:
            seen.add(run.corrections)
            overlaps = np.abs(np.array(states[run.corrections]).conj() @ state)
            assert overlaps.max() == pytest.approx(1, abs=1e-11)
    assert seen >= {1, 2}


def assert_same_distribution(runs, plan):
    random = np.random.default_rng(0)
    expected = Counter(tally(plan.run(seed=random)) for _ in range(1500))
    found = Counter(map(tally, runs))
    for outcome in expected | found:
        p = max(expected[outcome], 1) / 1500
        deviation = np.sqrt(p * (1 - p) * (1 / len(runs) + 1 / 1500))
        assert abs(found[outcome] / len(runs) - p) < 4 * deviation, outcome
    return found


def test_outcomes_under_cirqs_simulator_follow_the_algorithm():
    plan = Plan(H, 2.0, MultiProductFormula((1, 2)), segments=1, max_attempts=2)
    compiled = compile_feedforward(plan)
    runs = compiled.runs(cirq.Simulator(seed=1).run(compiled.circuit, repetitions=150))
    assert len(assert_same_distribution(runs, plan)) == 4


def test_every_way_to_end_is_as_likely_as_in_the_algorithm():
    plan = Plan(H, 5.0, MultiProductFormula((1, 2, 4)), segments=2, max_attempts=3)
    compiled = compile_feedforward(plan)
    runs = compiled.runs(lcusim.NoisySimulator(seed=1).run(compiled.circuit, repetitions=20_000))
    assert len(assert_same_distribution(runs, plan)) >= 8


@pytest.mark.parametrize(
    "noise",
    [
        {"device": "uniform:two_qubit=0.02,readout=0.02"},
        {"model": cirq.ConstantQubitNoiseModel(cirq.depolarize(0.01))},
    ],
)
def test_noise_causes_aborts(noise):
    compiled = compile_feedforward(Plan(H, 0.3, MultiProductFormula((1, 2)), 1, 3))
    aborts = []
    for circuit in compiled.circuit, lcusim.add_noise(compiled.circuit, **noise):
        runs = compiled.runs(lcusim.NoisySimulator(seed=1).run(circuit, repetitions=2000))
        aborts.append(sum(run.outcome == "addition failed" for run in runs))
    assert aborts[0] == 0
    assert aborts[1] > 30


def test_gates_act_on_one_or_two_qubits_whatever_prepares_the_state():
    prepare = cirq.Circuit(
        cirq.H.on_each(cirq.LineQubit.range(2)), cirq.CCX(*cirq.LineQubit.range(3))
    )
    plan = Plan(lcusim.load_hamiltonian("ising:n=3"), 0.6, MultiProductFormula((2,)), 3, 5)
    circuit = compile_feedforward(plan, prepare).circuit[:-1]
    assert {len(operation.qubits) for operation in circuit.all_operations()} == {1, 2}
    state = circuit.final_state_vector(dtype=np.complex128)
    assert abs(np.vdot(state, plan.run(prepare).state)) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("device", ["rainbow", "willow_pink"])
def test_googles_devices_are_refused_with_the_alternative(device):
    with pytest.raises(InputError, match=r"no feed-forward.*post-selected segments.*segments=2"):
        compile_feedforward(Plan(H, 1.0, MultiProductFormula((1, 2)), 2, 6), device=device)


def test_too_many_rounds_are_refused():
    with pytest.raises(InputError, match="3,000 rounds"):
        compile_feedforward(Plan(H, 1.0, MultiProductFormula((1, 2)), 1000, 3000))


@pytest.mark.parametrize("weights", [(0.5, 0.5), (0.2, 0.3, 0.5), (1.2, 0.1, -0.3)])
def test_weights_that_subtract_nothing_or_the_longest_branch(weights):
    formula = MultiProductFormula(range(1, len(weights) + 1), weights=weights)
    plan = Plan(H, 5.0, formula, segments=2, max_attempts=3)
    compiled = compile_feedforward(plan)
    runs = compiled.runs(lcusim.NoisySimulator(seed=1).run(compiled.circuit, repetitions=5000))
    assert len(assert_same_distribution(runs, plan)) >= 3
