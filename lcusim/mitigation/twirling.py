"""Pauli twirling of CZ gates, which turns their coherent errors into random ones."""

from typing import Any

import cirq
import numpy as np

from lcusim.devices.unroll import unroll
from lcusim.errors import InputError, check_integer

_Frame = dict[cirq.Qid, tuple[int, int]]
"""The Pauli X^x Z^z on each qubit, as (x, z)."""


def twirl(
    circuit: cirq.AbstractCircuit, seed: int | np.random.Generator | None = None
) -> cirq.Circuit:
    """Put random Paulis before each CZ, and after it those that undo them.

    The unitary is unchanged up to a global phase. The Paulis merge into the neighbouring moments of
    PhasedXZ gates, so a compiled circuit keeps its depth. Noise is twirled only on average: spread
    the shots over many seeds.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"Only a cirq.Circuit can be twirled, not a {type(circuit).__name__}.")
    if seed is not None and not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = check_integer("seed", seed, minimum=0)
    rng = np.random.default_rng(seed)
    moments: list[cirq.Moment] = []
    owed: _Frame = {}
    twirled, other = False, None
    for moment in unroll(circuit):
        if owed and _takes_paulis(moment):
            moment = _merge(moment, owed, first=True)
        elif owed:
            moments.append(_merge(cirq.Moment(), owed, first=True))
        before: _Frame = {}
        owed = {}
        for op in moment:
            if len(op.qubits) != 2 or isinstance(op.gate, cirq.MeasurementGate):
                continue
            if op.gate != cirq.CZ:
                other = op
                continue
            (a, b), (xa, za, xb, zb) = op.qubits, rng.integers(2, size=4).tolist()
            before |= {a: (xa, za), b: (xb, zb)}
            owed |= {a: (xa, za ^ xb), b: (xb, zb ^ xa)}
        if before:
            previous = moments.pop() if moments and _takes_paulis(moments[-1]) else cirq.Moment()
            moments.append(_merge(previous, before, first=False))
            twirled = True
        moments.append(moment)
    if owed:
        moments.append(_merge(cirq.Moment(), owed, first=True))
    if other is not None and not twirled:
        raise InputError(f"Only CZ gates can be twirled, and this circuit has {other} instead.")
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)


def _takes_paulis(moment: cirq.Moment) -> bool:
    return all(isinstance(op.gate, cirq.PhasedXZGate) and not op.tags for op in moment)


def _merge(moment: cirq.Moment, frame: _Frame, *, first: bool) -> cirq.Moment:
    """Multiply each gate Z^(z+a) X^x Z^(−a) by its Pauli, which acts `first` or last."""
    gates: dict[cirq.Qid, Any] = {op.qubits[0]: op.gate for op in moment}
    for qubit, (flip, phase) in frame.items():
        if not (flip or phase):
            continue
        gate = gates.get(qubit)
        x, z, a = (gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent) if gate else [0] * 3
        if flip:
            x, z, a = (x + 1, z + 2 * a, -a) if first else (x + 1, -z - 2 * a, a)
        if phase:
            z, a = z + 1, a - 1 if first else a
        x, z, a = (t if cirq.is_parameterized(t) else 1 - (1 - t) % 2 for t in (x, z, a))
        gates[qubit] = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a)
    return cirq.Moment.from_ops(*(gate.on(qubit) for qubit, gate in gates.items()))
