"""How far a state is from the one that was wanted."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

LEAST_ERROR = 1e-12
"""Rounding in thousands of exponentials comes near this distance."""


def fidelity(state: np.ndarray, target: np.ndarray) -> float:
    """⟨ψ|ρ|ψ⟩, for a vector or a density matrix `state` and a vector `target`."""
    if state.ndim == 1:
        return min(1.0, float(abs(np.vdot(target, state)) ** 2))
    return float(np.clip(np.vdot(target, state @ target).real, 0, 1))


def trace_distance(state: np.ndarray, target: np.ndarray) -> float:
    """‖ρ − |ψ⟩⟨ψ|‖₁/2. Between vectors it is √(1 − fidelity), found here without cancellation."""
    if state.ndim == 1:
        return float(np.linalg.norm(state - np.vdot(target, state) * target))
    if len(state) <= 128:
        return float(np.abs(np.linalg.eigvalsh(state - np.outer(target, target.conj()))).sum() / 2)
    # It is the one positive eigenvalue of |ψ⟩⟨ψ| − ρ. Adding 1 keeps the operator from vanishing.
    shifted = LinearOperator(
        state.shape, lambda v: v + np.vdot(target, v) * target - state @ v, dtype=complex
    )
    return max(0.0, float(eigsh(shifted, 1, which="LA", v0=target)[0][0]) - 1)


def sum_distance(
    weights: Sequence[float], states: Sequence[np.ndarray], target: np.ndarray
) -> float:
    """‖Σ w |φ⟩⟨φ| − |ψ⟩⟨ψ|‖₁/2, worked out in the span of the vectors."""
    _, spanned = np.linalg.qr(np.array([*states, target]).T)
    difference = (spanned * [*weights, -1.0]) @ spanned.conj().T
    return float(np.abs(np.linalg.eigvalsh(difference)).sum() / 2)
