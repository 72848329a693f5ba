"""Each pass alone."""

from itertools import pairwise

import cirq
import numpy as np
import pytest

import lcusim
from lcusim.compiler.gates import CNOT, Gate, Measure
from lcusim.compiler.layout.graph import graph_of
from lcusim.compiler.layout.routing import Router
from lcusim.compiler.native.fusion import fuse
from tests.compiler.reference import assert_equal_up_to_phase


def unitary_of(gates, order):
    line = cirq.LineQubit.range(len(order))
    operations = (cirq.MatrixGate(m).on(*(line[w] for w in wires)) for wires, m in gates)
    return cirq.Circuit(operations).unitary([line[wire] for wire in order])


def random_gates(rng, num_wires, count):
    gates = []
    for size in rng.choice([1, 2, 2], count):
        matrix = cirq.testing.random_unitary(2**size, random_state=rng)
        wires = tuple(rng.permutation(num_wires)[:size].tolist())
        gates.append(Gate(wires, CNOT if size == 2 and rng.rand() < 0.6 else matrix))
    return gates


def test_fusion_keeps_the_unitary_and_leaves_no_run():
    gates = random_gates(np.random.RandomState(0), 3, 60)
    fused = fuse(gates)
    assert_equal_up_to_phase(unitary_of(fused, range(3)), unitary_of(gates, range(3)))
    pairs = [set(gate.wires) for gate in fused if len(gate.wires) == 2]
    assert all(first != second for first, second in pairwise(pairs))


@pytest.mark.parametrize("beam", [1, 8])
def test_routing_keeps_the_unitary_and_uses_only_couplers(beam):
    device = lcusim.load_device("willow_pink")
    qubits = (*cirq.GridQubit.rect(1, 4, top=5, left=4), cirq.GridQubit(6, 5))
    gates = fuse(random_gates(np.random.RandomState(beam), 5, 40))
    operations = [*gates, Measure({"all": tuple(range(5))})]
    route = Router(operations, "cz").route(graph_of(device, qubits), {}, beam=beam)
    *routed, final = route.apply(operations)
    assert all(
        qubits[it.wires[0]].is_adjacent(qubits[it.wires[1]]) for it in routed if it.wires[1:]
    )
    moved = unitary_of(routed, range(5)).reshape((2,) * 5 + (32,))
    actual = moved.transpose(*final.keys["all"], 5).reshape(32, 32)
    assert_equal_up_to_phase(actual, unitary_of(gates, range(5)))
