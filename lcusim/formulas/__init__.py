"""Product formulas, their linear combinations, and the paper's bounds. Pure mathematics."""

from lcusim.formulas.catalogue import BASES
from lcusim.formulas.combination import LinearCombination
from lcusim.formulas.conditioning import well_conditioned_steps
from lcusim.formulas.definition import (
    CRITICAL_GAMMA,
    ETA,
    coefficient_bound,
    kappa_bound,
    paper_formula,
    sufficient_gamma,
)
from lcusim.formulas.failure import addition_bound, pair_failure_bound, subtraction_bound
from lcusim.formulas.guarantees import (
    correction_error_bound,
    guarantee,
    optimal_k,
    remainder_bound,
    step_error_bound,
    sufficient_segments,
)
from lcusim.formulas.multiproduct import MultiProductFormula
from lcusim.formulas.products import ProductFormula

__all__ = [
    "BASES",
    "CRITICAL_GAMMA",
    "ETA",
    "LinearCombination",
    "MultiProductFormula",
    "ProductFormula",
    "addition_bound",
    "coefficient_bound",
    "correction_error_bound",
    "guarantee",
    "kappa_bound",
    "optimal_k",
    "pair_failure_bound",
    "paper_formula",
    "remainder_bound",
    "step_error_bound",
    "subtraction_bound",
    "sufficient_gamma",
    "sufficient_segments",
    "well_conditioned_steps",
]
