"""`pairwise`: what the coherent combination would give, from one flag and two branches at a time.

A *pair* circuit adds U_q and U_q′ with equal weights. Its flag reads 1 with the chance p_qq′ and
leaves the system in (U_q − U_q′)ψ/2. Since the C_q sum to 1, for M = Σ C_q U_q,

    ⟨Mψ|O|Mψ⟩ = Σ_q C_q ⟨U_qψ|O|U_qψ⟩ − Σ_{q<q′} 4 C_q C_q′ ⟨flag · O⟩_qq′.

The first sum is the classical combination, from each branch alone. The second is small, and so is
its variance. With O = 1 the same gives ‖Mψ‖², and the rates follow from the p_qq′ alone.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

from lcusim.errors import InputError
from lcusim.formulas import MultiProductFormula
from lcusim.methods.counts import Counts, Facts, GroupsByRole, formula_of, rate_facts
from lcusim.methods.interface import CircuitMethod, Columns
from lcusim.methods.overlaps import Overlaps
from lcusim.methods.problem import Problem

_EVEN = Fraction(1, 10)
"""This part of the shots is split evenly, so that every circuit has enough to be mitigated."""


class Pairwise(CircuitMethod):
    name = "pairwise"
    postselects = False
    shots_note = "Each point of pairwise shares them among its circuits."

    def circuits(self, asked: Problem) -> list[tuple[float, Problem]]:
        return [(float(weight), problem) for weight, problem in _circuits(asked)]

    def target(self, asked: Problem) -> list[tuple[float, Problem]]:
        return [(1.0, asked)]

    def shares(self, asked: Problem) -> list[Fraction]:
        """The variance is least if shots go by each weight times its circuit's deviation.

        That is at most 1 for an observable of norm 1, and at most 1/2 for a flag.
        """
        sizes = [abs(weight) / len(it.formula.steps) for weight, it in _circuits(asked)]
        total = sum(sizes)
        return [_EVEN / len(sizes) + (1 - _EVEN) * size / total for size in sizes]

    def cost(self, asked: Problem, gates: Callable[[Problem], float]) -> float:
        """A pair adds variance only in the shots whose flag reads 1, and ‖Mψ‖² divides the sum."""
        roots, norm = 0.0, 0.0
        for weight, problem in self.circuits(asked):
            counted = problem.predict().p_plus if problem.formula.steps[1:] else 1.0
            roots += abs(weight) * math.sqrt(counted * gates(problem))
            norm += weight * counted
        return (roots / norm) ** 2

    def noiseless(self, target: Problem) -> Facts:
        return rate_facts(target.predict())

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        formula = formula_of(point, facts)
        return {
            "one_norm": float(formula.one_norm),
            "kappa": float(formula.kappa),
            "addition_flags": len(formula.steps) - 1 - (formula.one_norm > 1),
        }

    def estimates(self, row: Mapping[str, Any], counts: Counts, groups: GroupsByRole) -> Columns:
        overlaps = Overlaps(formula_of(row, dict(row)), row, groups)
        return overlaps.raw() | overlaps.corrected(counts) | overlaps.mitigated()


def _circuits(asked: Problem) -> list[tuple[Fraction, Problem]]:
    """Each pair, and then each branch alone, with its exact weight."""
    formula = asked.formula.pruned()
    if asked.segments > 1 and len(formula.steps) > 1:
        raise InputError(
            f"pairwise takes one segment, not {asked.segments}: between segments the state must be "
            "the whole combination's, which no pair prepares. Raise the step counts instead, or "
            "use the method lcu."
        )
    branches = sorted(zip(formula.steps, formula.coefficients, strict=True), reverse=True)
    circuits = []
    for (longer, first), (shorter, second) in combinations(branches, 2):
        pair = MultiProductFormula((shorter, longer), base=formula.product, weights=(0.5, 0.5))
        circuits.append((-4 * first * second, replace(asked, formula=pair)))
    return circuits + [(weight, asked.branch(steps)) for steps, weight in branches]
