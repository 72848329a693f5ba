"""Noiseless prediction and the repeat-until-success algorithm, on vectors and chains."""

from typing import TYPE_CHECKING

from lcusim.exact.algorithm import Plan, Run
from lcusim.exact.branches import branch_states
from lcusim.exact.fitting import fit_formula
from lcusim.exact.mps.limits import ConvergenceError
from lcusim.exact.mps.state import MatrixProductState
from lcusim.exact.prediction import Prediction, predict, predict_combination
from lcusim.exact.states import exact_state, expectation
from lcusim.exports import lazy_exports

if TYPE_CHECKING:
    from lcusim.planning.plans.api import evolve, plan

__getattr__ = lazy_exports(__name__, dict.fromkeys(("evolve", "plan"), "planning.plans.api"))
__all__ = [
    "ConvergenceError",
    "MatrixProductState",
    "Plan",
    "Prediction",
    "Run",
    "branch_states",
    "evolve",
    "exact_state",
    "expectation",
    "fit_formula",
    "plan",
    "predict",
    "predict_combination",
]
