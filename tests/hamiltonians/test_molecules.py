"""FCIDUMP and MolecularData against OpenFermion, and a molecule's way into a study."""

import itertools
from pathlib import Path

import numpy as np
import openfermion
import pytest
from click.testing import CliRunner

import lcusim
from lcusim import InputError, load_hamiltonian
from lcusim.cli import main
from lcusim.hamiltonians.readers.saved import to_json
from lcusim.studies import load_study
from lcusim.studies.definition.resolution import make_tasks
from tests.hamiltonians.examples import dense
from tests.hamiltonians.forms import FCIDUMP

DATA = Path(__file__).parents[2] / "data"
SHIPPED = Path(openfermion.config.DATA_DIRECTORY)
H2, LIH = "H2_sto-3g_singlet_0.7414", "H1-Li1_sto-3g_singlet_1.45"


def shipped(name):
    return openfermion.MolecularData(filename=str(SHIPPED / name))


def matrix_of(operator):
    return openfermion.get_sparse_operator(operator).toarray()


def hartree_fock_energy(h):
    return h.to_sparse()[int(h.hartree_fock, 2), int(h.hartree_fock, 2)].real


def rows(values, numbers=lambda *orbitals: [p + 1 for p in orbitals]):
    return "".join(
        f"{values[place]:.17g} {' '.join(map(str, [*numbers(*place), 0, 0][:4]))}\n"
        for place in np.ndindex(values.shape)
    )


def test_a_molecule_is_openfermions_operator_from_any_source():
    molecule = shipped(H2)
    expected = matrix_of(molecule.get_molecular_hamiltonian())
    for source in molecule, SHIPPED / f"{H2}.hdf5", DATA / "h2.fcidump":
        h = load_hamiltonian(source)
        np.testing.assert_allclose(dense(h), expected, atol=1e-12)
        assert h.hartree_fock == "1100"
        assert hartree_fock_energy(h) == pytest.approx(molecule.hf_energy)
    assert load_hamiltonian(molecule, num_qubits=5).hartree_fock == "11000"
    assert load_hamiltonian(SHIPPED / f"{H2}.hdf5", key="one_body_integrals").num_qubits == 1


def test_an_active_space_is_openfermions():
    h = load_hamiltonian(f"{DATA / 'lih.fcidump'}:active_electrons=2,active_orbitals=3")
    molecule = shipped(LIH)
    expected = matrix_of(molecule.get_molecular_hamiltonian([0], [1, 2, 3]))
    np.testing.assert_allclose(dense(h), expected, atol=1e-10)
    assert hartree_fock_energy(h) == pytest.approx(molecule.hf_energy)
    assert any("degenerate" in note for note in h.notes)


@pytest.mark.parametrize("seed", range(3))
def test_the_occupied_orbitals_are_found_in_any_order(seed, read):
    molecule, order = shipped(LIH), np.random.default_rng(seed).permutation(6)
    one = molecule.one_body_integrals[np.ix_(order, order)]
    two = molecule.two_body_integrals.transpose(0, 3, 1, 2)[np.ix_(*[order] * 4)]
    text = f"&FCI NORB=6,NELEC=4 /\n{rows(two)}{rows(one)}{molecule.nuclear_repulsion} 0 0 0 0"
    assert read(text).hartree_fock == "".join("11" if p < 2 else "00" for p in order)
    active = read(text, active_electrons=2, active_orbitals=2)
    expected = matrix_of(molecule.get_molecular_hamiltonian([0], [1, 2]))
    np.testing.assert_allclose(dense(active), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" &END", "/"),
        (" &FCI NORB=2,", "! By hand\n$fci\nnorb = 2\nUHF=.FALSE.,\n"),
        ("\n  ORBSYM=1,1,\n  ISYM=1,\n &END", " ORBSYM=2*1, TREL=.F., PNTGRP=D2H, MEMORY=9 &end"),
        ("0.625", "6.25D-01"),
        ("0.125 2 1 2 1", "0.125 1 2 2 1\n0.125 1 2 1 2\n1.0-310 2 1 1 1"),
        (" 0.25 0", "-0.6 1 0 0 0\n0.7 2 0 0 0\n 0.25 0"),
        (" 0.5 2 2 1 1", "0.5,1,1,2,2"),
    ],
)
def test_each_programs_habits_give_the_same_operator(old, new, read):
    assert old in FCIDUMP
    assert read(FCIDUMP.replace(old, new)) == read(FCIDUMP)


def test_the_three_layouts_of_unrestricted_orbitals(read):
    rng = np.random.default_rng(0)
    one, factors = (it + it.swapaxes(-1, -2) for it in rng.normal(size=(2, 2, 2, 2)))
    two = {(a, b): np.multiply.outer(factors[a], factors[b]) for a in (0, 1) for b in (0, 1)}
    expected = openfermion.FermionOperator("", 0.5)
    for a, p, q in itertools.product((0, 1), repeat=3):
        created, removed = (2 * p + a, 1), (2 * q + a, 0)
        expected += openfermion.FermionOperator((created, removed), one[a, p, q])
        for b, r, s in itertools.product((0, 1), repeat=3):
            term = created, (2 * r + b, 1), (2 * s + b, 0), removed
            expected += openfermion.FermionOperator(term, two[a, b][p, q, r, s] / 2)

    def text(header, number, separator=""):
        def block(values, *spins):
            return rows(values, lambda *at: [number(p, spins[k // 2]) for k, p in enumerate(at)])

        mixed = (0, 1) if separator else (1, 0)
        blocks = [block(two[spins], *spins) for spins in [(0, 0), (1, 1), mixed]]
        blocks += [block(one[spin], spin) for spin in (0, 1)]
        return f"&FCI NELEC=3,MS2=1,{header} /\n" + separator.join([*blocks, "0.5 0 0 0 0"])

    for layout in [
        text("NORB=2,IUHF=1", lambda p, spin: p + 1, "0.0 0 0 0 0\n"),  # Molpro
        text("NORB=4,UHF=.TRUE.", lambda p, spin: 2 * p + spin + 1),  # Psi4
        text("NORB=2", lambda p, spin: p + 2 * spin + 1),  # Qiskit Nature
    ]:
        h = read(layout)
        np.testing.assert_allclose(dense(h), matrix_of(expected), atol=1e-12)
        assert (h.hartree_fock[::2], h.hartree_fock[1::2].count("1")) == ("11", 1)
        assert "do not look like Hartree–Fock orbitals" in " ".join(h.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" &END", "", "header has no end"),
        ("NORB=2,", "", "NORB, the number of orbitals, is missing"),
        ("ISYM=1", "TREL=.TRUE.", "TREL=.TRUE. may change what the integrals mean"),
        ("ISYM=1", "ISYM=1,\n KSYM", "KSYM may change what the integrals mean"),
        ("ISYM=1", "ST=1", "ST=1 may change what the integrals mean"),
        ("ORBSYM=1,1", "ORBSYM=5,-5", "negative ORBSYM"),
        ("0.125 2 1 2 1", "0.125 2 1 1 2\n0.125 1 2 2 1", "Line 6: .* complex orbitals"),
        ("ISYM=1", "IUHF=1", "neither Molpro's five blocks"),
        ("ISYM=1", "UHF=.TRUE.", "Line 6: With UHF, odd orbitals"),
        ("0.625", "(0.625,0.0)", "Line 5: The integrals are complex"),
        ("0.625", "NaN", "Line 5: 'NaN' is not a number"),
        ("0.625", "1e300", "too large"),
        ("0.75 2 2 2 2", "0.75 3 3 3 3", "Line 8: An orbital is past NORB=2"),
        ("0.75 2 2 2 2", "0.75 0 0 1 1", "Line 8: The orbitals must be"),
        ("0.75 2 2 2 2", "0.75 2 2 2", "Line 8: Expected a real integral and four"),
        ("0.75 2 2 2 2", "0.75 1 1 2 2", "Line 8: Line 7 gives this integral another value"),
        ("0.75 2 2 2 2", "0.75 0 0 0 0", "Line 11: This is a second constant"),
        (FCIDUMP[FCIDUMP.index(" -1.25") :], "", "cut short"),
    ],
)
def test_a_doubtful_fcidump_is_refused(old, new, message, read):
    with pytest.raises(InputError, match=message):
        read(FCIDUMP.replace(old, new))


def test_physicists_notation_is_pointed_out(read):
    swapped = FCIDUMP.replace("0.125 2 1 2 1", "0.5 2 1 2 1").replace("0.5 2 2 1", "0.125 2 2 1")
    assert "physicists'" in read(swapped).notes[1]
    assert "physicists'" not in " ".join(read(FCIDUMP).notes)


def test_of_the_stationary_states_the_one_with_a_diagonal_fock_matrix_is_taken(read):
    """Orbital 2 is lower than 1, but with it filled the Fock matrix joins 3 to 4."""
    text = "".join(f"0.5 {p} {p} {q} {q}\n" for p in range(1, 5) for q in range(1, p + 1))
    text += "0.05 3 4 1 1\n-0.1 3 4 0 0\n-1 1 1 0 0\n-1.1 2 2 0 0\n0 0 0 0 0"
    assert read(f"&FCI NORB=4,NELEC=2,MS2=0 /\n{text}").hartree_fock == "11000000"


def test_a_second_solution_is_pointed_out(read):
    assert "also fit" not in " ".join(read(FCIDUMP).notes)
    stretched = read(FCIDUMP.replace("-0.5 2 2 0 0", "-1.25 2 2 0 0").replace("0.5 2 2", "0.6 2 2"))
    assert stretched.hartree_fock == "1100"
    assert "also fit a solution with the energy -1.5" in stretched.notes[2]


def test_what_a_molecule_lacks_is_named(read):
    for text in FCIDUMP.replace("NELEC=2,", ""), FCIDUMP.replace("NELEC=2", "NELEC=3"):
        with pytest.raises(InputError, match="needs the number of electrons"):
            lcusim.predict(read(text), lcusim.MultiProductFormula((1, 2)), 0.1, "hartree_fock")
    for option in {"active_electrons": 1}, {"active_orbitals": 3}:
        with pytest.raises(InputError, match="must be from"):
            read(FCIDUMP, **option)
    with pytest.raises(InputError, match="active_orbitals has no meaning"):
        read("1.0 [X0]", active_orbitals=1)
    with pytest.raises(InputError, match="has no integrals"):
        load_hamiltonian(openfermion.MolecularData([("H", (0, 0, 0))], "sto-3g", 2))


def test_hartree_fock_stands_for_its_bits_and_an_ion_keeps_its_own(read):
    molecule, ion = read(FCIDUMP), read(FCIDUMP.replace("NELEC=2,MS2=0", "NELEC=1,MS2=1"))
    formula = lcusim.MultiProductFormula((1, 2))
    for h, bits in (molecule, "1100"), (ion, "1000"):
        assert read(to_json(h)).hartree_fock == bits
        for result in [
            lambda h, state: lcusim.evolve(h, 0.5, 1e-2, state, seed=0).state,
            lambda h, state: lcusim.predict(h, formula, 0.5, state).state,
            lambda h, state: lcusim.fit_formula(h, (1, 2), 0.5, state).coefficients,
        ]:
            assert np.array_equal(result(h, "hartree_fock"), result(h, bits))


def test_a_mapping_tells_a_molecule_from_its_ion(read):
    both = [read(FCIDUMP), read(FCIDUMP.replace("NELEC=2,MS2=0", "NELEC=1,MS2=1"))]
    sweep = {"hamiltonian": both, "initial_state": "hartree_fock", "steps": [1, 2], "time": 0.1}
    tasks = make_tasks(load_study({"sweep": sweep}), "simulator")
    assert [task.initial_state for task in tasks] == ["1100", "1000"]
    assert tasks[0].id != tasks[1].id


@pytest.mark.slow
def test_fcidump_to_an_energy_in_one_command(tmp_path):
    (study := tmp_path / "h2.toml").write_text(
        f"shots = 100_000\n[sweep]\nhamiltonian = '{DATA / 'h2.fcidump'}'\nsteps = [1, 2]\n"
        "time = 0.2\ninitial_state = 'hartree_fock'\nobservable = 'energy'\n"
    )
    out, note = str(tmp_path / "out"), "The Hartree–Fock state is 1100"
    for command in [
        ["run", str(study), "--out", out, "--workers", "1"],
        ["status", out],
        ["report", out],
        ["inspect", str(DATA / "h2.fcidump")],
        ["compile", str(DATA / "h2.fcidump"), "--steps=1", "-t1", "--initial-state=hartree_fock"],
        ["plan", str(DATA / "h2.fcidump"), "--time=0.1", "--error=0.1"],
    ]:
        result = CliRunner().invoke(main, command)
        assert result.exit_code == 0, result.output
        assert note in " ".join(result.output.split())
    assert note in (tmp_path / "out" / "report.html").read_text("utf-8")
    [row] = lcusim.load_results(out).itertuples()
    assert row.expectation == pytest.approx(shipped(H2).hf_energy, abs=3e-3)  # It is conserved.
