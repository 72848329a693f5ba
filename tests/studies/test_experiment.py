"""What a point measures, against dense matrices, Cirq's simulator and published figures."""

from collections import Counter
from itertools import pairwise

import cirq
import numpy as np
import pytest
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

import lcusim
from lcusim.analysis.table import to_frame
from lcusim.exact.distances import trace_distance
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment import check, prepare
from tests.analysis.records import record

UNIFORM = "uniform:one_qubit=0.0005,two_qubit=0.004,readout=0.03"


def experiment(hamiltonian="ising:n=2", *, seed=0, **keys):
    point = Point(hamiltonian="h", **keys)
    h = lcusim.load_hamiltonian(hamiltonian)
    return point, prepare(point, h, lcusim.load_device(point.device), seed=seed)


def measured(hamiltonian="ising:n=2", *, shots=20_000, sampler=None, **keys):
    point, prepared = experiment(hamiltonian, **keys)
    facts, counts = dict(prepared.facts), {}
    for seed, role in enumerate(prepared.roles):
        if sampler is None:
            counts[role] = prepared.sample(role, shots, seed)
            facts |= prepared.simulated_facts()
        else:
            results = (sampler(role, *job) for job in prepared.jobs(role, shots))
            counts[role] = sum((prepared.tally(role, result) for result in results), Counter())
        assert counts[role].total() == shots
    blank = dict.fromkeys(record().facts)
    return record(shots, facts=blank | facts, counts=counts, **point.model_dump())


def row(*args, **keys):
    return to_frame([measured(*args, **keys)]).iloc[0]


def near(row, column, value):
    """Within about four standard deviations."""
    return abs(row[column] - value) <= row[f"{column}_high"] - row[f"{column}_low"]


def with_cirq(role, circuit, shots):
    return cirq.Simulator(seed=1, dtype=np.complex128).run(circuit, repetitions=shots)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"steps": (3, 1, 2, 9)},
        {"segments": 2, "time": 3.0},
        {"segments": 3, "reset": True, "time": 4.0},
        {"sampler": with_cirq, "twirl": 3},
    ],
)
def test_noiseless_counts_follow_the_prediction(keys):
    found = row(**{"steps": (1, 2, 6), "time": 1.5, "initial_state": "+0", **keys})
    assert found.p_plus_exact > 0.001
    for rate in ("p_plus", "p_minus", "p_success"):
        assert near(found, rate, found[f"{rate}_exact"])
    assert found.successes + found.addition_failures + found.subtraction_failures == found.shots
    assert found.p_plus_floor == 0
    assert found.p_minus_floor < 0.015
    assert near(found, "coherence", 1)
    assert near(found, "expectation", found.expectation_noiseless)
    if "sampler" not in keys:
        assert found.fidelity == pytest.approx(1, abs=1e-9)
        assert found.state_error == pytest.approx(found.state_error_noiseless, abs=1e-9)


def test_a_noiseless_sweep_is_never_above_or_flagged():
    times = np.linspace(0, 0.6, 8).tolist()
    formulas = [(1, 2), (1, 2, 6)]
    frame = to_frame(measured(steps=s, time=t, shots=4000) for s in formulas for t in times)
    assert (frame.p_minus > frame.p_minus_bound).any()
    assert not frame[["p_plus_verdict", "p_minus_verdict"]].eq("above").any(axis=None)
    assert not frame.false_agreement.any()


def test_a_fully_dephased_flag_is_caught_from_counts_alone():
    def dephasing(role, circuit, shots):
        (flag,) = (op.qubits[0] for op in circuit[-1] if "subtraction" in str(op.gate.key))
        first = circuit.next_moment_operating_on([flag])
        spoiled = circuit[: first + 1] + cirq.Moment(cirq.phase_flip(0.5)(flag))
        spoiled += circuit[first + 1 :]
        return cirq.DensityMatrixSimulator(seed=1).run(spoiled, repetitions=shots)

    found = row(steps=(1, 4), time=0.3, sampler=dephasing)
    assert found.p_minus_verdict == "within"
    assert near(found, "p_minus", found.p_minus_dephased)
    assert near(found, "coherence", 0)
    assert np.isnan(found.fidelity)
    assert found.false_agreement


@pytest.mark.parametrize("keys", [{}, {"twirl": 2, "segments": 2}])
def test_uneven_readout_does_not_pass_for_lost_coherence(keys):
    """With κ = 256 the flag's ⟨X⟩ is −1/8, which errors of 0 and 10% would shift by 0.1."""

    def uneven(role, circuit, shots):
        decay = cirq.amplitude_damp(0.1).on_each(circuit[-1].qubits)
        noisy = cirq.Circuit.from_moments(*circuit[:-1], decay, circuit[-1])
        return lcusim.NoisySimulator(seed=len(role)).run(noisy, repetitions=shots)

    found = row(steps=(1, 4), chi=2, time=0.3, sampler=uneven, shots=40_000, **keys)
    assert near(found, "coherence", 0.9)
    assert found.coherence_low > 0.5
    assert np.isnan(found.duration_ns)


@pytest.mark.parametrize("method", ["lcu", "amplified", "trotter", "classical"])
def test_observables_in_several_bases(method):
    observable = "0.5 X0 Y1 - IZ + 2 XI + 0.25*y0 + 3 II"
    found = row(method=method, steps=(2, 4), time=0.7, initial_state="+1", observable=observable)
    a, b = cirq.LineQubit.range(2)
    matrix = (
        0.5 * cirq.X(a) * cirq.Y(b) - cirq.Z(b) + 2 * cirq.X(a) + 0.25 * cirq.Y(a) + 3
    ).matrix()
    h = lcusim.load_hamiltonian("ising:n=2").to_sparse().toarray()
    state = expm(-0.7j * h) @ np.array([0, 1, 0, 1]) / np.sqrt(2)
    assert found.expectation_exact == pytest.approx(np.vdot(state, matrix @ state).real)
    assert 0 < found.observable_error_noiseless < 0.03
    assert near(found, "expectation", found.expectation_noiseless)


def test_classical_combination_matches_the_qiskit_tutorial():
    line = cirq.LineQubit.range(10)
    couplings = sum(cirq.Z(a) * cirq.Z(b) for a, b in pairwise(line))
    h = [couplings, sum(0.4 * cirq.X(q) for q in line)]
    keys = {"time": 8.0, "observable": " + ".join(f"0.05 Z{i}" for i in range(10))}
    combined = row(h, method="classical", steps=(8, 12, 19), **keys)
    assert combined.expectation_noiseless == pytest.approx(0.39548479, abs=1e-8)
    assert combined.expectation_exact == pytest.approx(0.40060242, abs=1e-8)
    assert near(combined, "expectation", 0.39548479)
    assert not near(combined, "expectation", 0.35754312)
    for steps, value in {8: 0.23799162, 12: 0.35754312, 19: 0.38649906}.items():
        _, branch = experiment(h, method="trotter", steps=(1, steps), **keys)
        assert branch.facts["expectation_noiseless"] == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize(("method", "success"), [("lcu", 0.3647), ("amplified", 0.9997)])
def test_amplification_matches_the_published_example(method, success):
    a, b = cirq.LineQubit.range(2)
    h = [cirq.PauliSum.wrap(cirq.Z(a) * cirq.Z(b)), (cirq.X(a) + cirq.X(b)) / 2]
    found = row(h, method=method, steps=(1, 2), time=1.0)
    assert found.p_success_exact == pytest.approx(success, abs=5e-5)
    assert near(found, "p_success", success)
    assert found.gates_per_accepted_shot == found.two_qubit_gates / found.p_success


@pytest.mark.parametrize(
    ("keys", "empty"),
    [
        ({"protocol": "general"}, "p_plus|addition|coherence|epsilon"),
        ({"method": "amplified"}, "p_plus|p_minus|failures|kappa|delta|protocol|p_success_bound"),
        ({"method": "trotter"}, "p_plus|p_minus|failures|kappa|one_norm|reset|false_agreement"),
        ({"method": "classical"}, "p_plus|p_minus|failures|^fidelity|state_error"),
        ({"method": "evolve"}, "p_plus|p_minus|gates|^steps|scale|observable|^fidelity"),
    ],
)
def test_columns_without_meaning_are_empty(keys, empty):
    found = row(steps=(1, 2, 6), shots=20, readout_correction=True, **keys)
    assert found.filter(regex=empty).dropna().to_dict() == {}
    assert found.filter(regex="^(shots|successes|p_success(_low|_high)?)$").notna().all()


def test_the_general_protocol_counts_every_failure_as_p_minus():
    keys = {"steps": (1, 2, 6), "time": 1.5, "segments": 2}
    general, nested = row(protocol="general", **keys), row(**keys)
    assert near(general, "p_minus", nested.p_plus_exact + nested.p_minus_exact)
    assert general.p_minus_floor < 0.015


def test_fidelity_and_state_error_match_cirqs_density_matrix():
    """Twirled, so that the instances' states must also be mixed with the right weights."""
    keys = {"device": "willow_pink", "max_qubits": 3, "twirl": 2, "readout_scale": 0.0}
    _, prepared = experiment(steps=(1, 2), time=0.5, coherent_scale=5.0, **keys)
    state = 0
    for circuit, _ in prepared.jobs("main", 2):
        qubits = {op.gate.key: op.qubits for op in circuit[-1]}
        noisy = lcusim.add_noise(circuit, "willow_pink", readout=0, coherent=5)
        unmeasured = cirq.Circuit(
            op for op in noisy.all_operations() if not cirq.is_measurement(op)
        )
        order = [*qubits["subtraction"], *qubits["system"]]
        simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
        full = simulator.simulate(unmeasured, qubit_order=order).final_density_matrix
        state = state + full[:4, :4]
    state /= np.trace(state)
    h = lcusim.load_hamiltonian("ising:n=2")
    ideal = lcusim.predict(h, lcusim.MultiProductFormula((1, 2)), 0.5).state
    target = expm(-0.5j * h.to_sparse().toarray())[:, 0]
    distance = np.linalg.norm(state - np.outer(target, target.conj()), "nuc") / 2
    facts = prepared.simulated_facts()
    assert facts["fidelity"] == pytest.approx(np.vdot(ideal, state @ ideal).real, abs=1e-9)
    assert facts["state_error"] == pytest.approx(distance, abs=1e-9)
    assert facts["fidelity"] < 0.99


@pytest.mark.parametrize("mixed", [0, 1e-6, 0.5])
@threadpool_limits.wrap(1)
def test_the_trace_distance_of_a_large_state(mixed):
    target = cirq.testing.random_superposition(130, random_state=1)
    pure = np.outer(target, target.conj())
    state = (1 - mixed) * pure + mixed * cirq.testing.random_density_matrix(130, random_state=2)
    expected = np.linalg.norm(state - pure, "nuc") / 2
    assert trace_distance(state, target) == pytest.approx(expected, abs=1e-12)


def test_twirled_instances_share_the_shots_and_follow_the_seed():
    def jobs(seed):
        return experiment(twirl=4, seed=seed)[1].jobs("main", 10)

    assert [shots for _, shots in jobs(1)] == [3, 3, 2, 2]
    assert len({circuit.freeze() for circuit, _ in jobs(1) + jobs(1) + jobs(2)}) == 8


@pytest.mark.parametrize("keys", [{}, {"segments": 2, "reset": True}])
def test_readout_correction_recovers_the_noiseless_rates(keys):
    noise = {"device": UNIFORM, "noise_source": "readout", "readout_correction": True}
    found = row(steps=(1, 2, 6), time=0.5, shots=100_000, **noise, **keys)
    assert found.p_plus > 0.025
    assert found.p_plus_floor == pytest.approx(found.p_plus, abs=0.004)
    assert found.p_plus_verdict == "unresolved"
    for rate in ("p_plus", "p_minus", "p_success"):
        assert near(found, f"{rate}_corrected", found[f"{rate}_exact"])


def test_noise_keys_reach_the_simulation():
    def loss(**keys):
        return 1 - experiment(device=UNIFORM, **keys)[1].simulated_facts()["fidelity"]

    alone = loss(noise_source="two_qubit")
    assert loss(noise_scale=0) < 1e-12 < loss(noise_source="one_qubit") < alone < loss()
    assert loss(one_qubit_scale=0, readout_scale=0) == pytest.approx(alone)
    assert loss(noise_source="two_qubit", two_qubit_scale=0.1) == pytest.approx(alone / 10, rel=0.1)


def test_four_spins_reach_the_target_fidelity_on_willow():
    _, prepared = experiment("ising:n=4", steps=(1, 4), time=0.5, device="willow_pink")
    assert prepared.facts["circuit_qubits"] <= 10
    assert prepared.simulated_facts()["fidelity"] >= 0.88


def test_pinned_qubits_appear_in_the_placement():
    keys = {"method": "trotter", "device": "willow_pink", "pin": "4_5, q(4, 6)", "exclude": "5_5"}
    assert experiment(**keys)[1].facts["placement"] == "4_5=q0, 4_6=q1"


@pytest.mark.parametrize("plan", ["paper", "practical"])
def test_evolve_keeps_its_promises(plan):
    found = row(method="evolve", plan=plan, epsilon=1e-4, time=0.5, shots=10)
    assert found.successes == 10
    assert found.p_success_bound == 0.99
    assert 0 < found.error_mean <= found.error_max <= 1e-4
    assert found.attempts_mean - found.corrections_mean == pytest.approx(found.plan_segments)
    assert found.plan_segments <= found.tries_max <= found.tries_bound
    assert found.exponentials_max <= found.exponentials_bound
    assert plan == "practical" or found.tries_bound == 5 * found.plan_segments


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rigorous", "basis"), [(False, "Lanczos estimates"), (True, "commutator bounds")]
)
def test_evolve_can_ask_for_the_guarantee(rigorous, basis):
    keys = {"hamiltonian": "ising:n=9", "base": "suzuki_4", "epsilon": 1e-4, "time": 0.5}
    found = row(method="evolve", rigorous=rigorous, shots=2, **keys)
    assert found.plan_basis == basis and found.error_max <= 1e-4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "troter"}, "Did you mean 'trotter'"),
        ({"initial_state": 10}, "needs quotes"),
        ({"initial_state": "0"}, "each of the 2 qubits"),
        ({"steps": [2, 2]}, "distinct"),
        ({"time": float("nan")}, "finite"),
        ({"noise_scale": -1}, "greater than or equal to 0"),
        ({"method": "amplified", "steps": (2, 3)}, "1-norm"),
        ({"method": "evolve", "device": "rainbow"}, "feed-forward"),
        ({"twirl": "every"}, 'or "all"'),
        ({"twirl": True}, "number of instances"),
        ({"extrapolate": (2, 3, 5)}, "with 1 among"),
        ({"extrapolate": (1, 3)}, "three or more"),
        ({"reset": True, "segments": 2, "device": "rainbow"}, "no reset"),
        ({"segments": 30, "device": "rainbow"}, "needs 32 qubits"),
        ({"max_qubits": 2}, "needs 3 qubits"),
        ({"exclude": "0_0", "device": "rainbow"}, "not a calibrated qubit of rainbow"),
        ({"pin": "corner"}, "row_column"),
        ({"observable": "ZZZ"}, "3 letters, not 2"),
        ({"observable": "Z2"}, "missing"),
        ({"observable": "Z0 X0"}, "repeats"),
        ({"observable": "ZZ XX"}, "cannot read 'XX'"),
        ({"observable": "1e999 ZZ"}, "too large"),
        ({"observable": ""}, "cannot read"),
    ],
)
def test_a_bad_point_is_refused_before_any_work(keys, message):
    with pytest.raises(ValueError, match=message):
        point = Point(hamiltonian="h", **keys)
        check(point, lcusim.load_hamiltonian("ising:n=2"), lcusim.load_device(point.device))
