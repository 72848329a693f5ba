"""Native circuits as OpenQASM 2.0, gate for gate and in full precision.

Cirq's own export would break SYC and √iSWAP into other gates.
"""

import math
from collections.abc import Iterator

import cirq

_DEFINITIONS = {
    "syc": "u1(-pi/2) a; u1(-pi/2) b; cu1(5*pi/6) a,b; cx a,b; cx b,a; cx a,b;",
    "sqrt_iswap": "rx(pi/2) a; rx(pi/2) b; cx a,b; rx(-pi/4) a; rz(-pi/4) b; cx a,b; "
    "rx(-pi/2) a; rx(-pi/2) b;",
}


def to_qasm(circuit: cirq.AbstractCircuit, gate: str) -> str:
    """Each measurement key becomes a register, with the key's first qubit in bit 0."""
    wires = {qubit: f"q[{index}]" for index, qubit in enumerate(sorted(circuit.all_qubits()))}
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    if gate in _DEFINITIONS:
        lines.append(f"gate {gate} a,b {{ {_DEFINITIONS[gate]} }}")
    lines += [f"// {wire} is {qubit!r}" for qubit, wire in wires.items()]
    lines.append(f"qreg q[{len(wires)}];")
    for operation in circuit.all_operations():
        lines += _statements(operation, [wires[qubit] for qubit in operation.qubits], gate)
    return "\n".join(lines) + "\n"


def _statements(operation: cirq.Operation, wires: list[str], native: str) -> Iterator[str]:
    gate = operation.gate
    if isinstance(gate, cirq.PhasedXZGate):
        axis = gate.axis_phase_exponent - 0.5
        angles = (gate.x_exponent, gate.z_exponent + axis, -axis)
        yield f"u3({','.join(f'{math.pi * angle:.16e}' for angle in angles)}) {wires[0]};"
    elif isinstance(gate, cirq.MeasurementGate):
        yield f"creg {gate.key}[{len(wires)}];"
        yield from (f"measure {wire} -> {gate.key}[{bit}];" for bit, wire in enumerate(wires))
    elif isinstance(gate, cirq.ResetChannel):
        yield f"reset {wires[0]};"
    else:
        yield f"{native} {','.join(wires)};"
