import cirq
import cirq_google
import numpy as np
import pytest

from lcusim import InputError, NoisySimulator, add_noise, load_device
from lcusim.devices import twirl
from tests.devices.circuits import native_circuit, patch, random_gate


@pytest.mark.parametrize("seed", range(5))
def test_a_native_circuit_keeps_its_unitary_and_its_moments(seed):
    device, rng = load_device("willow_pink"), np.random.default_rng(seed)
    qubits = patch(device, 4)
    circuit = native_circuit(device, qubits, 5, rng) + cirq.Moment(random_gate(rng)(qubits[0]))
    circuit += cirq.Moment(cirq.measure(*qubits))
    twirled = twirl(circuit, seed)
    cirq.testing.assert_allclose_up_to_global_phase(
        twirled.unitary(), circuit.unitary(), atol=1e-12
    )
    assert len(twirled) == len(circuit)
    assert twirled[1::2] == circuit[1::2]
    assert twirled == twirl(circuit, seed) != twirl(circuit, seed + 1)
    device.specification.validate_circuit(twirled)


@pytest.mark.parametrize("seed", range(5))
def test_any_circuit_keeps_its_unitary(seed):
    gates = {cirq.CZ: 2, cirq.H: 1, cirq.T: 1, cirq.CZ**0.3: 2}
    circuit = cirq.testing.random_circuit(4, 10, 0.8, gates, random_state=seed)
    twirled = twirl(circuit, seed)
    cirq.testing.assert_allclose_up_to_global_phase(
        twirled.unitary(), circuit.unitary(), atol=1e-12
    )


def test_coherent_errors_stop_adding_up():
    """A swap angle θ on n gates moves sin²(nθ) of the population; twirled, about nθ²."""
    properties = load_device("willow_pink").properties
    device = load_device(properties.with_params(fsim_errors=cirq.PhasedFSimGate(0.05)))
    a, b = next(iter(device.pairs))
    flip = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    circuit = cirq.Circuit(flip(a), [cirq.CZ(a, b)] * 20)

    def moved(circuit):
        noisy = add_noise(circuit, device, one_qubit=0, two_qubit=0, decay=0, dephasing=0)
        return NoisySimulator().probabilities(noisy, [b])[1]

    assert moved(circuit) == pytest.approx(np.sin(1) ** 2)
    assert np.mean([moved(twirl(circuit, seed)) for seed in range(40)]) < 0.08


def test_a_circuit_of_other_gates_is_refused():
    a, b = cirq.LineQubit.range(2)
    with pytest.raises(InputError, match="Only CZ"):
        twirl(cirq.Circuit(cirq_google.SYC(a, b)), 0)
    plain = cirq.Circuit(cirq.H(a), cirq.measure(a, b))
    assert twirl(plain, 0) == plain


@pytest.mark.parametrize(("circuit", "seed"), [("circuit", 0), (cirq.Circuit(), -1)])
def test_bad_arguments_are_refused(circuit, seed):
    with pytest.raises(InputError):
        twirl(circuit, seed)
