"""Estimates of what goes wrong in a run, for systems whose matrices are too large to measure.

They stand in for `Bounds`. Each is made for one segment, with a margin, and added up over the run.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from lcusim.exact.lanczos import (
    MAX_QUBITS,
    Action,
    branch_actions,
    estimated_norm,
    evolution_action,
    lanczos_work,
    random_state,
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

_WORK = 3 * 10**10  # What a search may spend on state vectors for screening, and again for checks.
_ITERATIONS = 10
_LANCZOS_MARGIN, _LOCAL_MARGIN = 1.1, 2.0


class Estimator:
    """Quick figures to screen a search's candidates, and careful ones to check those that pass."""

    def __init__(self, time: float) -> None:
        self._time = time
        self._work_left = {"screen": _WORK, "check": _WORK}
        # The norms of the latest screening on a random state, and how far the true ones exceed
        # such values. That factor starts as a guess, and each check corrects it.
        self._typical, self._excess = np.zeros(3), np.full(3, 3.0)

    def screen(self, hamiltonian: Hamiltonian) -> Bounder:
        """From small patches, or failing that from a random state, or from commutator bounds."""
        if local := _local(hamiltonian, self._time, qubits=6, count=2):
            return local
        n, fallback = hamiltonian.num_qubits, bounded(hamiltonian, self._time)

        def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
            actions, groups = _operators(hamiltonian, formula, self._time / segments)
            self._typical = np.zeros(3)
            if not self._spend("screen", sum(action.work for action in actions)):
                return fallback(formula, segments)
            changes = np.array([action.change(random_state(n), False) for action in actions])
            self._typical = np.array([np.linalg.norm(rows @ changes) for rows in groups])
            return _over_run(self._excess * self._typical, segments, basis="")

        return bounder if n <= MAX_QUBITS else fallback

    def check(self, hamiltonian: Hamiltonian) -> Bounder:
        """From Lanczos iteration, or failing that from patches, or from commutator bounds."""
        n, local = hamiltonian.num_qubits, _local(hamiltonian, self._time, DENSE_QUBITS, count=4)
        fallback = local or bounded(hamiltonian, self._time)

        def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
            actions, groups = _operators(hamiltonian, formula, self._time / segments)
            used = [actions[q] for rows in groups for q in np.unique(rows.nonzero()[1])]
            if not self._spend("check", lanczos_work(used, _ITERATIONS)):
                return fallback(formula, segments)
            norms = np.array([estimated_norm(rows, actions, n, _ITERATIONS) for rows in groups])
            norms *= _LANCZOS_MARGIN
            np.divide(norms, self._typical, out=self._excess, where=self._typical > 0)
            rounding = sum(action.rounding(n) for action in actions)
            found = _over_run(norms + np.array([rounding, 0, 0]), segments, LANCZOS)
            if norms[0] < rounding:
                return min(found, fallback(formula, segments), key=lambda it: it.error)
            return found

        return bounder if n <= MAX_QUBITS else fallback

    def _spend(self, purpose: str, work: int) -> bool:
        """Take `work` from what is left, if there is enough."""
        if is_enough := work <= self._work_left[purpose]:
            self._work_left[purpose] -= work
        return is_enough


def _operators(
    hamiltonian: Hamiltonian, formula: MultiProductFormula, duration: float
) -> tuple[list[Action], list[np.ndarray]]:
    """The branches and e^(−iHλ), and the rows that combine them for each norm of `_over_run`."""
    branches = branch_actions(hamiltonian, formula.product, formula.steps, duration)
    difference = np.array([[*formula.coefficients, -1]], dtype=float)
    failures = [np.pad(rows, ((0, 0), (0, 1))) for rows in failure_rows(formula)]
    return [*branches, evolution_action(hamiltonian, duration)], [difference, *failures]


def _local(hamiltonian: Hamiltonian, time: float, qubits: int, count: int) -> Bounder | None:
    """Norms measured on patches and scaled up, if the Hamiltonian is local."""
    lattice = Lattice(hamiltonian)
    patches = cache(partial(lattice.patches, qubits, count=count))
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
