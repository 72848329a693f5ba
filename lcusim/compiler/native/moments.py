"""From fused gates on sites to Cirq moments."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from lcusim.compiler.gates import IDENTITY, Gate, Measure, Operation
from lcusim.compiler.native.synthesis import synthesise
from lcusim.devices import NATIVE_GATES
from lcusim.rounding import ROUNDING

_PAST_THE_CUT = 3.7e-4  # Small, and no exponent that a structured circuit would have.


def emit(
    operations: Sequence[Operation],
    counts: Sequence[int],
    gate: str,
    qubits: Sequence[cirq.Qid],
    *,
    keep_gates: bool = False,
) -> cirq.Circuit:
    """Alternating one- and two-qubit moments, with `counts` native gates for the operations.

    With `keep_gates`, a one-qubit gate that is needed at the reference time is never left out.
    """
    moments: list[cirq.Moment] = []
    stage = _Stage(gate, qubits, keep_gates)
    for index, (operation, count) in enumerate(zip(operations, counts, strict=True)):
        if isinstance(operation, Gate):
            stage.add(operation, count)
        elif isinstance(operation, Measure):
            keys = {key: [qubits[w] for w in wires] for key, wires in operation.keys.items()}
            moments += stage.moments()
            moments.append(cirq.Moment(cirq.measure(*it, key=key) for key, it in keys.items()))
            if index < len(operations) - 1:
                moments.append(cirq.Moment(cirq.reset_each(*it) for it in keys.values()))
            stage = _Stage(gate, qubits, keep_gates)
    return cirq.Circuit.from_moments(*moments)


class _Stage:
    """The gates between two measurements. Each one-qubit gate waits until it is needed."""

    def __init__(self, gate: str, qubits: Sequence[cirq.Qid], keep_gates: bool) -> None:
        self._gate, self._qubits = gate, qubits
        self._deciding = (0, -1) if keep_gates else (-1,)  # The matrices of a path that count.
        self._waiting: dict[int, np.ndarray] = defaultdict(lambda: IDENTITY[None])
        self._free: dict[int, int] = defaultdict(int)
        self._moments: dict[int, list[cirq.Operation]] = defaultdict(list)

    def add(self, gate: Gate, count: int) -> None:
        wires = gate.wires
        layers = synthesise(gate.matrix, self._gate, count) if len(wires) == 2 else [[gate.matrix]]
        for index, layer in enumerate(layers):
            if index:
                self._entangle(*wires)
            for wire, matrix in zip(wires, layer, strict=True):
                self._waiting[wire] = matrix @ self._waiting[wire]

    def moments(self) -> Iterator[cirq.Moment]:
        end = max(self._free.values(), default=0)
        for wire in list(self._waiting):
            self._flush(wire, end)
        for index in range(end + 1 if self._moments else 0):
            # An identity keeps the alternation where two two-qubit moments would meet.
            operations = self._moments[index] or [
                _phased_xz(1, 0, 0, 1).on(self._moments[abs(index - 1)][0].qubits[0])
            ]
            yield cirq.Moment.from_ops(*operations)

    def _entangle(self, a: int, b: int) -> None:
        start = max(self._free[a], self._free[b])
        for wire in (a, b):
            path = self._waiting[wire]
            if self._gate != "cz" or any(abs(path[i, 0, 1]) > ROUNDING for i in self._deciding):
                self._flush(wire, start)
        self._moments[start + 1].append(NATIVE_GATES[self._gate](self._qubits[a], self._qubits[b]))
        self._free[a] = self._free[b] = start + 2

    def _flush(self, wire: int, moment: int) -> None:
        path = self._waiting.pop(wire)
        entries = [path[i].ravel().tolist() for i in self._deciding]
        if any(abs(b) + abs(a - d) > ROUNDING for a, b, _, d in entries):
            self._moments[moment].append(_phased_xz(*entries[-1]).on(self._qubits[wire]))


def _phased_xz(a: complex, b: complex, c: complex, d: complex) -> cirq.PhasedXZGate:
    """The matrix ((a, b), (c, d)) as Z^z Z^axis X^x Z^−axis, accurate for the smallest angles.

    With x = 0 the axis is free, and with x = 1 so is z. Each is then 0.
    """
    scale = cmath.sqrt(a * d - b * c)
    x = 2 * math.atan2(abs(c), abs(a)) / math.pi
    z = 2 * cmath.phase(d / scale) / math.pi if abs(d) > ROUNDING else 0.0
    axis = cmath.phase(1j * c / scale) / math.pi - z / 2 if abs(c) > ROUNDING else 0.0
    return cirq.PhasedXZGate(
        x_exponent=_tidy(x, 2),
        z_exponent=_tidy(z, 2),
        axis_phase_exponent=_tidy(axis, 2 if abs(d) > ROUNDING else 1),
    )


def _tidy(exponent: float, period: int) -> float:
    """Centre an exponent on 0, with the cut just past period/2. Clifford angles become exact."""
    exponent = math.remainder(exponent - _PAST_THE_CUT, period) + _PAST_THE_CUT
    half_turns = round(2 * exponent) / 2
    return half_turns if abs(exponent - half_turns) < ROUNDING / 10 else exponent
