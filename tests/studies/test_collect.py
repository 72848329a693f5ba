"""What is run, what is reused, and what is read back."""

import json
import shutil
import warnings

import cirq
import cirq_google
import pytest

import lcusim
from lcusim import InputError
from lcusim.studies import TasksFailed, dry_run, load_records
from lcusim.studies.experiment.circuits import CircuitExperiment
from lcusim.studies.runners import simulate
from lcusim.studies.storage import ledger
from tests.studies.support import (
    collect,
    contents,
    counts,
    forbid_compiling,
    log_lines,
    write_study,
)

TIMES = [0.5, 1.0, 1.5]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def drawn(monkeypatch):
    """The shots and the seed of every draw from the simulation."""
    draws, sample = [], CircuitExperiment.draw

    def spy(self, role, shots, seed, first):
        draws.append((shots, seed))
        return sample(self, role, shots, seed, first)

    monkeypatch.setattr(CircuitExperiment, "draw", spy)
    return draws


def break_at(monkeypatch, time, error):
    prepare = simulate.prepare_task

    def broken(task):
        if task.point.time == time:
            raise error
        return prepare(task)

    monkeypatch.setattr(simulate, "prepare_task", broken)


def test_counts_follow_the_seed_and_not_the_order(tmp_path):
    first = collect(write_study(tmp_path, time=TIMES), tmp_path / "a")
    turned = collect(write_study(tmp_path, time=TIMES[::-1]), tmp_path / "b")
    other = collect(write_study(tmp_path, time=TIMES, seed=2), tmp_path / "c")
    assert [record.point["time"] for record in first.records] == TIMES
    assert counts(first) == counts(turned)[::-1]
    assert all(a != b for a, b in zip(counts(first), counts(other), strict=True))


def test_no_two_draws_share_a_seed(tmp_path, out, drawn):
    collect(write_study(tmp_path, shots=2500, noise_scale=[0, 1], diagnostics=True), out)
    assert len(drawn) >= 12
    assert len({seed for _, seed in drawn}) == len(drawn)


def test_records_say_how_they_were_made(tmp_path, out):
    study = write_study(tmp_path, seed=7)
    collect(study, out)
    results = load_records(out)
    (record,) = results.records
    assert (results.study.text, results.study.file) == (study.read_text(), "study.toml")
    assert (record.seed, record.shots, record.simulated) == (7, 200, True)
    assert record.versions["lcusim"] == lcusim.__version__
    assert record.versions["cirq"] == cirq.__version__
    assert len(record.facts["circuit_hash"]) == 64
    assert not any(str(tmp_path).encode() in content for content in contents(out).values())


def test_a_second_run_does_only_what_is_missing(tmp_path, out, drawn):
    def shots_drawn(**keys):
        drawn.clear()
        study = write_study(tmp_path, **keys)
        expected = dry_run(study, out).missing_shots
        collect(study, out)
        assert sum(shots for shots, _ in drawn) == expected
        return expected

    assert shots_drawn(shots=1000, time=TIMES[:2]) == 2000
    assert shots_drawn(shots=1000, time=TIMES[:2]) == 0
    assert shots_drawn(shots=1000, time=TIMES) == 1000
    assert shots_drawn(shots=5000, time=TIMES) == 12_000
    assert shots_drawn(shots=1000, time=TIMES[:1]) == 0
    assert shots_drawn(shots=5000, time=TIMES) == 0


@pytest.mark.parametrize("history", [(1000, 5000), (300, 1234, 2001), (5000, 700)])
def test_changing_the_shots_gives_the_counts_of_a_fresh_run(tmp_path, out, history):
    for shots in history:
        results = collect(write_study(tmp_path, shots=shots), out)
        assert results.records[0].counts["main"].total() == shots
    assert counts(results) == counts(collect(tmp_path / "study.toml", tmp_path / "fresh"))


def test_editing_the_hamiltonian_gives_new_rows_and_keeps_the_old_shots(tmp_path, out, drawn):
    study, file = write_study(tmp_path, hamiltonian="h.txt"), tmp_path / "h.txt"
    file.write_text("1.0 [X0] +\n0.5 [Z0 Z1]")
    before = collect(study, out)
    file.write_text("1.0 [X0] +\n0.9 [Z0 Z1]")
    after = collect(study, out)
    assert after.records[0].facts != before.records[0].facts
    assert after.records == load_records(out).records == collect(study, tmp_path / "fresh").records
    drawn.clear()
    file.write_text("1.00 [X0] +\n0.50 [Z0 Z1]\n")
    assert collect(study, out).records == before.records
    assert drawn == []


def test_a_hamiltonian_is_known_by_its_values_and_not_by_its_name(tmp_path, out, drawn):
    (tmp_path / "a.txt").write_text("1 XX\n0.5 ZI")
    (tmp_path / "b.csv").write_text("zi;0,5\nxx;1", encoding="utf-16")
    (before,) = collect(write_study(tmp_path, hamiltonian="a.txt"), out).records
    drawn.clear()
    (moved,) = collect(write_study(tmp_path, hamiltonian="b.csv"), out).records
    assert (drawn, moved.point["hamiltonian"], moved.counts) == ([], "b.csv", before.counts)
    both = collect(write_study(tmp_path, hamiltonian=["b.csv", "a.txt"]), out).records
    assert [record.counts for record in both] == [before.counts] * 2


def test_a_run_cut_short_leaves_no_table_of_the_old_study(tmp_path, out, monkeypatch):
    collect(write_study(tmp_path, time=0.5), out)
    (out / "results.csv").write_text("old")
    collect(write_study(tmp_path, time=[0.5, 1.0]), out)
    assert (out / "results.csv").exists()
    monkeypatch.setattr(simulate, "prepare_task", lambda task: 1 / 0)
    with pytest.raises(TasksFailed):
        collect(write_study(tmp_path, time=0.7), out)
    assert not (out / "results.csv").exists()


@pytest.mark.parametrize("path", [None, ["a", "b"], "~nobody-at-all/x"])
def test_what_is_no_path_is_refused(path, out):
    for call in (lambda: collect(path, out), lambda: load_records(path)):
        with pytest.raises(InputError):
            call()


def test_changed_code_runs_again_and_adds_nothing(tmp_path, out, drawn, monkeypatch):
    study = write_study(tmp_path)
    before = collect(study, out)
    monkeypatch.setattr(ledger, "REVISION", "another")
    assert counts(collect(study, out)) == counts(before)
    assert len(drawn) == 2


def test_counts_of_different_circuits_are_never_added(tmp_path, out, drawn, monkeypatch):
    collect(write_study(tmp_path, shots=1000), out)
    facts = CircuitExperiment.facts.func
    changed = property(lambda self: facts(self) | {"circuit_hash": "other"})
    monkeypatch.setattr(CircuitExperiment, "facts", changed)
    (record,) = collect(write_study(tmp_path, shots=2000), out).records
    assert (record.shots, record.facts["circuit_hash"]) == (2000, "other")
    assert sum(shots for shots, _ in drawn) == 3000


def test_merged_folders_count_no_shot_twice(tmp_path):
    a, b, c = (tmp_path / name for name in "abc")
    collect(write_study(tmp_path, time=TIMES[:2], shots=1000), a)
    collect(write_study(tmp_path, time=TIMES[1:], shots=2000), b)
    collect(write_study(tmp_path, time=TIMES[0], shots=1000, seed=2), c)
    merged = load_records(a, b, a, c).records
    rows = [(record.point["time"], record.seed, record.counts["main"].total()) for record in merged]
    assert rows == [(0.5, 1, 1000), (1.0, 1, 2000), (1.5, 1, 2000), (0.5, 2, 1000)]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"device": ["ideal", "wilow_pink"]}, "Did you mean 'willow_pink'"),
        ({"hamiltonian": ["ising:n=2", "absent.txt"]}, "absent.txt"),
        ({"initial_state": ["01", "011"]}, "011"),
    ],
)
def test_a_bad_last_point_is_refused_before_any_work(tmp_path, out, sweep, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        collect(write_study(tmp_path, **sweep), out)
    assert not out.exists()


@pytest.mark.parametrize(
    "options",
    [{"workers": 0}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, {"sampler": "simulator"}],
)
def test_bad_options_are_refused(tmp_path, out, options):
    with pytest.raises(InputError):
        collect(write_study(tmp_path), out, **options)
    assert not out.exists()


def test_a_failing_task_is_recorded_while_the_others_go_on(tmp_path, out, monkeypatch):
    study = write_study(tmp_path, time=TIMES)
    with monkeypatch.context() as patch:
        break_at(patch, 0.5, ZeroDivisionError("oops"))
        with pytest.raises(TasksFailed, match=r"(?s)1 of 3 .*time = 0.5.*ZeroDivisionError: oops"):
            collect(study, out)
    partial = load_records(out)
    assert (len(partial.records), partial.unfinished, partial.missing_shots) == (2, 1, 200)
    assert [failure.point["time"] for failure in partial.failures] == [0.5]
    mended = collect(study, out)
    assert (len(mended.records), mended.failures) == (3, ())


def test_input_that_fails_every_task_is_bad_input(tmp_path, out, monkeypatch):
    break_at(monkeypatch, 1.0, InputError("too deep"))
    with pytest.raises(InputError, match="too deep"):
        collect(write_study(tmp_path), out)


def test_warnings_of_tasks_reach_the_caller_once(tmp_path, out, monkeypatch):
    prepare = simulate.prepare_task

    def warning(task):
        warnings.warn(f"long at {task.point.time}", RuntimeWarning, stacklevel=1)
        return prepare(task)

    monkeypatch.setattr(simulate, "prepare_task", warning)
    with pytest.warns(RuntimeWarning, match="long at") as caught:
        collect(write_study(tmp_path, time=TIMES), out)
    assert len(caught) == 1


def test_a_record_torn_anywhere_is_redone(tmp_path, out):
    study = write_study(tmp_path, time=TIMES)
    whole = counts(collect(study, out))
    *kept, last = log_lines(out)
    for cut in (1, 40, last.index(b"}") + 1, len(last) - 2, len(last) - 1):
        (out / "counts.jsonl").write_bytes(b"".join(kept) + last[:cut])
        with warnings.catch_warnings(action="error"):
            assert counts(load_records(out))[:2] == whole[:2]
            assert counts(collect(study, out)) == whole


def test_a_changed_digit_is_noticed(tmp_path, out):
    study = write_study(tmp_path, time=TIMES)
    whole = counts(collect(study, out))
    first, *rest = log_lines(out)
    entry = json.loads(first)
    entry["counts"]["main"][next(iter(entry["counts"]["main"]))] += 1
    (out / "counts.jsonl").write_bytes(b"".join([json.dumps(entry).encode(), b"\n", *rest]))
    with pytest.warns(UserWarning, match="line 1 is damaged"):
        assert counts(load_records(out)) == whole[1:]
        assert counts(collect(study, out)) == whole


def test_a_damaged_manifest_is_rebuilt_without_new_shots(tmp_path, out, drawn):
    study = write_study(tmp_path)
    whole = counts(collect(study, out))
    (out / "study.json").write_bytes((out / "study.json").read_bytes()[:50])
    with pytest.raises(InputError, match="missing or damaged"):
        load_records(out)
    assert (counts(collect(study, out)), len(drawn)) == (whole, 1)


@pytest.mark.parametrize("name", ["study.json", "counts.jsonl", "results.csv", "report.html"])
def test_other_peoples_files_are_not_overwritten(tmp_path, out, name):
    out.mkdir()
    (out / name).write_text('{"mine": 1}\n')
    before = contents(out)
    with pytest.raises(InputError, match=f"already holds {name}"):
        collect(write_study(tmp_path), out)
    assert contents(out) == before


def test_results_may_lie_beside_other_files(tmp_path):
    study = write_study(tmp_path)
    before = contents(tmp_path)
    assert collect(study, tmp_path).points == 1
    assert before.items() <= contents(tmp_path).items()
    with pytest.raises(InputError, match="is a file"):
        collect(study, study)


def test_a_newer_format_is_refused_untouched(tmp_path, out):
    study = write_study(tmp_path)
    collect(study, out)
    manifest = out / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 3}))
    before = contents(out)
    for attempt in (lambda: load_records(out), lambda: collect(study, out)):
        with pytest.raises(InputError, match=r"format 3.*upgrade"):
            attempt()
    assert contents(out) == before


def test_reading_something_that_is_no_results_folder(tmp_path):
    for path in (tmp_path, tmp_path / "absent", write_study(tmp_path)):
        with pytest.raises(InputError, match="Name the folder"):
            load_records(path)


def test_any_sampler_keeps_its_bits_and_is_topped_up(tmp_path, out, monkeypatch):
    options = {"sampler": cirq.Simulator(seed=1), "sampler_name": "exact"}
    collect(write_study(tmp_path, shots=1500), out, **options)
    forbid_compiling(monkeypatch)
    collect(write_study(tmp_path, shots=4000), out, **options)
    (record,) = load_records(shutil.move(out, tmp_path / "moved")).records
    assert (record.backend, record.shots) == ("sampler:exact", 4000)
    first, second = record.bits()["main"]
    assert (first.repetitions, second.repetitions) == (1500, 2500)
    failed = (first + second).measurements["subtraction"].mean()
    formula = lcusim.MultiProductFormula((1, 2))
    exact = lcusim.predict(lcusim.load_hamiltonian("ising:n=2"), formula, 1.0)
    assert failed == pytest.approx(exact.p_minus, abs=0.03)


def test_a_samplers_shots_are_never_added_to_those_of_other_circuits(tmp_path, out, monkeypatch):
    options = {"sampler": cirq.Simulator(seed=1), "sampler_name": "exact"}
    collect(write_study(tmp_path), out, **options)
    shutil.rmtree(out / "circuits")
    facts = CircuitExperiment.facts.func
    changed = property(lambda self: facts(self) | {"circuit_hash": "other"})
    monkeypatch.setattr(CircuitExperiment, "facts", changed)
    with pytest.raises(TasksFailed, match="another circuit"):
        collect(write_study(tmp_path, shots=300), out, **options)


def test_an_unnamed_sampler_never_inherits_shots(tmp_path, out):
    study = write_study(tmp_path)
    collect(study, out, sampler=cirq.Simulator())
    with pytest.raises(InputError, match="sampler_name='Simulator'"):
        collect(study, out, sampler=cirq.Simulator(noise=cirq.depolarize(0.5)))


def test_the_quantum_virtual_machine_is_a_backend_beside_the_simulator(tmp_path, out):
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    sweep = {"device": "willow_pink", "noise_scale": [0.5, 1], "max_qubits": 3}
    study = write_study(tmp_path, shots=4000, **sweep)
    with pytest.warns(UserWarning, match="runs without noise_scale"):
        collect(study, out, sampler=machine.get_sampler("willow_pink"), sampler_name="qvm")
    virtual, _, simulated = collect(study, out).records
    assert (virtual.backend, virtual.point) == ("sampler:qvm", simulated.point)
    for outcome, count in simulated.counts["main"].items():
        assert virtual.counts["main"][outcome] == pytest.approx(count, abs=6 * count**0.5 + 6)


def test_shots_taken_with_a_hamiltonians_rounding_error_stay_with_it(tmp_path):
    text = "XI + ZZ + 1e-17 YY"
    options = {"sampler": cirq.Simulator(seed=1), "sampler_name": "cirq"}
    kept = write_study(tmp_path, hamiltonian=f"{text}:keep_rounding=true")
    (first,) = collect(kept, tmp_path / "out", **options).records
    plain = write_study(tmp_path, hamiltonian=text)
    (again,) = collect(plain, tmp_path / "out", **options).records
    (fresh,) = collect(plain, tmp_path / "new", **options).records
    assert (again.task, again.counts) == (first.task, first.counts)
    assert fresh.hamiltonian_fingerprint != first.hamiltonian_fingerprint
