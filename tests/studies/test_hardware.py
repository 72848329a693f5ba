"""Studies on Quantum Engine, through the real client and a server on loopback."""

import os
import re
import shutil
import signal
import sys
from types import SimpleNamespace

import cirq
import cirq_google
import pytest
from click.testing import CliRunner
from grpc import StatusCode

import lcusim
from lcusim import InputError
from lcusim.backends import engine
from lcusim.cli import main
from lcusim.studies import TasksFailed, dry_run, load_records
from lcusim.studies.runners.engine import jobs, submission
from lcusim.studies.storage import spans
from tests.backends.engine_server import PROJECT, EngineServer, State, loopback_client, spoil
from tests.studies import support
from tests.studies.support import contents, counts, finish, forbid_compiling, start

ENGINE = f'[engine]\nproject = "{PROJECT}"\nprocessor = "willow_pink"\ntimeout = 0.05\n'
TIMES = [0.5, 1.0]

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(calibration has no data|Qubits left out)"),
    pytest.mark.usefixtures("server"),
]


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


def test_the_forecast_says_what_the_cap_costs_and_lifting_it_shortens_the_circuit(tmp_path, out):
    keys = {"hamiltonian": "ising:n=9", "steps": [1, 4], "time": 0.5, "shots": 10}
    shown = []
    with pytest.raises(InputError, match="Nothing was submitted"):
        collect(write_study(tmp_path, **keys, max_qubits={}), out, submit=shown.append)
    (cost,) = (forecast.cap for forecast in shown)
    assert cost.capped.qubits == 10 < cost.uncapped.qubits
    lifted = dry_run(write_study(tmp_path, **keys, max_qubits="all"), out, progress=False)
    assert lifted.cap is None
    assert lifted.longest_ns < shown[0].longest_ns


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
    monkeypatch.setattr("lcusim.workflow.run_study", support.collect)
    monkeypatch.setattr("lcusim.analysis.summary", str)
    command = ["run", str(write_study(tmp_path)), "--out", str(out)]
    for answer, status, shots in (("\n", 2, 0), ("y\n", 0, 400)):
        result = CliRunner().invoke(main, command, input=answer)
        assert (result.exit_code, server.shots) == (status, shots)


def test_large_orders_are_split_and_topped_up(tmp_path, out, server, monkeypatch):
    monkeypatch.setattr(spans, "LONGEST_SPAN", 100)
    monkeypatch.setattr(engine, "MAX_JOB_REPETITIONS", 300)
    collect(write_study(tmp_path, shots=250), out)
    assert sorted(shots for _, shots in server.executed) == [100, 100, 300]
    for shots in (260, 100):
        records = collect(write_study(tmp_path, shots=shots), out).records
        assert [record.counts["main"].total() for record in records] == [260, 260]
        assert server.shots == 520


def test_twirled_instances_share_the_shots_exactly(tmp_path, out, server, small_jobs, monkeypatch):
    server.fates.append(State.FAILURE)
    study = write_study(tmp_path, time=0.5, twirl=3)
    with pytest.raises(TasksFailed):
        collect(study, out)
    forbid_compiling(monkeypatch)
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
        patch.setattr(submission, "save_bits", full)
        with pytest.raises(OSError, match="No space"):
            collect(study, out)
    assert (collect(study, out, submit=False).unfinished, server.shots) == (0, 400)


def test_a_lost_folder_is_refilled_from_the_same_jobs(tmp_path, out, server):
    study = write_study(tmp_path)
    assert counts(collect(study, out)) == counts(collect(study, tmp_path / "new", submit=False))
    assert server.shots == 400
    assert [r.shots for r in load_records(out, tmp_path / "new").records] == [200, 200]


def test_collecting_and_topping_up_never_compile(tmp_path, out, server, monkeypatch):
    sweep = {"diagnostics": True, "observable": "X0", "readout_correction": True, "time": 0.5}
    (usual,) = collect(write_study(tmp_path, **sweep), tmp_path / "other").records
    server.fates.append(State.READY)
    with pytest.raises(TasksFailed, match="Timed out"):
        collect(write_study(tmp_path, seed=2, **sweep), out)
    server.execute(list(server.jobs)[-1])
    forbid_compiling(monkeypatch)
    server.refusals["GetQuantumProgram"].append(StatusCode.PERMISSION_DENIED)
    for shots, submit in ((200, False), (400, True)):
        study = write_study(tmp_path, seed=2, shots=shots, **sweep)
        (record,) = collect(study, out, submit=submit).records
        assert record.facts == usual.facts
        assert {role: it.total() for role, it in record.counts.items()} == dict.fromkeys(
            usual.counts, shots
        )
    first, *_, last = server.programs.values()
    assert first.code == last.code


@pytest.mark.parametrize(
    "sweep",
    [
        {"method": "classical", "observable": "X0 + Z1"},
        {"segments": 2, "reset": True, "readout_correction": True},
        {"protocol": "general", "steps": [1, 2, 3], "max_qubits": 4, "diagnostics": True},
    ],
)
def test_damaged_circuits_are_fetched_from_engine(tmp_path, out, server, monkeypatch, sweep):
    server.unrestricted = True
    options = {"engine": {"allow_unsupported": True}}
    study = write_study(tmp_path, time=0.5, **sweep)
    (expected,) = collect(study, out, **options).records
    file = max((out / "circuits").iterdir(), key=lambda path: path.stat().st_size)
    file.write_bytes(file.read_bytes()[:-20])
    shutil.rmtree(out / "bits")
    (out / "counts.jsonl").write_bytes(support.log_lines(out)[0])
    forbid_compiling(monkeypatch)
    with pytest.warns(UserWarning, match="is damaged"):
        (record,) = collect(study, out, submit=False).records
    assert record.counts == expected.counts
    assert expected.facts.keys() - record.facts.keys() - {"mitigation"} == {
        "placement",
        "estimated_fidelity",
    }
    assert support.unordered(record.facts).items() <= support.unordered(expected.facts).items()


def test_a_calibration_with_gaps_runs_and_says_what_it_lacks(tmp_path, out, server):
    spoil(server.metrics, "cz_inferred_gate_error_pauli", "4_5", "4_6")
    spoil(server.metrics, "zero_error", "6_6", value=-1e-5)
    study = write_study(tmp_path, time=0.5)
    for flag in ("--dry-run", "--submit"):
        with pytest.warns(UserWarning) as caught:
            result = collect(study, out) if flag == "--submit" else dry_run(study, out)
        said = " ".join(str(warning.message) for warning in caught)
        assert re.search(r"no data on decay \(T1\).*Qubits left.*: 6_6\..*: 4_5-4_6\.", said)
    assert (result.unfinished, len(result.study.notes)) == (0, 3)
    assert "6_6" not in result.records[0].facts["chip"].split()


def test_an_unusable_calibration_is_not_stored(tmp_path, out, server):
    spoil(server.metrics, "cz_inferred_gate_error_pauli")
    with pytest.raises(engine.EngineError, match=r"needs values of .*cz_inferred"):
        collect(write_study(tmp_path), out)
    assert [path.name for path in contents(out) if path.name != ".lock"] == []


def test_a_folder_keeps_its_configuration_and_takes_the_latest_snapshot(tmp_path, out, server):
    collect(write_study(tmp_path), out)
    server.default, server.snapshot = "main", "tuesday"
    collect(write_study(tmp_path, shots=300), out)
    assert server.selectors() == [("standard", "", "monday"), ("standard", "", "tuesday")]


@pytest.mark.parametrize("kind", ["qubit", "coupler"])
def test_what_was_disabled_is_named_and_not_paid_for(tmp_path, out, server, kind):
    (record,) = collect(write_study(tmp_path, time=0.5), out).records
    pair = record.facts["couplers"].partition("=")[0].split("-")
    gone = pair[:1] if kind == "qubit" else pair
    server.disable(*gone)
    study = write_study(tmp_path, time=0.5, shots=300)
    forecast = dry_run(study, out, progress=False)
    assert f"Cannot run: The processor has disabled {kind} {'-'.join(gone)}," in str(forecast)
    with pytest.raises(TasksFailed, match="has disabled"):
        collect(study, out)
    assert (forecast.submissions, len(server.jobs)) == ((), 1)
    (advice,) = re.findall(r'add "(.*)" to', str(forecast))
    assert collect(write_study(tmp_path, time=0.5, exclude=advice), out).unfinished == 0


def test_a_finished_job_is_collected_although_its_qubit_is_gone(tmp_path, out, server):
    server.fates.append(State.READY)
    pinned = {"time": 0.5, "pin": "4_5 4_6"}
    with pytest.raises(TasksFailed, match="Timed out"):
        collect(write_study(tmp_path, **pinned), out)
    server.execute(*server.jobs)
    server.disable("4_5")
    with pytest.raises(TasksFailed, match="disabled qubit 4_5") as raised:
        collect(write_study(tmp_path, shots=300, **pinned), out)
    assert raised.value.results.records[0].shots == 200


@pytest.mark.filterwarnings("ignore:The circuit takes")
@pytest.mark.parametrize(
    ("sweep", "reason"),
    [
        ({"segments": 2, "reset": True}, "measures in mid-circuit"),
        ({"hamiltonian": "ising:n=3", "method": "trotter", "steps": [320]}, "about 40 µs"),
    ],
)
def test_unsupported_circuits_need_the_override(tmp_path, out, server, sweep, reason):
    study = write_study(tmp_path, time=0.5, shots=5, **sweep)
    assert reason in dry_run(study, out, progress=False).problems[0]
    with pytest.raises(InputError, match=f"{reason}.*--allow-unsupported"):
        collect(study, out)
    assert server.programs == {}

    command = ["run", str(study), "--out", str(out), "--dry-run", "--allow-unsupported"]
    assert re.search(f"but allowed: .*{reason}", CliRunner().invoke(main, command).output)
    server.unrestricted = True
    allowing = write_study(
        tmp_path, name="b", time=0.5, shots=5, tail=f"{ENGINE}allow_unsupported = true", **sweep
    )
    assert collect(allowing, out).unfinished == 0
    assert dry_run(study, out).unfinished == 0  # The override is no part of a task's identity.


def test_the_stored_calibration_serves_later_runs_and_simulations(tmp_path, out, server):
    first = collect(write_study(tmp_path), out).records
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


@pytest.mark.parametrize(
    ("name", "selector"),
    [
        ("", ("standard", "default", "")),
        ("configSnapshots/s1/configs/main", ("main", "", "s1")),
        ("projects/p/locations/l/processors/w/configSnapshots/s1/configs/main", ("main", "", "s1")),
    ],
)
def test_a_configuration_may_have_an_unusual_name(tmp_path, out, server, name, selector):
    server.config_name, server.metrics.timestamp_ms = name, 0
    server.metrics.metrics[0].values[0].Clear()
    (record,) = collect(write_study(tmp_path, time=0.5), out).records
    assert server.selectors() == [selector]
    assert record.point["device"] == f"willow_pink@{selector[2] or 'undated'}"


def test_a_service_without_configurations_is_read_by_the_older_call(tmp_path, out):
    older = EngineServer(legacy=True)
    older.default = "main"
    older.refusals["GetQuantumProcessorConfig"].extend([StatusCode.UNIMPLEMENTED] * 9)
    try:
        collect(write_study(tmp_path, time=0.5), out, client=loopback_client(older.port))
    finally:
        older.stop()
    assert older.selectors() == [("", "", "")]


def test_exclude_may_name_qubits_that_are_out_of_use(tmp_path, out, server):
    server.disable("4_5")
    spoil(server.metrics, "zero_error", "5_5")
    assert collect(write_study(tmp_path, time=0.5, exclude="4_5 5_5"), out).unfinished == 0
    (path,) = (out / "calibrations").iterdir()
    chain, formula = lcusim.load_hamiltonian("ising:n=2"), lcusim.MultiProductFormula((1, 2))
    with pytest.warns(UserWarning, match="left out"):
        device = lcusim.load_device(path)
    assert lcusim.compile_program(chain, formula, 0.5, device=device, exclude=[(4, 5), (5, 5)])
    with pytest.raises(InputError, match="not a calibrated qubit"):
        lcusim.compile_program(chain, formula, 0.5, device=device, pin=[(4, 5)])


def test_the_report_says_what_a_calibration_lacks(tmp_path, out, server):
    calibration = cirq_google.Calibration(server.metrics)
    (tmp_path / "<b>.json").write_text(cirq.to_json(calibration))
    study = write_study(tmp_path, time=0.5, device="<b>.json")
    collect(study, out, simulate=True, workers=1)
    lcusim.run_study(study, out, submit=True, progress=False)  # The simulated row stays.
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<li>&lt;b&gt;.json: The calibration has no data on decay (T1)" in page


def test_fitted_weights_on_another_base_run_coherently_and_in_pairs(tmp_path, out):
    keys = {"method": ["lcu", "pairwise"], "base": "omelyan_2", "weights": "fit", "time": 2.0}
    for shots in (2000, 4000):  # The second run tops up the first.
        collect(write_study(tmp_path, **keys, shots=shots), out)
    frame = lcusim.load_results(out)
    fit = lcusim.fit_formula("ising:n=2", (1, 2), 2.0, method="lcu", base="omelyan_2")
    exact = lcusim.predict("ising:n=2", fit, 2.0)
    assert frame.shots.tolist() == [4000, 4000]
    assert frame.one_norm.tolist() == pytest.approx([float(fit.one_norm)] * 2)
    assert frame.p_success.tolist() == pytest.approx([exact.p_success] * 2, abs=0.03)
    assert (abs(frame.expectation - frame.expectation_noiseless) < 0.1).all()
