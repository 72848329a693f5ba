"""Decoupling keeps what a circuit does, and cancels the turn of a detuned qubit."""

import itertools

import cirq
import numpy as np
import pytest

import lcusim
from lcusim.mitigation.decoupling import decouple
from tests.devices.circuits import density_matrix, random_gate

FORMULA = lcusim.MultiProductFormula(steps=(1, 2))
QUIET = dict.fromkeys(["one_qubit", "two_qubit", "coherent", "decay", "dephasing", "readout"], 0)
a, b, c, d = (cirq.GridQubit(5, column) for column in range(2, 6))


def stages(circuit):
    """The unitary of each run of moments between measurements and resets."""
    runs = itertools.groupby(circuit, cirq.has_unitary)
    qubits = sorted(circuit.all_qubits())
    return [cirq.Circuit(list(run)).unitary(qubits) for is_unitary, run in runs if is_unitary]


def size(circuit):
    return len(list(circuit.all_operations()))


def waiting(pattern):
    """`a` waits between two gates, and has a CZ with `b`, which stays in |0⟩, at each C."""
    rng = np.random.default_rng(0)
    moments = [[random_gate(rng)(a)]]
    for letter in pattern:
        moments += [[cirq.CZ(a, b) if letter == "C" else cirq.CZ(c, d)], [random_gate(rng)(c)]]
    moments[-1] += [random_gate(rng)(a), random_gate(rng)(b)]
    return cirq.Circuit.from_moments(*moments)


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ("willow_pink", {}),
        ("willow_pink", {"segments": 2, "reset": True}),
        ("rainbow", {"gate": "syc"}),
        ("weber", {"gate": "sqrt_iswap"}),
    ],
)
def test_only_one_qubit_moments_change_and_no_unitary_does(device, options):
    program = lcusim.compile_program(
        "ising:n=3", FORMULA, 0.5, None, device, max_qubits=5, **options
    )
    circuit, decoupled = program.circuit, decouple(program.circuit)
    assert size(decoupled) > size(circuit)
    for old, new in zip(circuit, decoupled, strict=True):
        assert new == old or all(type(op.gate) is cirq.PhasedXZGate for op in (*old, *new))
    for old, new in zip(stages(circuit), stages(decoupled), strict=True):
        cirq.testing.assert_allclose_up_to_global_phase(new, old, atol=1e-9)


@pytest.mark.parametrize(
    ("pattern", "pulses"), [("..", 1), ("." * 12, 1), ("C....C", 1), ("CCCC....", 2), ("..CC", 2)]
)
def test_a_wait_is_refocused_exactly(pattern, pulses):
    circuit = waiting(pattern)
    decoupled = decouple(circuit)

    def error(circuit):
        """Of `a`, whose last gate is followed by no time."""
        noisy = lcusim.add_noise(circuit, "willow_pink", **QUIET, detuning=500)[:-1]
        states = [density_matrix(it, [a, b, c, d]).reshape(2, 8, 2, 8) for it in (noisy, circuit)]
        return np.linalg.norm(np.einsum("ikjk->ij", states[0] - states[1]))

    assert error(decoupled) < 1e-9 < 0.01 < error(circuit)
    assert size(decoupled) == size(circuit) + pulses
    assert not any(b in moment.qubits for moment in decoupled[:-1:2])


@pytest.mark.parametrize("cycles", range(1, 8))
def test_idle_cycles_balance_by_themselves_so_that_a_twirl_spoils_nothing(cycles):
    for pattern in itertools.product(".C", repeat=cycles):
        pulsed = [a in moment.qubits for moment in decouple(waiting(pattern))[2:-1:2]]
        signs = (-1) ** np.cumsum([0, *pulsed])
        assert abs(signs.sum()) <= 1
        assert abs(signs[np.array(pattern) == "."].sum()) <= 1


def test_a_qubit_that_was_reset_is_left_alone():
    circuit = waiting("....")
    circuit = cirq.Circuit.from_moments(circuit[0], cirq.reset(a), *circuit[2:])
    assert decouple(circuit) == circuit


@pytest.mark.parametrize(("name", "gain"), [("ising:n=4", 3), ("heisenberg:n=3", 30)])
def test_it_recovers_the_success_of_a_circuit_with_flag_copies(name, gain):
    program = lcusim.compile_program(name, FORMULA, 0.5, device="willow_pink", max_qubits=9)
    assert "copy 0" in program.placement.values()

    def shift(circuit):
        """Of the chance of success. The state also suffers from the turns of busy qubits."""
        noisy = lcusim.add_noise(circuit, "willow_pink", **QUIET, detuning=100)
        solve = lcusim.NoisySimulator().solve
        return abs(solve(noisy).acceptance - solve(circuit).acceptance)

    assert shift(decouple(program.circuit)) < shift(program.circuit) / gain
