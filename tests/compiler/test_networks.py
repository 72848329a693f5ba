"""Schedules, networks and toggles: the circuit for SELECT, before any layout."""

from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import lcusim
from lcusim.compiler.clifford import Clifford
from lcusim.compiler.select import candidates
from lcusim.compiler.select.candidates import selects
from lcusim.compiler.select.circuit import without_copies
from lcusim.compiler.select.network import Rotation
from lcusim.compiler.select.schedule import schedules
from lcusim.compiler.select.topology import Topology
from lcusim.compiler.select.unrolled import unrolled_network
from lcusim.compiler.terms.hamiltonian import Terms
from lcusim.formulas.suzuki import Suzuki
from tests.compiler import reference
from tests.compiler.reference import assert_equal_up_to_phase


def branches_of(select, **options):
    """Each branch's unitary, with its flags in unary."""
    gates, phases = select.gates(**options)
    n = select.width
    for branch, phase in enumerate(phases):
        unitary = np.eye(2**n, dtype=complex).reshape((2,) * n + (-1,))
        for wires, matrix in without_copies(gates):
            if wires[0] >= n:
                wires, matrix = wires[1:], matrix[2:, 2:] if wires[0] - n < branch else np.eye(2)
            front = np.moveaxis(unitary, wires, range(len(wires)))
            front = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
            unitary = np.moveaxis(front, range(len(wires)), wires)
        yield unitary.reshape(2**n, -1) / phase


def assert_all_are_select(h, steps, chi=1, **options):
    formula = lcusim.MultiProductFormula(steps, chi)
    by_steps = dict(zip(formula.steps, reference.branches(h, formula, 0.8), strict=True))
    expected = block_diag(*(by_steps[count] for count in steps))
    for family in selects(Terms(h), steps, Suzuki(chi), 0.8, **options):
        for select in family:
            assert_equal_up_to_phase(block_diag(*branches_of(select)), expected)
        first, *others = branches_of(family[0], twin=True)
        for other in others:
            np.testing.assert_allclose(other, first, atol=1e-9)


def hydrogen():
    return lcusim.load_hamiltonian(Path(__file__).parents[2] / "data" / "h2.txt")


@pytest.mark.parametrize("num_terms", [1, 2, 4])
@pytest.mark.parametrize(("steps", "chi"), [((7, 5, 2, 1), 1), ((3, 2, 1), 2), ((2, 1), 3)])
def test_every_schedule_gives_every_branch_its_formula(num_terms, steps, chi):
    rng = np.random.default_rng(0)
    terms = [m + m.T for m in rng.normal(size=(num_terms, 3, 3))]
    for schedule in schedules(num_terms, steps, Suzuki(chi)):
        for count, times in zip(steps, schedule.times.T, strict=True):
            product = np.eye(3)
            for term, time in zip(schedule.terms, times, strict=True):
                product = expm(-1j * time * terms[term]) @ product
            expected = np.linalg.matrix_power(reference.suzuki(terms, chi, 1 / count), count)
            np.testing.assert_allclose(product, expected, atol=1e-12)


@pytest.mark.parametrize("shape", ["line", "ladder", "comb", "complete"])
def test_string_costs_are_those_of_the_smallest_spanning_tree(shape):
    topology = Topology(shape, 7)
    graph = nx.Graph(topology.edges())
    subsets = [set(it) for size in range(1, 8) for it in combinations(range(7), size)]
    connected = [subset for subset in subsets if nx.is_connected(graph.subgraph(subset))]
    expected = [min(2 * len(c) - len(s) - 1 for c in connected if s <= c) for s in subsets]
    assert topology.cost(np.array([sum(2**w for w in s) for s in subsets])).tolist() == expected


@pytest.mark.parametrize(
    ("steps", "chi"),
    [((3,), 1), ((2, 1), 1), ((4, 1), 1), ((6, 2, 1), 1), ((5, 4, 3, 2), 1), ((2, 1), 2)],
)
@pytest.mark.parametrize("seed", range(2))
def test_every_network_and_schedule_gives_select(monkeypatch, seed, steps, chi):
    monkeypatch.setattr(candidates, "_SLACK", 100)
    h = reference.random_hamiltonian(np.random.default_rng([seed, *steps]), 4, 7)
    assert_all_are_select(h, steps, chi, on_grid=True, native=("cz", "syc")[seed])


@pytest.mark.parametrize("on_grid", [False, True])
def test_central_strings_run_in_the_entry(on_grid):
    assert_all_are_select(hydrogen(), (4, 2, 1), on_grid=on_grid)


@pytest.mark.parametrize("steps", [(6, 1), (5, 2)])
def test_a_long_formula_runs_to_and_fro(monkeypatch, steps):
    monkeypatch.setattr(candidates, "_MAX_UNROLLED", 24)
    assert_all_are_select(hydrogen(), steps, on_grid=True)


@pytest.mark.parametrize("shape", ["line", "ladder", "comb"])
@pytest.mark.parametrize("width", [4, 5, 7])
def test_an_unrolled_network_keeps_to_its_topology(shape, width):
    terms = Terms(reference.random_hamiltonian(np.random.default_rng(width), width, 12))
    topology, order = Topology(shape, width), range(1, len(terms.terms) + 1)
    network = unrolled_network([terms.central, *terms.terms], order, topology, beam=1)
    ops = [op for segment in network.ops for op in segment]
    gates = [op for op in (*ops, *network.entry, *network.exit) if isinstance(op, Clifford)]
    used, offered = nx.empty_graph(width), nx.Graph(topology.edges())
    used.add_edges_from(gate.wires for gate in gates if gate.wires[1:])
    rotated = {op.wire for op in ops if isinstance(op, Rotation)}
    fits = nx.isomorphism.GraphMatcher(offered, used).subgraph_monomorphisms_iter()
    assert any(rotated <= {wire_at[hub] for hub in topology.hubs} for wire_at in fits)


def test_hydrogen_has_a_small_circuit_that_fits_a_star():
    families = selects(Terms(hydrogen()), (4, 1), Suzuki(1), 1.0, on_grid=True)
    every = (list(select.pairs()) for family in families for select in family)
    assert min(len(pairs) for pairs in every if all(1 in pair for pair in pairs)) <= 62


def test_a_wide_lattice_gets_local_networks_only():
    terms = Terms(lcusim.load_hamiltonian("ising:n=16,rows=4"))
    assert len(list(selects(terms, (2, 1), Suzuki(1), 1.0, on_grid=True))) <= 2


def test_size_is_counted_without_building():
    h = reference.random_hamiltonian(np.random.default_rng(5), 4, 12)
    terms = Terms(h)
    (schedule,) = schedules(len(terms.terms), (3,), Suzuki(2))
    blocks = [*terms.central, *(block for j in schedule.terms for block in terms.terms[j])]
    assert terms.size(3, Suzuki(2)) == sum(len(block.strings) for block in blocks)
