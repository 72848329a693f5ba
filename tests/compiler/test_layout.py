"""Embeddings, relays and the bus: that they keep the circuit, and what they save."""

from dataclasses import replace

import cirq
import networkx as nx
import numpy as np
import pytest

import lcusim
from lcusim import MultiProductFormula, compile_program, load_hamiltonian
from lcusim.compiler.clifford import Clifford
from lcusim.compiler.gates import Measure
from lcusim.compiler.layout.embedding import embeddings
from lcusim.compiler.layout.graph import graph_of
from lcusim.compiler.layout.relocation import relocated
from lcusim.compiler.select import protocol
from lcusim.compiler.select.bus import zigzag
from lcusim.compiler.select.candidates import selects
from lcusim.compiler.select.circuit import LogicalCircuit, without_copies
from lcusim.compiler.terms.hamiltonian import Terms
from lcusim.compiler.terms.shannon import product
from lcusim.formulas.suzuki import Suzuki
from tests.compiler import reference

WILLOW = lcusim.load_device("willow_pink")
CHIP = graph_of(WILLOW, tuple(WILLOW.qubits))


def ising_on(graph):
    line = cirq.LineQubit.range(len(graph))
    bonds = sum(cirq.Z(line[a]) * cirq.Z(line[b]) for a, b in graph.edges)
    return load_hamiltonian([sum(map(cirq.X, line)), bonds])


def piece_of_the_chip(rng, size):
    """A random connected region with some couplers left out, and its wires shuffled."""
    chip, sites = nx.from_numpy_array(CHIP.couplers), [int(rng.integers(105))]
    tree = []
    while len(sites) < size:
        options = [(a, b) for a in sites for b in chip[a] if b not in sites]
        tree.append(options[rng.integers(len(options))])
        sites.append(tree[-1][1])
    graph = nx.Graph([*tree, *(it for it in chip.subgraph(sites).edges if rng.random() < 0.7)])
    return nx.relabel_nodes(graph, dict(zip(sites, rng.permutation(size).tolist(), strict=True)))


@pytest.mark.parametrize(
    "graph",
    [
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 9)),
        nx.cycle_graph(30),
        nx.path_graph(88),
        nx.balanced_tree(2, 4),
        *(piece_of_the_chip(np.random.default_rng(size), size) for size in (12, 25, 45)),
    ],
    ids=str,
)
def test_a_lattice_that_fits_the_chip_needs_no_routing(graph):
    h, formula = ising_on(graph), MultiProductFormula((2,))
    placed, free = (compile_program(h, formula, 0.5, device=it) for it in (WILLOW, "ideal"))
    assert placed.two_qubit_gates == free.two_qubit_gates


def test_embeddings_are_those_that_networkx_finds():
    device = lcusim.load_device("rainbow")
    chip, grid = graph_of(device, tuple(device.qubits)), nx.grid_2d_graph(3, 3)
    grid = nx.convert_node_labels_to_integers(grid)
    matcher = nx.isomorphism.GraphMatcher(nx.from_numpy_array(chip.couplers), grid)
    expected = {tuple(sorted(it, key=it.get)) for it in matcher.subgraph_monomorphisms_iter()}
    assert set(map(tuple, embeddings(grid, range(9), chip, {}).tolist())) == expected != set()
    assert not len(embeddings(nx.cycle_graph(5), range(5), chip, {}))


@pytest.mark.parametrize("steps", [(2,), (1, 2), (1, 2, 4)])
@pytest.mark.parametrize("idle", [0, 1])
def test_a_circuit_stays_in_one_part_of_a_split_chip(steps, idle):
    """Only the block holds the lattice as it is, but only the row has room for all else."""
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3))
    h, formula = (
        ising_on(nx.disjoint_union(lattice, nx.empty_graph(idle))),
        MultiProductFormula(steps),
    )
    block, row = cirq.GridQubit.rect(2, 3, top=3, left=5), cirq.GridQubit.rect(1, 9, top=6, left=2)
    exclude = WILLOW.qubits.keys() - {*block, *row}
    program = compile_program(h, formula, 0.6, device=WILLOW, exclude=exclude)
    assert program.circuit.all_qubits() <= set(block if program.num_qubits == 6 else row)
    expected = reference.combination(h, formula, 0.6)
    reference.assert_equal_up_to_phase(reference.outcomes(program)(), expected)


def test_a_lattice_takes_the_smaller_part_of_a_chip_if_it_just_fits_there():
    h = ising_on(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)))
    block, row = cirq.GridQubit.rect(2, 4, top=3, left=5), cirq.GridQubit.rect(1, 11, top=6, left=2)
    exclude, formula = WILLOW.qubits.keys() - {*block, *row}, MultiProductFormula((1, 2, 4))
    program = compile_program(h, formula, 0.6, device=WILLOW, exclude=exclude)
    assert program.circuit.all_qubits() == set(block)
    expected = reference.combination(h, formula, 0.6)
    reference.assert_equal_up_to_phase(reference.outcomes(program)(), expected)


def test_a_layout_moves_to_the_best_qubits():
    start = [cirq.GridQubit(6, 6), cirq.GridQubit(6, 7)]
    moved = relocated(CHIP, start, {(0, 1): 1}, np.zeros((2, 105), int))
    assert tuple(sorted(moved)) == min(WILLOW.pairs, key=WILLOW.pairs.get)


@pytest.mark.parametrize(("model", "most"), [("ising:n=36,rows=6", 480), ("ising:n=40", 390)])
def test_wide_combinations_need_few_gates_beyond_their_own(model, most):
    program = compile_program(model, MultiProductFormula((1, 2)), 0.5, device=WILLOW)
    assert program.two_qubit_gates <= most
    WILLOW.specification.validate_circuit(program.circuit)


def unitary(logical):
    """Its columns for flags that start at 0."""
    gates = [it for it in without_copies(logical.operations) if not isinstance(it, Measure)]
    return product(gates, logical.num_wires)[:, :: 2 ** len(logical.protocol.flags)]


@pytest.mark.parametrize("native", ["cz", "syc"])
@pytest.mark.parametrize(
    ("model", "steps"),
    [("ising:n=6,rows=2", (4, 1)), ("heisenberg:n=4", (3, 2, 1)), ("ising:n=3", (5, 4, 3, 2, 1))],
)
def test_relays_and_the_bus_keep_the_unitary(model, steps, native):
    h, rng = load_hamiltonian(model), np.random.default_rng(0)
    flags = protocol.amplified([1.0, *[-0.1] * (len(steps) - 1)], h.num_qubits)
    select = next(selects(Terms(h), steps, Suzuki(1), 0.7, on_grid=True))[0]
    plain = LogicalCircuit(h.num_qubits, [], flags, select)
    for logical in (plain, replace(plain, select=zigzag(select), has_bus=True)):
        served = {(flag, int(rng.integers(h.num_qubits))) for flag in flags.flags}
        plan = logical.waves(native).plan(served)
        assert any(isinstance(step, Clifford) for step in plan)
        reference.assert_equal_up_to_phase(unitary(replace(logical, relays=plan)), unitary(plain))


@pytest.mark.parametrize("seed", range(8))
def test_any_pins_and_cap_give_the_combination(seed):
    rng = np.random.default_rng(seed)
    h = load_hamiltonian(["ising:n=4", "xxz:n=3,h=0.4", "ising:n=4,periodic=true"][seed % 3])
    formula = MultiProductFormula([(1, 3), (1, 2, 4)][seed % 2])
    block = cirq.GridQubit.rect(2, 2, top=5, left=5)
    pin = {int(wire): block[wire] for wire in rng.permutation(h.num_qubits)[: seed % 4]}
    device = ["willow_pink", "weber"][seed // 4]
    program = compile_program(h, formula, 0.6, device=device, pin=pin, max_qubits=7 + seed % 3)
    assert {wire: program.inputs[wire] for wire in pin} == pin
    expected = reference.combination(h, formula, 0.6)
    reference.assert_equal_up_to_phase(reference.outcomes(program)(), expected)
