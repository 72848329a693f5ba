"""Product formulas, their linear combinations, and the paper's bounds. Pure mathematics."""

from lcusim.formulas.combination import LinearCombination
from lcusim.formulas.conditioning import well_conditioned_steps
from lcusim.formulas.failure import addition_bound, pair_failure_bound, subtraction_bound
from lcusim.formulas.multiproduct import MultiProductFormula

__all__ = [
    "LinearCombination",
    "MultiProductFormula",
    "addition_bound",
    "pair_failure_bound",
    "subtraction_bound",
    "well_conditioned_steps",
]
