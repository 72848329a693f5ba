"""Hamiltonians in lcusim's own JSON, and initial states from files."""

import json

import cirq
import numpy as np
import pytest

import lcusim
from lcusim import InputError
from lcusim.hamiltonians import OracleTerm, preparation
from lcusim.hamiltonians.readers.saved import to_json
from lcusim.hamiltonians.state_files import in_cirq_gates, read_state

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
LINE = cirq.LineQubit.range(3)


class Neighbour(cirq.ArithmeticGate):
    """Writes x ⊕ 3. It has no decomposition, no hash and no JSON."""

    __hash__ = None

    def registers(self):
        return [2, 2], [2, 2]

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, x, y):
        return x, y ^ x ^ 3


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "input").write_text(text, "utf-8")
        return tmp_path / "input"

    return file


def amplitudes(circuit):
    return preparation(circuit, 3).final_state_vector(qubit_order=LINE, dtype=complex)


@pytest.mark.parametrize(
    "source",
    [
        "hubbard:n=2",
        "random_sparse:n=3",
        "cycle_walk:n=4",
        np.diag([1.0, 2.0, 3.0]),
        [OracleTerm(2, Neighbour(), scale=0.3)],
    ],
    ids=["Pauli", "sparse", "oracle", "with a note", "own gate"],
)
def test_a_saved_hamiltonian_reads_back_as_it_was(file, source):
    original = lcusim.load_hamiltonian(source)
    copy = lcusim.load_hamiltonian(file(to_json(original)))
    assert (copy.fingerprint, copy.notes) == (original.fingerprint, original.notes)
    assert abs(copy.to_sparse() - original.to_sparse()).max() < 1e-12


def test_stored_oracles_cost_no_more_gates(file):
    original = lcusim.load_hamiltonian("cycle_walk:n=4")
    copy, formula = (
        lcusim.load_hamiltonian(file(to_json(original))),
        lcusim.MultiProductFormula([1]),
    )
    first, second = (lcusim.compile_program(h, formula, 1.0) for h in (original, copy))
    assert first.two_qubit_gates == second.two_qubit_gates


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade lcusim"),
        ({"terms": [{"kind": "pauli", "strings": [["XQ", 1]]}]}, "Term 1: 'XQ'"),
        ({"terms": [{"kind": "pauli", "strings": [["XI", 1], ["ZI", 1]]}]}, "do not commute"),
        ({"terms": [{"kind": "sparse", "entries": [[0, 4, 1, 0]]}]}, "upper triangle"),
        ({"terms": [{"kind": "sparse", "entries": [[1, 1, 1, 1]]}]}, "Hermitian"),
        ({"terms": [{"kind": "oracle", "scale": 1}]}, "as lcusim saves it"),
    ],
)
def test_a_damaged_hamiltonian_is_refused(file, change, message):
    stored = json.loads(to_json(lcusim.load_hamiltonian("ising:n=2"))) | change
    with pytest.raises(InputError, match=f"input: .*{message}"):
        lcusim.load_hamiltonian(file(json.dumps(stored)))


def test_registers_are_taken_as_declared_with_their_idle_qubits(file):
    text = f"// measure later\n{HEAD}qreg z[2];\nqreg a[1];\nx z[1];\nbarrier z, a;\nh a[0];"
    assert amplitudes(read_state(file(text))) == pytest.approx(amplitudes("01+"))


@pytest.mark.parametrize(
    ("text", "angle"),
    [("1/-2*3", -1.5), ("1/+2/4", 0.125), ("2^-1*3", 1.5), ("-2^2", -4), ("2^-1^2", 0.5)],
)
def test_a_sign_in_an_angle_binds_as_in_arithmetic(file, text, angle):
    state = read_state(file(f"{HEAD}qreg q[3];\nry({text}) q[0];"))
    assert amplitudes(state) == pytest.approx(amplitudes(cirq.Circuit(cirq.ry(angle)(LINE[0]))))


def test_a_defined_gate_passes_its_parameters_on_by_position(file):
    gates = "gate f(a, b) q { rx(a) q; ry(b) q; }\ngate g(a, b) q { f(b, 2*a) q; }"
    state = read_state(file(f"{HEAD}{gates}\nqreg r[3];\ng(0.2, 0.9) r[0];"))
    expected = cirq.Circuit(cirq.rx(0.9)(LINE[0]), cirq.ry(0.4)(LINE[0]))
    assert amplitudes(state) == pytest.approx(amplitudes(expected))


@pytest.mark.parametrize("version", ["qasm2", "qasm3"])
def test_qasm_from_qiskit_gives_qiskits_state(file, version):
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(3)
    circuit.u(0.3, 7.0, -1.1, range(3))
    circuit.rzz(0.4, 0, 2)
    circuit.barrier()
    circuit.crz(7.7, 2, 1)
    circuit.cry(-0.7, 0, 1)
    circuit.cp(0.9, 1, 0)
    circuit.cu(-0.3, -0.5, 0.8, 0.2, 1, 2)
    circuit.sx(0)
    circuit.rzx(0.6, 1, 0)  # Written as a definition.
    circuit.ccx(2, 0, 1)
    text = pytest.importorskip(f"qiskit.{version}").dumps(circuit)
    expected = pytest.importorskip("qiskit.quantum_info").Statevector(circuit.reverse_bits()).data
    assert abs(np.vdot(amplitudes(read_state(file(text))), expected)) == pytest.approx(1)


def test_subcircuits_and_own_gates_become_cirqs(file):
    class Turn(cirq.testing.TwoQubitGate):
        __hash__ = None

        def _unitary_(self):
            return cirq.testing.random_unitary(4, random_state=1)

    inner = cirq.CircuitOperation(cirq.FrozenCircuit(Turn()(LINE[2], LINE[0])), repetitions=2)
    circuit = cirq.Circuit(cirq.H(LINE[1]).with_tags(object()), inner, cirq.CCZ(*LINE))
    stored = read_state(file(cirq.to_json(in_cirq_gates(circuit))))
    assert amplitudes(stored) == pytest.approx(amplitudes(circuit))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}qreg q[1];\ncreg c[1];\nmeasure q -> c;", "Line 5: Remove 'measure'"),
        (f"{HEAD}qreg q[1];\nreset q;", "Line 4: Remove 'reset'"),
        (f"{HEAD}qreg q[1];\nfoo q;", 'Unknown gate "foo" at line 4'),
        (f"{HEAD}qreg q[1];\nrx(9^9^9) q;", "line 4"),
        (f"{HEAD}qreg q[1];\nrx(1e999) q;", "not finite"),
        (f"{HEAD}qreg q[9999999999];", "past the limit"),
        (HEAD, "no qubits"),
        (cirq.to_json(cirq.Circuit(cirq.H(LINE[0]), cirq.measure(LINE[0]))), "Moment 1: "),
        (cirq.to_json(cirq.Circuit(cirq.bit_flip(0.1)(LINE[0]))), "not a unitary"),
        (cirq.to_json(cirq.X), "not a circuit"),
        ('{"cirq_type": "sympy.Add", "args": ["1", "x"]}', "is not read"),
        ("0101", "Holds no circuit"),
        (cirq.to_json(cirq.Circuit(cirq.H(LINE[0]))).replace("0.0", "null"), "as Cirq writes"),
    ],
    ids=range(13),
)
def test_a_bad_state_is_refused_with_its_place(file, text, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_state(file(text))
