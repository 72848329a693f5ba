import cirq
import numpy as np
import pytest

from lcusim import LinearCombination, compile_combination
from tests.compiler.reference import assert_equal_up_to_phase, outcomes

A, B, C = LINE = cirq.LineQubit.range(3)
UNITARIES = [
    cirq.Circuit(cirq.H(A), cirq.CNOT(A, C), cirq.T(C), cirq.global_phase_operation(1j)),
    cirq.testing.random_unitary(8, random_state=1),
    cirq.Circuit(cirq.TOFFOLI(C, A, B), cirq.FSimGate(0.3, 0.2)(B, A), cirq.rx(1e-8)(C)),
    cirq.Circuit(
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.qft(*LINE), cirq.Y(B)), repetitions=2)
    ),
    cirq.Circuit(),
]
MATRICES = [u if isinstance(u, np.ndarray) else u.unitary(LINE) for u in UNITARIES]


def expected(weights):
    return np.tensordot(weights, MATRICES[: len(weights)], 1) / np.abs(weights).sum()


@pytest.mark.parametrize("protocol", ["nested", "general"])
@pytest.mark.parametrize(
    "weights", [(2.0,), (3, 1), (-1, -2, -1), (-0.5, 2, 1), (1j, -2 + 1j, 0.5, -1, 0.3 - 1j)]
)
def test_success_block(weights, protocol):
    combination = LinearCombination(weights, UNITARIES[: len(weights)])
    program = compile_combination(combination, protocol=protocol)
    assert_equal_up_to_phase(outcomes(program)(), expected(weights), 1e-10)


@pytest.mark.parametrize("device", ["willow_pink", "rainbow"])
def test_on_devices(device):
    program = compile_combination(
        LinearCombination((2, -1), UNITARIES[:2]), None, device, max_qubits=6
    )
    program.device.specification.validate_circuit(program.circuit)
    assert_equal_up_to_phase(outcomes(program)(), expected((2, -1)), 1e-10)


@pytest.mark.parametrize("weights", [(1, -2j), (1, -2, 0.5j)])
def test_the_appendix_circuit_with_given_matrices(weights):
    combination = LinearCombination(weights, UNITARIES[: len(weights)])
    first, last = combination.ancilla_unitaries([0.3, 1j, -0.8][: len(weights)])
    operator = outcomes(compile_combination(combination, ancilla_unitaries=(first, last)))
    size = len(first).bit_length() - 1
    for outcome in range(len(first)):
        amplitudes = (last[outcome] * first[:, 0])[: len(weights)]
        bits = cirq.big_endian_int_to_bits(outcome, bit_count=size)
        wanted = np.tensordot(amplitudes, MATRICES[: len(weights)], 1)
        if np.abs(wanted).max() > 1e-9:
            assert_equal_up_to_phase(operator(subtraction=bits), wanted, 1e-10)


def test_one_circuit_with_two_sets_of_angles_is_compiled_once():
    def ansatz(angle):
        return cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.rz(angle)(B), cirq.CNOT(B, C))

    program = compile_combination(LinearCombination((1, 1), [ansatz(0.1), ansatz(0.2)]))
    assert program.two_qubit_gates <= 4
    wanted = (ansatz(0.1).unitary() + ansatz(0.2).unitary()) / 2
    assert_equal_up_to_phase(outcomes(program)(), wanted)


def test_the_twin_of_a_complex_combination_never_fails_an_addition():
    program = compile_combination(LinearCombination((1, 1 + 1j, -0.5), UNITARIES[:3]))
    operator = outcomes(program, program.variant(twin=True))
    assert np.abs(operator(subtraction=[0], addition=[1])).max() < 1e-12
    assert np.abs(operator()).max() > 0.1
