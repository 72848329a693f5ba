"""Compiled programs through the noise layer and the simulator."""

import cirq
import numpy as np
import pytest

import lcusim
from tests.devices.circuits import density_matrix, google_model

H = lcusim.load_hamiltonian("ising:n=2")
FORMULA = lcusim.MultiProductFormula((1, 2))


@pytest.mark.parametrize("reset", [False, True])
def test_the_noiseless_solution_is_the_prediction(reset):
    formula = lcusim.MultiProductFormula((1, 2, 4))
    program = lcusim.compile_program(H, formula, 3.0, "0+", segments=3, reset=reset)
    exact = lcusim.predict(H, formula, 3.0, "0+", segments=3)
    solution = lcusim.NoisySimulator().solve(program.circuit)
    assert solution.method == "state_vector"
    assert solution.acceptance == pytest.approx(exact.p_success, rel=1e-9)
    assert abs(np.vdot(solution.state, exact.state)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("name", ["rainbow", "willow_pink"])
def test_the_noisy_state_is_cirqs(name):
    circuit = lcusim.compile_program(H, FORMULA, 0.5, "0+", device=name, max_qubits=3).circuit
    measured = {op.gate.key: op.qubits for op in circuit[-1]}
    (flag,), system = measured["subtraction"], measured["system"]
    before = density_matrix(circuit[:-1].with_noise(google_model(name)), [flag, *system])
    up, down = lcusim.load_device(name).properties.readout_errors[flag]
    accepted = (1 - up) * before[:4, :4] + down * before[4:, 4:]
    solution = lcusim.NoisySimulator().solve(lcusim.add_noise(circuit, name))
    assert solution.acceptance * solution.state == pytest.approx(accepted, abs=1e-12)


def test_cirqs_sampler_interface():
    circuit = lcusim.compile_program(H, FORMULA, 0.5).circuit
    assert isinstance(simulator := lcusim.NoisySimulator(np.random.RandomState(1)), cirq.Sampler)
    assert set(simulator.sample(circuit, repetitions=5).columns) == {"subtraction", "system"}
