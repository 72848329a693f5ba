"""Observables against dense matrices, and their measurement bases against a graph colouring."""

from itertools import combinations
from pathlib import Path

import cirq
import networkx as nx
import numpy as np
import pytest

from lcusim import InputError, load_hamiltonian
from lcusim.exact import expectation
from lcusim.hamiltonians.observables import energy, measurement_bases, read_sum

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize(
    "model", ["hubbard:n=2", "random_sparse:n=3", "cycle_walk:n=3", "walk:graph=star,n=7"]
)
def test_the_energy_of_every_kind_of_hamiltonian(model):
    h = load_hamiltonian(model)
    state = cirq.testing.random_superposition(2**h.num_qubits, random_state=1)
    expected = np.vdot(state, h.to_sparse() @ state).real
    assert expectation(h, state) == pytest.approx(expected, abs=1e-12)
    assert expectation(h, np.outer(state, state.conj())) == pytest.approx(expected, abs=1e-12)


def test_sums_as_text_and_as_objects():
    a, b, c = cirq.LineQubit.range(3)
    total = cirq.Z(a) * cirq.Y(b) - 0.5 * cirq.X(a) + 2
    state = cirq.testing.random_superposition(8, random_state=2)
    expected = np.vdot(state, total.matrix([a, b, c]) @ state).real
    for source in (total, "Z0 Y1 - 0.5 X0 + 2 III"):
        assert expectation(source, state) == pytest.approx(expected)
    for source in (load_hamiltonian("ising:n=2"), cirq.Z(cirq.LineQubit(3)), "Z3", object()):
        with pytest.raises(InputError):
            expectation(source, state)


@pytest.mark.parametrize("name", ["h2.txt", "h2_631g.txt", "lih.txt"])
def test_bases_measure_every_string_and_are_as_few_as_networkx_finds(name):
    observable = energy(load_hamiltonian(DATA / name))
    bases = measurement_bases([observable])
    grouped = observable.by_basis(bases)
    assert sorted(term for terms in grouped.values() for term in terms) == sorted(observable.terms)
    for basis, terms in grouped.items():
        assert all(p in ("I", q) for it, _ in terms for p, q in zip(it, basis, strict=True))

    graph = nx.empty_graph(label for label, _ in observable.terms if label.strip("IZ"))
    graph.add_edges_from(
        (s, t)
        for s, t in combinations(graph, 2)
        if any(len({p, q} - {"I"}) == 2 for p, q in zip(s, t, strict=True))
    )
    colourings = (nx.greedy_color(graph, strategy) for strategy in ("largest_first", "DSATUR"))
    assert bases[0].strip("Z") == ""  # The rates are measured in it anyway.
    assert len(bases[1:]) <= min(len(set(colours.values())) for colours in colourings)


def test_bases_that_are_given_come_before_new_ones():
    observables = [read_sum(text, 3) for text in ("X0", "Y1", "X2", "Z0 Z1")]
    assert measurement_bases(observables) == ("ZZZ", "XYX")
    assert measurement_bases(observables, ["XYZ"]) == ("ZZZ", "XYZ", "ZZX")


@pytest.mark.parametrize("text", ["Z0 * -X1", "Z0 *", "2 * Z0 * + Z1", "Z0 - * Z1"])
def test_a_product_that_lacks_a_factor_is_not_read_as_a_sum(text):
    with pytest.raises(InputError, match="cannot read"):
        expectation(text, np.eye(4)[0])


def test_factors_may_be_joined_by_stars():
    assert expectation(" 2*Z0*Z1 - 0.5 * Z0 * Z1 + 3 * ZI ", np.eye(4)[1]) == 1.5


def test_only_a_sum_on_numbered_qubits_may_leave_some_out():
    state = np.eye(8)[0b010]
    for source in (cirq.Z(cirq.LineQubit(1)), load_hamiltonian("1.0 [Z1]")):
        assert expectation(source, state) == -1
    for source in (cirq.Z(cirq.GridQubit(0, 1)), cirq.Z(cirq.q("b")), {"IZ": 1.0}):
        with pytest.raises(InputError, match="may leave some out"):
            expectation(source, state)
