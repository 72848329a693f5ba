"""Studies on matrix product states: their intervals, their pieces, and their forecast."""

import importlib
import random

import cirq
import numpy as np
import pytest

import lcusim
from lcusim import InputError
from lcusim.backends.costs import Cost
from lcusim.backends.simulator import NoisySimulator
from lcusim.studies import dry_run, load_records
from lcusim.studies.experiment.circuits import CircuitExperiment
from lcusim.studies.runners import simulate
from lcusim.studies.storage.spans import blocks, pieces
from tests.studies.support import collect, counts, forbid_compiling, log_lines, write_study

NOISY = {"device": "uniform:one_qubit=0.002,two_qubit=0.03,decay=0.002", "max_qubits": 4}
MPS = NOISY | {"simulation": "mps"}


def table(tmp_path, name="out", shots=1000, seed=1, **sweep):
    study = write_study(tmp_path, shots=shots, seed=seed, **sweep)
    collect(study, tmp_path / name, workers=1)
    return lcusim.load_results(tmp_path / name)


def holds(row, name, truth, stretch=1.0):
    value = row[name]
    low, high = (value + stretch * (row[f"{name}_{end}"] - value) for end in ("low", "high"))
    return low <= truth <= high


@pytest.mark.parametrize(
    "keys",
    [
        {"diagnostics": True, "readout_correction": True},
        {"twirl": 4, "check_copies": True, "readout_correction": True},
        {"method": "pairwise"},
        {"segments": 2, "reset": True, "steps": [1, 2]},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_rows_agree_with_the_exact_simulation(tmp_path, keys):
    sweep = NOISY | {"steps": [1, 2, 3]} | keys
    exact = table(tmp_path, "exact", 10**6, **sweep).iloc[0]
    row = table(tmp_path, shots=600, **sweep, simulation="mps").iloc[0]
    assert (exact.simulator, row.simulator) == ("density_matrix", "mps")
    assert np.isnan(exact.discarded_weight)
    assert row.discarded_weight < 1e-3
    assert row.bond >= 2
    names = [name[:-4] for name in exact.dropna().index if name.endswith("_low")]
    assert [name for name in names if not holds(row, name, exact[name], stretch=2)] == []


@pytest.mark.slow
def test_intervals_hold_although_shots_share_trajectories(tmp_path):
    sweep = NOISY | {"steps": [1, 2, 3], "diagnostics": True, "time": 0.5}
    exact = table(tmp_path, "exact", 10**7, **sweep).iloc[0]
    keys = sweep | {"simulation": "mps", "shots_per_trajectory": 50}
    rows = [table(tmp_path, str(seed), 5000, seed, **keys).iloc[0] for seed in range(40)]
    for name in ("p_plus", "p_minus", "p_plus_floor", "coherence", "expectation"):
        assert sum(holds(row, name, exact[name]) for row in rows) >= 35, name
    # Binomial intervals would not do.
    error = np.sqrt(exact.p_plus * (1 - exact.p_plus) / 5000)
    assert sum(abs(row.p_plus - exact.p_plus) < 2 * error for row in rows) < 30


@pytest.mark.slow
def test_mitigation_recovers_the_noiseless_rate(tmp_path):
    keys = {"hamiltonian": "ising:n=3", "device": "willow_pink", "mitigate": True, "steps": [1, 4]}
    keys |= {"noise_scale": 2, "simulation": "mps", "shots_per_trajectory": 100}
    row = table(tmp_path, shots=200_000, **keys).iloc[0]
    assert not holds(row, "p_minus", row.p_minus_exact)
    assert holds(row, "p_minus_mitigated", row.p_minus_exact, stretch=1.5)
    assert row.p_minus_mitigated_high - row.p_minus_mitigated_low < 0.2


def test_a_rate_that_was_never_seen_allows_for_a_whole_bundle(tmp_path):
    keys = MPS | {"time": 0, "keep_gates": True, "steps": [1, 2], "shots": 400}
    alone, shared = table(tmp_path, **keys, shots_per_trajectory=[1, 100]).itertuples()
    assert alone.addition_failures == shared.addition_failures == 0
    assert shared.p_plus_high > 10 * alone.p_plus_high


def test_past_the_exact_methods_the_faster_one_is_taken(tmp_path):
    keys = {"method": "trotter", "steps": [1], "device": "uniform:two_qubit=0.001"}
    study = write_study(tmp_path, hamiltonian=["ising:n=3", "ising:n=24"], shots=10**4, **keys)
    wide, narrow = dry_run(study, tmp_path / "out", progress=False).simulations
    assert (narrow.method, narrow.qubits) == ("density_matrix", 3)
    assert (wide.method, wide.qubits) == ("mps", 24)


@pytest.fixture
def in_pieces(monkeypatch):
    """Small circuits count as slow, so that each 100 shots are a piece."""
    monkeypatch.setattr(simulate, "_PIECE_SECONDS", 0)
    monkeypatch.setattr(Cost, "block", lambda self, least=1: 100)


def test_a_long_point_keeps_its_shots_when_interrupted(tmp_path, monkeypatch, in_pieces, capsys):
    study, draw = write_study(tmp_path, shots=450, **MPS), CircuitExperiment.draw

    def interrupted(self, role, shots, seed, first):
        if first == 300:
            raise KeyboardInterrupt
        return draw(self, role, shots, seed, first)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CircuitExperiment, "draw", interrupted)
        collect(study, tmp_path / "out", workers=1, progress=True)
    assert "0.67/1" in capsys.readouterr().err
    assert load_records(tmp_path / "out").records[0].shots == 300
    resumed = collect(study, tmp_path / "out", workers=1)
    assert len(log_lines(tmp_path / "out")) == 5
    monkeypatch.setattr(simulate, "_PIECE_SECONDS", 1e9)
    whole = collect(study, tmp_path / "whole", workers=1)
    assert counts(resumed) == counts(whole)
    assert resumed.records[0].groups == whole.records[0].groups


def test_topping_up_gives_the_counts_of_a_fresh_run(tmp_path, in_pieces):
    for shots, out in (250, "out"), (500, "out"), (500, "fresh"):
        collect(write_study(tmp_path, shots=shots, **MPS), tmp_path / out, workers=1)
    assert counts(load_records(tmp_path / "out")) == counts(load_records(tmp_path / "fresh"))


@pytest.mark.slow
def test_workers_share_one_long_point(tmp_path):
    keys = {"hamiltonian": "ising:n=16", "device": "willow_pink", "time": 0.5, "shots": 4000}
    study = write_study(tmp_path, **keys)
    alone, shared = (collect(study, tmp_path / str(n), workers=n) for n in (1, 2))
    assert len(log_lines(tmp_path / "2")) > 1
    assert counts(alone) == counts(shared)


@pytest.mark.parametrize("span", [(0, 450), (1000, 10**9), (200, 300)])
def test_pieces_are_few_and_keep_the_blocks(span):
    cut = list(pieces(span, 100, 250))
    assert len(cut) < 600
    assert [start for start, _ in cut] + [span[1]] == [span[0]] + [stop for _, stop in cut]
    assert [it for piece in cut[:50] for it in blocks(piece, 100)] == blocks(
        (span[0], cut[:50][-1][1]), 100
    )


def test_the_forecast_grows_with_the_shots_and_counts_shared_work_once(tmp_path):
    def forecast(**keys):
        return dry_run(write_study(tmp_path, **MPS, **keys), tmp_path / "out", progress=False)

    few, many = forecast(shots=10**6), forecast(shots=10**9)
    assert many.seconds / few.seconds == pytest.approx(1000, rel=0.1)
    assert "on one core" in str(many)
    assert "hamiltonian = 'ising:n=2'" in str(many)
    both = forecast(shots=10**6, observable=["Z0", "Z1"])
    assert both.seconds == pytest.approx(few.seconds, rel=0.01)


def test_a_long_run_starts_with_its_forecast_and_a_short_one_does_not(
    tmp_path, monkeypatch, capsys
):
    collect(write_study(tmp_path, **MPS), tmp_path / "out", workers=1, progress=True)
    assert "on one core" not in capsys.readouterr().err
    collection = importlib.import_module("lcusim.studies.collection")
    monkeypatch.setattr(collection, "run_locally", lambda works, workers: (_ for _ in ()))
    collect(write_study(tmp_path, **MPS, shots=10**9), tmp_path / "out", progress=True)
    assert "on one core" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hamiltonian": "ising:n=600"}, "600 qubits, and a study simulates at most 500"),
        ({"hamiltonian": "ising:n=400", "device": "willow_pink"}, "willow_pink only 105"),
        ({"hamiltonian": "ising:n=40", "simulation": "trajectories"}, "needs at least .*GiB"),
        ({"hamiltonian": "ising:n=20", "simulation": "density_matrix"}, 'set it to "mps"'),
        ({"simulation": "msp"}, "Did you mean 'mps'"),
        ({"max_discarded_weight": 2}, "between 1e-11 and 0.1"),
    ],
)
def test_what_cannot_be_done_is_refused_before_compiling(tmp_path, monkeypatch, keys, message):
    forbid_compiling(monkeypatch)
    with pytest.raises(InputError, match=message):
        collect(write_study(tmp_path, **keys), tmp_path / "out")


def jitter(circuit):
    return cirq.Circuit(cirq.rz(random.random())(min(circuit.all_qubits())), circuit)


def test_a_random_transformers_point_is_not_cut_into_pieces(tmp_path, in_pieces):
    """Each worker would draw another circuit."""
    for out, transformer in ("random", jitter), ("fixed", cirq.drop_empty_moments):
        study = write_study(tmp_path, shots=300, **MPS)
        assert collect(study, tmp_path / out, transformer=transformer).records[0].shots == 300
    assert [len(log_lines(tmp_path / out)) for out in ("random", "fixed")] == [1, 3]


def narrow_only(circuit):
    if len(circuit.all_qubits()) > 3:
        raise ZeroDivisionError("too wide")
    return circuit


def test_a_point_that_fails_in_the_forecast_stops_no_other(tmp_path, capsys):
    study = write_study(tmp_path, hamiltonian=["ising:n=2", "ising:n=4"])
    with pytest.raises(lcusim.studies.TasksFailed, match="1 of 2"):
        collect(study, tmp_path / "out", progress=True, transformer=narrow_only, workers=1)
    assert "Cannot run: " in capsys.readouterr().err


def test_a_trial_that_was_cut_short_gives_only_a_lower_limit(tmp_path, monkeypatch):
    cost = NoisySimulator.cost
    monkeypatch.setattr(NoisySimulator, "cost", lambda self, it: cost(self, it, patience=1e-4))
    found = dry_run(write_study(tmp_path, **MPS, time=0.123), tmp_path / "out", progress=False)
    assert found.simulations[0].is_lower_limit
    assert "takes at least" in str(found)
