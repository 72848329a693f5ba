"""Nothing that could change the operator is dropped or guessed, and what is not read is named."""

import json
from collections import UserDict

import cirq
import numpy as np
import openfermion
import pandas as pd
import pytest
import sympy
from qiskit.circuit import Parameter
from qiskit.quantum_info import PauliList, SparsePauliOp

from lcusim import InputError, load_hamiltonian
from tests.hamiltonians.examples import dense, pauli_matrix
from tests.hamiltonians.forms import FCIDUMP, SUMS

SCAN = pd.DataFrame({"R": [0.7, 0.7, 1.4, 1.4], "pauli": ["ZI", "XX"] * 2, "coeff": [4, 2, 1, 3]})


@pytest.mark.parametrize(
    "text",
    [
        SCAN.to_csv(),
        SCAN.to_string(index=False),
        SCAN.to_json(),
        SCAN.to_json(orient="records"),
        json.dumps({"scan": SCAN.to_dict("list")}),
    ],
)
def test_a_scan_is_refused_until_one_hamiltonian_is_chosen(text, read):
    with pytest.raises(InputError, match=r"'R': '0.7', '1.4'.*key=0.7.*ignore=R"):
        read(text)
    for key in "1.4", "R=1.40":
        key = f"scan/{key}" if "scan" in text else key
        assert np.array_equal(dense(read(text, key=key)), pauli_matrix({"ZI": 1, "XX": 3}))
    assert np.array_equal(dense(read(text, ignore="R")), pauli_matrix({"ZI": 5, "XX": 5}))


def test_columns_that_only_describe_are_noted(read):
    h = read("id,pauli,coeff,std,group,origin,R\n4,XX,1,.1,0,hopping,.7\n5,ZZ,2,.2,1,field,.7")
    assert h == read("XX 1\nZZ 2")
    assert "'std', 'group', 'origin', 'R'" in h.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("label,coeff\nXI,\nZZ,0.25", "Line 2: The coefficient is missing"),
        ("XI,0.5\nZZ,", "Line 2: The coefficient is missing"),
        ("0.5\tXX\n\tZZ", "Line 2: The coefficient is missing"),
        ("label,coeff,sign\nXX,1,-\nZZ,1,-", "'sign' may change the operator"),
        ("label,coeff,theta\nXX,1,0.1\nZZ,1,0.2", "'theta' may change the operator"),
        ("label,bond,coeff\nXX,0-1,1\nZZ,1-2,1", "'bond' may change the operator"),
        ("molecule,label,coeff\nH2,XX,1\nLiH,ZZ,1", "each value of the column 'molecule'"),
        ("run_id,label,coeff\n1,XX,1\n1,ZZ,1\n2,XX,1", "each value of the column 'run_id'"),
        ("# R = 0.7\n0.4 [Z0]\n# R = 1.4\n0.1 [Z0]", "same terms under '# R = 0.7' and"),
        ("R,ZI,XX\n0.7,1,2\n1.4,3,4", "side by side"),
        ('{"paulis": ["XX", "ZZ"], "alphas": [1, 2]}', "'alphas' may change the operator"),
        ('{"terms": {"XX": 1}, "constant": 2}', "'constant' may change the operator"),
        ('{"terms": {"XZ": 1}, "endianness": "little"}', "order=qiskit"),
        ('{"terms": {"XZ": 1}, "metadata": {"qubit_order": "qiskit"}}', "order=qiskit"),
        ('{"terms": {"XX": 1}, "offset": {"real": 2, "imag": 0}}', "'offset' may change"),
        ("label,coeff,unit\nXX,1,eV\nZZ,1,meV", "'unit' may change the operator"),
        ("  1.0 * ( Z_0 Z_1 )\n+ 0.5 * ( X_0 )", "SpinOp without the title"),
        ("(0.4,0) Z 0\n(0.3,0) X 0 X 1", r"as C\+\+"),
        ("<Hamiltonian: terms=15, wires=[0, 1]>", "PennyLane's summary"),
        (FCIDUMP.partition("&END")[2], "&FCI NORB"),
        ("i,j,J,axis\n0,1,1,x\n1,2,0.5,z", "i, j, pauli and coefficient"),
        ("[('iXY', 1)]", "may be a phase"),
        ("SparsePauliOp(['-X'], coeffs=[1])", "has a phase"),
        ("SparsePauliOp(['X', 'Z'], coeffs=[1, ..., 2])", r"shortened with '\.\.\.'"),
        (str(np.eye(40)), "shortened"),
        (SUMS["spin operator"].replace("1/2", "3/2"), "spin 3/2"),
        (SUMS["spin operator"].rpartition("\n")[0], "Declares 4 terms, but holds 3"),
        ("Bosonic Operator\nnumber modes=1, number terms=1\n1 * ( +_0 -_0 )", "BosonicOp"),
        ("H(t) = 0.5 X0 + 0.2 Z0", "depend on time"),
        ("cos(2 t) X0 X1\n0.5 Z0", "depend on time"),
        ("time,label,coeff\n0,XX,1\n1,XX,2", "depend on time"),
        ("problem_description:\n- n_orbitals: 2", "Broombridge.*FCIDUMP"),
        ("sum(\n  0.4 Sz(1,) Sz(2,)\n)", "ITensor"),
        ("{(Zq[0]): 0.4, (Xq[0], Xq[1]): 0.3}", "pytket.*to_list"),
        ("====\nNIsing 1\n====\n== Ising ==\n0 1 0.5", "HPhi"),
        ("{{0, 1}, {1, 0}}", "Mathematica.*mtx"),
        ("2\nhydrogen\nH 0.0 0.0 0.0\nH 0.0 0.0 0.74\n", "geometry.*fcidump"),
        ("OPENQASM 2.0;\nqreg q[1];\nx q[0];", "OpenQASM.*initial_state"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12", "git lfs pull"),
        ('{"schema_name": "qcschema_output", "molecule": {}}', "QCSchema"),
        (b"PAR1\0\0", "Parquet"),
        (FCIDUMP + "p qubo 0 1 1 0", "ambiguous: it could be FCIDUMP or a qbsolv QUBO"),
    ],
)
def test_text_is_refused_with_its_cause(text, message, read):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read(text)


class SpinSum(UserDict):
    """It looks like a sum of Paulis, but nothing says what its X is."""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SpinSum({"X_0": 1}), r"\(SpinSum\).*dict\(it\)"),
        ([SpinSum({"X_0": 1})], "SpinSum"),
        ({"hamiltonian": SpinSum({"X_0": 1})}, "SpinSum"),
        (openfermion.InteractionRDM(np.eye(1), np.zeros((1,) * 4)), "describes a state"),
        (np.ma.masked_equal(np.eye(2), 1), "masked"),
        (pd.DataFrame({"label": ["X", "Z"], "coeff": [1, None]}), "coefficient is missing"),
        (lambda time: time * np.eye(2), "depend on time"),
        ({"X": lambda time: time}, "depend on time"),
        (cirq.DensePauliString("X", coefficient=sympy.Symbol("t")), "depend on time"),
        (SparsePauliOp(["X"], np.array([Parameter("t")])), "depend on time"),
        (cirq.Circuit(cirq.X(cirq.q(0))), "initial_state"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_objects_are_refused_with_their_cause(source, message):
    with pytest.raises(InputError, match=message):
        load_hamiltonian(source)


def test_a_field_on_the_order_matters_only_where_it_may_reverse_labels(read):
    assert read('{"terms": {"XZ": 1}, "endianness": "big"}') == read("X0 Z1")
    assert read('{"terms": {"X0 Z1": 1}, "qubit_order": "interleaved"}') == read("X0 Z1")


def test_a_constant_is_not_lost_in_a_comment_or_beside_a_key(read):
    for text in "1.0 [Z0]", "Z,1.0":
        assert "was not applied" in read(f"# constant = -7.5\n{text}").notes[0]
    with pytest.raises(InputError, match="'constant' may change"):
        read('{"terms": {"XX": 1}, "constant": 2}', key="terms")


def test_coefficients_in_an_array_are_not_passed_over():
    h = load_hamiltonian({"paulis": ["XX", "ZI"], "coeffs": np.array([0.5, 2])})
    assert np.array_equal(dense(h), pauli_matrix({"XX": 0.5, "ZI": 2}))


def test_labels_with_phases_give_qiskits_matrix():
    labels = PauliList(["-XZ", "iYI", "-iZZ"])
    operator = SparsePauliOp(labels, [1, 2j, 3j], ignore_pauli_phase=True)
    assert np.array_equal(dense(load_hamiltonian(operator, order="cirq")), operator.to_matrix())


def test_an_order_that_is_known_is_not_called_assumed(read):
    for h in read("1 XZ", order="cirq"), load_hamiltonian(SparsePauliOp("XZ")), read("1 X0 Z1"):
        assert not h.notes
