"""Two ways to bound what goes wrong in a run: measuring norms, and commutator bounds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lcusim.exact.layers import Layers, norm, power
from lcusim.formulas import MultiProductFormula
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.hamiltonians import Hamiltonian


class Bounds(NamedTuple):
    """Bounds over all states for r segments of a formula, as numbers or as arrays of them.

    Attributes:
        error: On ‖M^r − e^(−iHt)‖.
        stretch: On ‖M‖^r.
        addition: On the probability that an addition fails in one attempt.
        correction: On ‖1 − E†E‖ for E = (A + B)/2, the probability that a correction fails.
    """

    error: Any
    stretch: Any
    addition: Any
    correction: Any


Bounder = Callable[[MultiProductFormula, int], Bounds]
"""Gives the bounds for a formula and a number of segments."""


def measured(hamiltonian: Hamiltonian, time: float) -> Bounder:
    """Operator norms of the matrices themselves, for a small system."""
    layers = Layers(hamiltonian)
    energies, vectors = np.linalg.eigh(hamiltonian.to_sparse().toarray())

    def exact(duration: float) -> np.ndarray:
        return vectors * np.expm1(-1j * duration * energies) @ vectors.conj().T

    whole = exact(time)

    def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
        duration = time / segments
        branches = np.array([layers.matrix(formula.product, n, duration) for n in formula.steps])
        weights = np.array(formula.coefficients, dtype=float)
        step = np.tensordot(weights, branches, 1)
        sides = [np.abs(weights) * side for side in (weights > 0, weights < 0)]
        return Bounds(
            error=norm(power(step, segments) - whole),
            stretch=(1 + np.linalg.norm(step - exact(duration))) ** segments,
            addition=norm(_scatter(sides, branches)) / float(formula.one_norm),
            correction=norm(_scatter([np.array(formula.correction_weights, float)], branches)),
        )

    return bounder


def bounded(hamiltonian: Hamiltonian, time: float) -> Bounder:
    """Commutator bounds, for a system of any size."""
    bounds = CommutatorBounds(hamiltonian)

    def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
        duration = time / segments
        error = np.expm1(segments * np.log1p(bounds.error(formula, duration)))
        errors = np.array(
            [bounds.product_error(formula.product, n, duration) for n in formula.steps]
        )
        distances = np.minimum(2, errors[:, None] + errors) * (1 - np.eye(len(errors)))
        weights = np.array(formula.coefficients, dtype=float)
        return Bounds(error, 1 + error, *failure_rates(weights, distances))

    return bounder


def failure_rates(weights: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Bounds.addition` and `correction` from bounds on each ‖U_q − U_q′‖, row by row.

    For weights w that sum to 1, 1 − ‖Σ w_q U_q ψ‖² = Σ_{q<q′} w_q w_q′ ‖(U_q − U_q′)ψ‖².
    """

    def spread(w: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...j,...ij", w, w, distances**2) / 2

    sides = np.array([np.maximum(weights, 0), np.maximum(-weights, 0)])
    totals = sides.sum(axis=-1)
    means = sides / np.maximum(totals, np.finfo(float).tiny)[..., None]
    return (totals * spread(means)).sum(axis=0) / totals.sum(axis=0), spread(means.mean(axis=0))


def _scatter(groups: list[np.ndarray], branches: np.ndarray) -> np.ndarray:
    """Σ w_q (U_q − Ū)†(U_q − Ū) over each group of weights w, with Ū the group's weighted mean."""
    total = np.zeros_like(branches[0])
    for weights in groups:
        if np.count_nonzero(weights) > 1:
            mean = np.tensordot(weights / weights.sum(), branches, 1)
            for weight, gap in zip(weights[weights > 0], branches[weights > 0] - mean, strict=True):
                total += weight * gap.conj().T @ gap
    return total
