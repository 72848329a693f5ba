"""Δ = max ‖U_q − U_q′‖, the largest distance between two branches."""

from itertools import combinations

import numpy as np

from lcusim.exact.branches import Branches
from lcusim.exact.layers import DENSE_QUBITS, norm
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.hamiltonians import Hamiltonian
from lcusim.machine import serial_blas

_RESOLVED = 1e3  # How far above its rounding error Δ must lie to be called exact.


@serial_blas()
def branch_distance(
    hamiltonian: Hamiltonian, formula: MultiProductFormula, time: float
) -> tuple[float, str]:
    """Δ for one segment that lasts `time`, and whether it is "exact" or an "upper bound"."""
    if len(formula.steps) == 1:
        return 0.0, "exact"
    ceiling = 2.0
    if hamiltonian.num_qubits <= DENSE_QUBITS:
        measured = largest_distance(Branches(hamiltonian, formula, time, reused=True).matrices)
        # Each level of Suzuki's recursion lengthens the path in time by less than 2.5.
        there_and_back = 2 * sum(map(abs, formula.base.shares)) if formula.base else 0
        path = sum(t.norm_bound for t in hamiltonian.terms) * abs(time)
        path *= max(2.5**formula.chi, there_and_back)
        rounding = 30 * float(np.finfo(float).eps) * path
        if measured > _RESOLVED * rounding:
            return measured, "exact"
        ceiling = min(2.0, measured + rounding)
    bound = CommutatorBounds(hamiltonian).distance(formula.product, formula.steps, time)
    return min(bound, ceiling), "upper bound" if bound else "exact"


def largest_distance(matrices: list[np.ndarray]) -> float:
    """The largest distance between two of some unitaries, in the operator norm."""
    return min(2.0, max((norm(a - b) for a, b in combinations(matrices, 2)), default=0.0))
