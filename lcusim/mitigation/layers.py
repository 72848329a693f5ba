"""Moments of one-qubit gates, which the techniques multiply into and copy."""

from collections.abc import Iterable, Mapping

import cirq
import numpy as np

from lcusim.devices.gauges import native_name
from lcusim.devices.unroll import unroll

Layer = dict[cirq.Qid, np.ndarray]
"""The matrix that each qubit undergoes in one moment."""

IDLE = cirq.PhasedXZGate(x_exponent=0, z_exponent=0, axis_phase_exponent=0)
"""A gate that does nothing, but is played like any other and has the same error."""


def is_layer(moment: cirq.Moment) -> bool:
    """Whether the moment holds only one-qubit gates that others can be multiplied into."""
    return all(
        len(op.qubits) == 1
        and type(op) is cirq.GateOperation
        and not isinstance(op.gate, cirq.WaitGate)
        and cirq.has_unitary(op)
        for op in moment
    )


def matrices(moment: cirq.Moment) -> Layer:
    return {op.qubits[0]: cirq.unitary(op) for op in moment}


def as_moment(layer: Mapping[cirq.Qid, np.ndarray]) -> cirq.Moment:
    found = exponents(np.array(list(layer.values())).reshape(-1, 2, 2)).tolist()
    return cirq.Moment.from_ops(*(phased_xz(*it).on(q) for q, it in zip(layer, found, strict=True)))


def phased_xz(x: cirq.TParamVal, z: cirq.TParamVal, axis: cirq.TParamVal) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def exponents(unitaries: np.ndarray) -> np.ndarray:
    """The arguments of `phased_xz` for each matrix of an array, along a new last axis."""
    special = unitaries / np.sqrt(np.linalg.det(unitaries + 0j))[..., None, None]
    below, last = special[..., 1, 0], special[..., 1, 1]
    x = 2 * np.arctan2(abs(below), abs(last))
    return np.stack([x, 2 * np.angle(last), np.angle(1j * below) - np.angle(last)], -1) / np.pi


def native_qubits(moment: cirq.Moment) -> list[cirq.Qid]:
    return [qubit for op in moment if native_name(op) for qubit in op.qubits]


def filled(moment: cirq.Moment, qubits: Iterable[cirq.Qid]) -> cirq.Moment:
    """The layer with `IDLE` on those of `qubits` that have no gate in it."""
    return moment.with_operations(IDLE.on_each(sorted(set(qubits) - moment.qubits)))


def padded(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The circuit with a one-qubit gate on each qubit just before and after each native gate.

    Twirling needs these places. A compiled circuit has the moments already, and keeps its depth.
    """
    moments: list[cirq.Moment] = []
    owed: list[cirq.Qid] = []
    for moment in [*unroll(circuit), None]:
        if owed and moment is not None and is_layer(moment):
            moment = filled(moment, owed)
        elif owed:
            moments.append(filled(cirq.Moment(), owed))
        if moment is None:
            break
        if owed := native_qubits(moment):
            before = moments.pop() if moments and is_layer(moments[-1]) else cirq.Moment()
            moments.append(filled(before, owed))
        moments.append(moment)
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)
