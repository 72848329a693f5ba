"""The copies' check: discard the shots in which a flag's copy did not return to 0.

Every qubit that a compiled circuit leaves unmeasured ends in |0⟩: copies of flags, work qubits and
those that only connect others. One that reads 1 has met an error, which usually spread to others.
Measuring them costs no gate.
"""

import cirq

COPIES = "copies"


def with_copies_measured(circuit: cirq.Circuit) -> cirq.Circuit:
    """The circuit with all its other qubits measured in its last moment too, under `COPIES`."""
    if not (others := sorted(circuit.all_qubits() - circuit[-1].qubits)):
        return circuit
    return circuit[:-1] + circuit[-1].with_operation(cirq.measure(*others, key=COPIES))
