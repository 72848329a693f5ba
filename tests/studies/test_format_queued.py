"""A folder in format 1 with a job still queued. It is never to be regenerated.

Of its two points one is finished. The other's readout circuits have returned, and its ten twirled
circuits are queued. Beside the folder are that job as Engine holds it, its result, and the counts
and facts that the release made of that result.
"""

import json
import shutil
from pathlib import Path

import pytest
from cirq_google.cloud import quantum
from grpc import StatusCode

import lcusim
from lcusim.backends import engine
from lcusim.studies import TasksFailed, dry_run, load_records
from lcusim.studies.runners.engine import submission
from tests.backends.engine_server import EngineServer, State, loopback_client
from tests.studies.support import collect, forbid_compiling, log_lines, unordered

STORED = Path(__file__).with_name("format-1-queued")
EXPECTED = json.loads((STORED / "expected.json").read_text())
JOB = quantum.QuantumJob.deserialize((STORED / "job.pb").read_bytes()).name


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """A server on which the queued job has run."""
    server = EngineServer()
    program = quantum.QuantumProgram.deserialize((STORED / "program.pb").read_bytes())
    server.programs[program.name] = program
    server.jobs[JOB] = quantum.QuantumJob.deserialize((STORED / "job.pb").read_bytes())
    server.jobs[JOB].execution_status.state = State.SUCCESS
    server.results[JOB] = quantum.QuantumResult.deserialize((STORED / "result.pb").read_bytes())
    monkeypatch.setattr(engine, "connect", lambda project: loopback_client(server.port))
    yield server
    server.stop()


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED / "results", tmp_path / "out")


@pytest.fixture
def study(tmp_path, out):
    (tmp_path / "queued.toml").write_text(load_records(out).study.text)
    return tmp_path / "queued.toml"


def assert_as_released(facts, *, without):
    assert EXPECTED["facts"].keys() - facts.keys() == without
    if "couplers" in facts:
        assert unordered(facts)["couplers"] == unordered(EXPECTED["facts"])["couplers"]
    same = facts.keys() - {"couplers"}
    assert {key: facts[key] for key in same} == pytest.approx(
        {key: EXPECTED["facts"][key] for key in same}
    )


def test_the_job_is_collected_without_a_submission(study, out, server, monkeypatch):
    forbid_compiling(monkeypatch)
    (finished,) = load_records(out).records
    forecast = dry_run(study, out, progress=False)
    assert (forecast.attached, forecast.submissions, forecast.problems) == (2, (), ())

    first, second = collect(study, out).records
    frame = lcusim.load_results(out)
    assert (first, list(server.jobs)) == (finished, [JOB])
    assert (second.task, second.counts) == (EXPECTED["task"], EXPECTED["counts"])
    assert_as_released(second.facts, without={"placement", "estimated_fidelity"})
    assert frame["estimated_fidelity"].isna().tolist() == [False, True]
    assert frame[["p_minus_corrected", "coherence", "expectation"]].notna().all(axis=None)
    released, lines = log_lines(STORED / "results"), log_lines(out)
    assert lines[: len(released)] == released
    assert {json.loads(line)["format"] for line in lines} == {1, 2}


@pytest.mark.parametrize("state", [State.SUCCESS, State.FAILURE])
def test_further_shots_are_of_the_circuits_that_engine_holds(
    study, out, server, monkeypatch, state
):
    forbid_compiling(monkeypatch)
    server.jobs[JOB].execution_status.state = state
    shots = 4000 if state == State.SUCCESS else 2000
    text = study.read_text().replace("[0.5, 1.0]", "1.0")
    study.write_text(text.replace("2000", str(shots)))
    (record,) = collect(study, out, submit=True).records
    assert {counts.total() for counts in record.counts.values()} == {shots}
    assert server.shots == 2000 * (7 if state == State.SUCCESS else 5)
    old, new, *_ = (engine.connect("").get_program(n.split("/")[-1]) for n in server.programs)
    assert new.get_circuits() == old.get_circuits()


def test_stored_bits_are_counted_with_the_service_down(study, out, server, monkeypatch):
    forbid_compiling(monkeypatch)
    name = JOB.split("/")[-1]
    results = engine.connect("").get_program(name).get_job(name).results()
    submission.save_bits(submission.bits_path(out, name), results)
    server.stop()
    with pytest.warns(UserWarning, match="stay empty"):
        record = collect(study, out).records[1]
    assert record.counts == {k: v for k, v in EXPECTED["counts"].items() if "readout" not in k}
    costs = {"two_qubit_gates", "two_qubit_depth", "circuit_qubits", "duration_ns", "couplers"}
    unknown = {"placement", "estimated_fidelity", "chip", "flag_qubits", *costs}
    assert_as_released(record.facts, without=unknown)
    assert lcusim.load_results(out)["p_minus_corrected"].isna().tolist() == [False, True]


def test_an_outage_never_passes_for_lost_circuits(study, out, server):
    server.refusals["GetQuantumProgram"].extend([StatusCode.UNAVAILABLE] * 5)
    with pytest.raises(engine.EngineError, match="not answering"):
        collect(study, out, submit=True)
    assert (log_lines(out), server.shots) == (log_lines(STORED / "results"), 0)


def test_a_point_whose_main_circuits_never_arrived_starts_afresh(study, out, server):
    server.programs.clear()
    server.jobs.clear()
    with pytest.warns(UserWarning, match="starts afresh"):
        record = collect(study, out, submit=True).records[1]
    assert record.facts["circuit_hash"] != EXPECTED["facts"]["circuit_hash"]
    assert server.shots == 7 * 2000


@pytest.mark.parametrize("code", ["UNIMPLEMENTED", "NOT_FOUND", "PERMISSION_DENIED"])
def test_a_job_whose_program_is_withheld_is_counted_from_its_bits(study, out, server, code):
    server.refusals["GetQuantumProgram"].extend([StatusCode[code]] * 9)
    server.jobs[JOB].execution_status.state = State.READY
    with pytest.raises(TasksFailed, match="has not finished"):
        collect(study, out, submit=True)
    server.jobs[JOB].execution_status.state = State.SUCCESS
    with pytest.warns(UserWarning, match="stay empty"):
        record = collect(study, out, submit=True).records[1]
    assert (record.counts["main"], server.shots) == (EXPECTED["counts"]["main"], 0)


def test_a_retired_configuration_does_not_keep_paid_jobs_from_being_collected(study, out, server):
    server.configs.clear()
    study.write_text(study.read_text().replace("[0.5, 1.0]", "[1.0, 2.0]"))
    with pytest.raises(TasksFailed, match="no calibrated device"):
        collect(study, out, submit=True)
    assert [record.counts for record in load_records(out).records] == [EXPECTED["counts"]]
