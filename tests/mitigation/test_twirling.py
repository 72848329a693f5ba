from itertools import product

import cirq
import numpy as np
import pytest

from lcusim import InputError, NoisySimulator, add_noise, load_device
from lcusim.devices import NATIVE_GATES, twirl
from lcusim.devices.gauges import gauges
from lcusim.mitigation.twirling import Instances, averaged, groups_of
from tests.devices.circuits import native_circuit, patch, random_gate

TARGETS = [("willow_pink", "cz"), ("rainbow", "syc"), ("rainbow", "sqrt_iswap")]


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
        twirl(cirq.Circuit(cirq.CNOT(a, b)), 0)
    plain = cirq.Circuit(cirq.H(a), cirq.measure(a, b))
    assert twirl(plain, 0) == plain


@pytest.mark.parametrize(("circuit", "seed"), [("circuit", 0), (cirq.Circuit(), -1)])
def test_bad_arguments_are_refused(circuit, seed):
    with pytest.raises(InputError):
        twirl(circuit, seed)


def small_circuit(device, gates):
    """Some native gates on one pair, beside a third qubit that idles."""
    rng, qubits = np.random.default_rng(0), patch(device, 3)
    pair = next(pair for pair in device.pairs if set(pair) <= set(qubits))
    layer = [cirq.Moment(random_gate(rng)(qubit) for qubit in qubits) for _ in range(gates + 1)]
    entangle = cirq.Moment(NATIVE_GATES[device.gate](*pair))
    moments = [moment for each in layer for moment in (each, entangle)][:-1]
    return cirq.Circuit.from_moments(*moments), qubits


@pytest.mark.parametrize(("name", "gate"), TARGETS)
def test_the_average_is_the_mean_of_every_instance_under_cirqs_simulator(name, gate):
    device = load_device(name, gate=gate)
    gates = 1 if gate == "cz" else 2
    circuit, qubits = small_circuit(device, gates)
    count = len(gauges(gate).before)
    every = Instances(circuit, np.array(list(product(range(count), repeat=gates))))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)

    def state(noisy):
        return simulator.simulate(noisy, qubit_order=qubits).final_density_matrix

    noise = {"scale": 5, "detuning": 100}
    mean = np.mean([state(add_noise(it, device, **noise)) for it in every], axis=0)
    noisy = add_noise(circuit, device, **noise)
    np.testing.assert_allclose(state(averaged(circuit, noisy)), mean, atol=1e-10)
    assert abs(state(noisy) - mean).max() > 1e-3


@pytest.mark.parametrize(("name", "gate"), TARGETS)
def test_a_sweep_gives_the_instances_and_each_keeps_the_unitary(name, gate):
    device = load_device(name, gate=gate)
    circuit, _ = small_circuit(device, gates=3)
    instances = Instances.draw(circuit, 6, seed=1)
    device.specification.validate_circuit(instances.template)
    for index, values in zip((1, 4, 5), instances.sweep([1, 4, 5]), strict=True):
        assert cirq.resolve_parameters(instances.template, values) == instances[index]
        cirq.testing.assert_allclose_up_to_global_phase(
            instances[index].unitary(), circuit.unitary(), atol=1e-12
        )


def test_in_each_block_every_gate_takes_every_gauge_once():
    circuit, _ = small_circuit(load_device("willow_pink"), gates=5)
    blocks = Instances.draw(circuit, 160, seed=1).choices.reshape(10, 16, 5)
    assert (np.sort(blocks, axis=1) == np.arange(16)[:, None]).all()
    assert len({tuple(column) for block in blocks for column in block.T}) == 50
    assert groups_of(160) == [index // 16 for index in range(160)]
