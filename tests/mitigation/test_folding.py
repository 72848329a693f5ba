"""Folded circuits do the same with a multiple of the noise, and the echo undoes a circuit."""

from collections import Counter

import cirq
import numpy as np
import pytest

from lcusim import MultiProductFormula, NoisySimulator, add_noise, compile_program
from lcusim.mitigation.stack import Treatment
from lcusim.mitigation.twirling import averaged

TARGETS = [("willow_pink", "cz"), ("rainbow", "syc"), ("rainbow", "sqrt_iswap")]
FORMULA = MultiProductFormula((1, 2))


def program_for(device, gate, **options):
    return compile_program("ising:n=2", FORMULA, 0.8, "+0", device, gate=gate, **options)


@pytest.mark.parametrize(("device", "gate"), TARGETS)
def test_folding_keeps_the_unitary_and_multiplies_the_gates(device, gate):
    program = program_for(device, gate)
    for level in (1, 2, 3, 4, 5):
        gates = 0
        for half in (0, 1):
            folded = Treatment(level=level, half=half).apply(
                program.circuit, program.device.durations
            )
            program.device.specification.validate_circuit(folded)
            cirq.testing.assert_allclose_up_to_global_phase(
                folded[:-1].unitary(), program.circuit[:-1].unitary(), atol=1e-11
            )
            gates += sum(len(op.qubits) == 2 for op in folded[:-1].all_operations())
        assert gates == 2 * level * program.two_qubit_gates


@pytest.mark.parametrize(("device", "gate"), TARGETS)
def test_without_noise_the_echo_reads_zeros(device, gate):
    program = program_for(device, gate)
    treatment = Treatment(check_copies=True, decouple=True, level=1, echo=True)
    echo = treatment.apply(program.circuit, program.device.durations)
    assert echo[-1].qubits == echo.all_qubits()
    assert abs(echo[:-1].final_state_vector(dtype=np.complex128)[0]) == pytest.approx(1)


@pytest.mark.parametrize("source", ["one_qubit", "two_qubit", "decay", "dephasing"])
@pytest.mark.parametrize("options", [{}, {"segments": 2, "reset": True}])
def test_a_level_of_three_acts_like_three_times_each_source_of_noise(source, options):
    device = f"uniform:{source}=0.001"
    program = program_for(device, "cz", **options)

    def distribution(level, factor):
        circuit = Treatment("all", level=level).apply(program.circuit, program.device.durations)
        noisy = add_noise(circuit, device, scale=factor)
        return NoisySimulator().probabilities(averaged(circuit, noisy), sorted(circuit[-1].qubits))

    folded, scaled, plain = distribution(3, 1), distribution(1, 3), distribution(1, 1)
    # The layer on the measured qubits and a reset's own error are not folded.
    assert abs(folded - scaled).sum() < 0.25 * abs(plain - scaled).sum()


@pytest.mark.parametrize("level", [1, 3, 5])
def test_the_gates_before_a_measurement_in_mid_circuit_are_folded_too(level):
    program = program_for("willow_pink", "cz", segments=2, reset=True)

    def gates(level):
        """On each qubit that lives through the measurement, but for the last layer."""
        circuit = Treatment("all", level=level).apply(program.circuit, program.device.durations)
        reset = {op.qubits[0] for op in circuit.all_operations() if op.gate == cirq.ResetChannel()}
        operations = circuit[:-2].findall_operations_with_gate_type(cirq.PhasedXZGate)
        return Counter(op.qubits[0] for _, op, _ in operations if op.qubits[0] not in reset)

    assert gates(level) == {qubit: level * count for qubit, count in gates(1).items()}


def test_the_echo_waits_both_ways_where_the_circuit_measures():
    program = program_for("willow_pink", "cz", segments=3, reset=True)
    times = program.device.durations
    echo = Treatment(level=1, echo=True).apply(program.circuit, times)
    waits = echo.findall_operations_with_gate_type(cirq.WaitGate)
    assert sum(it.duration.total_nanos() for *_, it in waits) == 4 * (
        times.measurement + times.reset
    )
    assert not any(bits.any() for bits in cirq.sample(echo, repetitions=20).records.values())
