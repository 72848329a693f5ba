"""One circuit on every machine, and one layout and choice of gates along a sweep."""

from dataclasses import replace
from itertools import pairwise

import cirq
import numpy as np
import pytest

import lcusim
from lcusim import Hamiltonian, MultiProductFormula, compile_program, load_hamiltonian
from lcusim.compiler.native.synthesis import native_count, synthesise
from lcusim.compiler.native.weyl import interaction
from lcusim.devices import NATIVE_GATES
from tests.compiler import reference
from tests.compiler.test_synthesis import dressed
from tests.studies.support import collect, write_study

TARGETS = [("willow_pink", "cz"), ("weber", "syc"), ("rainbow", "sqrt_iswap")]
MODELS = ["ising:n=3", "heisenberg:n=3", "xxz:n=3,delta=2", "hubbard:n=2"]


def nudge(value, rng):
    return value * (1 + 1e-14 * rng.uniform(-1, 1))


def nudged(hamiltonian, rng):
    terms = (
        replace(term, strings=tuple((string, nudge(c, rng)) for string, c in term.strings))
        for term in hamiltonian.terms
    )
    return Hamiltonian(tuple(terms))


def apart(first, second):
    """The distance between two unitaries, up to a global phase."""
    return np.abs(first - second * np.exp(1j * np.angle(np.vdot(second, first)))).max()


def largest_change(first, second):
    """Between the gates of two circuits that must have the same moments."""
    shapes = [[[(type(op.gate), op.qubits) for op in m] for m in it] for it in (first, second)]
    assert shapes[0] == shapes[1]
    pairs = zip(first[:-1].all_operations(), second[:-1].all_operations(), strict=True)
    return max(apart(cirq.unitary(a), cirq.unitary(b)) for a, b in pairs)


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_degenerate_gates_are_synthesised_alike_after_a_nudge(gate):
    rng, angles = np.random.RandomState(0), [0, 0.3, np.pi / 8, 5 * np.pi / 24, np.pi / 4]
    for _ in range(60):
        core = interaction(*rng.choice(angles, 3) * rng.choice([-1, 1], 3))
        unitary = dressed(core, rng) if rng.rand() < 0.5 else core
        other = unitary + 3e-15 * (rng.uniform(-1, 1, (4, 4)) + 1j * rng.uniform(-1, 1, (4, 4)))
        count = native_count(unitary, gate)
        assert native_count(other, gate) == count
        layers = (np.reshape(synthesise(it, gate, count), (-1, 2, 2)) for it in (unitary, other))
        assert max(map(apart, *layers)) < 1e-9


@pytest.mark.parametrize(("device", "gate"), TARGETS)
@pytest.mark.parametrize("seed", range(8))
def test_nudged_inputs_give_the_same_circuit(device, gate, seed):
    rng = np.random.default_rng(seed)
    h = load_hamiltonian(MODELS[seed]) if seed < 4 else reference.random_hamiltonian(rng, 3, 5)
    formula = MultiProductFormula([(1, 2, 6), (1, 4), (3,), (1, 2)][seed % 4])
    time = [0.5, np.pi / 4, -1.0][seed % 3]
    first, second = (
        compile_program(each, formula, t, None, device, gate=gate, max_qubits=7)
        for each, t in ((h, time), (nudged(h, rng), time + 5e-15))
    )
    assert largest_change(first.circuit, second.circuit) < 1e-6
    assert largest_change(first.variant(twin=True), second.variant(twin=True)) < 1e-6


def test_a_phase_that_turns_by_half_a_circle_is_not_left_to_rounding():
    first, second = (
        compile_program("heisenberg:n=2,h=0.3", MultiProductFormula((1, 2, 6)), time, gate="syc")
        for time in (10, 10 + 1e-14)
    )
    assert largest_change(first.circuit, second.circuit) < 1e-6


def test_ties_between_equally_good_qubits_are_not_decided_by_rounding():
    willow, rng = lcusim.load_device("willow_pink"), np.random.default_rng(0)
    errors = next(iter(willow.qubits.values()))

    def even_chip():
        return replace(
            willow,
            pairs={pair: nudge(0.003, rng) for pair in willow.pairs},
            qubits={q: replace(errors, idle=nudge(errors.idle, rng)) for q in willow.qubits},
        )

    formula = MultiProductFormula((1, 2))
    first, second = (compile_program("ising:n=4", formula, 0.5, None, even_chip()) for _ in "ab")
    assert largest_change(first.circuit, second.circuit) < 1e-6


@pytest.mark.parametrize(
    ("model", "device", "gate", "last"),
    [
        ("ising:n=3", "willow_pink", "cz", 2.5),
        ("heisenberg:n=3", "willow_pink", "cz", 2.5),
        ("ising:n=3", "weber", "syc", 1.5),
        ("ising:n=3", "rainbow", "sqrt_iswap", 1.5),
    ],
)
def test_gates_change_smoothly_with_time(model, device, gate, last):
    formula, options = MultiProductFormula((1, 3)), {"gate": gate, "keep_gates": True}
    circuits = [
        compile_program(model, formula, time, None, device, max_qubits=6, **options).circuit
        for time in np.arange(0.1, last, 0.1)
    ]
    assert (
        max(largest_change(*pair) for pair in pairwise(circuits)) < 0.45
    )  # A jump is 0.7 or more.


@pytest.mark.parametrize("time", [0.0, 2 * np.pi])
def test_special_times_save_gates_unless_they_are_to_be_kept(time):
    h, formula = load_hamiltonian("ising:n=3"), MultiProductFormula((1, 2))
    usual = compile_program(h, formula, 0.5, device="willow_pink")
    short = compile_program(h, formula, time, device="willow_pink")
    kept = compile_program(h, formula, time, device="willow_pink", keep_gates=True)
    assert short.two_qubit_gates < usual.two_qubit_gates
    assert kept.couplers == usual.couplers
    expected = reference.combination(h, formula, time)
    for program in (short, kept):
        reference.assert_equal_up_to_phase(reference.outcomes(program)(), expected)


def test_a_study_keeps_needless_gates_only_along_a_sweep(tmp_path):
    def gates(**keys):
        keys |= {"hamiltonian": "heisenberg:n=4", "steps": [1], "gate": "syc"}
        return collect(write_study(tmp_path, **keys), tmp_path / str(len(keys))).records[0].facts

    fewest = gates(time=0.5)["two_qubit_gates"]
    assert gates(time=[0.5, 0.1], chi=1)["two_qubit_gates"] > fewest
    assert gates(time=[0.5, 0.1], chi=1, keep_gates=False)["two_qubit_gates"] == fewest


def test_a_study_keeps_one_layout_and_draws_a_smooth_curve(tmp_path):
    times = np.linspace(0, 1.6, 17).round(2).tolist()
    keys = {"hamiltonian": "ising:n=3", "device": "willow_pink", "max_qubits": 5, "time": times}
    facts = [it.facts for it in collect(write_study(tmp_path, **keys), tmp_path / "out").records]
    assert len({(it["placement"], it["couplers"]) for it in facts}) == 1
    assert np.abs(np.diff([it["fidelity"] for it in facts], 3)).max() < 0.003
