"""`trotter`: one product formula, with no flags. Every shot is accepted."""

from collections.abc import Mapping
from typing import Any

from lcusim.methods.counts import ALWAYS_ACCEPTED, Counts, Facts
from lcusim.methods.interface import CircuitMethod, Columns
from lcusim.methods.problem import Problem


class Trotter(CircuitMethod):
    name = "trotter"
    ignores = ("max_one_norm", "weights")

    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        return [(1.0, asked.branch(max(asked.formula.steps)))]

    def note(self, asked: Problem) -> str | None:
        if len(steps := asked.formula.steps) == 1:
            return None
        return (
            f"trotter runs one step count, so of steps = {list(steps)} it takes {max(steps)}. To "
            f"run each, write steps = {[[count] for count in steps]}."
        )

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        return super().columns(point, facts, counts) | ALWAYS_ACCEPTED
