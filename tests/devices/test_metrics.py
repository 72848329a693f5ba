"""Calibrations as Quantum Engine gives them: other names, fewer metrics, and gaps."""

import dataclasses
import json
import math

import cirq
import cirq_google
import numpy as np
import pytest

import lcusim
from lcusim import InputError, load_device
from lcusim.devices import device_from_json, device_to_json

A, B, C = cirq.GridQubit.rect(1, 3)
CZ = "cz_inferred_gate_error_pauli"
T1 = "single_qubit_idle_t1_micros"
INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
THETA = "two_qubit_parallel_cz_gate_xeb_entangler_theta_error_per_cycle"

pytestmark = pytest.mark.filterwarnings("ignore:calibration")


def everywhere(value):
    return {(qubit,): [value] for qubit in (A, B, C)}


def documented():
    return {
        "zero_error": everywhere(0.01),
        "one_error": everywhere(0.04),
        "sq_rb_pauli_error": everywhere(0.003),
        "sq_rb_pauli_error_ERR": everywhere(0.5),
        CZ: {(B, A): [0.015], (B, C): [0.03]},
        f"{CZ}_ERR": {(A, B): [0.5], (B, C): [0.5]},
    }


def complete():
    angles = {(A, B): [0.01], (B, C): [-0.01]}
    return documented() | {T1: everywhere(50.0), INCOHERENT: everywhere(0.001), THETA: angles}


def load(metrics):
    return load_device(cirq_google.Calibration(metrics=metrics))


def test_without_t1_the_whole_gate_error_is_depolarising():
    with pytest.warns(UserWarning, match=r"no data on decay \(T1\) or dephasing or coherent"):
        device = load(documented() | {INCOHERENT: everywhere(0.001)})
    turn = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0.25)
    circuit = cirq.Circuit(turn.on_each(A, B), cirq.CZ(A, B), turn(A))
    expected = cirq.Circuit(
        turn.on_each(A, B),
        cirq.depolarize(0.003).on_each(A, B),
        cirq.CZ(A, B),
        cirq.depolarize(0.015, 2).on(A, B),
        turn(A),
        cirq.depolarize(0.003).on(A),
    )
    states = [
        cirq.final_density_matrix(it, dtype=np.complex128)
        for it in (lcusim.add_noise(circuit, device), expected)
    ]
    np.testing.assert_allclose(*states, atol=1e-12)
    assert device.properties.readout_errors[A] == [0.01, 0.04]


def test_such_a_device_is_saved_and_compiled_for():
    device = load(documented())
    saved = device_from_json(device_to_json(device))
    assert (saved.fingerprint, saved.notes) == (device.fingerprint, device.notes)
    h, formula = lcusim.load_hamiltonian("ising:n=2"), lcusim.MultiProductFormula((1, 2))
    program = lcusim.compile_program(h, formula, 0.5, device=saved)
    assert program.couplers.keys() <= {(A, B), (B, C)}
    assert 0.5 < program.estimated_fidelity < 1


def test_t1_without_dephasing_decays():
    device = load(documented() | {T1: everywhere(50.0)})
    assert device.qubits[A].idle == pytest.approx(0.5 / 50_000)
    assert "no data on dephasing or coherent" in device.notes[0]


def test_a_complete_calibration_has_nothing_to_say():
    assert load(complete()).notes == load_device("willow_pink").notes == ()


@pytest.mark.parametrize("entry", [None, [], ["n/a"], [math.nan], [math.inf], [-1e-6]], ids=str)
@pytest.mark.parametrize("metric", ["zero_error", "one_error", "sq_rb_pauli_error", CZ])
def test_a_bad_entry_drops_its_qubit_or_coupler(metric, entry):
    metrics, place = complete(), (B, C) if metric == CZ else (C,)
    metrics[metric][place] = entry
    if entry is None:
        del metrics[metric][place]
    device = load(metrics)
    assert (device.pairs, C in device.qubits) == ({(A, B): 0.015}, metric == CZ)
    assert device.notes or (metric, entry) == (CZ, None)


@pytest.mark.parametrize(
    ("metric", "place", "value"),
    [
        (T1, (C,), 0.0),
        (T1, (C,), math.nan),
        (INCOHERENT, (C,), math.nan),
        (THETA, (B, C), math.nan),
    ],
)
def test_so_does_one_of_an_older_metric(metric, place, value):
    metrics = complete()
    metrics[metric][place] = [value]
    assert load(metrics).pairs == {(A, B): 0.015}


def test_a_readout_metric_without_any_number_counts_as_absent():
    device = load(complete() | {"one_error": everywhere(math.nan)})
    assert device.notes == ("The model lacks readout error: it never reads 1 as 0.",)


@pytest.mark.parametrize(
    "metrics",
    [
        {},
        documented() | {CZ: {}},
        documented() | {CZ: {(A, B): [math.nan]}},
        documented() | {"sq_rb_pauli_error": everywhere(-0.001)},
        documented() | {"zero_error": everywhere(2.0)},
        documented() | {"zero_error": {(A,): [0.01], (C,): [0.01]}},
    ],
)
def test_an_unusable_calibration_is_refused(metrics, tmp_path):
    cirq.to_json(cirq_google.Calibration(metrics=metrics), tmp_path / "bad.json")
    with pytest.raises(InputError, match=r"^bad\.json (needs|has no)"):
        load_device(tmp_path / "bad.json")


def test_a_saved_device_without_t1_or_calibration_is_never_perfect():
    device = load(documented())
    timeless = dataclasses.replace(device.properties, t1_ns={}, tphi_ns={})
    text = device_to_json(dataclasses.replace(device, properties=timeless))
    assert device_from_json(text).fingerprint == device.fingerprint
    with pytest.raises(InputError, match="holds no calibration"):
        device_from_json(json.dumps(json.loads(text) | {"properties": None}))
