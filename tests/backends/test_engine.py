"""The real Quantum Engine client, against a server on loopback."""

import time

import cirq
import cirq_google
import google.auth
import pytest
from grpc import StatusCode

from lcusim import InputError, load_device
from lcusim.backends import admission, engine
from lcusim.backends.engine import EngineError, JobState, Processor, Target
from tests.backends.engine_server import PROJECT, EngineServer, State, loopback_client, spoil

A, B = cirq.GridQubit(4, 5), cirq.GridQubit(4, 6)
FLIP = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
CIRCUITS = [cirq.Circuit(FLIP(qubit), cirq.measure(B, A, key="m")) for qubit in (A, B)]
WILLOW = load_device("willow_pink")
LEGACY = {"legacy": True}


@pytest.fixture
def server(request):
    server = EngineServer(**getattr(request, "param", {}))
    yield server
    server.stop()


def processor_at(server, **keys):
    target = Target(**{"project": PROJECT, "processor": server.processor, **keys})
    return Processor(target, loopback_client(server.port))


@pytest.mark.parametrize("server", [LEGACY, {"processor": "rainbow", **LEGACY}], indirect=True)
def test_live_device_equals_googles_model_of_the_same_calibration(server):
    live, model = processor_at(server).device(), load_device(server.processor)
    assert live.name.startswith(f"{server.processor}@202")
    assert (live.gate, live.durations) == (model.gate, model.durations)
    assert live.pairs == pytest.approx(model.pairs)
    assert live.qubits == model.qubits


def test_the_documented_metrics_give_a_device(server):
    spoil(server.metrics, "cz_inferred_gate_error_pauli", "4_5", "4_6")
    live, model = processor_at(server).device(), load_device("willow_pink")
    assert (live.durations, live.qubits.keys()) == (model.durations, model.qubits.keys())
    assert live.pairs == {pair: error for pair, error in model.pairs.items() if pair != (A, B)}


def test_a_specification_without_durations_gets_willows(server):
    for gate in server.specification.valid_gates:
        gate.gate_duration_picos = 0
    live = processor_at(server).device()
    assert live.durations == load_device("willow_pink").durations
    assert any("durations" in note for note in live.notes)


def test_a_calibration_without_metrics_is_explained(server):
    server.metrics = type(server.metrics)()
    with pytest.raises(EngineError, match="is incomplete"):
        processor_at(server).device()


def test_batch_returns_each_circuits_bits_in_order(server):
    processor = processor_at(server)
    assert processor.state("job") is JobState.ABSENT
    processor.submit("job", CIRCUITS, 3)
    assert processor.state("job") is JobState.ALIVE
    first, second = processor.results("job", deadline=0)
    assert first.measurements["m"].tolist() == [[0, 1]] * 3
    assert second.measurements["m"].tolist() == [[1, 0]] * 3


def test_submitting_twice_runs_once(server):
    for _ in range(2):
        processor_at(server).submit("job", CIRCUITS, 5)
    assert server.shots == 10


@pytest.mark.parametrize("method", ["CreateQuantumProgram", "CreateQuantumJob"])
def test_an_aborted_request_is_not_taken_for_an_existing_job(server, method):
    server.refusals[method].append(StatusCode.ABORTED)
    processor = processor_at(server)
    with pytest.raises(EngineError, match="aborted"):
        processor.submit("job", CIRCUITS, 5)
    processor.submit("job", CIRCUITS, 5)
    assert server.shots == 10


def test_a_passing_outage_is_ridden_out(server):
    server.refusals["CreateQuantumJob"].append(StatusCode.UNAVAILABLE)
    processor_at(server).submit("job", CIRCUITS, 5)
    assert server.shots == 10


@pytest.mark.parametrize(
    ("server", "keys", "selector"),
    [
        ({}, {}, ("standard", "", "monday")),
        ({}, {"config": "main"}, ("main", "", "monday")),
        ({}, {"config": "main", "snapshot": "s1"}, ("main", "", "s1")),
        (LEGACY, {}, ("", "", "")),
        (LEGACY, {"config": "main"}, ("main", "current", "")),
        (LEGACY, {"config": "main", "run": "nightly"}, ("main", "nightly", "")),
    ],
    indirect=["server"],
)
def test_a_job_runs_on_the_configuration_that_was_described(server, keys, selector):
    processor = processor_at(server, **keys)
    assert len(processor.device().qubits) == 105
    server.default, server.snapshot = "main", "tuesday"
    processor.submit("job", CIRCUITS, 1)
    assert server.selectors() == [selector]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"processor": "willow"}, "does not know"), ({"config": "other"}, "no calibrated device")],
)
def test_unknown_processor_or_configuration(server, keys, message):
    with pytest.raises(EngineError, match=message):
        processor_at(server, **keys).device()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (StatusCode.RESOURCE_EXHAUSTED, "quota is exhausted"),
        (StatusCode.UNAUTHENTICATED, "gcloud auth"),
        (StatusCode.PERMISSION_DENIED, "Permission was denied"),
        (StatusCode.DEADLINE_EXCEEDED, "timed out"),
        (StatusCode.UNAVAILABLE, "not answering"),
    ],
)
def test_refusals_are_explained(server, code, message):
    server.refusals["CreateQuantumProgram"].extend([code] * 5)
    with pytest.raises(EngineError, match=message) as raised:
        processor_at(server).submit("job", CIRCUITS, 1)
    assert raised.value.concerns_every_job
    assert server.shots == 0


@pytest.mark.parametrize(
    ("fate", "message", "state"),
    [
        (State.FAILURE, "failed: SYSTEM_ERROR: fridge too warm", JobState.DEAD),
        (State.CANCELLED, "was cancelled", JobState.DEAD),
        (State.RUNNING, "Timed out .* still running", JobState.ALIVE),
    ],
)
def test_jobs_without_results_are_explained(server, fate, message, state):
    server.fates.append(fate)
    processor = processor_at(server)
    processor.submit("job", CIRCUITS, 1)
    with pytest.raises(EngineError, match=message):
        processor.results("job", deadline=time.monotonic() + 0.02)
    assert processor.state("job") is state


def test_missing_credentials_are_explained(monkeypatch):
    def no_credentials(**_):
        raise google.auth.exceptions.DefaultCredentialsError("none were found")

    # The client is replaced where it would start to look, so nothing is looked for.
    client = "cirq_google.cloud.quantum.QuantumEngineServiceAsyncClient"
    monkeypatch.setattr(client, no_credentials)
    with pytest.raises(EngineError, match=r"No usable Google credentials.*gcloud auth"):
        Processor(Target(project=PROJECT, processor="willow_pink")).device()


@pytest.mark.parametrize(
    "circuit",
    [
        cirq.Circuit(cirq.CZ(A, B) ** 0.5),
        cirq.Circuit(cirq_google.SYC(A, B)),
        cirq.Circuit(cirq.measure(A, key="m"), FLIP(B).with_classical_controls("m")),
        cirq.Circuit([cirq.Moment(FLIP(A))] * (engine.MAX_MOMENTS + 1)),
    ],
)
def test_what_the_processor_cannot_run_is_refused_here(circuit):
    with pytest.raises(InputError, match=r"cannot run|moments"):
        admission.check_available(circuit, WILLOW, WILLOW.specification)
        engine.program_size(circuit)


def test_the_longest_circuit_that_is_supported():
    def lasting(moments):  # Of 25 ns each, and 600 ns of measurement.
        return [cirq.Circuit([cirq.Moment(FLIP(A))] * moments, cirq.measure(A, key="m"))]

    assert admission.unsupported(lasting(1576), WILLOW) == ""
    assert "40.1 µs" in admission.unsupported(lasting(1580), WILLOW)


def test_the_server_validates_what_it_is_sent(server):
    processor = processor_at(server)
    processor.submit("job", [cirq.Circuit(cirq_google.SYC(A, B), cirq.measure(A, key="m"))], 1)
    with pytest.raises(EngineError, match="INVALID_PROGRAM"):
        processor.results("job", deadline=0)
