"""How well is a failed subtraction undone by A + B, and by the printed weights |C_q|?

Lemma 10 claims an error of order 4χ + 2.
"""

import numpy as np
from _orders import START, H, draw, measure
from _script import arguments, publish

from lcusim import MultiProductFormula
from lcusim.analysis.figures import style
from lcusim.exact import branch_states

FORMULAS = [MultiProductFormula((1, 2, 6), chi=1), MultiProductFormula((1, 2, 6), chi=2)]


def applied(weights: np.ndarray, branches: list[np.ndarray]) -> np.ndarray:
    state = weights @ branches
    return state / np.linalg.norm(state)


def errors(formula: MultiProductFormula, time: float) -> dict[str, float]:
    equal = np.array(formula.correction_weights, float)
    printed = np.abs(np.array(formula.coefficients, float))
    failed = applied(equal, branch_states(H, formula, time, START))
    backward = branch_states(H, formula, -time, failed)
    return {
        name: np.linalg.norm(applied(weights, backward) - START)
        for name, weights in {"printed, κA + B": printed, "A + B": equal}.items()
    }


out, quick = arguments(__doc__)
table = measure(errors, FORMULAS, points=20 if quick else 30)
with style():
    publish(table, draw(table, "distance from ψ after the correction"), out)
