"""The whole circuit on logical wires: the initial state, then one step for each segment."""

import operator
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from lcusim.compiler.gates import CNOT, FanOut, Gate, Measure, Operation
from lcusim.compiler.native.fusion import fuse
from lcusim.compiler.select.bus import bus_of, on_bus
from lcusim.compiler.select.protocol import Protocol
from lcusim.compiler.select.relays import Plan, Waves, relayed
from lcusim.compiler.select.sweep import angles_until
from lcusim.compiler.select.toggles import Select


@dataclass(frozen=True, eq=False)
class LogicalCircuit:
    """Wires are the system's, work wires, flags, then spares that keep used flags.

    Attributes:
        phases: The phase that each branch of `select` lacks, apart from its weight's sign.
        reset: Whether flags are measured and reset after a segment, or moved to spares.
        twin: Whether to make the branches equal.
        time: What the angles of `select` are multiplied by. None is the reference time.
        is_swept: Whether the gates follow a path from the reference time, as in `sweep.py`.
        relays: A plan from `waves`, which orders the toggles and may relay some.
        has_bus: Whether the flags take turns on one wire, as in `bus.py`.
    """

    num_system: int
    preparation: Sequence[Gate]
    protocol: Protocol
    select: Select
    phases: np.ndarray | complex = 1
    segments: int = 1
    reset: bool = False
    twin: bool = False
    time: float | None = 1.0
    is_swept: bool = False
    relays: Plan | None = None
    has_bus: bool = False

    @property
    def calls(self) -> int:
        """How often SELECT or its inverse runs."""
        return self.segments * (len(self.protocol.stages) - 1)

    @cached_property
    def num_wires(self) -> int:
        used = (max(it.wires) + 1 for it in self.operations if isinstance(it, Gate))
        return max(self.select.width, max(used, default=0))

    def control(self, flag: int) -> int:
        """The wire that controls the toggles of `flag`."""
        return bus_of(self.protocol.flags) if self.has_bus else flag

    def waves(self, native: str) -> Waves:
        return _waves(self.select, self.time, self.is_swept, native)

    def sensitivity(self, copies: Mapping[int, Sequence[int]]) -> dict[int, float]:
        """The protocol's figure for each flag, given to its copies too."""
        flags = self.protocol.sensitivity.items()
        return {wire: value for flag, value in flags for wire in (flag, *copies.get(flag, ()))}

    @cached_property
    def operations(self) -> list[Operation]:
        gates, stray = _select_gates(self.select, self.time, self.is_swept, self.twin)
        gates = gates if self.relays is None else relayed(gates, self.relays)
        phases = (1 if self.twin else self.phases) / stray
        step, keys = self.protocol.around(gates, phases), self.protocol.keys
        if self.has_bus:
            step = list(on_bus(step, self.protocol.flags))
        operations: list[Operation] = [*self.preparation]
        final: dict[str, tuple[int, ...]] = defaultdict(tuple, system=tuple(range(self.num_system)))
        # Without reset, two CNOTs move each used flag onto a spare wire and leave it in |0⟩.
        spare = self.select.width + len(self.protocol.flags)
        for segment in range(self.segments):
            operations += step
            is_last = segment == self.segments - 1
            if self.reset and self.segments > 1:
                numbered = {f"{key}_{segment}": wires for key, wires in keys.items()}
                if is_last:
                    final |= numbered
                elif numbered:
                    operations.append(Measure(numbered))
                continue
            for key, wire in ((key, wire) for key, wires in keys.items() for wire in wires):
                final[key] += (wire if is_last else spare,)
                if not is_last:
                    operations += [Gate((wire, spare), CNOT), Gate((spare, wire), CNOT)]
                    spare += 1
        return fuse([*operations, Measure(dict(final))])


@lru_cache(maxsize=16)
def _select_gates(
    select: Select, time: float | None, is_swept: bool, twin: bool
) -> tuple[list[Gate], np.ndarray]:
    angles: Callable[[float], float | np.ndarray] = partial(operator.mul, time)
    gates, phases = select.gates(angles_until(select, time) if is_swept else angles, twin=twin)
    return fuse(gates, controls=False), phases


@lru_cache(maxsize=8)
def _waves(select: Select, time: float | None, is_swept: bool, native: str) -> Waves:
    return Waves(_select_gates(select, time, is_swept, False)[0], native)


def without_copies(operations: Sequence[Operation]) -> list[Operation]:
    """Let the flags themselves be the controls, as they can where all wires are coupled."""
    return [
        Gate(tuple(max(wire, ~wire) for wire in it.wires), it.matrix)
        if isinstance(it, Gate)
        else it
        for it in operations
        if not isinstance(it, FanOut)
    ]
