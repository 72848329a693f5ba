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
from lcusim.exact import delta
from lcusim.exact.delta import branch_distance
from lcusim.exact.layers import Layers, norm
from tests.exact import reference

FORMULA = MultiProductFormula((1, 2, 6))


def ising_chain(fields, bonds):
    n = len(fields)
    layers = (
        {"I" * i + letters + "I" * (n - i - len(letters)): c for i, c in enumerate(strengths)}
        for letters, strengths in (("X", fields), ("ZZ", bonds))
    )
    return Hamiltonian(tuple(map(reference.pauli_term, layers)))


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
    """Quicker than the usual ones, and harder to scale up from."""
    monkeypatch.setattr(delta, "_PATCH_WORK", {7: 0})
    yield
    delta._branch_distance.cache_clear()


@pytest.mark.usefixtures("small_patches")
@pytest.mark.parametrize(
    ("bonds", "chi", "time"),
    [
        (np.ones(39), 1, 0.1),
        (np.ones(39), 1, 0.8),  # Δ is 2.
        (np.random.default_rng(0).uniform(-2, 2, 39), 2, 0.2),
        (0.2 + 4.0 * (np.arange(39) == 5), 3, 0.3),  # One bond makes nearly all of the error.
    ],
)
def test_patches_scale_up_to_a_long_chain(bonds, chi, time):
    fields, formula = np.full(40, 0.8), MultiProductFormula((1, 3), chi)
    value, kind = branch_distance(ising_chain(fields, bonds), formula, time)
    assert kind == "local estimate"
    assert value == pytest.approx(ising_delta(fields, bonds, formula, time), rel=0.2)


@pytest.mark.slow
def test_the_usual_patches_on_100_spins_and_on_a_lattice_of_fermions():
    chain, formula = (np.full(100, 0.6), np.linspace(0.5, 1.5, 99)), MultiProductFormula((1, 3), 2)
    found, _ = branch_distance(ising_chain(*chain), formula, 0.3)
    assert found == pytest.approx(ising_delta(*chain, formula, 0.3), rel=0.1)

    # One particle's phases add up over the modes that it can gain in, for each of two spins.
    sites = np.eye(5), np.eye(10)
    hops = [[np.diag(np.arange(len(it) - 1) % 2 == odd, 1) * 1.0 for odd in (0, 1)] for it in sites]
    terms = [np.kron(sites[0], it) for it in hops[1]] + [np.kron(it, sites[1]) for it in hops[0]]
    first, second = reference.branches([it + it.T for it in terms], formula, 0.3)
    found, _ = branch_distance(load_hamiltonian("hubbard:n=50,rows=5,u=0"), formula, 0.3)
    assert found == pytest.approx(scipy.linalg.svdvals(first - second).sum(), rel=0.3)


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
