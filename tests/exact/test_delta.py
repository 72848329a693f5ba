"""Δ past the reach of matrices, against matrices and against free fermions."""

from itertools import combinations

import cirq
import numpy as np
import pytest
import scipy.linalg

from lcusim import (
    Hamiltonian,
    LinearCombination,
    MultiProductFormula,
    load_hamiltonian,
    predict,
    predict_combination,
)
from lcusim.exact import branch_states, delta
from lcusim.exact.delta import branch_distance
from lcusim.exact.layers import Layers, norm
from lcusim.exact.patches import Lattice
from lcusim.exact.states import as_vectors
from tests.exact import reference

FORMULA = MultiProductFormula((1, 2, 6))


def ising_chain(fields, bonds):
    n = len(fields)
    layers = (
        {"I" * i + letters + "I" * (n - i - len(letters)): c for i, c in enumerate(strengths)}
        for letters, strengths in (("X", fields), ("ZZ", bonds))
    )
    return Hamiltonian(tuple(map(reference.pauli_term, layers)))


def chain_in_field(letters, fields):
    """Even bonds, odd bonds, and the fields along Z."""
    bonds = (
        " + ".join(f"{it}{i} {it}{i + 1}" for i in range(odd, len(fields) - 1, 2) for it in letters)
        for odd in (0, 1)
    )
    return load_hamiltonian([*bonds, " ".join(f"{h:+} Z{i}" for i, h in enumerate(fields))])


def ising_delta(fields, bonds, formula, time):
    """Fields and bonds take turns in coupling a chain of 2n Majorana modes, whose phases add."""
    couplings = np.zeros((2, 2 * len(fields) - 1))
    couplings[0, ::2], couplings[1, 1::2] = fields, bonds
    terms = [2j * (np.diag(it, 1) - np.diag(it, -1)) for it in couplings]
    pairs = combinations(reference.branches(terms, formula, time), 2)
    angle = max(np.arcsin(scipy.linalg.svdvals(a - b) / 2).sum() / 2 for a, b in pairs)
    return 2 * np.sin(min(angle, np.pi) / 2)


def test_the_free_fermions_agree_with_matrices():
    chain = [1, 0.3, -0.8, 0.5], [0.7, 1.2, -0.4]
    branches = reference.branches(reference.dense(ising_chain(*chain)), FORMULA, 0.4)
    expected = max(reference.norm(a - b) for a, b in combinations(branches, 2))
    assert ising_delta(*chain, FORMULA, 0.4) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "steps", "chi", "time"),
    [("xxz:n=10,delta=0.5,disorder=2", (1, 3), 2, -0.2), ("random_sparse:n=10", (2, 3, 4), 1, 1.0)],
)
def test_delta_at_10_qubits_is_within_2_percent_of_the_dense_norm(model, steps, chi, time):
    h, formula = load_hamiltonian(model), MultiProductFormula(steps, chi)
    found = predict(h, formula, time)
    matrices = [Layers(h).matrix(formula.product, count, time) for count in steps]
    assert found.delta_kind == "estimate"
    assert 0.98 < found.delta / max(norm(a - b) for a, b in combinations(matrices, 2)) < 1 + 1e-6


@pytest.mark.parametrize(("n", "chi", "time"), [(10, 1, -0.3), (9, 2, 0.3), (9, 1, 1e-4)])
def test_lanczos_approaches_delta_from_below(n, chi, time):
    rng, formula = np.random.default_rng(n), MultiProductFormula((6, 1, 2), chi)
    chain = rng.normal(size=n), rng.normal(size=n - 1)
    value, kind = branch_distance(ising_chain(*chain), formula, time)
    assert kind == "estimate"
    assert 0.98 < value / ising_delta(*chain, formula, time) < 1.002


@pytest.fixture
def small_patches(monkeypatch):
    """Quicker than the usual ones, and less accurate."""
    monkeypatch.setattr(delta, "_PATCH_QUBITS", (6,))
    yield
    delta._affordable_cover.cache_clear()
    delta._branch_distance.cache_clear()


@pytest.mark.usefixtures("small_patches")
@pytest.mark.parametrize(
    ("bonds", "chi", "time"),
    [
        (np.ones(39), 1, 0.1),
        (np.random.default_rng(0).uniform(-2, 2, 39), 2, 0.2),
        (0.2 + 4.0 * (np.arange(39) == 5), 3, 0.3),  # One bond makes nearly all of the error.
    ],
)
def test_patches_add_up_to_a_long_chain(bonds, chi, time):
    fields, formula = np.full(40, 0.8), MultiProductFormula((1, 3), chi)
    value, kind = branch_distance(ising_chain(fields, bonds), formula, time)
    assert kind == "local estimate"
    assert 1 <= value / ising_delta(fields, bonds, formula, time) < 2


@pytest.mark.usefixtures("small_patches")
@pytest.mark.parametrize("site", [0, 5, 6, 7, 29])
def test_a_defect_is_seen_wherever_it_lies(site):
    """A uniform field commutes with the hops. One particle's phases add up over the modes."""
    fields, formula = np.where(np.arange(30) == site, 1, 50), MultiProductFormula((1, 3), 2)
    hops = [np.diag(2.0 * (np.arange(29) % 2 == odd), 1) for odd in (0, 1)]
    terms = [*(it + it.T for it in hops), np.diag(2.0 * fields)]
    true = scipy.linalg.svdvals(np.subtract(*reference.branches(terms, formula, 0.01))).sum() / 2
    value, kind = branch_distance(chain_in_field("XY", fields), formula, 0.01)
    assert kind == "local estimate" and 0.99 < value / true < 3


@pytest.mark.parametrize(
    "source",
    [
        "xxz:n=20,rows=4,disorder=1",
        "hubbard:n=10,periodic=true",
        "X0 Z1 X2 + 2 X1 X9 + 3 Z0 + 4 Y2 Y3 + 5 Z9",
    ],
)
def test_every_string_is_in_exactly_one_block(source):
    def weight(h):
        strings = (it for term in h.terms for it in term.strings) if h else ()
        return sum(abs(c) for pauli, c in strings if pauli.x | pauli.z)

    h = load_hamiltonian(source)
    for patches in Lattice(h).cover(12):
        added = sum(count * (weight(it.whole) - weight(it.halo)) for it, count in patches.items())
        assert added == pytest.approx(weight(h))


@pytest.mark.usefixtures("small_patches")
def test_a_string_that_looks_like_a_hop_keeps_its_clash_with_a_long_bond():
    h = load_hamiltonian(["X0 Z1 X2", "X1 X29"])
    true, _ = branch_distance(load_hamiltonian(["X0 Z1 X2", "X1 X3"]), FORMULA, 0.1)
    assert branch_distance(h, FORMULA, 0.1)[0] == pytest.approx(true)


@pytest.mark.usefixtures("small_patches")
@pytest.mark.parametrize(("model", "chi"), [("ising:n=36,rows=6", 1), ("heisenberg:n=30", 4)])
def test_patches_too_small_for_the_lattice_or_the_order_give_way_to_the_bound(model, chi):
    formula = MultiProductFormula((1, 2), chi)
    assert branch_distance(load_hamiltonian(model), formula, 0.3)[1] == "upper bound"


@pytest.mark.parametrize(
    ("steps", "options"),
    [((1, 2, 6), {}), ((1, 2), {"protocol": "general"}), ((1, 2), {"representation": "mps"})],
)
def test_an_estimate_that_the_states_contradict_does_not_stand(steps, options, monkeypatch):
    problem = "ising:n=3", MultiProductFormula(steps), 0.1
    true = predict(*problem).delta
    monkeypatch.setattr(delta, "_branch_distance", lambda *_: (true, "local estimate"))
    assert predict(*problem, **options).delta_kind == "local estimate"
    monkeypatch.setattr(delta, "_branch_distance", lambda *_: (true / 100, "local estimate"))
    found = predict(*problem, **options)
    assert found.delta_kind == "upper bound" and found.delta >= true
    assert not found.p_plus > found.p_plus_bound


@pytest.mark.slow
def test_one_hole_in_a_strong_field_does_not_seem_to_break_theorem_3():
    h = chain_in_field("XYZ", np.where(np.arange(60) == 30, 1, 50))
    formula, start = MultiProductFormula((1, 2, 6), 2), "01" * 30
    first, _, last = as_vectors(branch_states(h, formula, 0.02, start, tolerance=1e-7))
    found = predict(h, formula, 0.02, start)
    assert found.delta_kind == "local estimate" and found.p_plus < found.p_plus_bound
    assert 1 < found.delta / np.linalg.norm(first - last) < 5


@pytest.mark.slow
def test_the_usual_patches_on_100_spins_and_on_a_lattice_of_fermions():
    chain, formula = (np.full(100, 0.6), np.linspace(0.5, 1.5, 99)), MultiProductFormula((1, 3), 2)
    found, _ = branch_distance(ising_chain(*chain), formula, 0.3)
    assert 1 < found / ising_delta(*chain, formula, 0.3) < 1.6

    # One particle's phases add up over the modes that it can gain in, for each of two spins.
    sites = np.eye(5), np.eye(10)
    hops = [[np.diag(np.arange(len(it) - 1) % 2 == odd, 1) * 1.0 for odd in (0, 1)] for it in sites]
    terms = [np.kron(sites[0], it) for it in hops[1]] + [np.kron(it, sites[1]) for it in hops[0]]
    first, second = reference.branches([it + it.T for it in terms], formula, 0.3)
    found, _ = branch_distance(load_hamiltonian("hubbard:n=50,rows=5,u=0"), formula, 0.3)
    assert 1 < found / scipy.linalg.svdvals(first - second).sum() < 10


def test_what_is_not_local_falls_back_on_the_bound():
    couplings = " + ".join(f"Z{a} Z{b}" for a, b in combinations(range(24), 2))
    for source in f"{couplings} + X0 + X1", "cycle_walk:n=40":
        value, kind = branch_distance(load_hamiltonian(source), FORMULA, 0.01)
        assert kind == "upper bound" and 0 < value < 0.01


@pytest.mark.usefixtures("small_patches")
@pytest.mark.parametrize("n", [9, 40])
def test_rounding_is_never_passed_off_as_an_estimate(n):
    h, formula = load_hamiltonian(f"ising:n={n}"), MultiProductFormula((1, 2), 3)
    true = ising_delta(np.ones(n), np.ones(n - 1), formula, 0.1) * 0.1**7
    value, kind = branch_distance(h, formula, 0.01)
    assert kind == "estimated upper bound" and true < value < 1e-11
    assert branch_distance(h, FORMULA, 0.0) == (0, "exact")
    assert branch_distance(Hamiltonian(h.terms[:1] * 2), FORMULA, 0.5) == (0, "exact")


class Opaque(cirq.Gate):
    """A gate that Cirq cannot invert."""

    def _num_qubits_(self):
        return 1

    def _unitary_(self):
        return cirq.unitary(cirq.ry(0.2))


def test_delta_of_wide_circuits_counts_every_pair_and_the_weights_phases():
    line = cirq.LineQubit.range(9)
    shared = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(line[8]), cirq.CZ(*line[7:])))
    circuits = [cirq.Circuit(shared, Opaque()(line[0])), cirq.Circuit(shared)]
    rare = cirq.Circuit(shared).unitary(qubit_order=line)
    rare[:, 5] *= np.exp(-0.5j)  # It differs on one state alone.
    found = predict_combination(LinearCombination([1, np.exp(0.3j), -0.5], [*circuits, rare]))
    assert (found.delta, found.delta_kind) == (pytest.approx(2 * np.sin(0.4)), "estimate")


def test_circuits_too_long_to_estimate_get_the_trivial_bound():
    line = cirq.LineQubit.range(18)
    circuits = [cirq.Circuit([cirq.rx(angle).on_each(line)] * 20) for angle in (0.01, 0.02)]
    assert delta.combination_distance(LinearCombination([1, 1], circuits)) == (2, "upper bound")
