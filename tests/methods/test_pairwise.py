"""`pairwise` against `predict` and dense matrices, on every backend and under mitigation."""

import json
from collections import Counter
from dataclasses import replace

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import lcusim
from lcusim.analysis import findings, summary
from lcusim.analysis.gallery import plates
from lcusim.analysis.table import to_frame
from lcusim.backends import engine
from lcusim.methods import METHODS, Problem
from lcusim.studies import dry_run
from tests.backends.engine_server import PROJECT, EngineServer, loopback_client
from tests.studies.support import collect, counts

CHAIN = lcusim.load_hamiltonian("ising:n=2")
OBSERVABLE = "Z0 - 0.5 X0 X1 + Y1 + 2 II"
X, Y, Z = map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z))
MATRIX = np.kron(Z, np.eye(2)) - 0.5 * np.kron(X, X) + np.kron(np.eye(2), Y) + 2 * np.eye(4)
RATES = ("p_plus", "p_minus", "p_success")
NOISELESS = {**{rate: f"{rate}_exact" for rate in RATES}, "expectation": "expectation_noiseless"}


def study(shots, seed=1, **keys):
    sweep = {"hamiltonian": "ising:n=2", "method": "pairwise", "steps": [1, 2, 3], "time": 1.5}
    sweep |= {"initial_state": "0+", "observable": OBSERVABLE}
    return {"seed": seed, "shots": shots, "sweep": sweep | keys}


def run(folder, shots, seed=1, **keys):
    return to_frame(collect(study(shots, seed, **keys), folder, workers=1).records)


def holds(frame, column, suffix="", stretch=1.0):
    """For each row, whether its interval, so many times as wide, holds the noiseless value."""
    value, low, high = (frame[column + suffix + end] for end in ("", "_low", "_high"))
    gap = frame[NOISELESS[column]] - value
    return gap.between(stretch * (low - value) - 1e-12, stretch * (high - value) + 1e-12)


def dense_state(steps, weights, time=1.5):
    first, second = (term.to_sparse().toarray() for term in CHAIN.terms)
    total = 0
    for count, weight in zip(steps, weights, strict=True):
        half = expm(-0.5j * time / count * first)
        step = half @ expm(-1j * time / count * second) @ half
        total += float(weight) * np.linalg.matrix_power(step, count) @ [1, 1, 0, 0] / np.sqrt(2)
    return total / np.linalg.norm(total)


@pytest.mark.parametrize(
    "formula",
    [
        {"steps": [3]},
        {"steps": [2, 1]},
        {"steps": [1, 2, 3]},
        {"steps": [1, 2, 3, 4]},
        {"steps": [1, 2, 3], "weights": [0.2, 0.3, 0.5]},
        {"steps": [1, 2, 3], "weights": [-0.5, 0.0, 1.5]},
        {"steps": [1, 2, 3], "max_one_norm": 1.5},
    ],
    ids=str,
)
def test_many_shots_give_the_coherent_circuits_values(tmp_path, formula):
    (row,) = (frame := run(tmp_path, 10**9, **formula)).itertuples()
    formula = lcusim.MultiProductFormula(**formula)
    exact = lcusim.predict(CHAIN, formula, 1.5, "0+")
    for rate in RATES:
        assert getattr(row, rate) == pytest.approx(getattr(exact, rate), abs=1e-4)
        assert getattr(row, f"{rate}_bound") == pytest.approx(getattr(exact, f"{rate}_bound"))
    state = dense_state(formula.steps, formula.coefficients)
    assert row.expectation == pytest.approx(np.vdot(state, MATRIX @ state).real, abs=2e-3)
    assert all(holds(frame, column, stretch=2).all() for column in NOISELESS)
    verdict = "within" if row.p_plus_bound < 1 else "unresolved"
    assert (row.p_plus_verdict, row.shots) == (verdict, 10**9)
    assert frame[["p_minus_verdict", "successes"]].isna().all(axis=None)


def test_other_bases_and_fitted_weights_agree_with_the_coherent_method(tmp_path):
    keys = {"base": "blanes_moan_4", "weights": "fit", "steps": [1, 2], "time": 4.0}
    frame = run(tmp_path, 10**9, method=["lcu", "pairwise"], diagnostics=False, **keys)
    shared = [*NOISELESS.values(), "one_norm", "addition_flags", "state_error_noiseless"]
    assert frame[shared].iloc[1].tolist() == pytest.approx(frame[shared].iloc[0].tolist())
    assert all(holds(frame, column, stretch=2).all() for column in NOISELESS)


def redrawn(record, shots, rng):
    """A record with as many shots, drawn from the frequencies of a very long one."""
    groups = {}
    for role, (histogram,) in record.groups.items():
        chances = np.array(list(histogram.values())) / histogram.total()
        drawn = rng.multinomial(-(-shots * histogram.total() // record.shots), chances)
        groups[role] = [+Counter(dict(zip(histogram, drawn.tolist(), strict=True)))]
    return replace(record, shots=shots, groups=groups)


@pytest.mark.parametrize(
    ("steps", "time", "shots"),
    [([1, 2, 3, 4], 1.5, 5000), ([1, 2, 3, 4], 0.5, 2000), ([1, 2, 6], 0.05, 1000)],
)
@pytest.mark.slow
def test_intervals_cover(tmp_path, steps, time, shots):
    """The flags read 1 often, a few times, and never."""
    (record,) = collect(study(10**9, steps=steps, time=time), tmp_path, workers=1).records
    rng = np.random.default_rng(1)
    frame = to_frame(redrawn(record, shots, rng) for _ in range(200))
    for column in NOISELESS:
        assert holds(frame, column).mean() > 0.91
        if time > 1:  # Nor are they much too wide.
            half = (frame[f"{column}_high"] - frame[f"{column}_low"]).mean() / 2
            assert half < 1.5 * 1.96 * frame[column].std()
    assert not frame["p_plus_shifted"].any()


def test_the_shots_are_shared_by_the_weights_and_serve_all_observables(tmp_path):
    wanted = study(20_000, steps=[1, 2], observable=["Z0", "X0 + Z1"])
    expected = dry_run(wanted, tmp_path, progress=False).circuit_shots
    first, second = records = collect(wanted, tmp_path, workers=1).records
    # C = −1/3 and 4/3, so the sizes are 3, 12 and 8 ninths. A tenth is split evenly.
    shares = {"branch_1": 3, "branch_2": 12, "main": 8}
    assert {role: it.total() for role, it in first.counts.items()} == pytest.approx(
        {role: 20_000 * (0.1 / 3 + 0.9 * size / 23) for role, size in shares.items()}, abs=20
    )
    assert first.counts.items() <= second.counts.items()
    frame = to_frame(records)
    assert frame.shots_spent.tolist() == [20_000, 40_000] == [20_000, expected]
    assert frame.p_minus.nunique() == 1
    assert (frame.gates_per_accepted_shot < frame.two_qubit_gates).all()


def test_a_top_up_equals_one_run(tmp_path):
    collect(study(1234), tmp_path / "twice", workers=1)
    twice, once = (collect(study(7001), tmp_path / it, workers=1) for it in ("twice", "once"))
    assert counts(twice) == counts(once)


@pytest.mark.filterwarnings("ignore:.*(calibration has no data|Qubits left out)")
@pytest.mark.parametrize("backend", ["sampler", pytest.param("engine", marks=pytest.mark.slow)])
def test_other_backends_share_the_shots_alike(tmp_path, monkeypatch, backend):
    options = {"sampler": cirq.Simulator(seed=1), "sampler_name": "cirq"}
    if backend == "engine":
        server = EngineServer()
        monkeypatch.setattr(engine, "connect", lambda project: loopback_client(server.port))
        target = {"project": PROJECT, "processor": "willow_pink", "timeout": 0.05}
        options = {"engine": target, "submit": True}
    try:
        for shots in (2000, 5000, 5001):
            keys = {"steps": [1, 2], "max_qubits": 3, "twirl": 2, "observable": "Z0 + X1"}
            results = collect(study(shots, **keys), tmp_path, **options)
    finally:
        if backend == "engine":
            server.stop()
    (record,) = results.records
    shares = json.loads(record.facts["shares"])
    assert {role: it.total() for role, it in record.counts.items()} == {
        role: 5 * share + 1 for role, share in shares.items()
    }
    frame = to_frame([record])
    assert results.unfinished == 0
    assert all(holds(frame, column, stretch=2).all() for column in NOISELESS)


def test_segments_are_refused(tmp_path):
    with pytest.raises(lcusim.InputError, match="pairwise takes one segment, not 2"):
        run(tmp_path, 100, segments=2)


@pytest.mark.slow
def test_mitigation_recovers_the_noiseless_values(tmp_path):
    frame = run(tmp_path, 10**7, device="willow_pink", time=0.7, max_qubits=4, mitigate=True)
    for column, noiseless in NOISELESS.items():
        assert not holds(frame, column).any()
        assert holds(frame, column, "_mitigated", stretch=1.5).all()
        errors = [(frame[column + it] - frame[noiseless]).abs()[0] for it in ("", "_mitigated")]
        assert errors[1] < errors[0] / 3
    assert "(P+), after mitigation" in summary(frame)
    assert any("P- comes out significantly" in sentence for sentence in findings(frame))
    assert next(plates(frame)).name == "rates"


def test_readout_correction_removes_readout_errors(tmp_path):
    keys = {"device": "willow_pink", "max_qubits": 3, "noise_source": "readout"}
    frame = run(tmp_path, 10**9, readout_correction=True, **keys)
    for column in NOISELESS:
        assert not holds(frame, column).any()
        assert holds(frame, column, "_mitigated", stretch=2).all()
    assert all(holds(frame, rate, "_corrected", stretch=2).all() for rate in RATES)


@pytest.mark.parametrize("part", ["check_copies", "decouple", "extrapolate"])
def test_each_part_of_the_mitigation_is_harmless_without_noise(tmp_path, part):
    keys = {"device": "willow_pink", "noise_scale": 0, "steps": [1, 2], "max_qubits": 5}
    frame = run(tmp_path, 10**8, **keys, **{part: True})
    assert all(holds(frame, column, "_mitigated", stretch=2).all() for column in NOISELESS)


@pytest.mark.slow
def test_intervals_include_the_spread_between_twirled_instances(tmp_path):
    keys = {"device": "willow_pink", "max_qubits": 3, "steps": [1, 2], "observable": "Z0"}
    keys |= {"noise_source": "coherent"}
    mean = run(tmp_path / "all", 10**9, twirl="all", **keys).iloc[0]
    rows = [run(tmp_path / str(seed), 10**9, seed, twirl=8, **keys).iloc[0] for seed in range(20)]
    for column in ("p_minus", "expectation"):
        held = [row[f"{column}_low"] <= mean[column] <= row[f"{column}_high"] for row in rows]
        assert sum(held) >= 17
        assert np.std([row[column] for row in rows]) > 1e-4  # Far beyond the shots' own.


def test_the_cost_tends_to_the_classical_one_as_the_branches_agree():
    def ratio(time):
        asked = Problem(CHAIN, lcusim.MultiProductFormula((1, 2, 3)), time, "0+")
        pairwise, classical = (
            METHODS[name].cost(asked, lambda it: sum(it.formula.steps))
            for name in ("pairwise", "classical")
        )
        return pairwise / classical

    assert ratio(0.01) == pytest.approx(1, abs=1e-4)
    assert ratio(1.0) > 1.1
