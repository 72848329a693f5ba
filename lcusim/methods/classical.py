"""`classical`: each branch as a circuit of its own, and ⟨O⟩ ≈ Σ C_q ⟨U_qψ|O|U_qψ⟩ afterwards."""

from collections.abc import Mapping
from typing import Any

from lcusim.exact.fitting import CLASSICAL
from lcusim.methods.counts import ALWAYS_ACCEPTED, Counts, Facts, formula_of
from lcusim.methods.interface import CircuitMethod, Columns
from lcusim.methods.problem import Problem


class Classical(CircuitMethod):
    name = "classical"
    fit = CLASSICAL

    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        branches = sorted(zip(asked.formula.steps, asked.formula.coefficients, strict=True))
        return [(float(weight), asked.branch(steps)) for steps, weight in reversed(branches)]

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        return {
            **super().columns(point, facts, counts),
            **ALWAYS_ACCEPTED,
            "one_norm": float(formula_of(point, facts).one_norm),
        }
