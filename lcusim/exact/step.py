"""One run of Theorem 3's circuit on a state: nested additions, then one subtraction."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.linalg.blas import zaxpy

from lcusim.exact.states import squared_norm

Weights = Sequence[Any]
"""Real numbers, as fractions or as floats."""

NO_COHERENCE = complex(math.nan, math.nan)

_PIECE = 2**16  # Amplitudes to subtract at once, so that no further state vector is needed.


class Step:
    """The outcomes of the circuit for Σ C_q U_q, with real C_q, on a unit vector ψ.

    Args:
        changes: (U_q − 1)ψ for each branch. They are used up one at a time, and overwritten.

    Attributes:
        p_plus: The probability that an addition fails, summed over the additions of Lemma 2 from
            differences of states. Unlike 1 − ‖Aψ‖², this does not cancel.
        addition_error: If the states were truncated, a bound on the error of √P₊.
        failure_error: The same for √P₋.
        branch_error: The same for each branch's state, apart from any error that ψ came with.
    """

    addition_error = failure_error = branch_error = 0.0

    def __init__(self, weights: Weights, state: np.ndarray, changes: Iterable[np.ndarray]) -> None:
        one_norm = sum(map(abs, weights))
        self._state, self._net = state, float(sum(weights) / one_norm)
        self._shares = {True: 0.0, False: 0.0}  # κ/(κ+1) for A and 1/(κ+1) for B, at the end.
        self._means: dict[bool, np.ndarray] = {}  # (A − 1)ψ and (B − 1)ψ.
        self.p_plus = self._widest = 0.0
        for weight, change in zip(weights, changes, strict=True):
            side, share = weight > 0, float(abs(weight) / one_norm)
            before = self._shares[side]
            self._shares[side] += share
            if not before:
                self._means[side] = change
                continue
            change -= self._means[side]
            gap = squared_norm(change)
            self.p_plus += before * share / (before + share) * gap
            self._widest = max(self._widest, gap)
            change *= share / (before + share)
            self._means[side] += change

    def success(self) -> np.ndarray:
        """Σ C_q U_q ψ / Σ|C_q|, whose squared norm is the probability of success."""
        return self._mix(self._net, self._shares[True], -self._shares[False])

    def failure(self) -> np.ndarray:
        """√κ (A + B)ψ/(κ+1), left by a failed subtraction, whose squared norm is P₋."""
        scale = math.sqrt(self._shares[True] * self._shares[False])
        return self._mix(2 * scale, scale, scale)

    def separation(self) -> float:
        """A lower bound on Δ: no means of branches are farther apart than the farthest branches."""
        widest = self._widest
        if len(self._means) == 2:
            a, b = self._means.values()
            pieces = (slice(start, start + _PIECE) for start in range(0, len(a), _PIECE))
            widest = max(widest, sum(squared_norm(a[it] - b[it]) for it in pieces))
        return max(0.0, math.sqrt(widest) - 2 * self.branch_error)

    def coherence(self) -> complex:
        """⟨X⟩ + i⟨Y⟩ of the subtraction flag before V_κ†, which is −2√κ ⟨Aψ|Bψ⟩/(κ+1)."""
        if False not in self._means:
            return NO_COHERENCE
        a, b, state = self._means[True], self._means[False], self._state
        overlap = 1 + np.vdot(a, b) + np.vdot(a, state) + np.vdot(state, b)
        return complex(-2 * math.sqrt(self._shares[True] * self._shares[False]) * overlap)

    def _mix(self, start: float, a: float, b: float) -> np.ndarray:
        result = start * self._state
        for side, mean in self._means.items():
            result = zaxpy(mean, result, a=a if side else b)  # In place, with no temporary.
        return result
