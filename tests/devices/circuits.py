"""Random native circuits, and Cirq's own answers for them."""

import functools

import cirq
import cirq_google
import networkx as nx
import numpy as np

from lcusim.devices import NATIVE_GATES, load_device


def patch(device, size, start=0):
    """Connected qubits of a processor."""
    graph = nx.Graph(list(device.pairs))
    return list(nx.bfs_tree(graph, sorted(graph)[start]))[:size]


def random_gate(rng):
    x, z, a = rng.uniform(-1, 1, 3)
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a)


def native_circuit(device, qubits, depth, rng):
    """Alternating moments, with idle qubits and pairs in either direction."""
    pairs = [pair for pair in device.pairs if set(pair) <= set(qubits)]
    moments = []
    for _ in range(depth):
        moments.append([random_gate(rng).on(qubit) for qubit in qubits if rng.random() < 0.8])
        free, layer = set(qubits), []
        for index in rng.permutation(len(pairs)):
            if set(pair := pairs[index]) <= free:
                free -= set(pair)
                layer.append(NATIVE_GATES[device.gate].on(*pair[:: rng.choice([1, -1])]))
        moments.append(layer)
    return cirq.Circuit.from_moments(*moments)


@functools.cache
def google_model(name):
    return cirq_google.NoiseModelFromGoogleNoiseProperties(load_device(name).properties)


def density_matrix(circuit, qubits):
    """The final state, by Cirq's simulator, with measurements as dephasing."""
    circuit = cirq.dephase_measurements(circuit)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(circuit, qubit_order=qubits).final_density_matrix


def distribution(circuit, qubits):
    order = [*qubits, *sorted(circuit.all_qubits() - set(qubits))]
    return density_matrix(circuit, order).diagonal().real.reshape(2 ** len(qubits), -1).sum(axis=1)
