"""Does M_{k,χ} reach the order 2(k+χ)+1 of Lemma 4, with printed and with solved coefficients?"""

import numpy as np
from _orders import START, H, draw, measure
from _script import arguments, publish

from lcusim import MultiProductFormula
from lcusim.analysis.figures import style
from lcusim.exact import branch_states, exact_state

FORMULAS = [
    MultiProductFormula((1, 2, 6), chi=1),
    MultiProductFormula((1, 4), chi=2),
    MultiProductFormula((1, 2, 9), chi=2),
]


def errors(solved: MultiProductFormula, time: float) -> dict[str, float]:
    printed = MultiProductFormula(solved.steps, solved.chi, printed=True)
    misses = branch_states(H, solved, time, START) - exact_state(H, time, START)
    return {
        name: np.linalg.norm(np.array(formula.coefficients, float) @ misses)
        for name, formula in {"printed": printed, "solved": solved}.items()
    }


out, quick = arguments(__doc__)
table = measure(errors, FORMULAS, points=20 if quick else 30)
with style():
    publish(table, draw(table, "‖M(λ)ψ − U(λ)ψ‖"), out)
