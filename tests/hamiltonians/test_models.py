from pathlib import Path

import networkx as nx
import numpy as np
import openfermion
import pytest
from click.testing import CliRunner

from lcusim import InputError, load_hamiltonian
from lcusim.cli import main
from tests.hamiltonians.examples import dense, pauli_matrix

DATA = Path(__file__).parents[2] / "data"


def couplings(n, bonds, strengths):
    return pauli_matrix(
        {
            "".join(letter if site in bond else "I" for site in range(n)): strength
            for bond in bonds
            for letter, strength in strengths.items()
        }
    )


def test_ising_is_fields_then_couplings():
    fields, bonds = map(dense, load_hamiltonian("ising:n=3").terms)
    assert np.array_equal(fields, pauli_matrix({"XII": 1, "IXI": 1, "IIX": 1}))
    assert np.array_equal(bonds, pauli_matrix({"ZZI": 1, "IZZ": 1}))


def test_heisenberg_is_even_bonds_then_odd():
    even, odd = map(dense, load_hamiltonian("heisenberg:n=5").terms)
    assert np.array_equal(even, couplings(5, [(0, 1), (2, 3)], dict.fromkeys("XYZ", 1)))
    assert np.array_equal(odd, couplings(5, [(1, 2), (3, 4)], dict.fromkeys("XYZ", 1)))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (1, 5), (2, 3), (4, 2)])
def test_lattices(rows, columns, periodic):
    n, grid = rows * columns, nx.grid_2d_graph(rows, columns, periodic)
    bonds = [[row * columns + column for row, column in edge] for edge in grid.edges]
    h = load_hamiltonian("xxz", n=n, rows=rows, periodic=periodic, j=2, delta=0.25)
    assert np.array_equal(dense(h), couplings(n, bonds, {"X": 2, "Y": 2, "Z": 0.5}))


def test_disorder_is_a_seeded_field():
    first, again, other = (load_hamiltonian(f"xxz:h=5,disorder=2,seed={s}") for s in (1, 1, 2))
    assert first == again != other
    assert first.terms[:2] == load_hamiltonian("heisenberg").terms
    fields = {c for string, c in first.terms[2].strings if string.x == 0 and 3 < c < 7}
    assert len(fields) == 4


@pytest.mark.parametrize(("rows", "columns", "periodic"), [(1, 3, True), (2, 2, False)])
def test_hubbard_agrees_with_openfermion(rows, columns, periodic):
    model = openfermion.fermi_hubbard(columns, rows, 0.7, 3.0, 0.2, periodic=periodic)
    expected = openfermion.get_sparse_operator(openfermion.reorder(model, openfermion.up_then_down))
    h = load_hamiltonian("hubbard:t=0.7,u=3,mu=0.2", n=rows * columns, rows=rows, periodic=periodic)
    np.testing.assert_allclose(dense(h), expected.toarray(), atol=1e-14)


@pytest.mark.parametrize(
    ("model", "graph"),
    [
        ("walk", nx.cycle_graph(8)),
        ("cycle_walk:n=2", nx.cycle_graph(4)),
        ("cycle_walk:n=6", nx.cycle_graph(64)),
        ("walk:graph=path", nx.path_graph(8)),
        ("walk:graph=star", nx.star_graph(7)),
        ("walk:graph=complete", nx.complete_graph(8)),
        ("walk:graph=tree", nx.full_rary_tree(2, 8)),
        ("walk:graph=grid,rows=2", nx.grid_2d_graph(2, 4)),
        ("walk:graph=hypercube", nx.hypercube_graph(3)),
    ],
)
def test_walks(model, graph):
    assert np.array_equal(dense(load_hamiltonian(model)), nx.to_numpy_array(graph, sorted(graph)))


def test_random_sparse():
    matrix = dense(load_hamiltonian("random_sparse:n=5,d=3,seed=4"))
    assert np.count_nonzero(matrix, axis=1).max() == 4
    assert matrix.imag.any()
    assert np.array_equal(matrix, dense(load_hamiltonian("random_sparse", n=5, d=3, seed=4)))
    assert not dense(load_hamiltonian("random_sparse:real=true")).imag.any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("isign:n=4", "Did you mean 'ising'"),
        ("ising:4", "name=value"),
        ("ising:periodc=true", "Did you mean 'periodic'"),
        ("ising:n=2.5", "n must be a whole number"),
        ("ising:n=0", "at least 1"),
        ("ising:h=nan", "finite"),
        ("ising:n=3,n=4", "twice"),
        ("ising:n=5,rows=2", "divide"),
        ("walk:graph=hypercube,n=6", "power of two"),
        ("missing.txt:order=qiskit", "no file missing.txt"),
    ],
)
def test_mistyped_models_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        load_hamiltonian(text)


@pytest.mark.parametrize(
    ("name", "molecule"),
    [
        ("h2.txt", "H2_sto-3g_singlet_0.7414"),
        ("h2_two_qubits.txt", "H2_sto-3g_singlet_0.7414"),
        ("h2_631g.txt", "H2_6-31g_singlet_0.75"),
    ],
)
def test_shipped_molecules_have_their_full_ci_energy(name, molecule):
    folder = Path(openfermion.config.DATA_DIRECTORY)
    energy = openfermion.MolecularData(filename=str(folder / molecule)).fci_energy
    assert np.linalg.eigvalsh(dense(load_hamiltonian(DATA / name)))[0] == pytest.approx(energy)


def test_every_shipped_file_loads_and_has_its_origin():
    origins = (DATA / "README.md").read_text(encoding="utf-8")
    for path in set(DATA.iterdir()) - {DATA / "README.md"}:
        assert load_hamiltonian(path).terms
        assert path.name in origins


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["3 XZ + 4 ZI", "--order", "qiskit"], ["Pauli labels", "rightmost", "-5 to 5", "Z0 X1"]),
        ([str(DATA / "karate.mtx")], ["Matrix Market", "17 entries a row", "padded", "6.72569"]),
        (["cycle_walk:n=100"], ["100", "no more than 2 entries", "oracles"]),
    ],
)
def test_inspect(arguments, shown):
    result = CliRunner().invoke(main, ["inspect", *arguments])
    assert result.exit_code == 0
    assert [text for text in shown if text not in result.output] == []


def test_inspect_exits_with_2_on_bad_input():
    result = CliRunner().invoke(main, ["inspect", "1j * XX"])
    assert (result.exit_code, "Not Hermitian" in result.output) == (2, True)
