"""Mitigated columns, from a study to its row, against `predict`'s noiseless values."""

import json

import cirq
import pandas as pd
import pytest
from scipy import stats

import lcusim
from lcusim.mitigation.readout import corrected_columns
from lcusim.studies import TasksFailed, dry_run
from lcusim.studies.experiment import circuit_set
from tests.backends.engine_server import PROJECT, State
from tests.studies.support import collect, forbid_compiling, write_study

CHAIN = {"steps": [1, 2, 6], "time": 1.5, "device": "willow_pink", "max_qubits": 5}
WITH_COPIES = {"hamiltonian": "heisenberg:n=4", "max_qubits": 8}
TRUTH = {"p_plus": "exact", "p_minus": "exact", "p_success": "exact", "expectation": "noiseless"}
ENGINE = f'[engine]\nproject = "{PROJECT}"\nprocessor = "willow_pink"\ntimeout = 0.05\n'


def table(folder, *, options={}, **keys):  # noqa: B006
    collect(write_study(folder, **CHAIN | keys), folder / "out", **options)
    return lcusim.load_results(folder / "out")


def bias(frame, name, suffix="_mitigated"):
    return (frame[name + suffix] - frame[f"{name}_{TRUTH[name]}"]).abs()


def holds(frame, name, stretch=1.0):
    half = (frame[f"{name}_mitigated_high"] - frame[f"{name}_mitigated_low"]) / 2
    return bias(frame, name) <= stretch * half


class Device(cirq.Sampler):
    """Noisier than its calibration says."""

    def __init__(self):
        self.sweeps, self._simulator = [], lcusim.NoisySimulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        self.sweeps.append(len(list(cirq.to_resolvers(params))))
        noisy = lcusim.add_noise(program, "willow_pink", scale=1.4)
        return self._simulator.run_sweep(noisy, params, repetitions)


def test_the_stack_removes_the_bias_and_leaves_raw_columns_raw(tmp_path):
    frame = table(tmp_path, shots=10**9, mitigate=[False, True], observable=["Z0", "energy"])
    plain, full = (frame[frame.mitigate == it].reset_index() for it in (False, True))
    for name, limit in {"p_plus": 2e-4, "p_minus": 5e-4, "expectation": 2e-3}.items():
        assert (bias(full, name) < limit).all()
        assert (bias(full, name, "") > 10 * limit).all()
        assert holds(full, name).all()
        assert (full[name] - plain[name]).abs().max() < 5e-4
    assert full.fidelity.tolist() == pytest.approx(plain.fidelity.tolist())
    assert plain.filter(regex="_mitigated|discarded_share|errors_per").isna().all(axis=None)
    assert (full.p_plus_mitigated_low > 0).all()
    assert (full.p_plus_bound > 1).all()  # So it says nothing, however exact the rate.
    assert set(full.p_plus_mitigated_verdict) == {"unresolved"}
    assert full.p_minus_shifted.all()
    assert (full.p_minus_shift == full.p_minus - full.p_minus_exact).all()
    assert full.shots_spent.tolist() == [9 * 10**9, 15 * 10**9]


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "trotter", "steps": [6]},
        {"method": "classical"},
        {"method": "amplified", "steps": [1, 2]},
        {"protocol": "general"},
        {"steps": [1, 3], "segments": 2, "reset": True},
        {"decouple": True, "detuning": 50},
        {"extrapolate": [1, 3, 5]},
        {"device": "uniform:one_qubit=0.0005,two_qubit=0.004,readout=0.03,decay=0.001"},
    ],
    ids=json.dumps,
)
def test_every_method_is_mitigated(tmp_path, keys):
    frame = table(tmp_path, shots=10**9, mitigate=True, observable="Z0 + X0 Y1", **keys)
    assert holds(frame, "expectation", 1.5).all()
    assert (bias(frame, "expectation") < bias(frame, "expectation", "") / 5).all()
    assert (bias(frame, "p_success") < 0.002).all()
    assert frame.p_plus_mitigated.isna().equals(frame.p_plus.isna())


def test_readout_is_corrected_in_the_system_and_in_the_choice_of_shots(tmp_path):
    keys = {"noise_source": "readout", "readout_scale": 10, "readout_correction": True}
    frame = table(
        tmp_path, shots=10**9, observable="Z0 Z1 - X0", check_copies=[False, True], **keys
    )
    for name in TRUTH:
        assert (bias(frame, name) < 3e-4).all()
        assert (bias(frame, name, "") > 2 * bias(frame, name) + 6e-4).all()
    assert frame.shots_spent.tolist() == [4 * 10**9] * 2


def test_the_copies_check_costs_no_circuit_and_lowers_p_plus(tmp_path):
    frame = table(tmp_path, shots=10**8, check_copies=[False, True], readout_scale=0, **WITH_COPIES)
    plain, checked = frame.itertuples()
    assert checked.shots_spent == plain.shots_spent
    assert (checked.p_plus, checked.fidelity) == pytest.approx((plain.p_plus, plain.fidelity), 0.01)
    assert 0.005 < checked.discarded_share < 0.3
    assert plain.p_plus_exact < checked.p_plus_mitigated_high < plain.p_plus_low


@pytest.mark.parametrize("twirl", [0, "all"])
def test_extrapolation_serves_alone(tmp_path, twirl):
    keys = {"steps": [1, 2], "device": "uniform:two_qubit=0.002", "observable": "Z0"}
    frame = table(tmp_path, shots=10**9, extrapolate=True, twirl=twirl, **keys)
    assert holds(frame, "expectation", 1.5).all()
    assert (bias(frame, "expectation") < bias(frame, "expectation", "")).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"extrapolate": True, "readout_correction": True},
        {"mitigate": True, "device": "rainbow", "gate": "sqrt_iswap"},
    ],
    ids=json.dumps,
)
def test_intervals_allow_for_coherent_errors_that_folding_adds_up(tmp_path, keys):
    circuit = {"steps": [1, 2], "max_qubits": 3, "time": [0.4, 1.2], "observable": "Z0"}
    frame = table(tmp_path, shots=10**9, **circuit, **keys)
    assert holds(frame, "p_minus", 1.2).all()
    assert holds(frame, "expectation", 1.2).all()


def test_one_instance_is_not_extrapolated(tmp_path):
    with pytest.raises(lcusim.InputError, match="twirl = 1 cannot be extrapolated"):
        table(tmp_path, mitigate=True, twirl=1)


def test_the_observables_unit_changes_nothing(tmp_path):
    units = {"1e-9 Z0 + 2e-9 X1": 1e-9, "Z0 + 2 X1": 1, "1e9 Z0 + 2e9 X1": 1e9}
    frame = table(tmp_path, shots=10**4, steps=[1, 2], mitigate=True, observable=list(units))
    small, plain, large = frame.filter(like="expectation_mitigated").to_numpy()
    assert small / 1e-9 == pytest.approx(plain, rel=1e-5)
    assert large / 1e9 == pytest.approx(plain, rel=1e-5)


def test_flags_that_are_reset_do_not_hide_that_the_state_is_lost(tmp_path):
    (tmp_path / "spin.txt").write_text("1 X\n1 Z\n")
    keys = {"hamiltonian": "spin.txt", "steps": [1, 2], "max_qubits": 2, "segments": 4}
    device = "uniform:two_qubit=0.3"
    frame = table(tmp_path, shots=10**7, mitigate=True, reset=True, device=device, **keys)
    assert "too strong" in frame.mitigation_note[0]


def test_corrected_intervals_include_the_spread_between_instances():
    facts = {"flags": "s", "flag_qubits": "0"}
    groups = [{"0|00": 10**8 - ones, "1|00": ones} for ones in (10**7, 2 * 10**7, 3 * 10**7)]
    counts = {"readout_0": {"0": 10**12}, "readout_1": {"1": 10**12}}
    row = corrected_columns(facts, counts, ["p_minus"], groups)
    expected = stats.ttest_1samp([0.1, 0.2, 0.3], 0).confidence_interval()
    assert (row["p_minus_corrected_low"], row["p_minus_corrected_high"]) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("keys", "note"),
    [({"noise_scale": 12, "shots": 10**6}, "too strong"), ({"shots": 2}, "few|poor|strong")],
)
def test_no_number_is_given_where_none_can_be_had(tmp_path, keys, note):
    frame = table(tmp_path, mitigate=True, **keys)
    assert frame.mitigation_note.str.contains(note).all()
    assert frame.filter(like="_mitigated").isna().all(axis=None)
    assert frame.p_minus.notna().all()


@pytest.mark.slow
def test_few_instances_widen_the_intervals_to_hold_the_mean_of_all(tmp_path):
    keys = {"steps": [1, 4], "max_qubits": 3, "coherent_scale": 4, "shots": 10**7}
    (mean,) = table(tmp_path, twirl="all", **keys | {"shots": 10**9}).itertuples()
    frame = pd.concat(table(tmp_path, twirl=4, seed=seed, **keys) for seed in range(30))
    for name in ("p_minus", "expectation"):
        truth = getattr(mean, name)
        assert ((frame[f"{name}_low"] < truth) & (truth < frame[f"{name}_high"])).mean() >= 0.8
        assert frame[name].std() > 10 * (0.25 / 10**7) ** 0.5


@pytest.mark.slow
def test_a_sampler_that_is_noisier_than_its_calibration(tmp_path):
    sampler, keys = Device(), {"steps": [1, 2], "max_qubits": 3}
    options = {"sampler": sampler, "sampler_name": "noisier"}
    frame = table(tmp_path, shots=100_000, mitigate=True, observable="Z0", options=options, **keys)
    assert sampler.sweeps == [1, *[400] * 6, 1, 1]
    for name in ("p_minus", "expectation"):
        assert holds(frame, name, 2).all()
    model = table(tmp_path, shots=10**8, mitigate=True, noise_scale=1.4, **keys).iloc[-1]
    assert frame.errors_per_shot[0] == pytest.approx(model.errors_per_shot, rel=0.1)


def test_engine_gets_one_sweep_for_each_circuit_as_forecast(tmp_path, server, monkeypatch):
    keys = {"steps": [1, 2], "max_qubits": 3, "mitigate": True, "twirl": 5, "tail": ENGINE}
    study, out = write_study(tmp_path, shots=4000, **keys), tmp_path / "out"
    forecast = dry_run(study, out, progress=False)
    assert sorted(job.circuits for job in forecast.submissions) == [2, *[5] * 7]
    assert (forecast.circuits, forecast.circuit_shots, forecast.highest_level) == (9, 36_000, 5)
    server.fates.append(State.READY)
    with pytest.raises(TasksFailed, match="Timed out"):
        collect(study, out, submit=True)
    server.execute(next(iter(server.jobs)))
    forbid_compiling(monkeypatch)
    collect(study, out)
    assert server.shots == sum(job.shots for job in forecast.submissions) == 36_000

    (record,) = collect(write_study(tmp_path, shots=4007, **keys), out, submit=True).records
    assert [group.total() for group in record.groups["main@3"]] == [802, 802, 801, 801, 801]
    frame = lcusim.load_results(out)
    assert holds(frame, "p_minus", 2).all()
    assert forecast.longest_ns > 3 * frame.duration_ns[0]


def test_the_forecast_leaves_out_shots_that_another_observable_paid_for(tmp_path, server):
    keys = {"shots": 100, "max_qubits": 3, "readout_correction": True, "tail": ENGINE}
    collect(write_study(tmp_path, observable="Z0", **keys), tmp_path / "out", submit=True)
    study = write_study(tmp_path, observable=["Z0", "Z1", "X0"], **keys)
    forecast, before = dry_run(study, tmp_path / "out", progress=False), server.shots
    collect(study, tmp_path / "out", submit=True)
    assert (forecast.circuits, forecast.circuit_shots) == (1, server.shots - before) == (1, 100)


def test_a_sweep_that_is_too_large_for_one_job_is_split(tmp_path, server, monkeypatch):
    monkeypatch.setattr(circuit_set, "_MOST_VALUES", 500)
    study = write_study(tmp_path, shots=2003, twirl=20, max_qubits=3, tail=ENGINE)
    jobs = dry_run(study, tmp_path / "out", progress=False).submissions
    assert len(jobs) > 2
    assert sum(job.circuits for job in jobs) == 20
    (record,) = collect(study, tmp_path / "out", submit=True).records
    assert [group.total() for group in record.groups["main"]] == [101] * 3 + [100] * 17
    assert server.shots == sum(job.shots for job in jobs) == 2003


def test_a_transformer_may_not_undo_the_folding(tmp_path):
    def optimise(circuit):
        return cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset())

    keys = {"steps": [1, 2], "max_qubits": 3, "options": {"transformer": optimise}}
    with pytest.raises(lcusim.InputError, match="removes two-qubit gates from a folded circuit"):
        table(tmp_path, mitigate=True, **keys)


def test_a_transformer_sees_each_twirled_and_folded_circuit(tmp_path):
    options = {"transformer": cirq.add_dynamical_decoupling}
    keys = {"steps": [1, 2], "max_qubits": 3, "shots": 10**8, "options": options}
    frame = table(tmp_path, mitigate=True, twirl=[0, 2], **keys)
    assert holds(frame, "p_minus", 2).all()
