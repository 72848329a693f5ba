"""The branches of a formula on matrix product states, with the errors that truncation adds."""

import math
from dataclasses import replace

import numpy as np

from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.span import Span
from lcusim.exact.mps.state import MatrixProductState
from lcusim.exact.step import Step
from lcusim.formulas import MultiProductFormula


class TruncatedBranches:
    """The counterpart of `Branches`, for one segment of M = Σ C_q U_q.

    The error that a state brings along is the same in every branch. It is set aside while they
    run, and grows by the norm of what they do together, which is far below Σ|C_q| if Δ is small.

    Args:
        time: The duration of the segment.
        accuracy: The error that it may add to a state.
        delta: An upper bound on Δ.
    """

    def __init__(
        self,
        evolution: Evolution,
        formula: MultiProductFormula,
        time: float,
        accuracy: float,
        delta: float,
    ) -> None:
        self._evolution, self._formula, self._time, self._delta = evolution, formula, time, delta
        self._weights, self._one_norm = (
            np.array(formula.coefficients, float),
            float(formula.one_norm),
        )
        self._accuracy = accuracy / (2 * self._one_norm)  # Half for the branches, half for the sum.
        others = self._one_norm - abs(self._weights).max()
        self._norm = min(self._one_norm, abs(self._weights.sum()) + others * delta)  # At least ‖M‖.

    def step(self, state: MatrixProductState) -> tuple[Step, MatrixProductState]:
        """The outcomes of the circuit, on coordinates, and the state that success leaves."""
        span = self._branches(state, self._time)
        origin = np.eye(span.coordinates.shape[1], dtype=complex)[0]  # Any unit vector serves.
        step = Step(self._formula.coefficients, origin, span.coordinates - origin)
        step.branch_error = span.error
        signs = self._weights > 0
        if max(signs.sum(), (~signs).sum()) > 1:
            step.addition_error = min(1.0, self._delta) * state.error + span.error
        step.failure_error = math.sqrt(1 - min(1.0, self._one_norm**-2)) * (
            state.error + span.error
        )
        success = span.combination((self._weights / self._one_norm).tolist(), self._accuracy)
        return step, _inheriting(success, state, self._norm / self._one_norm)

    def amplified(self, state: MatrixProductState) -> MatrixProductState:
        """(3M − MM†M)ψ/2. That operator is a block of a unitary, so its norm is at most 1."""
        once = self._combined(_clean(state), self._time)
        thrice = self._combined(self._combined(once, -self._time), self._time)
        once = replace(once, discarded_weight=0.0)  # `thrice` has counted it.
        span = Span([once, thrice], self._evolution.budget)
        return _inheriting(span.combination([1.5, -0.5], self._accuracy), state, 1.0)

    def _combined(self, state: MatrixProductState, time: float) -> MatrixProductState:
        total = self._branches(state, time).combination(self._weights.tolist(), self._accuracy)
        return _inheriting(total, state, self._norm)

    def _branches(self, state: MatrixProductState, time: float) -> Span:
        branch, formula = self._evolution.branch, self._formula
        states = [
            branch(_clean(state), formula.product, count, time, self._accuracy)
            for count in formula.steps
        ]
        return Span(states, self._evolution.budget)


def _clean(state: MatrixProductState) -> MatrixProductState:
    return MatrixProductState(state.tensors, state.qubits)


def _inheriting(
    result: MatrixProductState, source: MatrixProductState, gain: float
) -> MatrixProductState:
    """`result`, with the errors of the state from which an operator of norm `gain` made it."""
    return replace(
        result,
        discarded_weight=result.discarded_weight + source.discarded_weight,
        error=result.error + float(gain) * source.error,
        time_step_error=float(gain) * source.time_step_error,
    )
