"""A plan's cost in two-qubit gates, which unlike exponentials counts the flags' control."""

import math

from lcusim.compiler import compile_program
from lcusim.errors import InputError
from lcusim.exact import Plan
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import PauliTerm

_QUICK_STRINGS = 10_000  # About this many rotations compile in seconds.
_PLAIN_STEPS = 4


def expected_gates(plan: Plan) -> float:
    """An estimate of the CZ in a run where all qubits are coupled; NaN if that is slow to find.

    One attempt is compiled, or a few steps of a plain product formula, and the count is scaled up.
    """
    formula, terms = plan.formula, plan.hamiltonian.terms
    repeats = plan.expected_exponentials / plan.attempt_cost
    if len(formula.steps) == 1:
        steps = min(formula.steps[0], _PLAIN_STEPS)
        repeats *= formula.steps[0] / steps
        formula = MultiProductFormula([steps], base=formula.product)
    size = sum(len(it.strings) if isinstance(it, PauliTerm) else 4**it.num_qubits for it in terms)
    if size * formula.product.cycles * max(formula.steps) > _QUICK_STRINGS:
        return math.nan
    try:
        program = compile_program(
            plan.hamiltonian, formula, plan.time / plan.segments, keep_gates=True
        )
    except InputError:  # Past the compiler's limits.
        return math.nan
    return program.two_qubit_gates * repeats
