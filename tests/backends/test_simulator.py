"""`NoisySimulator` as a sampler: what it takes, what it refuses, and which method it chooses."""

import multiprocessing
import pickle
import sys
import tracemalloc
from itertools import pairwise

import cirq
import numba
import numpy as np
import pytest
import sympy
from threadpoolctl import threadpool_limits

from lcusim import InputError, NoisySimulator, add_noise
from lcusim.backends import max_exact_qubits
from lcusim.jit import compiled
from lcusim.machine import thread_limit
from tests.backends import reference

a, b, c = cirq.LineQubit.range(3)
METHODS = ["state_vector", "density_matrix", "trajectories", "mps"]


def ring(width, key="m"):
    """Noisy, with every qubit in use from the first layer to the last."""
    qubits = cirq.LineQubit.range(width)
    pairs = [cirq.CZ(x, y) for i, x in enumerate(qubits) for y in qubits[:i]]
    circuit = cirq.Circuit(cirq.H.on_each(qubits), pairs, cirq.H.on_each(qubits), pairs, pairs)
    return add_noise(circuit, "uniform:two_qubit=0.01") + cirq.measure(*qubits, key=key)


@pytest.mark.parametrize("method", METHODS)
def test_shots_are_seeded_and_in_random_order(method):
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="early"), cirq.H(a), cirq.measure(a))
    for each in circuit, circuit[:2]:
        simulator = NoisySimulator(5, method=method)
        result = simulator.run(each, repetitions=1000)
        assert result == NoisySimulator(5, method=method).run(each, repetitions=1000)
        assert result != simulator.run(each, repetitions=1000)
        solution = simulator.solve(each)
        assert solution.method == method
        assert solution.sample(50, seed=1) == solution.sample(50, seed=1)
        assert solution.sample(0).records["early"].shape == (0, 1, 1)
        for shots in result, solution.sample(1000, seed=2):
            assert 420 < np.count_nonzero(np.diff(shots.measurements["early"][:, 0])) < 580


@pytest.mark.parametrize("method", METHODS)
def test_subcircuits_wide_gates_and_sweeps(method):
    t = sympy.Symbol("t")
    inner = cirq.FrozenCircuit(cirq.X(a), cirq.measure(a, key="m"))
    circuit = cirq.Circuit(
        cirq.CircuitOperation(inner, repetitions=3),
        cirq.PhasedXZGate(x_exponent=t, z_exponent=0, axis_phase_exponent=0)(b),
        cirq.global_phase_operation(1j),
        cirq.wait(a, b, c, nanos=5),
        cirq.TOFFOLI(a, b, c).with_tags("tag"),
        cirq.measure_single_paulistring(cirq.Z(a) * cirq.Z(c), key="parity"),
        cirq.measure(c, a, key="end", invert_mask=(False, True)),
    )
    sweep = cirq.Points("t", [0, 1])
    ours = NoisySimulator(method=method).run_sweep(circuit, sweep, repetitions=3)
    assert ours == cirq.Simulator().run_sweep(circuit, sweep, repetitions=3)


def test_a_controlled_subcircuit_runs_only_when_called_for():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(b), cirq.CNOT(b, c)))
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="m"), inner.with_classical_controls("m"))
    expected = [0.5, 0, 0, 0, 0, 0, 0, 0.5]
    assert NoisySimulator().probabilities(circuit, [a, b, c]) == pytest.approx(expected)


def test_idle_qubits_are_zero():
    simulator = NoisySimulator()
    assert simulator.probabilities(cirq.Circuit(cirq.X(a)), [b, a]).tolist() == [0, 1, 0, 0]
    assert simulator.probabilities(cirq.Circuit(), [a]).tolist() == [1, 0]
    assert simulator.probabilities(cirq.Circuit(cirq.X(a)), []).tolist() == [1]


@pytest.mark.parametrize(
    ("method", "shots"),
    [("trajectories", 4000), ("mps", 500), pytest.param("mps", 4000, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("seed", range(6))
def test_trajectories_follow_the_exact_distribution(seed, method, shots):
    rng, qubits = np.random.default_rng(seed), [a, b, c]
    circuit = reference.random_circuit(qubits, rng, noisy=seed, control=False, length=16, bits=3)
    circuit += cirq.Moment(reference.random_measurement([c, a], "end", rng))
    if seed % 2:
        circuit = add_noise(circuit, "uniform:one_qubit=0.05,two_qubit=0.1,readout=0.1,decay=0.02")
    result = NoisySimulator(seed, method=method).run(circuit, repetitions=shots)
    reference.assert_samples_follow(result, reference.histories(circuit, qubits))


def test_trajectories_survive_many_unlikely_errors():
    """Left unnormalised, the state would underflow in single precision."""
    d = cirq.LineQubit(3)
    noise = cirq.asymmetric_depolarize(error_probabilities={"II": 0.9, "ZZ": 0.1})
    circuit = cirq.Circuit(
        cirq.X(a), [noise(a, b), noise(b, c)] * 400, cirq.H(d), cirq.measure(a, b, c, d, key="m")
    )
    counts = (
        NoisySimulator(0, method="trajectories").run(circuit, repetitions=40).histogram(key="m")
    )
    assert counts.keys() == {0b1000, 0b1001}


def test_trajectories_do_not_depend_on_the_threads():
    results = []
    for threads in 1, 2:
        with threadpool_limits(threads):
            results.append(NoisySimulator(1, method="trajectories").run(ring(6), repetitions=10))
    assert results[0] == results[1]


def test_the_method_follows_the_memory():
    memory = 2**20
    width = max_exact_qubits(memory)
    assert NoisySimulator(memory=memory).solve(ring(width)).method == "density_matrix"
    solution = NoisySimulator(memory=memory).solve(ring(width + 1, "system"))
    assert (solution.method, solution.state, solution.acceptance) == ("trajectories", None, None)
    assert max_exact_qubits(8 * 2**30) == 14


def test_qubits_that_join_late_and_leave_early_take_no_room():
    qubits = cirq.LineQubit.range(60)
    circuit = cirq.Circuit(
        cirq.X(a),
        [[cirq.CNOT(x, y), cirq.bit_flip(0.01)(y)] for x, y in pairwise(qubits)],
    )
    probabilities = NoisySimulator(memory=2**12).probabilities(circuit, qubits[-1:])
    assert probabilities[1] == pytest.approx((1 + 0.98**59) / 2)


@pytest.mark.parametrize("key", ["m", "system"])
def test_peak_memory(key):
    circuit = ring(10, key)
    NoisySimulator().solve(ring(2))
    tracemalloc.start()
    NoisySimulator().solve(circuit)
    copies = tracemalloc.get_traced_memory()[1] / (8 * 4**10)
    tracemalloc.stop()
    assert 1 < copies < (3.2 if key == "system" else 1.7)  # A complex matrix is two copies.


def test_what_does_not_fit_is_refused_with_the_sizes():
    with pytest.raises(InputError, match=r"density matrix needs .* trajectories need 1.*GiB"):
        NoisySimulator().run(ring(40))
    with pytest.raises(InputError, match="trajectories give only samples"):
        NoisySimulator(memory=2**15).probabilities(ring(8), cirq.LineQubit.range(8))
    controlled = ring(8) + cirq.Circuit(cirq.X(a).with_classical_controls("m"), cirq.measure(a))
    with pytest.raises(InputError, match="classical control"):
        NoisySimulator(memory=2**15).run(controlled)
    with pytest.raises(InputError, match="cannot hold noise"):
        NoisySimulator(method="state_vector").run(ring(2))


def test_missing_qsim_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qsimcirq", None)
    with pytest.raises(InputError, match=r"lcusim\[qsim\]"):
        NoisySimulator(memory=2**15).run(ring(8))


UNTIL = cirq.KeyCondition(cirq.MeasurementKey("k"))


@pytest.mark.parametrize(
    ("op", "message"),
    [
        (cirq.X(a) ** sympy.Symbol("t"), "needs a value for t"),
        (cirq.X(a).with_classical_controls("m"), "not measured before"),
        (cirq.measure(a, b, key="m"), "different numbers of qubits"),
        (cirq.depolarize(0.1, 3)(a, b, c), "Cannot simulate"),
        (cirq.KrausChannel.from_channel(cirq.bit_flip(0.1), key="k")(a), "Cannot simulate"),
        (cirq.KrausChannel([np.diag([1, 0])])(a), "does not preserve probability"),
        (cirq.PhasedXZGate(x_exponent=np.nan, z_exponent=0, axis_phase_exponent=0)(a), "preserve"),
        (cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(5, 3)), "Only qubits"),
        (cirq.measure(a, key="k", confusion_map={(0,): np.ones((2, 2))}), "confusion map"),
        (
            cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(a, key="k")), repeat_until=UNTIL),
            "Cannot simulate",
        ),
    ],
)
def test_bad_circuits_are_refused(op, message):
    with pytest.raises(InputError, match=message):
        NoisySimulator().run(cirq.Circuit.from_moments(op, cirq.measure(a, key="m")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NoisySimulator(method="density"), "Did you mean 'density_matrix'"),
        (lambda: NoisySimulator(memory=0), "memory"),
        (lambda: NoisySimulator(seed=0.5), "seed"),
        (lambda: NoisySimulator().run(cirq.Circuit(cirq.X(a))), "no measurements"),
        (lambda: NoisySimulator().run(ring(2), repetitions=-1), "repetitions"),
        (lambda: NoisySimulator().solve("circuit"), "cirq.Circuit"),
        (lambda: NoisySimulator().probabilities(ring(2), [a, a]), "twice"),
        (lambda: NoisySimulator().probabilities(ring(2), [cirq.GridQubit(0, 0)]), "not among"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_solutions_can_be_sent_to_workers():
    solution = NoisySimulator().solve(ring(3))
    assert pickle.loads(pickle.dumps(solution)).sample(20, 1) == solution.sample(20, 1)


def test_threads_follow_the_limit_on_blas():
    with threadpool_limits(1):
        assert thread_limit() == 1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_worker_forked_after_a_threaded_run_finishes():
    circuit = ring(9)
    NoisySimulator().run(circuit)
    worker = multiprocessing.get_context("fork").Process(
        target=NoisySimulator().run, args=(circuit,), daemon=True
    )
    worker.start()
    worker.join(60)
    assert worker.exitcode == 0


def test_code_is_compiled_where_no_cache_can_be_written(monkeypatch):
    def halve(x):
        return x / 2

    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(halve, cache=True)
    assert compiled(halve)(3) == 1.5


@pytest.mark.parametrize("qubits", [None, cirq.q(0), {cirq.q(0), cirq.q(1)}])
def test_qubits_without_an_order_are_refused(qubits):
    with pytest.raises(InputError, match="as a list"):
        NoisySimulator().probabilities(cirq.Circuit(cirq.H(cirq.q(0))), qubits)
