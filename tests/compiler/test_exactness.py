"""Native circuits against dense matrices, for every input state at once."""

from itertools import pairwise, product

import cirq
import cirq_google
import numpy as np
import pytest

import lcusim
from lcusim import MultiProductFormula, compile_program, load_hamiltonian
from tests.compiler import reference
from tests.compiler.reference import assert_equal_up_to_phase, outcomes

pytestmark = pytest.mark.filterwarnings("ignore::lcusim.compiler.DurationWarning")

TARGETS = [
    ("ideal", None),
    ("willow_pink", None),
    ("weber", "syc"),
    ("rainbow", "sqrt_iswap"),
    ("rainbow", None),
]
ISING = load_hamiltonian("ising:n=3")
THREE = MultiProductFormula((1, 2, 6))


@pytest.mark.parametrize("seed", range(15))
def test_success_block_on_random_hamiltonians(seed):
    rng = np.random.default_rng(seed)
    chi = 2 if seed % 7 == 0 else 1
    h = reference.random_hamiltonian(rng, 2 + seed % 3, rng.integers(3, 5 if chi == 2 else 7))
    formula = MultiProductFormula(rng.permutation(5)[: 2 + seed % 4] + 1, chi)
    (device, gate), time = TARGETS[seed % 5], rng.choice([0.7, -0.4, 1e-7])
    program = compile_program(h, formula, time, device=device, gate=gate, max_qubits=8)
    expected = reference.combination(h, formula, time)
    assert_equal_up_to_phase(outcomes(program)(), expected)


@pytest.mark.parametrize(
    ("model", "steps", "time"),
    [
        ("ising:n=5,periodic=true,disorder=1", (2, 3), 0.5),
        ("heisenberg:n=4,rows=2,h=0.3", (1, 2), 0.5),
        ("hubbard:n=2", (1, 3), 0.5),
        ("ising:n=3", (3,), 0.5),
        ("ising:n=3", (1, 2, 6), 0.0),
        ("ising:n=3", (1, 2), np.pi),
        ("ising:n=3,h=0", (1, 2), 0.5),
        ("ising:n=1", (1, 2), 0.5),
    ],
)
def test_success_block_on_models(model, steps, time):
    h, formula = load_hamiltonian(model), MultiProductFormula(steps)
    program = compile_program(h, formula, time, device="willow_pink", max_qubits=10)
    assert_equal_up_to_phase(outcomes(program)(), reference.combination(h, formula, time))


@pytest.mark.parametrize("steps", [(1, 2), (2, 6, 1), (1, 2, 3, 4, 5)])
def test_failures_are_those_of_theorem_3(steps):
    formula = MultiProductFormula(steps)
    weights, unitaries = (
        np.array(formula.coefficients, float),
        reference.branches(ISING, formula, 2),
    )
    a, b = (np.average(unitaries, 0, weights * (sign * weights > 0)) for sign in (1, -1))
    kappa = float(formula.kappa)
    operator = outcomes(compile_program(ISING, formula, 2.0))
    assert_equal_up_to_phase(operator(subtraction=[1]), np.sqrt(kappa) * (a + b) / (kappa + 1))
    lost = np.zeros((8, 8), complex)
    for flag, *bits in product((0, 1), repeat=len(steps) - 1):
        if any(bits):
            failed = operator(subtraction=[flag], addition=bits)
            lost += failed.conj().T @ failed
    kept = (kappa * a.conj().T @ a + b.conj().T @ b) / (kappa + 1)
    np.testing.assert_allclose(lost, np.eye(8) - kept, atol=1e-12)


@pytest.mark.parametrize(("device", "gate"), TARGETS[1:])
def test_circuits_are_native_moments_that_google_accepts(device, gate):
    program = compile_program(ISING, THREE, 0.5, "1+-", device, gate=gate)
    *body, last = program.circuit
    program.device.specification.validate_circuit(program.circuit)
    serializer = cirq_google.CircuitSerializer()
    assert len(serializer.deserialize(serializer.serialize(program.circuit))) == len(body) + 1
    assert cirq.measurement_key_names(last) == {"system", "subtraction", "addition"}
    native = lcusim.devices.NATIVE_GATES[program.device.gate]
    kinds = [{type(op.gate) for op in moment} for moment in body]
    assert all(kind in ({cirq.PhasedXZGate}, {type(native)}) for kind in kinds)
    assert all(first != second for first, second in pairwise(kinds))
    assert program.two_qubit_depth == kinds.count({type(native)})
    assert program.two_qubit_gates == sum(op.gate == native for moment in body for op in moment)
    assert program.num_qubits == len(program.circuit.all_qubits())


def test_initial_states():
    a, b, c = cirq.LineQubit.range(3)
    entangling = cirq.Circuit(cirq.H(a), cirq.CNOT(a, c), cirq.T(c), cirq.TOFFOLI(c, a, b))
    for state, circuit in [
        (entangling, entangling),
        ("1+-", cirq.Circuit(cirq.X(a), cirq.H(b), cirq.X(c), cirq.H(c))),
    ]:
        actual = outcomes(compile_program(ISING, THREE, 0.5, state, "weber", max_qubits=7))()[:, 0]
        expected = reference.combination(ISING, THREE, 0.5) @ circuit.unitary()[:, 0]
        assert_equal_up_to_phase(actual, expected)


@pytest.mark.parametrize(("device", "steps"), [("ideal", (1, 2, 6)), ("willow_pink", (1, 3))])
def test_segments_with_fresh_flags(device, steps):
    formula = MultiProductFormula(steps)
    program = compile_program(ISING, formula, 1.5, device=device, segments=3, max_qubits=9)
    step, operator = reference.combination(ISING, formula, 0.5), outcomes(program)
    assert_equal_up_to_phase(operator(), step @ step @ step)
    failed = outcomes(compile_program(ISING, formula, 0.5))(subtraction=[1])
    assert_equal_up_to_phase(operator(subtraction=[1, 0, 0]), step @ step @ failed)


def test_segments_with_reset():
    program = compile_program(
        ISING, THREE, 1.0, "010", "willow_pink", segments=2, reset=True, max_qubits=6
    )
    program.device.specification.validate_circuit(program.circuit)
    keys = {f"{key}_{segment}" for key in ("addition", "subtraction") for segment in (0, 1)}
    assert program.circuit.all_measurement_key_names() == {"system", *keys}
    order = sorted(program.circuit.all_qubits())
    state = cirq.one_hot(index=(0,) * len(order), shape=(2,) * len(order), dtype=complex)
    for op in program.circuit.all_operations():
        axes = [order.index(qubit) for qubit in op.qubits]
        if cirq.has_unitary(op):
            matrix = cirq.unitary(op).reshape((2,) * 2 * len(axes))
            state = cirq.targeted_left_multiply(matrix, state, axes)
        elif op.gate == cirq.ResetChannel() or cirq.measurement_key_name(op) in keys:
            for axis in axes:
                np.moveaxis(state, axis, 0)[1] = 0
        else:
            system = axes
    actual = np.moveaxis(state, system, range(3)).reshape(8, -1)[:, 0]
    step = reference.combination(ISING, THREE, 0.5)
    assert_equal_up_to_phase(actual, (step @ step)[:, 0b010])


def test_general_protocol():
    program = compile_program(ISING, THREE, 0.9, device="weber", protocol="general", max_qubits=7)
    assert program.circuit.all_measurement_key_names() == {"system", "subtraction"}
    assert_equal_up_to_phase(outcomes(program)(), reference.combination(ISING, THREE, 0.9))


@pytest.mark.parametrize("steps", [(1, 2), (1, 2, 6), (1, 2, 3, 10)])
def test_amplification(steps):
    formula = MultiProductFormula(steps)
    half = reference.combination(ISING, formula, 0.9) * float(formula.one_norm) / 2
    program = compile_program(ISING, formula, 0.9, amplify=True)
    assert_equal_up_to_phase(outcomes(program)(), 3 * half - 4 * half @ half.conj().T @ half)


def two_qubit_skeleton(circuit):
    moments = ({frozenset(op.qubits) for op in m if len(op.qubits) == 2} for m in circuit[:-1])
    return [moment for moment in moments if moment]


@pytest.mark.parametrize("device", ["ideal", "willow_pink", "weber"])
@pytest.mark.parametrize("model", ["ising:n=3", "heisenberg:n=3"])
def test_the_twin_has_the_same_gates_and_equal_branches(device, model):
    program = compile_program(load_hamiltonian(model), THREE, 2.0, device=device, max_qubits=7)
    twin = program.variant(twin=True)
    assert two_qubit_skeleton(twin) == two_qubit_skeleton(program.circuit)
    operator = outcomes(program, twin)
    for flag in (0, 1):
        assert np.abs(operator(subtraction=[flag], addition=[1])).max() < 1e-12
    success = operator() * float(THREE.one_norm)
    np.testing.assert_allclose(success.conj().T @ success, np.eye(8), atol=1e-12)


def test_variants_measure_other_bases():
    formula = MultiProductFormula((1, 2))
    program = compile_program(ISING, formula, 1.0, device="willow_pink")
    turned = outcomes(program, program.variant(basis="XIY"))()
    block = outcomes(program)()
    paulis = cirq.DensePauliString("XIY"), cirq.DensePauliString("ZIZ")
    np.testing.assert_allclose(
        turned.conj().T @ cirq.unitary(paulis[1]) @ turned,
        block.conj().T @ cirq.unitary(paulis[0]) @ block,
        atol=1e-12,
    )
    b, a = reference.branches(ISING, formula, 1.0)
    for flag, expected in [
        ("Z", 2 * a),
        ("X", (2 * a - b) / 2**0.5),
        ("Y", (2 * a + 1j * b) / 2**0.5),
    ]:
        assert_equal_up_to_phase(outcomes(program, program.variant(flag=flag))(), expected / 5**0.5)
