"""Fusion: every run of gates on one pair of wires becomes one gate."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from lcusim.compiler.gates import IDENTITY, SWAP, Gate, Operation, kron

_Op = TypeVar("_Op", bound=Operation)


def fuse(operations: Iterable[_Op], *, controls: bool = True) -> list[_Op | Gate]:
    """Merge runs. The result's shape depends on the wires alone, never on the angles.

    One-qubit gates at either end of a run stay outside it, so that equal runs stay equal and are
    synthesised once. A negative wire is a flag used as a control; its gates all commute.
    Without `controls`, those gates stay as they are.
    """
    fused: list[_Op | Gate] = []
    runs: dict[int, int] = {}
    waiting: dict[int, np.ndarray] = {}

    def flush(wires: Iterable[int]) -> None:
        fused.extend(Gate((wire,), waiting.pop(wire)) for wire in list(wires) if wire in waiting)

    for operation in operations:
        if not isinstance(operation, Gate):
            flush(waiting)
            runs.clear()
            fused.append(operation)
            continue
        wires, matrix = operation
        if len(wires) == 1:
            waiting[wires[0]] = matrix @ waiting[wires[0]] if wires[0] in waiting else matrix
            continue
        index, *other = (runs.get(wire, -1) for wire in wires if wire >= 0)
        run = fused[index] if index >= 0 and other in ([], [index]) else None
        if isinstance(run, Gate) and set(run.wires) == set(wires) and (controls or other):
            matrix = matrix if run.wires == wires else SWAP @ matrix @ SWAP
            between = kron(*(waiting.pop(wire, IDENTITY) for wire in run.wires))
            fused[index] = Gate(run.wires, matrix @ between @ run.matrix)
        else:
            flush(wires)
            runs.update(dict.fromkeys(wires, len(fused)))
            fused.append(operation)
    flush(waiting)
    return fused
