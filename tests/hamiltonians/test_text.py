import bz2
import gzip
import io
import lzma
import re
import tarfile

import numpy as np
import pytest

from lcusim import InputError, load_hamiltonian
from lcusim.hamiltonians import read_text
from tests.hamiltonians.examples import dense, pauli_matrix
from tests.hamiltonians.forms import FORMS, GRAPHS, SUM, SUMS

MARKET = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix_however_it_was_saved(form, read):
    text, expected = FORMS[form]
    clean = read(text)
    np.testing.assert_allclose(dense(clean), expected, rtol=0, atol=1e-15)
    windows = text.replace("\n", "\r\n")
    for data in (
        *(windows.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("# Schrödinger\n" + windows)
        .replace("−", "–")
        .translate({8320: 48, 8321: 49, ord("⊗"): " "})
        .encode("cp1252"),
        text.replace("\n", "\r"),
        "\n\n" + text.replace("\n", "  \n\n") + "\n \n",
    ):
        assert read(data) == clean


def test_compressed_files_are_read(read):
    data = SUMS["openfermion"].encode()
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w:gz") as tar:
        (member := tarfile.TarInfo("h/h.txt")).size = len(data)
        tar.addfile(member, io.BytesIO(data))
    packed = gzip.compress(data), bz2.compress(data, 1), lzma.compress(data), archive.getvalue()
    assert {read(each) for each in packed} == {read(data)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no Hamiltonian"),
        ("Dear reader", "only words"),
        ("0.5 [X0] +\n0.2 [Z1] +", "Line 2: The sum ends too early"),
        ("0.5 [X0] +\n0.2 [Q1]", "Line 2: Cannot read 'Q1' as"),
        ("0.5 [X0] 0.2 [Z1]", "sign or . is missing"),
        ("BosonOperator:\n1.0 [0^ 0]", "BosonOperator"),
        ("1.0 [0^ 1]", "Not Hermitian"),
        ("0.5 XX\n0.2 ZZZ", "Line 2: The label ZZZ has 3 letters"),
        ("0.5 XX ZZ", "Two labels"),
        ("(X + Z) ⊗ (X + Z)", "Two labels"),
        ("I ⊗ (X + Z)", "Two labels"),
        ("XX 1//2", "Line 1"),
        ("first term 0.5 X0 X1\n-0.25 Z0", "Line 1"),
        ("XX 0.5 hopping term\nZZ -0.25", "Line 1"),
        ("row,col,value,imag\n0,1,2,1", "'imag' into the weights"),
        ("Identity 2\nXX 0.5", "Line 1"),
        ("c 0.5\nXX 1", "Line 1"),
        ("pauli,qubits,coeff\nXZ,0,1", "Line 2: The label XZ needs a qubit for each letter"),
        ("[('XX', np.sqrt(2))]", "Not valid JSON"),
        ("XX −0.5".encode("shift_jis"), "read as Windows-1252. The option encoding"),
        ("0,0,1\n1,0,2\n2,1,3\n3,2,3", "first column may number the rows"),
        ("source,target,hop\n0,1,0.5", "'hop' may hold the weights"),
        ("u,v,w\n0,1,0.5\n1,2,0,5\n2,3,1", "Line 3: An edge is two vertices"),
        ("1.0 2.0\n2.0 3.0", "small matrix or an edge list"),
        ("XX\n0.5\nZZ", "Line 2: This number may be"),
        ("2\n0.5 XX\n0.3 ZZ", "Line 1: This number may be"),
        ("XX - 0.5\nZZ + 0.3", "Line 1: This number may be"),
        ("XQ 0.5\nZZ 0.3", "Line 1: Cannot read 'XQ'"),
        ("AB,0.5\nZZ,0.3", "Line 1: Cannot read 'AB'"),
        ("label,coeff\nXX,NaN\nZZ,0.3", "Line 2: 'NaN' is not a number"),
        ("XX nan\nZZ 0.3", "Line 1"),
        ("first spin,0.5\nZZ,0.3", "Line 1"),
        ("XX,0.5\nZZ,(0.3)", "Line 2: To a spreadsheet"),
        ("ZZ,1\nXX,0,5", "Line 2: 0 and 5 are either a number cut at its decimal comma"),
        ("O.5 XX\n0.3 ZZ", "Line 1"),
        ("XX,0.5\nZZ,#N/A", "Line 2: Expected one Pauli string"),
        ("label,coeff\nXX,0.5\nZZ,nan", "Line 3: 'nan' is not a number"),
        ("label,coeff\nXX,0,5", "Line 2: .* decimal comma"),
        ("label,coeff a,coeff b\nXX,1,2", "Both 'coeff a' and 'coeff b'"),
        ("label,coeff\nXX,0.5\nTotal,0.5", "Line 3: Cannot read 'Total'"),
        ("XX;1,5\nZZ;1.234", "Line 1: 1,5 has a decimal comma, but line 2"),
        ("XX 1,234\nZZ 2", "decimals or for thousands"),
        ("1e999 XX", "infinite"),
        ("X0 / 0", "Division by zero"),
        ("0.5 * X(0, 1)", "does not name one qubit"),
        ('{"XX": 1, "ZQ": 2}', "Item 2: Cannot read 'ZQ'"),
        ('{"XX": 1,\n"ZZ" 2}', "Line 2: Not valid JSON"),
        ('{"XX": NaN}', "not a number"),
        ('{"XX": true}', "not a number"),
        ('{"paulis": ["XX", "ZZ"], "coeffs": [1]}', "one length"),
        ('{"first": {"XX": 1}, "second": {"ZZ": 1}}', "key=NAME.*'first', 'second'"),
        ('{"cirq_type": "sympy.Symbol", "name": "x"}', "not a PauliSum"),
        ("2 3\n3 4", "first_vertex=0 or first_vertex=1"),
        ("5\n1 2\n2 3", "first_vertex=0 or first_vertex=1"),
        ("3\n0 1\n1 3", "Declares 3 vertices"),
        ("3 2\n0 1\n1 2", "may be an edge"),
        ("0 1\n1 0", "small matrix or an edge list"),
        ("0 1 1\n1 0 2", "Line 2: Not Hermitian"),
        ("0 1\n1 2.5\n2 3", "Line 2: '2.5' is not a whole number"),
        (MARKET + "real general\n2 2 2\n1 1 1", "Declares 2 entries, but holds 1"),
        (MARKET + "real general\n2 2 1\n0 0 1", "Line 3: Rows and columns count from 1"),
        (MARKET + "real general\n2 3 1\n1 1 1", "square"),
        (MARKET + "real general\n2 2 1\n1 1 1 2", "Line 3: The banner calls for 3"),
        (MARKET + "real general\n2 2 1\n1 2 1", r"entry \(1, 2\) is 1, but entry \(2, 1\) is 0"),
        (MARKET + "complex hermitian\n2 2 1\n2 2 1 3", r"entry \(2, 2\) is 1\+3j"),
        (MARKET + "complex symmetric\n2 2 1\n2 1 0 1", "Not Hermitian"),
        (b"\x80\x04K\x01.", "pickle"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (gzip.compress(b"0.5 XX")[:-6], "Cannot be read"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(text, message, read):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (SUMS["title"], "'XXZ chain, J = 0.5', 'Run 3'"),
        (SUMS["csv more columns"], "not read: 'error'"),
        (SUMS["labels before"], "no coefficient"),
        (SUMS["json wrapped"], "not read: 'data'"),
        (SUMS["semicolons"], "decimal commas"),
        (GRAPHS["edges from one"], "vertex 1 is row 0"),
        ("0 1 2\n1 2", "no weight"),
        ("0,1,2\n1,2,0.5", "read as an edge, not as the columns' numbers"),
        ("id,label,coeff\n5,XX,1\n7,XX,2", "more than once were added"),
        (GRAPHS["edges attributes"], "Attributes not read: 'kind'"),
        ("0.500*X(q(0))", "three decimals"),
        (SUMS["labels"], "assumed to be the leftmost .* order=qiskit"),
        (SUMS["json"], "assumed to be the leftmost"),
        ("0.5 * X_0 Z_1", "SpinOp are half as large"),
        (str(np.eye(2) / 3), "eight decimals"),
        ('{"terms": {"XX": 1}, "nuclear_repulsion": 0.7}', "0.7, was not added"),
        ("1.0 [0^ 0]", "Jordan–Wigner"),
        ("0 1\n1 2", "Dimension 3 was padded with zeros to 4"),
        ("(1+1e-12j) XX", "1e-12 were dropped"),
    ],
)
def test_nothing_is_assumed_or_skipped_silently(text, note, read):
    assert any(re.search(note, line) for line in read(text).notes)


def test_factors_on_one_qubit_multiply_in_order(read):
    h = read("１ [X0 Y0 Z1 X1] + 2j X0 Y0 + 3 [Y1 Z0 Y1]")
    assert np.array_equal(dense(h), pauli_matrix({"ZY": -1, "ZI": 1}))


def test_the_header_does_not_decide_hermiticity(read):
    h = read(MARKET + "complex skew-symmetric\n2 2 1\n2 1 0 1")
    assert np.array_equal(dense(h), pauli_matrix({"Y": 1}))


def test_options_travel_in_the_text_and_paths_follow_the_base(tmp_path):
    (tmp_path / "a:b=c.txt").write_text("1 XZ")
    plain = load_hamiltonian("a:b=c.txt", base=tmp_path)
    (tmp_path / "h.txt").write_text("1 XZ")
    turned = load_hamiltonian("h.txt:order=qiskit, num_qubits=3", base=tmp_path)
    assert np.array_equal(dense(plain), pauli_matrix({"XZ": 1}))
    assert np.array_equal(dense(turned), pauli_matrix({"ZXI": 1}))
    assert "leftmost" in plain.qubit_order
    assert "rightmost" in turned.qubit_order


def test_an_option_that_would_change_nothing_is_refused(read):
    with pytest.raises(InputError, match="order has no meaning"):
        read("1 [X0 Z1]", order="qiskit")


def test_the_first_vertex_can_be_chosen(read):
    assert read("1 2\n2 3\n3 4", first_vertex=0).num_qubits == 3
    assert read("1 2\n2 3\n3 4").num_qubits == 2


def test_a_sum_can_be_given_in_place_of_a_path():
    for form in ("openfermion", "cirq", "pennylane", "indexed", "labels"):
        np.testing.assert_allclose(dense(load_hamiltonian(SUMS[form])), SUM, atol=1e-15)
    with pytest.raises(InputError, match=r"no file data/h2\[old\].txt"):
        load_hamiltonian("data/h2[old].txt")


def test_read_text(tmp_path):
    path = tmp_path / "study.toml"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        path.write_bytes('name = "Schrödinger"\r\n'.encode(encoding))
        assert read_text(path) == 'name = "Schrödinger"\n'
    path.write_bytes("Спин".encode("cp1251"))
    assert read_text(path, encoding="cp1251") == "Спин"
    with pytest.raises(InputError, match=r"missing.toml: Cannot be read"):
        read_text(tmp_path / "missing.toml")
