"""Repeating a prediction with less truncation, until every rate meets the tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lcusim.exact.mps.limits import FINEST, ConvergenceError, past_rounding

if TYPE_CHECKING:
    from lcusim.exact.prediction import Prediction

_LONGEST_JUMP = 1e6  # A rate that is all truncation says little about the accuracy that it needs.


def refined(
    attempt: Callable[[float], "Prediction"], tolerance: float, given: float
) -> "Prediction":
    """The first attempt whose state and rates are all within `tolerance`.

    A rate of failure can be far smaller than anything else, and then needs far more accuracy. If
    only such rates stay out of reach, they are NaN.

    Args:
        attempt: Makes a prediction, given the error that truncation may add to its state.
        given: The error that the initial state came with, which no attempt can lessen.
    """
    accuracy, finest, usable = tolerance / 4, max(FINEST, given / 100), None
    try:
        while True:
            found = attempt(accuracy)
            errors = _relative_errors(found)
            worst = max(found.state.error, *errors.values())
            if worst <= tolerance:
                return found
            if max(found.state.error, errors["p_success"]) <= tolerance:
                usable = found
            if accuracy <= finest:
                raise past_rounding()
            jump = min(4 * worst / tolerance, _LONGEST_JUMP)
            accuracy = max(min(accuracy, found.state.error) / jump, finest)
    except ConvergenceError as error:
        if usable is None:
            raise
        return _without_unresolved(usable, tolerance, error.reason)


def _relative_errors(found: "Prediction") -> dict[str, float]:
    rates = {name: getattr(found, name) for name in found.uncertainty}
    return {
        name: error and (error / rates[name] if rates[name] else math.inf)
        for name, error in found.uncertainty.items()
    }


def _without_unresolved(found: "Prediction", tolerance: float, reason: str) -> "Prediction":
    names = [name for name, error in _relative_errors(found).items() if error > tolerance]
    notes = (
        f"{name} is below {getattr(found, name) + found.uncertainty[name]:.1e}, and a matrix "
        f"product state cannot resolve it to {tolerance:g}: {reason}."
        for name in names
    )
    missing: dict[str, Any] = dict.fromkeys(names, math.nan)
    uncertainty = {**found.uncertainty, **missing}
    return replace(found, **missing, uncertainty=uncertainty, note=" ".join(notes))
