"""Studies on Quantum Engine, through the real client and a server on loopback."""

import copy
import os
import signal
import sys
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from grpc import StatusCode

import lcusim
from lcusim import InputError
from lcusim.backends import engine
from lcusim.cli import main
from lcusim.studies import TasksFailed, dry_run, hardware, jobs, load_records
from lcusim.studies.experiment.circuits import CircuitExperiment
from tests.backends.engine_server import PROJECT, EngineServer, State, loopback_client
from tests.studies import support
from tests.studies.support import contents, counts, finish, start

ENGINE = f'[engine]\nproject = "{PROJECT}"\nprocessor = "willow_pink"\ntimeout = 0.05\n'
TIMES = [0.5, 1.0]


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """Every client that a test here opens talks to this server."""
    server = EngineServer()
    monkeypatch.setattr(engine, "connect", lambda project: loopback_client(server.port))
    yield server
    server.stop()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def small_jobs(monkeypatch):
    monkeypatch.setattr(jobs, "_CIRCUITS_PER_JOB", 1)


def write_study(folder, **keys):
    return support.write_study(folder, **{"time": TIMES, "max_qubits": 3, "tail": ENGINE, **keys})


def collect(study, out, **options):
    return support.collect(study, out, **{"submit": True, **options})


def test_rates_are_those_predicted_and_the_bits_are_kept(tmp_path, out, server):
    results = collect(write_study(tmp_path, shots=4000, diagnostics=True), out)
    assert len(server.executed) == 1
    chain, formula = lcusim.load_hamiltonian("ising:n=2"), lcusim.MultiProductFormula((1, 2))
    for record in results.records:
        assert record.backend == f"engine:{PROJECT}/willow_pink"
        assert record.bits().keys() == record.counts.keys() >= {"main", "twin"}
        exact = lcusim.predict(chain, formula, record.point["time"])
        (bits,) = record.bits()["main"]
        failed = bits.measurements["subtraction"][:, 0] == 1
        assert failed.mean() == pytest.approx(exact.p_minus, abs=0.03)
        unmoved = ~bits.measurements["system"][~failed].any(axis=1)
        assert unmoved.mean() == pytest.approx(abs(exact.state[0]) ** 2, abs=0.05)


def test_a_dry_run_lists_what_is_then_spent(tmp_path, out, server):
    study = write_study(tmp_path)
    forecast = dry_run(study, out, progress=False)
    (job,) = forecast.submissions
    assert (server.programs, out.exists()) == ({}, False)
    assert (job.circuits, job.shots) == (2, 400)
    assert job.seconds > 0
    collect(study, out)
    assert [(name.split("/")[-1], shots) for name, shots in server.executed] == [(job.name, 400)]
    assert dry_run(study, out).submissions == ()


@pytest.mark.parametrize("submit", [False, "no", lambda forecast: False])
def test_nothing_is_submitted_without_consent(tmp_path, out, server, submit):
    with pytest.raises(InputError, match="Nothing was submitted"):
        collect(write_study(tmp_path), out, submit=submit)
    assert server.programs == {}


def test_the_command_line_names_a_processor_and_asks_first(tmp_path, out, server):
    study = write_study(tmp_path, tail="", time=0.5)
    command = ["run", str(study), "--out", str(out), "--project", PROJECT]
    command += ["--processor", "willow_pink", "--config", "main"]
    for flags, status in ((["--dry-run"], 0), ([], 2)):
        result = CliRunner().invoke(main, command + flags)
        assert (result.exit_code, server.shots) == (status, 0)
        assert "processor time" in result.output
    assert (CliRunner().invoke(main, [*command, "--submit"]).exit_code, server.shots) == (0, 200)


def test_a_terminal_is_asked(tmp_path, out, server, monkeypatch):
    terminal = SimpleNamespace(stdin=SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr(sys.modules["lcusim.cli.run"], "sys", terminal)
    monkeypatch.setattr("lcusim.analysis.run_study", support.collect)
    monkeypatch.setattr("lcusim.analysis.summary", str)
    command = ["run", str(write_study(tmp_path)), "--out", str(out)]
    for answer, status, shots in (("\n", 2, 0), ("y\n", 0, 400)):
        result = CliRunner().invoke(main, command, input=answer)
        assert (result.exit_code, server.shots) == (status, shots)


def test_large_orders_are_split_and_topped_up(tmp_path, out, server, monkeypatch):
    monkeypatch.setattr(jobs, "LONGEST_SPAN", 100)
    monkeypatch.setattr(engine, "MAX_JOB_REPETITIONS", 300)
    collect(write_study(tmp_path, shots=250), out)
    assert sorted(shots for _, shots in server.executed) == [100, 100, 300]
    for shots in (260, 100):
        records = collect(write_study(tmp_path, shots=shots), out).records
        assert [record.counts["main"].total() for record in records] == [260, 260]
        assert server.shots == 520


def test_twirled_instances_share_the_shots_exactly(tmp_path, out, server, small_jobs):
    server.fates.append(State.FAILURE)
    study = write_study(tmp_path, time=0.5, twirl=3)
    with pytest.raises(TasksFailed):
        collect(study, out)
    (record,) = collect(study, out).records
    assert sorted(result.repetitions for result in record.bits()["main"]) == [66, 67, 67]
    assert record.counts["main"].total() == server.shots == 200


@pytest.mark.parametrize(
    ("fate", "message"), [(State.FAILURE, "warm"), (State.CANCELLED, "cancel")]
)
def test_a_dead_job_alone_is_tried_again(tmp_path, out, server, small_jobs, fate, message):
    study = write_study(tmp_path)
    server.fates.append(fate)
    with pytest.raises(TasksFailed, match=f"(?s)1 of 2 .*{message}"):
        collect(study, out)
    with pytest.raises(InputError, match="Nothing was submitted"):
        collect(study, out, submit=False)
    assert (collect(study, out).unfinished, server.shots) == (0, 400)


def test_an_exhausted_quota_stops_submitting_but_not_collecting(tmp_path, out, server, small_jobs):
    study = write_study(tmp_path, time=[*TIMES, 1.5])
    server.refusals["CreateQuantumJob"].extend([None, StatusCode.RESOURCE_EXHAUSTED])
    with pytest.raises(TasksFailed, match=r"(?s)2 of 3 .*quota is exhausted"):
        collect(study, out)
    assert (len(load_records(out).records), server.shots) == (1, 200)
    assert (collect(study, out).unfinished, server.shots) == (0, 600)


def test_a_job_that_timed_out_is_collected_whatever_the_study_became(tmp_path, out, server):
    server.fates.append(State.READY)
    with pytest.raises(TasksFailed, match="Timed out"):
        collect(write_study(tmp_path), out)
    server.execute(*server.jobs)
    changed = write_study(tmp_path, time=[1.5, 1.0], shots=300)
    assert dry_run(changed, out, progress=False).attached == 1
    assert [record.shots for record in collect(changed, out).records] == [300, 300]
    assert server.shots == 400 + 300 + 100
    server.stop()  # The point that was dropped is in the stored bits.
    back = collect(write_study(tmp_path, time=0.5), out, submit=False)
    assert back.records[0].shots == 200


def run_in_child(study, out, port):
    jobs._CIRCUITS_PER_JOB = 1
    collect(study, out, client=loopback_client(port))


def test_killed_between_submitting_and_storing(tmp_path, out, server):
    study = write_study(tmp_path, time=[*TIMES, 1.5])

    def kill_at_second_job():
        if len(server.jobs) == 2:
            os.kill(process.pid, signal.SIGKILL)

    server.after_job = kill_at_second_job
    process = start(run_in_child, study, out, server.port)
    assert finish(process) == -signal.SIGKILL
    assert (load_records(out).records, server.shots) == ((), 400)
    server.after_job = lambda: None
    assert (collect(study, out).unfinished, server.shots) == (0, 600)


def test_a_failed_write_of_the_bits_costs_nothing(tmp_path, out, server, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    study = write_study(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(hardware, "save_bits", full)
        with pytest.raises(OSError, match="No space"):
            collect(study, out)
    assert (collect(study, out, submit=False).unfinished, server.shots) == (0, 400)


def test_a_lost_folder_is_refilled_from_the_same_jobs(tmp_path, out, server):
    study = write_study(tmp_path)
    assert counts(collect(study, out)) == counts(collect(study, tmp_path / "new", submit=False))
    assert server.shots == 400
    assert [r.shots for r in load_records(out, tmp_path / "new").records] == [200, 200]


def test_changed_circuits_are_neither_added_nor_paid_for(tmp_path, out, server, monkeypatch):
    collect(write_study(tmp_path), out)
    facts = CircuitExperiment.facts.func
    changed = property(lambda self: facts(self) | {"circuit_hash": "other"})
    monkeypatch.setattr(CircuitExperiment, "facts", changed)
    assert collect(write_study(tmp_path), out).unfinished == 0
    with pytest.raises(TasksFailed, match="another circuit"):
        collect(write_study(tmp_path, shots=300), out)
    assert server.shots == 400


def test_the_stored_calibration_serves_later_runs_and_simulations(tmp_path, out, server):
    first = collect(write_study(tmp_path), out).records
    server.metrics = copy.deepcopy(server.metrics)
    server.metrics.timestamp_ms += 86_400_000
    study = write_study(tmp_path, shots=300)
    measured = collect(study, out).records
    assert [(r.task, r.shots) for r in measured] == [(r.task, 300) for r in first]

    server.stop()
    (file,) = (out / "calibrations").iterdir()
    assert lcusim.load_device(str(file)).name == first[0].point["device"]
    records = collect(study, out, simulate=True).records
    assert records[:2] == measured
    for real, model in zip(records[:2], records[2:], strict=True):
        assert (model.simulated, model.point) == (True, real.point)
        assert model.facts["circuit_hash"] == real.facts["circuit_hash"]
        assert model.facts["fidelity"] < 1


def test_a_processors_study_runs_on_a_laptop(tmp_path, out, server):
    server.stop()
    records = collect(write_study(tmp_path), out, simulate=True).records
    assert [record.point["device"] for record in records] == ["ideal", "ideal"]


def test_a_sweep_of_noise_and_devices_is_paid_for_once(tmp_path, out, server):
    study = write_study(tmp_path, time=0.5, noise_scale=[0, 2], device=["ideal", "rainbow"])
    with pytest.warns(UserWarning, match="runs without noise_scale"):
        (record,) = collect(study, out).records
    assert (record.point["noise_scale"], server.shots) == (1.0, 200)


def test_a_method_without_circuits_is_not_submitted(tmp_path, out, server):
    study = write_study(tmp_path, time=0.1, method="evolve", epsilon=0.01)
    with pytest.raises(InputError, match="evolve"):
        collect(study, out)
    assert server.programs == {}


def test_a_refused_login_changes_nothing(tmp_path, out, server):
    collect(write_study(tmp_path), out)
    before = contents(out)
    server.refusals["GetQuantumJob"].append(StatusCode.UNAUTHENTICATED)
    study = write_study(tmp_path, shots=300)
    result = CliRunner().invoke(main, ["run", str(study), "--out", str(out), "--submit"])
    assert (result.exit_code, contents(out)) == (1, before)
    assert "gcloud auth" in result.output
