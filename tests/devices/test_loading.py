"""Devices from names, uniform models and files; their fingerprints and their JSON."""

import dataclasses
import json
import pickle

import cirq
import cirq_google
import pytest

from lcusim import InputError, load_device
from lcusim.devices import calibrated_device, device_from_json, device_to_json

UNIFORM = "uniform:two_qubit=0.003,readout=0.01"
QUBIT = cirq.GridQubit(5, 2)


@pytest.mark.parametrize(
    ("name", "qubits", "gate", "two_qubit_ns", "has_reset"),
    [
        ("rainbow", 23, "syc", 32, False),
        ("weber", 53, "syc", 32, False),
        ("willow_pink", 105, "cz", 42, True),
    ],
)
def test_processors(name, qubits, gate, two_qubit_ns, has_reset):
    device = load_device(name)
    assert (len(device.qubits), device.gate, device.has_reset) == (qubits, gate, has_reset)
    assert device.durations.two_qubit == two_qubit_ns
    assert device.durations.measurement <= 4000


@pytest.mark.parametrize(
    ("name", "gate"),
    [("ideal", "syc"), (UNIFORM, None), ("rainbow", "sqrt_iswap"), ("willow_pink", None)],
)
def test_devices_survive_json_and_pickle(name, gate, tmp_path):
    device = load_device(name, gate=gate)
    (tmp_path / "saved").write_text(device_to_json(device), encoding="utf-16")
    for copy in load_device("saved", base=tmp_path), pickle.loads(pickle.dumps(device)):
        assert dataclasses.replace(copy).fingerprint == device.fingerprint
        assert (copy.name, copy.specification) == (name, device.specification)


def test_uniform_rates_are_written_like_a_models_parameters():
    typed = load_device("Uniform: Two_Qubit = 3e-3; readout=.01,")
    assert typed.fingerprint == load_device(UNIFORM).fingerprint


def test_version_1_stays_readable():
    text = """{"format": "lcusim device", "version": 1, "name": "mine", "gate": "cz",
        "specification": null, "properties": null,
        "uniform": {"two_qubit": 0.003, "readout": 0.01}}"""
    assert device_from_json(text).fingerprint == load_device(UNIFORM).fingerprint


def test_fingerprints_follow_the_values():
    rainbow = load_device("rainbow")
    changes = [
        {"t1_ns": {QUBIT: 1234.0}},
        {"readout_errors": {QUBIT: rainbow.properties.readout_errors[QUBIT][::-1]}},
        {"fsim_errors": cirq.PhasedFSimGate(0.01)},
        {"gate_times_ns": {cirq_google.SycamoreGate: 13.0}},
        {"gate_pauli_errors": {cirq.ZPowGate: 0.01}},
    ]
    devices = [
        *map(load_device, ["ideal", "rainbow", UNIFORM, UNIFORM + "1"]),
        load_device("rainbow", gate="sqrt_iswap"),
        *(
            calibrated_device("rainbow", rainbow.specification, rainbow.properties.with_params(**c))
            for c in changes
        ),
    ]
    assert len({device.fingerprint for device in devices}) == len(devices)
    reordered = load_device("uniform: readout = 1e-2, two_qubit=.003")
    assert reordered.fingerprint == load_device(UNIFORM).fingerprint


@pytest.mark.parametrize(
    ("name", "start"),
    [("willow_pink", "1dac17009d8b"), ("rainbow", "60f8b20d101f"), ("ideal", "fc08877f3c17")],
)
def test_fingerprints_stay_as_released(name, start):
    """Stored tasks are identified by them."""
    assert load_device(name).fingerprint.startswith(start)


def test_cirqs_own_calibration_files(tmp_path):
    cirq.to_json(
        cirq_google.engine.load_median_device_calibration("willow_pink"), tmp_path / "w.json"
    )
    assert load_device(tmp_path / "w.json").fingerprint == load_device("willow_pink").fingerprint
    cirq.to_json(load_device("rainbow").properties, tmp_path / "r.json")
    assert load_device("r.json", base=tmp_path).fingerprint == load_device("rainbow").fingerprint


def test_qubits_without_readout_data_are_left_out():
    properties = load_device("rainbow").properties
    errors = {qubit: pair for qubit, pair in properties.readout_errors.items() if qubit != QUBIT}
    with pytest.warns(UserWarning, match="Qubits left out.*: 5_2"):
        device = load_device(dataclasses.replace(properties, readout_errors=errors))
    assert len(device.qubits) == 22
    assert not any(QUBIT in pair for pair in device.pairs)


@pytest.mark.parametrize(
    ("device", "gate", "message"),
    [
        ("willow", None, "Did you mean 'willow_pink'"),
        ("", None, "Unknown device"),
        (3, None, "Unknown device"),
        ("rainbow", "cz", "no calibration for cz"),
        ("willow_pink", "syc", "no calibration for syc"),
        ("ideal", "iswap", "Did you mean 'sqrt_iswap'"),
        ("missing.json", None, "missing.json"),
        ("~nobody-at-all/x.json", None, "no calibration file"),
        pytest.param("x" * 5000, None, "Unknown device", id="long"),
        (cirq.NO_NOISE, None, "as model="),
        ("uniform", None, "Give error rates"),
        ("uniform:two_qubits=0.1", None, "Did you mean 'two_qubit'"),
        ("uniform:readout=0.1,readout=0.2", None, "twice"),
        ("uniform:readout=1%", None, "1%"),
        ("uniform:readout=0.5", None, "below 0.5"),
        ("uniform:decay=-0.1", None, "at least 0"),
        ("uniform:decay=nan", None, "finite"),
    ],
)
def test_bad_devices_are_refused(device, gate, message):
    with pytest.raises(InputError, match=message):
        load_device(device, gate=gate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "no readable calibration"),
        ('{"cirq_type": "Unknown"}', "no readable calibration"),
        (cirq.to_json(cirq.Circuit()), "holds a Circuit"),
        (json.dumps({"format": "lcusim device", "version": 1}), "no readable calibration"),
        (json.dumps({"format": "lcusim device", "version": 2}), "Upgrade lcusim"),
    ],
)
def test_bad_files_are_refused_by_name(text, message, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        load_device(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "change", [{"t1_ns": 0.0}, {"readout_errors": [0.6, 0.6]}, {"gate_pauli_errors": float("nan")}]
)
def test_impossible_calibrations_are_refused(change):
    with pytest.raises(InputError, match="it must be"):
        load_device(load_device("rainbow").properties.with_params(**change))
