"""Write the Hamiltonians in data/ again, from what OpenFermion and NetworkX ship."""

from pathlib import Path

import networkx as nx
import numpy as np
import openfermion

DATA = Path(__file__).parents[1] / "data"


def shipped(name: str) -> openfermion.MolecularData:
    return openfermion.MolecularData(filename=str(Path(openfermion.config.DATA_DIRECTORY) / name))


def molecule(name: str, **active_space: list[int]) -> openfermion.FermionOperator:
    return openfermion.get_fermion_operator(shipped(name).get_molecular_hamiltonian(**active_space))


def write_fcidump(name: str, data: openfermion.MolecularData) -> None:
    repulsion = data.two_body_integrals.transpose(0, 3, 1, 2)  # In chemists' notation.
    pairs = list(zip(*np.tril_indices(data.n_orbitals), strict=True))
    rows = [(repulsion[*p, *q], *p, *q) for k, p in enumerate(pairs) for q in pairs[: k + 1]]
    rows += [(data.one_body_integrals[pair], *pair, -1, -1) for pair in pairs]
    rows += [(data.nuclear_repulsion, -1, -1, -1, -1)]
    lines = [f" &FCI NORB={data.n_orbitals},NELEC={data.n_electrons},MS2=0,", " &END"]
    for value, *orbitals in rows:
        if abs(value) > 1e-12:
            lines.append(f"{value:23.16e}" + "".join(f"{orbital + 1:4d}" for orbital in orbitals))
    (DATA / name).write_text("\n".join(lines) + "\n")


def write(name: str, title: str, operator: openfermion.QubitOperator) -> None:
    lines = [
        f"{float(c.real)!r} [{' '.join(f'{letter}{qubit}' for qubit, letter in factors)}]"
        for factors, c in sorted(operator.terms.items())
    ]
    credit = "In hartree. From the molecular integrals that OpenFermion ships (Apache-2.0)."
    (DATA / name).write_text(f"# {title}\n# {credit}\n" + " +\n".join(lines) + "\n")


def main() -> None:
    jordan_wigner, tapered = (
        openfermion.jordan_wigner,
        openfermion.symmetry_conserving_bravyi_kitaev,
    )
    h2, h2_large = molecule("H2_sto-3g_singlet_0.7414"), molecule("H2_6-31g_singlet_0.75")
    lih = molecule("H1-Li1_sto-3g_singlet_1.45", occupied_indices=[0], active_indices=[1, 2, 5])
    write("h2.txt", "H2 at 0.7414 angstrom, STO-3G, Jordan-Wigner.", jordan_wigner(h2))
    write("h2_two_qubits.txt", "H2 at 0.7414 angstrom, STO-3G, tapered.", tapered(h2, 4, 2))
    write("h2_631g.txt", "H2 at 0.75 angstrom, 6-31G, Jordan-Wigner.", jordan_wigner(h2_large))
    write("lih.txt", "LiH at 1.45 angstrom, STO-3G, 3 orbitals, Jordan-Wigner.", jordan_wigner(lih))
    write_fcidump("h2.fcidump", shipped("H2_sto-3g_singlet_0.7414"))
    write_fcidump("lih.fcidump", shipped("H1-Li1_sto-3g_singlet_1.45"))

    club = nx.karate_club_graph()
    lines = [
        "%%MatrixMarket matrix coordinate pattern symmetric",
        "% Zachary's karate club, as NetworkX ships it (BSD-3-Clause), without weights.",
        "% W. W. Zachary, Journal of Anthropological Research 33, 452-473 (1977).",
        f"{len(club)} {len(club)} {len(club.edges)}",
        *(f"{max(edge) + 1} {min(edge) + 1}" for edge in club.edges),
    ]
    (DATA / "karate.mtx").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
