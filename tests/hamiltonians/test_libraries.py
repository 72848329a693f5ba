"""Files and objects of libraries that lcusim does not depend on, against their own results.

The `peers` extra installs them, but for PennyLane.
"""

import json
from importlib import import_module

import numpy as np
import pytest
import scipy.sparse.linalg

from lcusim import InputError, load_hamiltonian
from tests.hamiltonians.examples import dense, pauli_matrix

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

WATER = "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"
CHAIN = "H 0 0 0; H 0 0 0.9; H 0 0 2.1"


def library(name):
    pytest.importorskip(name.split(".")[0])
    return import_module(name)


def solved(atoms, method="RHF", basis="sto-3g", **options):
    molecule = library("pyscf.gto").M(atom=atoms, basis=basis, verbose=0, **options)
    return getattr(library("pyscf.scf"), method)(molecule).run()


def energies(h):
    """That of the Hartree–Fock state, and the lowest with as many electrons of each spin."""
    matrix, start = h.to_sparse(), int(h.hartree_fock, 2)
    up, states = int("10" * (h.num_qubits // 2), 2), np.arange(matrix.shape[0])
    sector = np.flatnonzero(
        np.all([np.bitwise_count(states & m) == (start & m).bit_count() for m in (up, up >> 1)], 0)
    )
    return matrix[start, start].real, np.linalg.eigvalsh(matrix[sector][:, sector].toarray())[0]


def same_spectrum(h, matrix):
    matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
    np.testing.assert_allclose(np.linalg.eigvalsh(dense(h)), np.linalg.eigvalsh(matrix), atol=1e-7)


@pytest.mark.parametrize(
    ("atoms", "options"),
    [
        ("H 0 0 0; H 0 0 3", {}),
        ("Li 0 0 0; H 0 0 1.6", {"symmetry": True}),
        (WATER, {"symmetry": True}),
        (CHAIN, {"spin": 1}),
        ("O 0 0 0", {"spin": 2}),
    ],
)
@pytest.mark.parametrize("by_symmetry", [False, True])
def test_fcidump_gives_the_energies_of_pyscf(atoms, options, by_symmetry, tmp_path):
    field, path = solved(atoms, **options), tmp_path / "FCIDUMP"
    order = np.arange(len(field.mo_energy))
    if by_symmetry:  # As Molpro lists them; or else backwards.
        order = np.argsort(getattr(field.mo_coeff, "orbsym", -order), kind="stable")
    orbitals = np.asarray(field.mo_coeff)[:, order]
    library("pyscf.tools.fcidump").from_mo(field.mol, path, orbitals, ms=field.mol.spin)
    exact = library("pyscf.fci").FCI(field).kernel()[0]
    h = load_hamiltonian(path)
    assert energies(h) == pytest.approx((field.e_tot, exact), abs=1e-7)
    assert "The Hartree–Fock state is" in h.notes[1]


@pytest.mark.parametrize(("atoms", "spin", "electrons"), [(WATER, 0, 4), ("Li 0 0 0", 1, 1)])
def test_an_active_space_gives_the_energy_of_casci(atoms, spin, electrons, tmp_path):
    field, path = solved(atoms, basis="6-31g", spin=spin), tmp_path / "FCIDUMP"
    backwards = field.mo_coeff[:, ::-1]
    library("pyscf.tools.fcidump").from_mo(field.mol, path, backwards, ms=spin)
    h = load_hamiltonian(path, active_electrons=electrons, active_orbitals=4)
    exact = library("pyscf.mcscf").CASCI(field, 4, electrons).kernel()[0]
    assert h.num_qubits == 8
    assert energies(h) == pytest.approx((field.e_tot, exact), abs=1e-7)


@pytest.mark.parametrize(
    ("atoms", "basis", "spin"),
    [
        ("N 0 0 0; N 0 0 2", "sto-3g", 0),
        ("N 0 0 0; N 0 0 3", "sto-3g", 0),
        ("O 0 0 0; H 0 1.9 1.5; H 0 -1.9 1.5", "sto-3g", 0),
        ("O 0 0 0; O 0 0 1.6", "6-31g", 2),
    ],
)
def test_a_stretched_molecule_has_the_state_that_pyscf_found(atoms, basis, spin, tmp_path):
    field, path = solved(atoms, basis=basis, spin=spin, symmetry=True), tmp_path / "FCIDUMP"
    for order in slice(None), np.argsort(field.mo_coeff.orbsym, kind="stable"):
        orbitals = np.asarray(field.mo_coeff)[:, order]
        library("pyscf.tools.fcidump").from_mo(field.mol, path, orbitals, ms=spin)
        h = load_hamiltonian(path, active_electrons=2, active_orbitals=2)
        assert energies(h)[0] == pytest.approx(field.e_tot, abs=1e-7)


def test_qiskit_natures_fcidump_need_not_list_the_occupied_orbitals_first(tmp_path):
    field, path = solved(CHAIN + "; H 0 0 3"), tmp_path / "FCIDUMP"
    library("pyscf.tools.fcidump").from_mo(field.mol, path, field.mo_coeff[:, [0, 2, 1, 3]])
    h = load_hamiltonian(library("qiskit_nature.second_q.formats.fcidump").FCIDump.from_file(path))
    assert h.hartree_fock == "10101010"
    assert dense(h)[0b10101010, 0b10101010] == pytest.approx(field.e_tot)


@pytest.mark.parametrize("method", ["RHF", "UHF"])
def test_molecules_of_qiskit_nature(method, read, tmp_path):
    library("pyscf")
    drivers, spin = library("qiskit_nature.second_q.drivers"), int(method == "UHF")
    atoms = CHAIN if spin else CHAIN + "; H 0 0 3"
    problem = drivers.PySCFDriver(atoms, spin=spin, method=drivers.MethodType[method]).run()
    operator, repulsion = problem.hamiltonian.second_q_op(), problem.nuclear_repulsion_energy
    mapped = library("qiskit_nature.second_q.mappers").JordanWignerMapper().map(operator)
    expected = dense(load_hamiltonian(mapped))
    for source in operator, dict(operator):
        np.testing.assert_allclose(dense(load_hamiltonian(source)), expected, atol=1e-7)
    for text in str(operator), repr(operator), json.dumps(dict(operator)):
        np.testing.assert_allclose(dense(read(text)), expected, atol=1e-7)

    integrals = problem.hamiltonian.electronic_integrals
    unfold = library("qiskit_nature.second_q.operators.symmetric_two_body").unfold
    beta = {}
    if spin:
        beta = {
            "hij_b": np.asarray(integrals.beta["+-"]),
            "hijkl_ba": np.asarray(unfold(integrals.beta_alpha["++--"])),
            "hijkl_bb": np.asarray(unfold(integrals.beta["++--"])),
        }
    fcidump = library("qiskit_nature.second_q.formats.fcidump").FCIDump(
        num_electrons=sum(problem.num_particles),
        hij=np.asarray(integrals.alpha["+-"]),
        hijkl=np.asarray(unfold(integrals.alpha["++--"])),
        multiplicity=spin + 1,
        constant_energy=repulsion,
        **beta,
    )
    fcidump.to_file(path := tmp_path / "FCIDUMP")
    for h in map(load_hamiltonian, (problem, path, type(fcidump).from_file(path))):
        same_spectrum(h, expected + repulsion * np.eye(len(expected)))
        start = int(h.hartree_fock, 2)
        assert dense(h)[start, start] == pytest.approx(problem.reference_energy, abs=1e-7)


def test_spins_and_majoranas_of_qiskit_nature(read):
    operators = library("qiskit_nature.second_q.operators")
    spins = operators.SpinOp({"Z_0 Z_1": 1, "X_0^2 Y_1": 0.3, "X_2 Y_2": 0.7j, "": 2}, num_spins=4)
    mapped = library("qiskit_nature.second_q.mappers").LogarithmicMapper().map(spins)
    hopping = operators.FermionicOp({"+_0 -_2": 0.5j, "+_2 -_0": -0.5j, "+_1 -_1": 0.3})
    majoranas = operators.MajoranaOp.from_fermionic_op(hopping)
    for operator, expected in (spins, mapped), (majoranas, hopping):
        for h in load_hamiltonian(operator), read(str(operator)), read(repr(operator)):
            np.testing.assert_allclose(dense(h), dense(load_hamiltonian(expected)), atol=1e-12)
    for wrong, cause in [
        (operators.SpinOp({"Z_0": 1}, spin=1), "spin 1"),
        (operators.BosonicOp({"+_0 -_0": 1}), "BosonicOp"),
        (operators.VibrationalOp({"+_0_0 -_0_0": 1}), "VibrationalOp"),
    ]:
        for load, source in (load_hamiltonian, wrong), (read, str(wrong)), (read, repr(wrong)):
            with pytest.raises(InputError, match=cause):
                load(source)


def test_pennylane(read):
    qml = library("pennylane")
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, 0], [0, 0, 1.4]]))
    hydrogen = qml.qchem.molecular_hamiltonian(molecule)[0]
    named = 0.5 * qml.Y("b") @ qml.Z("a") - qml.X("c") + qml.I("d")
    matrix = pauli_matrix({"XY": 0.5, "YY": 1, "ZI": -2, "YZ": 0.25})
    other = 2 * qml.Hermitian(matrix, [2, 0]) + qml.H(1) @ qml.Y(0) + qml.Projector([1], [1])
    for operator, wires in (hydrogen, range(4)), (named, "abcd"), (other, range(3)):
        expected = qml.matrix(operator, wire_order=list(wires))
        np.testing.assert_allclose(dense(load_hamiltonian(operator)), expected, atol=1e-12)
        if operator is not other:
            np.testing.assert_allclose(dense(read(str(operator))), expected, atol=1e-12)
    sparse = qml.SparseHamiltonian(scipy.sparse.csr_matrix(matrix), [1, 0])
    assert np.array_equal(dense(load_hamiltonian(sparse)), qml.matrix(sparse, [0, 1]))
    fermions = qml.qchem.fermionic_hamiltonian(molecule)()
    for h in (*map(load_hamiltonian, (fermions, hydrogen.pauli_rep)), read(str(fermions))):
        np.testing.assert_allclose(dense(h), qml.matrix(hydrogen, range(4)), atol=1e-9)
    terms = load_hamiltonian([qml.Z("b"), qml.X("a")]).terms
    assert np.array_equal(dense(terms[0]), pauli_matrix({"IZ": 1}))
    with pytest.raises(InputError, match="do not depend on time"):
        load_hamiltonian((lambda parameter, time: parameter * time) * qml.X(0))


def test_qutip(read):
    qutip = library("qutip")
    x, y, z = qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()
    operator = 0.5 * qutip.tensor(x, y) + qutip.tensor(z, qutip.qeye(2))
    for h in (
        load_hamiltonian(operator),
        load_hamiltonian(operator.to("dense")),
        read(str(operator)),
    ):
        assert np.array_equal(dense(h), pauli_matrix({"XY": 0.5, "ZI": 1}))
    assert "[3, 2] levels" in load_hamiltonian(qutip.tensor(qutip.num(3), z)).notes[0]
    for wrong, cause in [
        ([z, [x, "cos(t)"]], "time"),
        (qutip.QobjEvo([z, [x, lambda t: t]]), "time"),
        (qutip.spre(z), "super"),
        (qutip.basis(2, 0), "ket"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_hamiltonian(wrong)


def test_pytket(read):
    pauli, qubit = library("pytket.pauli"), library("pytket").Qubit
    letters, make = pauli.Pauli, library("pytket.utils").QubitPauliOperator
    for qubits in [qubit(0), qubit(1), qubit(2)], [qubit("a", 2), qubit("a", 10), qubit(0)]:
        first = pauli.QubitPauliString(qubits, [letters.X, letters.Y, letters.I])
        second = pauli.QubitPauliString(qubits[1], letters.Z)
        operator = make({first: 0.5, second: -2, pauli.QubitPauliString(): 1})
        for h in load_hamiltonian(operator), read(json.dumps(operator.to_list())):
            assert np.array_equal(dense(h), operator.to_sparse_matrix(qubits).toarray())
        tensor = load_hamiltonian(pauli.QubitPauliTensor(first, -1))
        assert np.array_equal(dense(tensor), pauli_matrix({"XYI": -1}))
        with pytest.raises(InputError, match="to_list"):
            read(str(operator))
    with pytest.raises(InputError, match="do not depend on time"):
        load_hamiltonian(make({first: library("sympy").Symbol("t")}))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimod(vartype, read):
    dimod = library("dimod")
    model = dimod.BQM({7: 0.5, 2: -1}, {(2, 7): 0.25, (9, 2): -2, (7, 9): 1}, 3, vartype)
    bits = np.arange(8)[:, None] >> [2, 1, 0] & 1
    expected = model.energies((bits if vartype == "BINARY" else 1 - 2 * bits, [2, 7, 9]))
    for h in load_hamiltonian(model), read(json.dumps(model.to_serializable())):
        assert np.array_equal(dense(h), np.diag(expected))
    with pytest.raises(InputError, match="to_ising"):
        load_hamiltonian(model.to_ising())
    rows = library("dimod.serialization.coo").dumps(model, vartype_header=True)
    assert np.array_equal(dense(read(rows)), np.diag(expected - 3))
