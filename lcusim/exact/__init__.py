"""Noiseless prediction and the repeat-until-success algorithm, on state vectors."""

from lcusim.exact.branches import branch_states
from lcusim.exact.prediction import Prediction, predict, predict_combination
from lcusim.exact.states import exact_state, expectation

__all__ = [
    "Prediction",
    "branch_states",
    "exact_state",
    "expectation",
    "predict",
    "predict_combination",
]
