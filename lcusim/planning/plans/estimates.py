"""Estimates of what goes wrong in a run, for systems whose matrices are too large to measure.

They stand in for `Bounds`. Each is made for one segment, with a margin, and added up over the run.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from lcusim.exact.lanczos import (
    MAX_QUBITS,
    branch_actions,
    estimated_norm,
    evolution_action,
    lanczos_work,
)
from lcusim.exact.layers import DENSE_QUBITS, Layers, norm, power
from lcusim.exact.patches import Lattice
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian
from lcusim.planning.plans.bounds import (
    Bounder,
    Bounds,
    bounded,
    evolution,
    failure_rows,
    squared_norms,
)

LANCZOS, LOCAL = "Lanczos estimates", "local estimates"

_LOCAL_MARGIN = 2.0


@dataclass
class _Effort:
    """How hard to try. `work` is what remains for Lanczos iteration, in the whole search."""

    work: float
    iterations: int
    margin: float
    patch_qubits: int
    patches: int


class Estimator:
    """Quick figures to screen a search's candidates, and careful ones to check those that pass."""

    def __init__(self, time: float) -> None:
        self._time = time
        # One iteration gives the error on a typical state, which is a few times under the largest.
        self._quick = _Effort(work=1e10, iterations=1, margin=3.0, patch_qubits=6, patches=2)
        self._careful = _Effort(3e10, 10, 1.1, DENSE_QUBITS, 4)

    def screen(self, hamiltonian: Hamiltonian) -> Bounder:
        """From patches, or failing that from a random state, or from commutator bounds."""
        local = _local(hamiltonian, self._time, self._quick)
        return local or _lanczos(hamiltonian, self._time, self._quick, None)

    def check(self, hamiltonian: Hamiltonian) -> Bounder:
        """From Lanczos iteration, or failing that from patches, or from commutator bounds."""
        local = _local(hamiltonian, self._time, self._careful)
        return _lanczos(hamiltonian, self._time, self._careful, local)


def _lanczos(
    hamiltonian: Hamiltonian, time: float, effort: _Effort, otherwise: Bounder | None
) -> Bounder:
    """Norms on the whole system while the work lasts, and `otherwise` or commutator bounds."""
    n, fallback = hamiltonian.num_qubits, otherwise or bounded(hamiltonian, time)

    def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
        duration = time / segments
        branches = branch_actions(hamiltonian, formula.product, formula.steps, duration)
        both = [*branches, evolution_action(hamiltonian, duration)]
        difference = np.array([[*formula.coefficients, -1]], dtype=float)
        wanted = [(difference, both), *((rows, branches) for rows in failure_rows(formula))]
        work = sum(
            lanczos_work(actions, effort.iterations) for rows, actions in wanted if len(rows)
        )
        if work > effort.work:
            return fallback(formula, segments)
        effort.work -= work
        norms = [estimated_norm(*it, n, effort.iterations) if len(it[0]) else 0.0 for it in wanted]
        rounding = sum(action.rounding(n) for action in both)
        found = _over_run(effort.margin * np.array(norms) + [rounding, 0, 0], segments, LANCZOS)
        if norms[0] < rounding:
            return min(found, fallback(formula, segments), key=lambda it: it.error)
        return found

    return bounder if n <= MAX_QUBITS else fallback


def _local(hamiltonian: Hamiltonian, time: float, effort: _Effort) -> Bounder | None:
    """Norms measured on patches and scaled up, if the Hamiltonian is local."""
    lattice = Lattice(hamiltonian)
    patches = cache(partial(lattice.patches, effort.patch_qubits, count=effort.patches))
    scale, errors_on = cache(lattice.scale), cache(_branch_errors)
    fallback = cache(partial(bounded, hamiltonian, time))

    def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
        weights, order = np.array(formula.coefficients, dtype=float), formula.product.order
        if not patches(order):
            return fallback()(formula, segments)
        norms = np.zeros(3)
        for patch, share in patches(order).items():
            errors = errors_on(patch)(formula, time / segments)
            error = norm(np.tensordot(weights, errors, 1))
            if len(weights) > 1:
                # A combination also errs by products of errors in distant places, which grow
                # faster than the lattice. Repeating the patch's error once a copy brings them in.
                copies = math.ceil(scale(patch, order))
                repeated = np.tensordot(weights, [power(it, copies) for it in errors], 1)
                error = max(error, norm(repeated) / copies)
            spreads = scale(patch, order) * np.sqrt(squared_norms(failure_rows(formula), errors))
            norms += share * np.array([scale(patch, formula.order) * error, *spreads])
        return _over_run(_LOCAL_MARGIN * norms, segments, LOCAL)

    return bounder if lattice.is_local else None


def _branch_errors(patch: Hamiltonian) -> Callable[[MultiProductFormula, float], np.ndarray]:
    """A function that gives the matrices e^(iHλ)U_q − 1 of a formula, for a segment of length λ."""
    layers, exact = Layers(patch), evolution(patch)

    def errors(formula: MultiProductFormula, duration: float) -> np.ndarray:
        wanted = exact(duration)
        gaps = (
            np.array([layers.matrix(formula.product, n, duration) for n in formula.steps]) - wanted
        )
        return gaps + wanted.conj().T @ gaps

    return errors


def _over_run(norms: np.ndarray, segments: int, basis: str) -> Bounds:
    """From one segment's ‖M − e^(−iHλ)‖, and the roots of its two chances to fail."""
    error = np.expm1(segments * np.log1p(norms[0]))
    return Bounds(error, 1 + error, norms[1] ** 2, norms[2] ** 2, basis)
