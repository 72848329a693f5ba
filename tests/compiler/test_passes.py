"""Each pass alone."""

from itertools import combinations, pairwise

import cirq
import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import lcusim
from lcusim.compiler.gates import CNOT, Gate, Measure
from lcusim.compiler.layout.graph import graph_of
from lcusim.compiler.layout.routing import Router
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.select.candidates import selects
from lcusim.compiler.select.circuit import without_copies
from lcusim.compiler.select.schedule import schedules
from lcusim.compiler.select.topology import Topology
from lcusim.compiler.terms.hamiltonian import Terms
from tests.compiler import reference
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


@pytest.mark.parametrize("num_terms", [1, 2, 4])
@pytest.mark.parametrize(("steps", "chi"), [((7, 5, 2, 1), 1), ((3, 2, 1), 2), ((2, 1), 3)])
def test_every_schedule_gives_every_branch_its_formula(num_terms, steps, chi):
    rng = np.random.default_rng(0)
    terms = [m + m.T for m in rng.normal(size=(num_terms, 3, 3))]
    for schedule in schedules(num_terms, steps, chi):
        for count, times in zip(steps, schedule.times.T, strict=True):
            product = np.eye(3)
            for term, time in zip(schedule.terms, times, strict=True):
                product = expm(-1j * time * terms[term]) @ product
            expected = np.linalg.matrix_power(reference.suzuki(terms, chi, 1 / count), count)
            np.testing.assert_allclose(product, expected, atol=1e-12)


@pytest.mark.parametrize("shape", ["line", "ladder", "complete"])
def test_string_costs_are_those_of_the_smallest_spanning_tree(shape):
    topology = Topology(shape, 7)
    graph = nx.Graph(topology.edges())
    subsets = [set(it) for size in range(1, 8) for it in combinations(range(7), size)]
    connected = [subset for subset in subsets if nx.is_connected(graph.subgraph(subset))]
    expected = [min(2 * len(c) - len(s) - 1 for c in connected if s <= c) for s in subsets]
    assert topology.cost(np.array([sum(2**w for w in s) for s in subsets])).tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_every_network_and_schedule_gives_select(seed):
    h = reference.random_hamiltonian(np.random.default_rng(seed), 4, 9)
    formula = lcusim.MultiProductFormula((3, 1))
    expected = block_diag(*reference.branches(h, formula, 0.8))
    for family in selects(Terms(h), formula.steps, 1, 0.8, on_grid=True):
        for select in family[seed::3]:
            gates, phases = select.gates()
            actual = unitary_of(fuse(without_copies(gates)), [4, 0, 1, 2, 3])
            assert_equal_up_to_phase(actual / phases.repeat(16), expected)


def test_size_is_counted_without_building():
    h = reference.random_hamiltonian(np.random.default_rng(5), 4, 12)
    terms = Terms(h)
    (schedule,) = schedules(len(terms.terms), (3,), 2)
    blocks = [*terms.central, *(block for j in schedule.terms for block in terms.terms[j])]
    assert terms.size(3, 2) == sum(len(block.strings) for block in blocks)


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
