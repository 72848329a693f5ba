"""The gauges that the compiler chooses, judged by the noisy simulator."""

from dataclasses import replace

import cirq
import numpy as np
import pytest

import lcusim
from lcusim import MultiProductFormula, compile_program
from lcusim.exact.distances import fidelity
from lcusim.mitigation.twirling import twirl

CASES = [
    ("ising:n=3,j=0.8,disorder=0.4,seed=5", MultiProductFormula((1, 5)), 0.6, "+01"),
    ("xxz:n=3,delta=0.6,disorder=1,seed=3", MultiProductFormula((1, 3)), 0.4, "100"),
]


def skewed(name, gate):
    """A processor whose pairs all have large coherent errors, and the same without the angles."""
    device = lcusim.load_device(name, gate=gate)
    error = cirq.PhasedFSimGate(theta=0.03, phi=0.08)
    tables = dict.fromkeys(device.properties.fsim_errors, error), {}
    return [replace(device, properties=replace(device.properties, fsim_errors=it)) for it in tables]


def coherent_loss(circuit, case, device):
    quiet = dict.fromkeys(["one_qubit", "two_qubit", "decay", "dephasing", "readout"], 0)
    state = lcusim.NoisySimulator().solve(lcusim.add_noise(circuit, device, **quiet)).state
    return 1 - fidelity(state, lcusim.predict(*case).state)


@pytest.mark.parametrize(("name", "gate"), [("willow_pink", "cz"), ("weber", "syc")])
def test_coherent_errors_cancel_better_than_by_chance_whether_known_or_not(name, gate):
    device, blind = skewed(name, gate)
    for told in (device, blind):
        chosen = random = 0
        for case in CASES:
            circuit = compile_program(*case, told, max_qubits=5).circuit
            chosen += coherent_loss(circuit, case, device)
            twirls = (twirl(circuit, seed) for seed in range(4))
            random += np.mean([coherent_loss(it, case, device) for it in twirls])
        assert chosen < 0.7 * random


def test_flags_and_copies_wait_near_zero_also_in_the_twin():
    formula = MultiProductFormula((1, 4))
    program = compile_program("heisenberg:n=4", formula, 0.5, None, "willow_pink", max_qubits=7)
    order = sorted(program.placement)
    others = [i for i, qubit in enumerate(order) if not program.placement[qubit].startswith("q")]
    for circuit in (program.circuit, program.variant(twin=True)):
        excited = []
        for step in cirq.Simulator().simulate_moment_steps(circuit[:-1], qubit_order=order):
            chances = np.abs(step.state_vector().reshape((2,) * len(order))) ** 2
            excited += [chances.take(1, axis=axis).sum() for axis in others]
        assert np.mean(excited) < 0.2  # The flag is 1 in 6% of shots; a random gauge gives 50%.


def test_a_variant_differs_only_in_its_last_one_qubit_gates():
    program = compile_program(*CASES[0], "willow_pink", max_qubits=5)
    assert program.variant() == program.circuit
    assert program.variant(basis="XYZ", flag="X")[:-2] == program.circuit[:-2]
