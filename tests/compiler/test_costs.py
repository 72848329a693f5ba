"""Gate counts, placement, and what is refused."""

import cirq
import pytest

import lcusim
from lcusim import InputError, MultiProductFormula, compile_program, load_hamiltonian
from lcusim.compiler import DurationWarning
from tests.compiler import reference

ISING = load_hamiltonian("ising:n=4")
PAIR = MultiProductFormula((1, 4))


@pytest.mark.parametrize(
    ("model", "steps", "chi", "best_stock"),
    [
        ("ising:n=4", (1, 4), 1, {"willow_pink": 168, "weber": 250}),
        ("ising:n=8", (1, 4), 1, {"willow_pink": 413, "weber": 601}),
        ("ising:n=4", (1, 2, 6), 1, {"willow_pink": 525, "weber": 1012}),
        ("ising:n=4", (1, 2), 2, {"willow_pink": 466, "weber": 712}),
        ("heisenberg:n=8", (1, 4), 1, {"willow_pink": 537, "weber": 816}),
    ],
)
def test_far_fewer_gates_than_the_stock_compilers(model, steps, chi, best_stock):
    for device, stock in best_stock.items():
        program = compile_program(model, MultiProductFormula(steps, chi), 0.5, device=device)
        assert stock / program.two_qubit_gates > 2.3


def test_strings_that_commute_with_everything_run_once():
    base = {"XXI": 0.3, "ZII": 0.5}
    plain, more = (
        compile_program(load_hamiltonian(reference.pauli_sum(base | extra)), PAIR, 0.5)
        for extra in ({"IIZ": 1.0}, {"III": 9.0, "IXZ": 0.7})
    )
    assert more.two_qubit_gates <= plain.two_qubit_gates + 2


def test_placement_follows_the_calibration():
    device = lcusim.load_device("willow_pink")
    used = compile_program(ISING, PAIR, 0.5, device=device).couplers
    spoiled = {
        key: 0.3 for key in device.properties.gate_pauli_errors if tuple(sorted(key.qubits)) in used
    }
    properties = device.properties.with_params(gate_pauli_errors=spoiled)
    worse = lcusim.devices.calibrated_device("worse", device.specification, properties)
    assert not used.keys() & compile_program(ISING, PAIR, 0.5, device=worse).couplers.keys()


def test_the_estimate_tracks_the_simulated_fidelity():
    for device in ("willow_pink", "rainbow"):
        program = compile_program(ISING, PAIR, 0.5, "0110", device, max_qubits=8)
        state = lcusim.NoisySimulator().solve(lcusim.add_noise(program.circuit, device)).state
        ideal = lcusim.predict(ISING, PAIR, 0.5, "0110").state
        ratio = (1 - program.estimated_fidelity) / (1 - (ideal.conj() @ state @ ideal).real)
        assert 0.7 < ratio < 2


def test_pins_exclusions_and_caps():
    free = compile_program(ISING, PAIR, 0.5, device="willow_pink")
    away = compile_program(ISING, PAIR, 0.5, device="willow_pink", exclude=free.placement)
    assert not free.circuit.all_qubits() & away.circuit.all_qubits()
    assert compile_program(ISING, PAIR, 0.5, device="weber", max_qubits=5).num_qubits == 5

    row = cirq.GridQubit.rect(1, 4, top=6, left=3)
    assert compile_program(ISING, PAIR, 0.5, device="willow_pink", pin=row).inputs == tuple(row)
    apart = compile_program(
        ISING, PAIR, 0.5, device="willow_pink", pin={0: (6, 2), 3: (6, 8)}, max_qubits=9
    )
    assert apart.inputs[::3] == (cirq.GridQubit(6, 2), cirq.GridQubit(6, 8))
    expected = reference.combination(ISING, PAIR, 0.5)
    reference.assert_equal_up_to_phase(reference.outcomes(apart)(), expected)


def test_a_system_that_fills_the_chip():
    program = compile_program("ising:n=22", MultiProductFormula((1, 2)), 0.5, device="rainbow")
    program.device.specification.validate_circuit(program.circuit)
    assert program.num_qubits == 23


def test_duration_and_its_warning():
    with pytest.warns(DurationWarning, match="40 µs"):
        program = compile_program("ising:n=3", MultiProductFormula((350,)), 1, device="willow_pink")
    lengths = {cirq.PhasedXZGate: 25, cirq.CZPowGate: 42, cirq.MeasurementGate: 600}
    assert program.duration == sum(lengths[type(m.operations[0].gate)] for m in program.circuit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hamiltonian": "ising:n=23", "device": "rainbow"}, "needs 24 qubits.*has 23"),
        ({"segments": 20, "device": "rainbow"}, "needs 24 qubits"),
        ({"max_qubits": 4}, "needs 5 qubits.*max_qubits is 4"),
        ({"formula": MultiProductFormula((1, 10**9))}, "7,000,000,00. rotations.*200,000"),
        ({"formula": MultiProductFormula((1, 2), 10**4)}, "over 10\\^"),
        ({"formula": (1, 4)}, "MultiProductFormula"),
        ({"formula": MultiProductFormula((2, 3)), "amplify": True}, "1-norm .* ≤ 2"),
        ({"device": "weber", "reset": True}, "no reset"),
        ({"device": "weber", "gate": "cz"}, "no calibration for cz"),
        ({"device": "wilow_pink"}, "willow_pink"),
        ({"protocol": "nestd"}, "Did you mean 'nested'"),
        ({"time": float("nan")}, "time must be"),
        ({"segments": 0}, "segments must be"),
        ({"initial_state": "01"}, "each of the 4 qubits"),
        ({"pin": [(5, 5)]}, "needs a processor"),
        ({"device": "weber", "pin": [(0, 0)]}, "not a calibrated qubit"),
        ({"device": "weber", "pin": [(5, 5), (5, 5)]}, "twice"),
        ({"device": "weber", "pin": {4: (5, 5)}}, "system has 4"),
        ({"device": "weber", "pin": [(0, 5), (9, 4)], "max_qubits": 6}, "Connecting the pinned"),
        ({"device": "rainbow", "pin": [(3, 2)], "exclude": [(4, 2)]}, "1 connected qubits"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        compile_program(**{"hamiltonian": ISING, "formula": PAIR, "time": 0.5} | options)
