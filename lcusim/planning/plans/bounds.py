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
        basis: What they rest on, as in `Plan.basis`.
    """

    error: Any
    stretch: Any
    addition: Any
    correction: Any
    basis: str = ""


Bounder = Callable[[MultiProductFormula, int], Bounds]
"""Gives the bounds for a formula and a number of segments."""


def evolution(hamiltonian: Hamiltonian) -> Callable[[float], np.ndarray]:
    """A function that gives the matrix e^(−iHt) − 1 of a small system for any t."""
    energies, vectors = np.linalg.eigh(hamiltonian.to_sparse().toarray())
    return lambda time: vectors * np.expm1(-1j * time * energies) @ vectors.conj().T


def measured(hamiltonian: Hamiltonian, time: float) -> Bounder:
    """Operator norms of the matrices themselves, for a small system."""
    layers, exact = Layers(hamiltonian), evolution(hamiltonian)
    whole = exact(time)

    def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
        duration = time / segments
        branches = np.array([layers.matrix(formula.product, n, duration) for n in formula.steps])
        weights = np.array(formula.coefficients, dtype=float)
        step = np.tensordot(weights, branches, 1)
        addition, correction = squared_norms(failure_rows(formula), branches)
        return Bounds(
            error=norm(power(step, segments) - whole),
            stretch=(1 + np.linalg.norm(step - exact(duration))) ** segments,
            addition=addition,
            correction=correction,
            basis="measured norms",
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
        return Bounds(error, 1 + error, *failure_rates(weights, distances), "commutator bounds")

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


def failure_rows(formula: MultiProductFormula) -> list[np.ndarray]:
    """For `Bounds.addition` and `correction`, the rows a that make it ‖Σ A†A‖ for A = Σ a_q U_q.

    A row is √w_q (U_q − Ū), where Ū is the mean of the branches that are added together with U_q.
    """

    def deviations(weights: np.ndarray) -> np.ndarray:
        if np.count_nonzero(weights) < 2:
            return np.zeros((0, len(weights)))
        rows = np.sqrt(weights)[:, None] * (np.eye(len(weights)) - weights / weights.sum())
        return rows[weights > 0]

    shares = np.array(formula.coefficients, dtype=float) / float(formula.one_norm)
    sides = [deviations(np.maximum(side, 0)) for side in (shares, -shares)]
    return [np.concatenate(sides), deviations(np.array(formula.correction_weights, dtype=float))]


def squared_norms(groups: list[np.ndarray], branches: np.ndarray) -> list[float]:
    """‖Σ A†A‖ for each group of rows, from the branches' matrices."""
    zero = np.zeros_like(branches[0])
    return [
        norm(sum((gap.conj().T @ gap for gap in np.tensordot(rows, branches, 1)), zero))
        for rows in groups
    ]
