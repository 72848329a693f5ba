"""Initial states of the system."""

from typing import TypeVar

import cirq

from lcusim.errors import InputError
from lcusim.hamiltonians.hamiltonian import Hamiltonian

InitialState = str | cirq.AbstractCircuit | None
"""A state that a circuit can start from, as text such as `"01+-"`, a circuit, or None for zeros."""

HARTREE_FOCK = "hartree_fock"

_State = TypeVar("_State")
_PREPARES = {"0": (), "1": (cirq.X,), "+": (cirq.H,), "-": (cirq.X, cirq.H)}


def spelled_out(state: _State, hamiltonian: Hamiltonian) -> _State | str:
    """The bits that `"hartree_fock"` stands for. Any other state is returned as it is."""
    if not (isinstance(state, str) and state == HARTREE_FOCK):
        return state
    if hamiltonian.hartree_fock is None:
        raise InputError(
            f"initial_state = {HARTREE_FOCK!r} needs the number of electrons, which this "
            f"Hamiltonian ({hamiltonian.format}) does not give. Read it from an FCIDUMP file or "
            "OpenFermion's MolecularData, or write the state as bits, such as '1100'."
        )
    return hamiltonian.hartree_fock


def preparation(state: InitialState, num_qubits: int) -> cirq.Circuit:
    """Build the circuit that prepares an initial state from all zeros.

    Args:
        state: Text with one of `0 1 + -` for each qubit, a unitary Cirq circuit, or None for all
            zeros. In a circuit, `LineQubit(i)` is qubit i. Qubits of another kind are taken in
            sorted order, and then all of them must appear.
        num_qubits: The number of qubits in the system.

    Returns:
        A unitary circuit on some or all of `cirq.LineQubit.range(num_qubits)`.

    Raises:
        InputError: If the text has the wrong length or other characters, or the circuit is not
            unitary or acts on the wrong qubits.
    """
    line = cirq.LineQubit.range(num_qubits)
    if state is None:
        return cirq.Circuit()
    if isinstance(state, cirq.AbstractCircuit):
        return _on_line(state, line)
    if not isinstance(state, str) or len(state) != num_qubits or set(state) - set(_PREPARES):
        raise InputError(
            f"initial_state must be a Cirq circuit, or text with one of 0 1 + - for each of the "
            f"{num_qubits} qubits, not {state!r}."
        )
    return cirq.Circuit(
        gate(qubit) for qubit, char in zip(line, state, strict=True) for gate in _PREPARES[char]
    )


def _on_line(circuit: cirq.AbstractCircuit, line: list[cirq.LineQubit]) -> cirq.Circuit:
    for operation in circuit.all_operations():
        if not cirq.has_unitary(operation):
            raise InputError(f"initial_state holds {operation}, which is not a unitary gate.")
    used = sorted(circuit.all_qubits())
    if set(used) <= set(line):
        return circuit.unfreeze()
    if len(used) != len(line) or any(
        isinstance(qubit, cirq.LineQubit) or qubit.dimension != 2 for qubit in used
    ):
        raise InputError(
            f"initial_state acts on {', '.join(map(str, used))}. Use LineQubit 0 to "
            f"{len(line) - 1}, or exactly {len(line)} qubits of another kind."
        )
    return circuit.unfreeze().transform_qubits(dict(zip(used, line, strict=True)))
