"""From a timetable of native gates, and a gauge for each, to Cirq moments."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import cirq
import numpy as np

from lcusim.compiler.gates import IDENTITY
from lcusim.compiler.native.cancellation import Choice
from lcusim.compiler.native.timetable import Run, Timetable
from lcusim.devices import NATIVE_GATES
from lcusim.devices.gauges import gauges
from lcusim.rounding import ROUNDING

_PAST_THE_CUT = 3.7e-4  # Small, and no exponent that a structured circuit would have.


def emit(
    table: Timetable, choices: Mapping[tuple[int, int], Choice], qubits: Sequence[cirq.Qid]
) -> cirq.Circuit:
    """Alternating one- and two-qubit moments. A native gate without a choice is left as it is."""
    slots, plain = table.slots, Choice()
    chosen = [
        choices.get((run.operation, position), plain)
        for run in table.events
        if isinstance(run, Run)
        for position in range(len(run.layers) - 1)
    ]
    early = [side for choice in chosen for side in choice.early]
    early += [False] * (len(slots) - len(early))
    native = cache(lambda a, b: NATIVE_GATES[table.gate](qubits[a], qubits[b]))
    pulse = cache(lambda wire, *exponents: _phased_xz(*exponents).on(qubits[wire]))

    gates: dict[int, list[cirq.Operation]] = defaultdict(list)
    for a, b in zip(slots[: 2 * table.num_gates : 2], slots[1::2], strict=False):
        gates[a.last + 1].append(native(a.wire, b.wire))
    # An identity keeps the alternation where two two-qubit moments would meet.
    idlers = {moment + side: it[0].qubits[0] for side in (-1, 1) for moment, it in gates.items()}
    matrices = _gauged(table, [choice.gauge for choice in chosen])
    (a, b), (_, d) = np.moveaxis(matrices[:, table.deciding], (2, 3), (0, 1))
    needed = np.flatnonzero((np.abs(b) + np.abs(a - d) > ROUNDING).any(axis=1))
    for index, exponents in zip(needed.tolist(), _exponents(matrices[needed, 1]), strict=True):
        slot = slots[index]
        gates[slot.first if early[index] else slot.last].append(pulse(slot.wire, *exponents))
    for moment in idlers.keys() - gates.keys():
        gates[moment].append(_phased_xz(0.0, 0.0, 0.0).on(idlers[moment]))

    moments = {moment: cirq.Moment.from_ops(*it) for moment, it in gates.items()}
    for moment, measure in table.measurements.items():
        keys = {key: [qubits[wire] for wire in wires] for key, wires in measure.keys.items()}
        moments[moment] = cirq.Moment(cirq.measure(*it, key=key) for key, it in keys.items())
        if measure is not table.events[-1]:
            moments[moment + 1] = cirq.Moment(cirq.reset_each(*it) for it in keys.values())
    return cirq.Circuit.from_moments(*(moments[moment] for moment in sorted(moments)))


def _gauged(table: Timetable, chosen: list[int]) -> np.ndarray:
    """Each slot's matrices, between the gauges of the native gates on either side."""
    slots = table.slots
    matrices = np.array([slot.matrices for slot in slots]).reshape(-1, 2, 2, 2)
    if not any(chosen):
        return matrices
    before, after = (it[chosen].reshape(-1, 1, 2, 2) for it in gauges(table.gate))
    matrices[: len(before)] = before @ matrices[: len(before)]
    return matrices @ np.append(after, [[IDENTITY]], axis=0)[[slot.previous for slot in slots]]


@lru_cache(maxsize=2**12)
def _phased_xz(x: float, z: float, axis: float) -> cirq.PhasedXZGate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def _exponents(matrices: np.ndarray) -> list[list[float]]:
    """x, z and axis of each matrix as Z^z Z^axis X^x Z^−axis, accurate for the smallest angles.

    With x = 0 the axis is free, and with x = 1 so is z. Each is then 0.
    """
    a, b, c, d = matrices.reshape(-1, 4).T
    scale, has_z = np.sqrt(a * d - b * c), np.abs(d) > ROUNDING
    x = 2 * np.arctan2(np.abs(c), np.abs(a)) / np.pi
    z = np.where(has_z, 2 * np.angle(d / scale) / np.pi, 0.0)
    axis = np.where(np.abs(c) > ROUNDING, np.angle(1j * c / scale) / np.pi - z / 2, 0.0)
    return np.transpose([_tidy(x, 2), _tidy(z, 2), _tidy(axis, 1 + has_z)]).tolist()


def _tidy(exponents: np.ndarray, period: int | np.ndarray) -> np.ndarray:
    """Centre exponents on 0, with the cut just past period/2. Clifford angles become exact."""
    exponents = exponents - period * np.round((exponents - _PAST_THE_CUT) / period)
    half_turns = np.round(2 * exponents) / 2 + 0.0  # Adding 0 turns −0 into 0.
    return np.where(np.abs(exponents - half_turns) < ROUNDING / 10, half_turns, exponents)
