"""Folding: more of a circuit's own noise, by gates that undo each other.

A *cycle* is a layer of one-qubit gates U and the moment of two-qubit gates G after it. Folding it
once gives three cycles that do the same:

    U G   →   U G · 1 G† · 1 G

G† is the native gate between one-qubit gates. Each added layer plays a gate on just the qubits
that U does, so every error of the cycle occurs three times, whatever its cause and size. Nothing
here knows the device's error rates.
"""

from collections.abc import Iterator

import cirq
import numpy as np

from lcusim.devices.device import Durations
from lcusim.devices.gauges import inversions, native_name
from lcusim.mitigation.layers import Layer, as_moment, filled, is_layer, matrices, native_qubits

_IDENTITY = np.eye(2)


def fold(circuit: cirq.Circuit, level: int, half: int, durations: Durations) -> cirq.Circuit:
    """A compiled circuit with `level` times its noise, apart from that of its last layer.

    An even level folds every other cycle once more than the rest, and `half`, 0 or 1, says which.
    The mean of both has each cycle's noise `level` times. A reset in mid-circuit cannot be folded,
    so for each further level the other qubits replay the layer before it, as idle gates, and wait
    as long as it and its measurement take.
    """
    moments: list[cirq.Moment] = []
    cycle = 0
    for moment in circuit:
        moments.append(moment)
        if native_qubits(moment):
            idle = dict.fromkeys(moments[-2].qubits if moments[1:] else (), _IDENTITY)
            into, back = (as_moment(idle | layer) for layer in _inverting(moment))
            moments += [into, moment, back, moment] * ((level - 1 + (cycle + half) % 2) // 2)
            cycle += 1
        elif _resets(moment):
            replayed = filled(cirq.Moment(), moments[-3].qubits - moment.qubits)
            moments += [*filter(None, [replayed]), *_pauses(moment, durations)] * (level - 1)
    return cirq.Circuit.from_moments(*moments)


def echo(circuit: cirq.Circuit, durations: Durations) -> cirq.Circuit:
    """A compiled circuit's gates, their inverses, and its last measurements.

    Without noise every bit reads 0. How often they all still do measures the circuit's noise.
    Measurements in mid-circuit move to the start, so that a shot has the same bits, and leave a
    wait in their place.
    """
    earlier = [moment for moment in circuit[:-1] if not all(map(cirq.has_unitary, moment))]
    forward: list[cirq.Moment] = []
    for moment in circuit:
        if is_layer(moment) or native_qubits(moment):
            forward.append(moment)
        elif _resets(moment):
            forward += _pauses(moment, durations)
    while forward and is_layer(forward[-1]):
        forward.pop()
    backward = filter(None, _backward(forward))
    return cirq.Circuit.from_moments(*earlier, *forward, *backward, circuit[-1])


def with_last_layer(circuit: cirq.Circuit) -> cirq.Circuit:
    """The circuit with a gate on each qubit just before it is measured.

    The circuits that calibrate readout have the same. So the noise of that layer, which folding
    does not reach, is removed together with the readout error.
    """
    moments: list[cirq.Moment] = []
    for moment in circuit:
        if cirq.is_measurement(moment):
            last = moments.pop() if moments and is_layer(moments[-1]) else cirq.Moment()
            moments.append(filled(last, moment.qubits))
        moments.append(moment)
    return cirq.Circuit.from_moments(*moments)


def _resets(moment: cirq.Moment) -> bool:
    return any(isinstance(op.gate, cirq.ResetChannel) for op in moment)


def _pauses(resets: cirq.Moment, durations: Durations) -> list[cirq.Moment]:
    """Waits as long as these resets and the measurement before them."""
    times = durations.measurement, durations.reset
    return [cirq.Moment(cirq.wait(min(resets.qubits), nanos=it)) for it in times]


def _inverting(moment: cirq.Moment) -> tuple[Layer, Layer]:
    """The layers before and after a moment of native gates that make it its own inverse."""
    before: Layer = {}
    after: Layer = {}
    for op in moment:
        if name := native_name(op):
            before |= dict(zip(op.qubits, inversions(name).before[0], strict=True))
            after |= dict(zip(op.qubits, inversions(name).after[0], strict=True))
    return before, after


def _backward(moments: list[cirq.Moment]) -> Iterator[cirq.Moment]:
    waiting: Layer = {}

    def then(layer: Layer) -> Layer:
        return waiting | {q: matrix @ waiting.get(q, _IDENTITY) for q, matrix in layer.items()}

    for moment in reversed(moments):
        if is_layer(moment):
            waiting = then({qubit: matrix.conj().T for qubit, matrix in matrices(moment).items()})
        else:
            before, after = _inverting(moment)
            yield from (as_moment(then(before)), moment)
            waiting = after
    if waiting:
        yield as_moment(waiting)
