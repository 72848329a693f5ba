"""Noiseless prediction and the repeat-until-success algorithm, on state vectors."""

from lcusim.exact.algorithm import Plan, Run
from lcusim.exact.branches import branch_states
from lcusim.exact.planning import evolve, plan
from lcusim.exact.prediction import Prediction, predict, predict_combination
from lcusim.exact.states import exact_state, expectation

__all__ = [
    "Plan",
    "Prediction",
    "Run",
    "branch_states",
    "evolve",
    "exact_state",
    "expectation",
    "plan",
    "predict",
    "predict_combination",
]
