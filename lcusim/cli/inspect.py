"""`lcusim inspect`: show what was read from a Hamiltonian."""

from typing import Any

import click


@click.command()
@click.argument("hamiltonian")
@click.option("--key", help="The dataset to read, in a file that holds several.")
@click.option(
    "--order", help="cirq puts a label's qubit 0 on the left (default), qiskit on the right."
)
@click.option("--kind", help="Whether rows i j value are ising, qubo or adjacency.")
@click.option("--sign", type=int, help="-1 negates Ising couplings or a QUBO.")
@click.option("--active-electrons", type=int, help="The electrons in a molecule's active space.")
@click.option("--active-orbitals", type=int, help="The orbitals in a molecule's active space.")
@click.option("--ignore", metavar="NAME,...", help="Columns that do not change the operator.")
@click.option("--encoding", help="The text encoding, if it is not recognised.")
@click.option("--first-vertex", type=int, help="The number of an edge list's first vertex.")
@click.option("--num-qubits", type=int, help="Add idle qubits, up to this many in all.")
def inspect(hamiltonian: str, **options: Any) -> None:
    """Show a Hamiltonian's format, qubits, terms, sparsity and norms.

    HAMILTONIAN is a file, or a model such as ising:n=4. Options can also follow it, as they do in
    a study file: lih.txt:order=qiskit.
    """
    from lcusim.hamiltonians import describe, load_hamiltonian

    given = {name: value for name, value in options.items() if value is not None}
    click.echo(describe(load_hamiltonian(hamiltonian, **given)))
