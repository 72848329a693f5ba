"""A gauge for each native gate, such that coherent errors cancel and qubits wait in |0⟩.

A pair's gate makes the same small error e^(−iεP) every time. Left alone, n of them cost (nε)² in
fidelity. A gauge, such as X before a CZ and X ⊗ Z after it, keeps the gate but may turn ε into −ε,
and it merges with the one-qubit gates that are there anyway.

The gates are taken in order, at the reference time. Their errors so far are summed to first order
in the interaction picture of `picture.py`, and each gate gets the gauge with the least sum of

- the squared size of that error, for the angles in the calibration;
- its mean square for unknown angles, independent from pair to pair, since calibrations drift;
- the error of any one-qubit gate that the gauge puts where none was;
- the decay of a qubit that it leaves in |1⟩.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.compiler.gates import IDENTITY, Measure, kron
from lcusim.compiler.native.picture import (
    ONE_QUBIT,
    TWO_QUBIT,
    Ancillas,
    Picture,
    transfer_matrices,
)
from lcusim.compiler.native.timetable import Run, Timetable
from lcusim.devices import NATIVE_GATES, Device
from lcusim.devices.gauges import gauges
from lcusim.devices.rates import coherent_error
from lcusim.rounding import ROUNDING

UNKNOWN_ANGLE = 0.04
"""The size, in radians, of a swap or phase error that a calibration does not give."""

DRIFT = 0.02
"""How far one that it gives is taken to be off."""

_TYPICAL_T1 = 50_000.0  # In nanoseconds, where a calibration has none.
_TIE = 1.37e-8  # Costs that are closer go to the earlier gauge.
_BETTER_POLARISED = 0.137  # The gain for which a one-qubit gate runs early. No round number.
_BATCH = 256
_Z_ROWS = np.array([8, 2])  # ZI and IZ.


class Choice(NamedTuple):
    """An index into `gauges`, and whether each one-qubit gate before runs as early as it can."""

    gauge: int = 0
    early: tuple[bool, ...] = (False, False)


def choose_gauges(
    table: Timetable, device: Device, qubits: Sequence[cirq.Qid], ancillas: Ancillas
) -> dict[tuple[int, int], Choice]:
    """A choice for each native gate, by its operation and its position there."""
    if not device.qubits or not table.num_gates:
        return {}
    picture, slots = Picture(len(qubits), ancillas), _SlotCosts(table, device, qubits)
    native, transfers = _transfer(table.gate), _layer_transfers(table, ancillas)
    known: dict[object, float] = {}
    unknown: dict[frozenset[int], tuple[dict, dict]] = defaultdict(lambda: ({}, {}))
    errors_on = cache(lambda a, b: _errors(device, qubits[a], qubits[b]))
    choices = {}
    for run, prepared in _runs(table, ancillas):
        for wire, flag in prepared.items():
            picture.restart(wire, flag)
        effects, amplitudes, means = picture.view(*run.wires)
        errors, sums = errors_on(*run.wires), (known, *unknown[frozenset(run.wires)])
        total = np.array([[it.get(effect, 0.0) for effect in effects] for it in sums]).ravel()
        transfer = next(transfers)
        for position in range(len(run.layers) - 1):
            before, transfer = transfer, native @ transfer
            totals = (errors @ (transfer @ amplitudes)).reshape(-1, total.size) + total
            polarisations = (before @ means)[_Z_ROWS], (transfer @ means)[_Z_ROWS]
            choice = slots.choose(np.vecdot(totals, totals), *polarisations)
            choices[run.operation, position], total = choice, totals[choice.gauge]
            transfer = next(transfers) @ transfer
        for it, values in zip(sums, total.reshape(3, -1).tolist(), strict=True):
            it.update(zip(effects, values, strict=True))
        picture.advance(run.wires[0], run.wires[1], transfer)
    return choices


def _runs(table: Timetable, ancillas: Ancillas) -> Iterator[tuple[Run, dict[int, int]]]:
    """Each run, and the flags on its wires whose preparation ends with their first use here."""
    waiting = {flag: flag for flag in ancillas.flags}
    for event in table.events:
        if isinstance(event, Measure):
            wires = (wire for wires in event.keys.values() for wire in wires)
            waiting = dict(zip(wires, ancillas.measured, strict=False))
        elif all(wire in waiting for wire in event.wires):
            yield event, {}
        else:
            yield event, {wire: waiting.pop(wire) for wire in event.wires if wire in waiting}


def _layer_transfers(table: Timetable, ancillas: Ancillas) -> Iterator[np.ndarray]:
    """The transfer matrix of each layer of each run. A run's first includes its leading gates."""
    runs = _runs(table, ancillas)
    while batch := list(islice(runs, _BATCH)):
        layers = np.array([layer for run, _ in batch for layer in run.layers])
        leading = [
            [
                IDENTITY if w in prepared else it
                for w, it in zip(run.wires, run.leading, strict=True)
            ]
            for run, prepared in batch
        ]
        firsts = np.cumsum([0, *(len(run.layers) for run, _ in batch[:-1])])
        layers[firsts] = layers[firsts] @ np.array(leading)
        a, b = transfer_matrices(layers).swapaxes(0, 1)
        yield from (a[:, :, None, :, None] * b[:, None, :, None, :]).reshape(-1, 16, 16)


class _SlotCosts:
    """What a gauge costs in the slots around its gate, for one gate after another."""

    def __init__(self, table: Timetable, device: Device, qubits: Sequence[cirq.Qid]) -> None:
        self._slots = slots = table.slots
        before, after = gauges(table.gate)
        self._undone = _pauli_indices(after).tolist()
        # For each gauge: whether it flips each qubit before the gate and after it, and whether it
        # differs on each from I, X, Z and Y.
        flips = np.abs(np.concatenate([before, after], axis=1)[..., 0, 1]) > 0.5
        self._flips = flips.astype(float)
        self._differs = (_pauli_indices(before).T[:, None] != np.arange(4)[:, None]).astype(float)
        self._ties = _TIE * np.arange(len(before))
        self._paulis = _pauli_indices(np.array([slot.matrices[0] for slot in slots])).tolist()
        self._gate_errors = [device.qubits[qubit].gate for qubit in qubits]
        t1 = device.properties.t1_ns if device.properties else {}
        lives = (it if math.isfinite(it := t1.get(q, math.inf)) else _TYPICAL_T1 for q in qubits)
        moment = (device.durations.one_qubit + device.durations.two_qubit) / 2
        self._decay = [moment / life for life in lives]
        self._wait_after = {slot.previous: slot.last - slot.first for slot in slots}
        # By slot, once its gate has passed: the Pauli gate that is owed, and the wire's ⟨Z⟩.
        self._owed, self._polarisation = {-1: 0}, {-1: 1.0}
        self._next = 0

    def choose(self, costs: np.ndarray, before: np.ndarray, after: np.ndarray) -> Choice:
        """The best gauge, given other `costs` and each wire's ⟨Z⟩ before and after the gate."""
        early, decay, first = [], [0.0] * 4, self._next
        for side, (entering, leaving) in enumerate(
            zip(before.tolist(), after.tolist(), strict=True)
        ):
            wire, start, end, previous, _ = self._slots[first + side]
            own, owed = self._paulis[first + side], self._owed[previous]
            if own >= 0 and owed >= 0:
                costs += self._gate_errors[wire] * self._differs[side, own ^ owed]
            early.append(abs(entering) > abs(self._polarisation[previous]) + _BETTER_POLARISED)
            rate = self._decay[wire]
            decay[side] = rate * entering * (1 + (end - start) * early[-1])
            decay[2 + side] = rate * leaving * (1 + self._wait_after[first + side])
            self._polarisation[first + side] = leaving
        gauge = int((costs + self._flips @ decay + self._ties).argmin())
        self._owed[first], self._owed[first + 1] = self._undone[gauge]
        self._next += 2
        return Choice(gauge, tuple(early))


def _pauli_indices(matrices: np.ndarray) -> np.ndarray:
    """Which of I, X, Z and Y each matrix is, up to a phase; −1 for none."""
    parts = np.abs(np.einsum("pij,...ji->...p", ONE_QUBIT, matrices)) > 1e3 * ROUNDING
    return np.where(parts.sum(axis=-1) == 1, parts.argmax(axis=-1), -1)


@cache
def _transfer(gate: str) -> np.ndarray:
    return transfer_matrices(cirq.unitary(NATIVE_GATES[gate]))


@cache
def _undoing(gate: str) -> np.ndarray:
    """For each gauge, what its gates after make of an error's Pauli components."""
    after = gauges(gate).after
    return transfer_matrices(kron(after[:, 0], after[:, 1])).mT


@lru_cache(maxsize=2**10)
def _errors(device: Device, *pair: cirq.Qid) -> np.ndarray:
    """Three rows of Pauli components for each gauge: the known error, and two unknown ones."""
    error = coherent_error(device, *pair)
    size = UNKNOWN_ANGLE if error is None else DRIFT
    gates = error or cirq.IdentityGate(2), cirq.FSimGate(size, 0), cirq.FSimGate(0, size)
    # Near the identity, U = 1 − iH.
    generators = np.einsum("pij,kji->kp", TWO_QUBIT, [cirq.unitary(it) for it in gates]).imag / 4
    return (generators @ _undoing(device.gate)).reshape(-1, 16)
