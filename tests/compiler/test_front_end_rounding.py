"""Inputs that differ in their last digits give the same blocks and gates."""

from functools import reduce

import cirq
import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from lcusim import LinearCombination, load_hamiltonian
from lcusim.compiler.gates import Gate
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.select.unitaries import select_of
from lcusim.compiler.terms.blocks import blocks
from lcusim.compiler.terms.decomposition import lower
from lcusim.hamiltonians import OracleTerm, SparseTerm
from tests.compiler.test_blocks import assert_exact, unitary
from tests.hamiltonians.examples import (
    Table,
    dense,
    pauli_matrix,
    random_one_sparse,
    sparse_term,
)
from tests.hamiltonians.nudges import SIZES, computed, nudged

SEED = 0


def assert_same_gates(found, clean):
    assert [gate.wires for gate in found] == [gate.wires for gate in clean]
    for (_, one), (_, other) in zip(found, clean, strict=True):
        overlap = np.vdot(other, one)
        assert abs(one - other * overlap / abs(overlap)).max() < 1e-9


def assert_same_blocks(found, clean):
    assert len(found) == len(clean)
    for one, other in zip(found, clean, strict=True):
        assert [p for p, _ in one.strings] == [p for p, _ in other.strings]
        assert dict(one.strings) == pytest.approx(dict(other.strings), rel=1e-9, abs=1e-12)
        assert_same_gates(one.basis, other.basis)


def assert_stable(term, rng):
    for size in SIZES:
        values = computed(term.values, size, rng) if term.values.size else term.values
        values = np.where(term.rows == term.columns, values.real, values)
        found = blocks(SparseTerm(term.num_qubits, term.rows, term.columns, values))
        assert_same_blocks(found, blocks(term))


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_random_sparse_terms(n):
    rng = np.random.default_rng([SEED, n])
    for _ in range(64 >> n):
        assert_stable(sparse_term(random_one_sparse(n, rng)), rng)


@pytest.mark.parametrize(
    "model", ["ising:n=4,g=0.3", "heisenberg:n=4,j=-1", "hubbard:mu=2", "walk:graph=path,n=22"]
)
def test_structured_sparse_terms(model):
    rng = np.random.default_rng(SEED)
    for term in load_hamiltonian(dense(load_hamiltonian(model)) + 0j).terms:
        assert_stable(term, rng)


@pytest.mark.parametrize("roots", [2, 3, 4, 8])
@pytest.mark.parametrize("share", [1.0, 0.6])
def test_phases_that_lie_on_the_cuts(roots, share):
    rng = np.random.default_rng([SEED, roots])
    rows = 2 * np.flatnonzero(rng.random(32) < share)
    for turns in rng.integers(roots, size=rows.size), rows // 2, rows**2 // 4:
        term = SparseTerm(6, rows, rows + 1, np.exp(2j * np.pi * (turns % roots) / roots))
        assert_stable(term, rng)
    assert_exact(term, dense(term))


def test_a_constant_diagonal_takes_no_gate():
    states = np.arange(16)
    values = nudged(np.full(16, 2.0), 1e-14, np.random.default_rng(SEED))
    (block,) = blocks(SparseTerm(4, states, states, values))
    assert block.strings == [((0, 0), pytest.approx(2))]


def test_oracles_given_as_matrices():
    table, rng = cirq.unitary(Table([3, 1, 2, 0], 2)), np.random.default_rng(SEED)
    clean = blocks(OracleTerm(2, cirq.MatrixGate(table)))
    for size in SIZES:
        noisy = cirq.MatrixGate(computed(table, size, rng) + 2e-14 * rng.random(table.shape))
        assert_same_blocks(blocks(OracleTerm(2, noisy)), clean)


def _evolution(model, time):
    return scipy.linalg.expm(-1j * time * dense(load_hamiltonian(model)))


def _random(n):
    return scipy.stats.unitary_group.rvs(2**n, random_state=n)


H, X, T = map(cirq.unitary, (cirq.H, cirq.X, cirq.T))
MATRICES = {
    "random 2": _random(2),
    "random 3": _random(3),
    "hadamards": reduce(np.kron, [H] * 3),
    "product": reduce(np.kron, [T @ H, np.eye(2), H, X]),
    "idle first": np.kron(np.eye(2), _random(2)),
    "idle last": np.kron(_random(2), np.eye(2)),
    "controlled": scipy.linalg.block_diag(np.eye(4), _random(2)),
    "fourier 2": cirq.unitary(cirq.QuantumFourierTransformGate(2)),
    "fourier 3": cirq.unitary(cirq.QuantumFourierTransformGate(3)),
    "diffusion": np.eye(8) - 0.25,
    "toffoli": cirq.unitary(cirq.CCX),
    "shift": np.roll(np.eye(8), 1, axis=0),
    "shuffle": np.eye(8)[np.random.default_rng(1).permutation(8)],
    "signs": np.diag([1, -1, -1, 1j, 1, -1, -1j, -1]),
    "pauli": pauli_matrix({"YXZ": -1}),
    "ising": _evolution("ising:n=3", 0.5),
    "heisenberg": _evolution("heisenberg:n=4", 0.3),
    "short": _evolution("ising:n=3", 1e-3),
    "walk": _evolution("walk:n=8", np.pi / 2),
}

# Each takes a function that moves its numbers.
GATES = {
    "hadamard": lambda f: cirq.MatrixGate(f(H)).controlled(2),
    "flip": lambda f: cirq.MatrixGate(f(X)).controlled(3, control_values=[0, 1, 0]),
    "sign": lambda f: cirq.MatrixGate(f(-np.eye(2))).controlled(3),
    "half turn": lambda f: cirq.ry(f(np.pi).real).controlled(3),
    "full turn": lambda f: cirq.rz(f(2 * np.pi).real).controlled(2),
    "tiny turn": lambda f: cirq.rx(f(1e-9).real).controlled(3),
    "many controls": lambda f: cirq.MatrixGate(f(_random(1))).controlled(6),
    "swap": lambda f: cirq.MatrixGate(f(cirq.unitary(cirq.SWAP))).controlled(2),
    "fsim": lambda f: cirq.FSimGate(f(np.pi / 2).real, f(np.pi).real).controlled(2),
    "two targets": lambda f: cirq.MatrixGate(f(_random(2))).controlled(),
    "three targets": lambda f: cirq.MatrixGate(f(MATRICES["fourier 3"])).controlled(),
    "phase": lambda f: cirq.ControlledGate(cirq.GlobalPhaseGate(complex(f(-1))), 4),
    "either": lambda f: cirq.MatrixGate(f(H)).controlled(
        control_values=cirq.SumOfProducts([(0, 1, 1), (1, 0, 0)])
    ),
    "string": lambda f: cirq.DensePauliString("XY", coefficient=f(-1)).controlled(),
    "toffoli power": lambda f: cirq.CCX ** f(1).real,
    "diagonal": lambda f: cirq.DiagonalGate(f(np.pi * (np.arange(8) % 3)).real.tolist()),
} | {f"matrix {name}": lambda f, m=m: cirq.MatrixGate(f(m)) for name, m in MATRICES.items()}


def _operations(name):
    """The clean operation, and then its nudged copies."""
    rng = np.random.default_rng(SEED)
    moves = [np.asarray, *(lambda x, size=size: computed(x, size, rng) for size in SIZES)]
    gates = [GATES[name](lambda x, move=move: move(x)[()]) for move in moves]
    return [gate.on(*cirq.LineQubit.range(gate.num_qubits())) for gate in gates]


@pytest.mark.parametrize("name", GATES)
def test_lowering(name):
    operations = _operations(name)
    qubits = operations[0].qubits
    clean, *others = (lower([it], {qubit: qubit.x for qubit in qubits}) for it in operations)
    for found in others:
        assert_same_gates(found, clean)
    cirq.testing.assert_allclose_up_to_global_phase(
        unitary(others[-1], len(qubits)), cirq.unitary(operations[0]), atol=1e-11, rtol=0
    )


def _select(*unitaries):
    """SELECT's gates, with the flag on the last wire, and the phases that its branches lack."""
    select, phases = select_of(LinearCombination([1, 1], unitaries))
    gates, stray = select.gates()
    on_flag = [Gate(tuple(~w if w < 0 else w for w in wires), m) for wires, m in gates]
    return on_flag, phases / stray


@pytest.mark.parametrize("name", GATES)
def test_select(name):
    operation, *others = _operations(name)
    clean, clean_phases = _select(cirq.Circuit(), operation)
    for other in others:
        gates, phases = _select(cirq.Circuit(), other)
        assert_same_gates(gates, clean)
        np.testing.assert_allclose(phases, clean_phases, atol=1e-9)
    matrix = cirq.unitary(operation)
    found = unitary(gates, len(operation.qubits) + 1) * np.tile(phases, len(matrix))
    wanted = np.kron(np.eye(len(matrix)), np.diag([1, 0])) + np.kron(matrix, np.diag([0, 1]))
    cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-11, rtol=0)


def test_branches_share_the_gates_that_are_equal_but_for_rounding():
    rng, (a, b) = np.random.default_rng(SEED), cirq.LineQubit.range(2)

    def branch(sign, size):
        shared = cirq.MatrixGate(computed(_random(2), size, rng) if size else _random(2))
        equal, opposite = nudged(np.array([0.3, sign * 0.01]), size, rng)
        return cirq.Circuit(shared(a, b), cirq.rx(equal)(a), cirq.ZZ(a, b) ** opposite)

    clean, _ = _select(branch(1, 0), branch(-1, 0))
    assert sum(2 in gate.wires for gate in clean) <= 2
    for size in SIZES:
        assert_same_gates(_select(branch(1, size), branch(-1, size))[0], clean)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("matrix random 3", 20),  # Shende, Bullock and Markov's count.
        ("matrix product", 0),
        ("matrix idle first", 3),
        ("matrix toffoli", 6),
        ("hadamard", 6),
        ("string", 2),
        ("many controls", 126),  # As for any diagonal gate on seven qubits.
    ],
)
def test_stable_choices_are_cheap_ones(name, most):
    operation = _operations(name)[-1]
    gates = fuse(lower([operation], {qubit: qubit.x for qubit in operation.qubits}))
    assert sum(cirq.num_cnots_required(m) for wires, m in gates if len(wires) == 2) <= most
