"""An estimate of a circuit's two-qubit gates, so that only likely winners need be compiled."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from lcusim.compiler import DurationWarning, Program
from lcusim.devices import Device
from lcusim.formulas import MultiProductFormula
from lcusim.methods import Problem

Gates = Callable[[Problem], int]


def compile_quietly(problem: Problem, device: Device, max_qubits: int | None) -> Program:
    """Comparisons simulate circuits that are too long for today's hardware, and mean to."""
    with warnings.catch_warnings(action="ignore", category=DurationWarning):
        return problem.compile(device, max_qubits=max_qubits)


@lru_cache(maxsize=1024)
def count_gates(problem: Problem, device: Device, max_qubits: int | None = None) -> int:
    return compile_quietly(problem, device, max_qubits).two_qubit_gates


class GateModel:
    """Straight lines through a few short circuits, compiled for one order of the terms.

    The branches of a combination share the skeleton of the longest. Each further branch adds only
    the controls on its own cycles, and its flag.
    """

    def __init__(self, asked: Problem, gates: Gates) -> None:
        self._asked, self._count = asked, gates

    def __call__(self, cycles: np.ndarray, passes: int = 1) -> np.ndarray:
        """The gates of `passes` runs through branches of these cycles, the longest last."""
        per_cycle, fixed = self._plain
        gates = per_cycle * cycles[..., -1]
        if cycles.shape[-1] > 1:
            per_cycle, per_flag = self._controls
            gates = gates + (per_cycle * cycles[..., :-1] + per_flag).sum(axis=-1)
        return np.maximum(fixed + passes * gates, 1.0)

    @cached_property
    def _plain(self) -> tuple[float, float]:
        slope = max(0, self._gates(8) - self._gates(4)) / 4
        return slope, self._gates(4) - 4 * slope

    @cached_property
    def _controls(self) -> tuple[float, float]:
        slope = max(0, self._gates(4, 8) - self._gates(1, 8)) / 3
        return slope, max(0, self._gates(1, 8) - self._gates(8) - slope)

    def _gates(self, *steps: int) -> int:
        return self._count(replace(self._asked, formula=MultiProductFormula(steps)))
