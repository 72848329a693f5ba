"""One-qubit gates that calibrations do not list, against Google's model of them as PhasedXZ."""

import dataclasses

import cirq
import cirq_google
import numpy as np
import pytest
from cirq.transformers import gauge_compiling

from lcusim import MultiProductFormula, add_noise, compile_program, load_device, load_hamiltonian
from lcusim.backends.admission import duration
from lcusim.devices import device_from_json, device_to_json
from lcusim.devices.loading import PROCESSORS
from tests.devices.circuits import density_matrix, google_model

PULSES = [
    cirq.X,
    cirq.Y,
    cirq.H,
    cirq.X**0.3,
    cirq.H**0.4,
    cirq.rx(0.5),
    cirq.ry(0.6),
    cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.7),
    cirq.SingleQubitCliffordGate.Y_sqrt,
    cirq.SingleQubitCliffordGate.Z,
]
GAUGES = [
    ("willow_pink", "cz", gauge_compiling.CZGaugeTransformer),
    ("rainbow", "sqrt_iswap", gauge_compiling.SqrtISWAPGaugeTransformer),
    ("weber", "syc", cirq_google.transformers.SYCGaugeTransformer),
]
a, b = cirq.GridQubit(5, 2), cirq.GridQubit(5, 3)


def in_phased_xz(circuit):
    def rewrite(op):
        kept = cirq.ZPowGate | cirq.IdentityGate | cirq.WaitGate
        if len(op.qubits) > 1 or isinstance(op.gate, kept) or not cirq.has_unitary(op):
            return op
        return cirq.PhasedXZGate.from_matrix(cirq.unitary(op)).on(*op.qubits)

    return cirq.Circuit.from_moments(*(map(rewrite, moment) for moment in circuit))


def assert_googles(noisy, circuit, name):
    qubits = sorted(circuit.all_qubits())
    theirs = in_phased_xz(circuit).with_noise(google_model(name))
    assert abs(density_matrix(noisy, qubits) - density_matrix(theirs, qubits)).max() < 1e-10


def decay_time(circuit, device):
    """The nanoseconds for which the noise layer damps a qubit that takes no part."""
    spare = max(device.qubits.keys() - circuit.all_qubits())
    noisy = add_noise(circuit + cirq.Moment(cirq.Z(spare)), device, dephasing=0)
    idling = [op for op in noisy.all_operations() if op.qubits == (spare,)]
    survival = np.prod([abs(cirq.kraus(op)[0][1, 1]) ** 2 for op in idling])
    return -np.log(survival) * device.properties.t1_ns[spare]


def assorted():
    return cirq.Circuit.from_moments(
        *(gate(a) for gate in PULSES),
        [],
        cirq.Z(a),
        cirq.I(a),
        cirq.Z(a).with_tags(cirq_google.PhysicalZTag()),
        cirq.Z(a),
        cirq.wait(a, nanos=70),
        cirq.wait(a, nanos=300),
        *([gate(b).with_tags("mine"), cirq.T(a)] for gate in PULSES),
    )


@pytest.mark.parametrize("name", PROCESSORS)
def test_every_accepted_gate_is_charged_as_phased_xz(name):
    device, circuit = load_device(name), assorted()
    device.specification.validate_circuit(circuit)
    noisy = add_noise(circuit, device)
    assert_googles(noisy, circuit, name)
    assert add_noise(circuit, model=google_model(name)) == noisy
    assert duration(circuit, device) == pytest.approx(decay_time(circuit, device))


@pytest.mark.parametrize("name", PROCESSORS)
def test_the_gates_tested_are_all_that_a_processor_accepts(name):
    accepted = {family.gate for family in load_device(name).specification.metadata.gateset.gates}
    others = cirq.MeasurementGate, cirq.ResetChannel, cirq.PhasedXZGate
    others += (cirq_google.experimental.CouplerPulse,)  # Acts on two qubits.
    for kind in accepted - set(others):
        if isinstance(kind, type):
            assert any(isinstance(op.gate, kind) for op in assorted().all_operations()), kind


def test_a_saved_calibration_charges_them_too():
    saved = device_from_json(device_to_json(load_device("rainbow")))
    assert_googles(add_noise(assorted(), saved), assorted(), "rainbow")


def test_a_gates_own_calibration_comes_first():
    known = load_device("willow_pink").properties
    errors = known.gate_pauli_errors | {cirq.OpIdentifier(cirq.XPowGate, a): 0.1}
    own = dataclasses.replace(known, gate_pauli_errors=errors, validate=False)
    circuit = cirq.Circuit.from_moments(cirq.Y(a), cirq.X(a))
    found = add_noise(circuit, own).findall_operations_with_gate_type(cirq.DepolarizingChannel)
    totals = [errors[cirq.OpIdentifier(cirq.PhasedXZGate, a)], 0.1]  # Decay explains a little.
    assert [channel.p for _, _, channel in found] == pytest.approx(totals, abs=1e-3)


@pytest.mark.parametrize(("name", "gate", "gauge"), GAUGES)
def test_decoupled_and_gauged_programs(name, gate, gauge):
    device = load_device(name, gate=gate)
    hamiltonian, formula = load_hamiltonian("ising:n=2"), MultiProductFormula(steps=(1, 2))
    program = compile_program(hamiltonian, formula, 0.5, device=device, max_qubits=3)
    opening = program.circuit[:12] + program.circuit[-1:]  # Google's model is slow.
    for circuit in (
        cirq.add_dynamical_decoupling(opening, single_qubit_gate_moments_only=False),
        gauge(opening, prng=np.random.default_rng(1)),
    ):
        assert circuit != opening
        assert_googles(add_noise(circuit, device), circuit, name)
        assert duration(circuit, device) == pytest.approx(decay_time(circuit, device))


@pytest.mark.parametrize("name", ["willow_pink", "ideal"])
def test_a_wait_lasts_as_long_as_it_says(name):
    circuit = cirq.Circuit(cirq.wait(cirq.GridQubit(4, 5), micros=50))
    assert duration(circuit, load_device(name)) == 50_000
