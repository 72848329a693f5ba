"""Static detuning, as a Ramsey experiment sees it."""

import hashlib

import cirq
import numpy as np
import pytest
from scipy import stats

from lcusim import InputError, NoisySimulator, add_noise, load_device
from tests.devices.circuits import density_matrix

QUIET = dict.fromkeys(["one_qubit", "two_qubit", "coherent", "decay", "dephasing", "readout"], 0)
a, b = cirq.GridQubit(5, 2), cirq.GridQubit(5, 3)


def offset(name):
    return stats.norm.ppf(int(hashlib.sha256(name.encode()).hexdigest(), 16) / 2**256)


def coherence(circuit, qubit):
    """⟨X⟩ + i⟨Y⟩ of the only qubit."""
    return 2 * density_matrix(circuit, [qubit])[1, 0]


@pytest.mark.parametrize("wait", [0, 700, 2500, 9000])
def test_a_ramsey_fringe_has_the_qubits_frequency_and_the_calibrated_envelope(wait):
    ramsey = cirq.Circuit(cirq.H(a), cirq.wait(a, nanos=wait), cirq.H(a))
    noisy = add_noise(ramsey, "willow_pink", **QUIET | {"dephasing": 1}, detuning=200)
    time, tphi = wait + 25, load_device("willow_pink").properties.tphi_ns[a]
    fringe = np.exp(-time / tphi) * np.cos(2 * np.pi * 200e3 * offset("5_2") * time * 1e-9)
    assert NoisySimulator().probabilities(noisy, [a])[0] == pytest.approx((1 + fringe) / 2)


def test_it_only_turns_the_state_that_the_other_sources_leave():
    circuit = cirq.Circuit(cirq.H(b), cirq.wait(b, nanos=975))
    plain = coherence(add_noise(circuit, "willow_pink", scale=2), b)
    detuned = coherence(add_noise(circuit, "willow_pink", scale=2, detuning=50), b)
    assert detuned == pytest.approx(plain * np.exp(-2j * np.pi * 100e3 * offset("5_3") * 1e-6))
    assert add_noise(circuit, "willow_pink", scale=0, detuning=50) == circuit


@pytest.mark.parametrize("device", ["ideal", "uniform:readout=0.1"])
def test_without_gate_times_a_moment_lasts_25_ns(device):
    noisy = add_noise(cirq.Circuit(cirq.H(a), [cirq.I(a)] * 39), device, detuning=100)
    assert coherence(noisy, a) == pytest.approx(np.exp(-2j * np.pi * 100e3 * offset("5_2") * 1e-6))


def test_offsets_have_the_stated_root_mean_square():
    circuit = cirq.Circuit(cirq.I.on_each(cirq.GridQubit.square(40)))
    turns = add_noise(circuit, "ideal", detuning=80)[1]
    kilohertz = [op.gate.exponent / 2 / 25e-6 for op in turns]
    assert stats.kstest(kilohertz, stats.norm(scale=80).cdf).pvalue > 0.001


def test_a_qubit_does_not_turn_while_it_is_measured():
    circuit = cirq.Circuit(cirq.Moment(cirq.measure(a), cirq.I(b)))
    assert add_noise(circuit, "willow_pink", **QUIET, detuning=50)[1].qubits == {b}


@pytest.mark.parametrize(
    "options",
    [
        {"device": "willow_pink", "detuning": -1},
        {"device": "willow_pink", "detuning": float("nan")},
        {"model": cirq.ConstantQubitNoiseModel(cirq.depolarize(0.1)), "detuning": 1},
    ],
)
def test_a_detuning_without_meaning_is_refused(options):
    with pytest.raises(InputError, match="detun"):
        add_noise(cirq.Circuit(cirq.H(a)), **options)
