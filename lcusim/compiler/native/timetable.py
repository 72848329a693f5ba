"""From fused gates to native ones, each in its moment, and the slots for one-qubit gates.

Moments of one-qubit and two-qubit gates alternate. Between two native gates on a wire lies a
*slot*: the product of all one-qubit gates there, which may run in any of its moments.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcusim.compiler.gates import IDENTITY, PAULIS, Gate, Measure, Operation
from lcusim.compiler.native.synthesis import synthesise
from lcusim.rounding import ROUNDING

_NOTHING = np.array([IDENTITY, IDENTITY])
_FLIP = np.array([PAULIS["X"], PAULIS["X"]])


class Slot(NamedTuple):
    """A place for a one-qubit gate, from moment `first` to moment `last`.

    Attributes:
        previous: The wire's slot before the native gate that this one follows, or −1.
        matrices: The gate at the reference time, and the gate that runs.
    """

    wire: int
    first: int
    last: int
    previous: int
    matrices: np.ndarray


class Run(NamedTuple):
    """The native gates of one fused gate, as they are at the reference time.

    Attributes:
        operation: Its position among the operations.
        leading: On each wire, the one-qubit gates since the wire's last run.
        layers: Its own one-qubit gates before, between and after the native gates.
    """

    operation: int
    wires: tuple[int, ...]
    leading: list[np.ndarray]
    layers: list[list[np.ndarray]]


class Timetable:
    """`operations`, with `counts` native gates each, as early as they can run.

    With `keep_gates`, a one-qubit gate that is needed at the reference time is never left out.

    Attributes:
        slots: 2g and 2g + 1 come right before native gate g. The slots that end a wire follow.
        events: The runs and the measurements, in order.
        measurements: Those by moment. Each but the last is followed by a moment of resets.
    """

    def __init__(
        self, operations: Sequence[Operation], counts: Sequence[int], gate: str, keep_gates: bool
    ) -> None:
        self.gate = gate
        self.deciding = slice(0 if keep_gates else 1, 2)  # Which of a slot's matrices count.
        self.slots: list[Slot] = []
        self.events: list[Run | Measure] = []
        self.measurements: dict[int, Measure] = {}
        self._closing: list[Slot] = []
        self._begin(0)
        for index, (operation, count) in enumerate(zip(operations, counts, strict=True)):
            if isinstance(operation, Measure):
                self._measure(operation)
            elif isinstance(operation, Gate) and len(operation.wires) == 1:
                path = operation.path
                self._wait(operation.wires[0], path if len(path) < 3 else path[:: len(path) - 1])
            elif isinstance(operation, Gate):
                self._add(index, operation, count)
        self.num_gates = len(self.slots) // 2
        self.slots += self._closing

    def _begin(self, moment: int) -> None:
        self._start = moment
        self._free: dict[int, int] = defaultdict(lambda: moment)
        self._previous: dict[int, int] = defaultdict(lambda: -1)
        self._waiting: dict[int, np.ndarray] = defaultdict(lambda: _NOTHING)
        self._leading: dict[int, np.ndarray] = {}

    def _wait(self, wire: int, matrices: np.ndarray) -> None:
        self._waiting[wire] = matrices @ self._waiting[wire]
        leading = self._leading.get(wire)
        self._leading[wire] = matrices[0] if leading is None else matrices[0] @ leading

    def _add(self, index: int, gate: Gate, count: int) -> None:
        wires, layers = gate.wires, synthesise(gate.path, self.gate, count)
        if not count:
            for wire, matrices in zip(wires, layers[0], strict=True):
                self._wait(wire, matrices)
            return
        leading = [self._leading.pop(wire, IDENTITY) for wire in wires]
        own = [[a[0], b[0]] for a, b in layers]
        for position, layer in enumerate(layers[:-1]):
            moment = max(self._free[wires[0]], self._free[wires[1]])
            for side, wire in enumerate(wires):
                matrices = layer[side] @ self._waiting.pop(wire, _NOTHING)
                if self.gate == "cz" and (rest := self._without_phases(matrices)) is not None:
                    self._waiting[wire] = phases = matrices @ rest
                    own[position][side] = phases[0].conj() @ own[position][side]
                    own[position + 1][side] = own[position + 1][side] @ phases[0]
                    matrices = rest
                slot = Slot(wire, self._free[wire], moment, self._previous[wire], matrices)
                self._free[wire], self._previous[wire] = moment + 2, len(self.slots)
                self.slots.append(slot)
        for wire, matrices in zip(wires, layers[-1], strict=True):
            waiting = self._waiting.get(wire)
            self._waiting[wire] = matrices if waiting is None else matrices @ waiting
        self.events.append(Run(index, wires, leading, own))

    def _without_phases(self, matrices: np.ndarray) -> np.ndarray | None:
        """I or X, if the gate is that but for phases. Phases pass through CZ to the next slot."""
        for column, rest in ((1, _NOTHING), (0, _FLIP)):
            if max(map(abs, matrices[self.deciding, 0, column].tolist())) <= ROUNDING:
                return rest
        return None

    def _measure(self, measure: Measure) -> None:
        end = max(self._free.values(), default=self._start)
        measured = {wire for wires in measure.keys.values() for wire in wires}
        for wire, matrices in self._waiting.items():
            # A wire that is not measured returns to |0⟩, and is safest there.
            last = end if wire in measured else self._free[wire]
            self._closing.append(Slot(wire, self._free[wire], last, self._previous[wire], matrices))
        self.events.append(measure)
        self.measurements[end + 1] = measure
        self._begin(end + 3)
