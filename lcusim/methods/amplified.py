"""`amplified`: the combination padded to Σ|C_q| = 2, with one round of amplitude amplification."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lcusim.methods.counts import Counts, Facts, formula_of, plain
from lcusim.methods.interface import CircuitMethod, Columns
from lcusim.methods.problem import Problem


class Amplified(CircuitMethod):
    name = "amplified"
    keys = ("reset",)

    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        return [(1.0, replace(asked, amplify=True))]

    def noiseless(self, target: Problem) -> Facts:
        return plain(p_success_exact=target.predict().p_success)

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        one_norm = float(formula_of(point, facts).one_norm)
        return super().columns(point, facts, counts) | {"one_norm": one_norm}
