"""Initial states of the system."""

import cirq

from lcusim.errors import InputError

InitialState = str | cirq.AbstractCircuit | None

_PREPARES = {"0": (), "1": (cirq.X,), "+": (cirq.H,), "-": (cirq.X, cirq.H)}


def preparation(state: InitialState, num_qubits: int) -> cirq.Circuit:
    """A unitary circuit on `cirq.LineQubit.range(num_qubits)` that prepares `state` from zeros.

    Text has one of `0 1 + -` per qubit. In a circuit, `LineQubit(i)` is qubit i; qubits of another
    kind are taken in sorted order, and then all of them must appear.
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
