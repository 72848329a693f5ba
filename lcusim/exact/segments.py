"""A run of segments that ends at its first failure, on either kind of state."""

import math
from typing import Any, NamedTuple, Protocol

from lcusim.exact.mps.state import MatrixProductState
from lcusim.exact.states import AnyState, normalised, squared_norm
from lcusim.exact.step import NO_COHERENCE, Step
from lcusim.machine import serial_blas


class Segment(Protocol):
    """The circuit of one segment. The squared norm of a state that it returns is a probability."""

    def step(self, state: Any) -> tuple[Step, AnyState]: ...

    def amplified(self, state: Any) -> AnyState: ...


class Outcomes(NamedTuple):
    """The probabilities of a whole run in the nested protocol, and the state that success leaves.

    Attributes:
        flag_reached: The probability that all flags before the last subtraction's read zero.
        addition_error: A bound on what truncation has done to √P₊.
        failure_error: The same for √P₋.
        separation: The largest lower bound on Δ that a segment's states gave.
    """

    p_plus: float
    p_minus: float
    p_success: float
    coherence: complex
    state: AnyState
    flag_reached: float = math.nan
    addition_error: float = 0.0
    failure_error: float = 0.0
    separation: float = 0.0

    @property
    def uncertainty(self) -> dict[str, float]:
        """A bound on each rate's error, if the states were truncated."""
        if not isinstance(self.state, MatrixProductState):
            return {}
        roots = {
            "p_plus": (self.p_plus, self.addition_error),
            "p_minus": (self.p_minus, self.failure_error),
            "p_success": (self.p_success, self.p_success**0.5 * self.state.error),
        }
        return {name: error * (2 * rate**0.5 + error) for name, (rate, error) in roots.items()}


@serial_blas()
def run_segments(segment: Segment, state: AnyState, segments: int, amplify: bool) -> Outcomes:
    p_plus = p_minus = addition_error = failure_error = separation = 0.0
    survival, reached, coherence = 1.0, math.nan, NO_COHERENCE
    for _ in range(segments):
        if amplify:
            state = segment.amplified(state)
        else:
            step, state = segment.step(state)
            failed = squared_norm(step.failure())
            p_plus += survival * step.p_plus
            p_minus += survival * failed
            # Failures in different segments are orthogonal, and so are their errors.
            addition_error = math.hypot(addition_error, survival**0.5 * step.addition_error)
            failure_error = math.hypot(failure_error, survival**0.5 * step.failure_error)
            reached = survival * (failed + squared_norm(state))
            coherence = survival * step.coherence()
            separation = max(separation, step.separation())
            del step  # Frees three state vectors before the next segment.
        survival *= min(1.0, squared_norm(state))
        state = normalised(state)
    return Outcomes(
        p_plus, p_minus, survival, coherence, state, reached, addition_error, failure_error,
        separation,
    )  # fmt: skip
