"""A circuit's digest, which is the same on machines that round differently."""

import hashlib

import cirq
import numpy as np

_RESOLUTION = 1e-6
_OFFSET = 0.381966  # Keeps the grid's edges away from 0, 1/2 and other values that gates favour.


def circuit_digest(circuit: cirq.AbstractCircuit) -> bytes:
    """A hash of each moment's operations, with one-qubit gates taken to six decimals."""
    lines, exponents = [], []
    for moment in circuit:
        for op in sorted(moment.operations, key=lambda op: op.qubits):
            if isinstance(gate := op.gate, cirq.PhasedXZGate):
                exponents.append((gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent))
                lines.append(f"rotation {op.qubits[0]!r}")
            else:
                lines.append(repr(op))
        lines.append("")
    cells = np.floor(_rotations(np.array(exponents, dtype=float)) / _RESOLUTION + _OFFSET)
    return hashlib.sha256("\n".join(lines).encode() + cells.astype("<i4").tobytes()).digest()


def _rotations(exponents: np.ndarray) -> np.ndarray:
    """q⊗q for the quaternion q of each PhasedXZ gate.

    Exponents jump where they wrap round, and the axis is arbitrary at x = 0. These numbers depend
    on the rotation alone, and smoothly.
    """
    x, z, axis = np.pi / 2 * exponents.reshape(-1, 3).T
    diagonal, crossed = np.cos(x) * np.exp(1j * z), np.sin(x) * np.exp(1j * (z + 2 * axis))
    quaternions = np.array([diagonal.real, diagonal.imag, crossed.real, crossed.imag])
    return quaternions[:, None] * quaternions
