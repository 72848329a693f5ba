"""Rows that differ only in their observable share circuits and shots, on every backend."""

import cirq
import pytest

import lcusim
from lcusim.studies import TasksFailed, dry_run, load_records
from tests.backends.engine_server import PROJECT, State
from tests.studies.support import collect, counts, forbid_compiling, log_lines, write_study

ENGINE = f'[engine]\nproject = "{PROJECT}"\nprocessor = "willow_pink"\ntimeout = 0.05\n'
SITES = ["X0", "X1", "Z0", "Z1", "energy"]  # They need the bases ZZ and XX.


class Counting(cirq.Sampler):
    def __init__(self):
        self.shots, self._simulator = 0, lcusim.NoisySimulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        results = self._simulator.run_sweep(program, params, repetitions)
        self.shots += repetitions * len(results)
        return results


@pytest.fixture(params=["sampler", "engine"])
def spend(request, tmp_path):
    """Runs a study in one folder, and returns all the shots spent so far."""
    if request.param == "sampler":
        backend = Counting()
        options, tail = {"sampler": backend, "sampler_name": "counting"}, ""
    else:
        backend, options, tail = request.getfixturevalue("server"), {"submit": True}, ENGINE

    def run(**keys):
        study = write_study(tmp_path, max_qubits=3, tail=tail, **keys)
        assert collect(study, tmp_path / "out", **options).unfinished == 0
        return backend.shots

    return run


def test_real_shots_are_spent_once_for_each_basis(spend, tmp_path):
    assert spend(observable=SITES, shots=3000) == 2 * 3000
    frame = lcusim.load_results(tmp_path / "out")
    assert frame.p_minus.nunique() == 1
    width = frame.expectation_high - frame.expectation_low
    assert ((frame.expectation - frame.expectation_noiseless).abs() < width).all()


def test_later_observables_and_shots_share_what_was_paid_for(spend):
    assert spend(observable="X0", diagnostics=True) == 5 * 200
    assert spend(observable="X0", diagnostics=True, shots=300) == 5 * 300
    assert spend(observable=["X0 Z1", "Z1"], diagnostics=True, shots=300) == 5 * 300
    assert spend(observable=["X0", "Y1", "Z1"], diagnostics=True, shots=300) == 6 * 300
    assert spend(observable=["X0", "Y1", "Z1"], diagnostics=True, shots=350) == 6 * 350


def test_a_shared_job_is_forecast_once_and_collected_without_compiling(
    tmp_path, server, monkeypatch
):
    study, out = write_study(tmp_path, observable=SITES, tail=ENGINE), tmp_path / "out"
    (job,) = dry_run(study, out, progress=False).submissions
    assert (job.circuits, job.shots) == (2, 400)
    server.fates.append(State.READY)
    with pytest.raises(TasksFailed, match="5 of 5"):
        collect(study, out, submit=True)
    server.execute(*server.jobs)
    forbid_compiling(monkeypatch)
    assert (collect(study, out).unfinished, server.shots) == (0, 400)


def test_simulated_rows_share_their_shots_and_store_them_once(tmp_path):
    keys = {"hamiltonian": "ising:n=8", "method": "trotter", "steps": [1], "shots": 1000}
    study, out = write_study(tmp_path, observable=["Z0", "Z3", "Z7"], **keys), tmp_path / "out"
    whole = collect(study, out)
    first, *others = whole.records
    assert len(first.counts["main"]) > 100
    assert all(record.counts == first.counts for record in others)
    lines = log_lines(out)
    assert [b'"|00000000":' in line or b'"|11111111":' in line for line in lines] == [1, 0, 0]

    (out / "counts.jsonl").write_bytes(b"".join(lines[1:]))
    assert load_records(out).records == ()
    assert counts(collect(study, out)) == counts(whole)
