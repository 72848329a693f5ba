"""`lcusim inspect`: show what was read from a Hamiltonian."""

from typing import Any

import click


@click.command()
@click.argument("hamiltonian")
@click.option("--key", help="The dataset to read, in a file that holds several.")
@click.option(
    "--order",
    help="Which end of a Pauli label is qubit 0: cirq for the left, or qiskit for the right.",
)
@click.option(
    "--kind",
    help="What rows of the form 'i j value' hold: ising couplings, a qubo, or the adjacency "
    "matrix of a graph.",
)
@click.option("--sign", type=int, help="Give -1 to negate Ising couplings or a QUBO.")
@click.option("--active-electrons", type=int, help="The electrons in a molecule's active space.")
@click.option("--active-orbitals", type=int, help="The orbitals in a molecule's active space.")
@click.option(
    "--ignore",
    metavar="NAME,...",
    help="Columns or fields to leave unread, because they do not change the operator.",
)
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
