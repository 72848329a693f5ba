"""Estimates of what goes wrong in a run, for systems whose matrices are too large to measure.

They stand in for `Bounds`. Each is made for one segment, with a margin, and added up over the run.
"""

import math
from collections.abc import Mapping
from functools import cache, partial

import numpy as np

from lcusim.exact.lanczos import (
    MAX_QUBITS,
    Action,
    branch_actions,
    estimated_norm,
    evolution_action,
    lanczos_work,
    matrix_work,
    random_state,
)
from lcusim.exact.layers import DENSE_QUBITS, Layers, norm, power, product, widened
from lcusim.exact.patches import Cover, Lattice, Patch, growth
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
from lcusim.rounding import NOISE, coarse

LANCZOS, LOCAL = "Lanczos estimates", "local estimates"

_WORK = (
    3 * 10**10
)  # A search may spend this on each of screening, checks by Lanczos, and by patches.
_ITERATIONS = 10
_LANCZOS_MARGIN, _LOCAL_MARGIN = 1.1, 2.0
_PATCH_QUBITS = (DENSE_QUBITS, 7, 6)
_USUAL_PATCH_WORK = _WORK // 8  # For one check. Only the smallest patches that fit may take more.
_MAX_PATCHES = 1000  # With more distinct ones, not even one check could be afforded.
_SCREEN_PATCHES = 2


class Estimator:
    """Quick figures to screen a search's candidates, and careful ones to check those that pass."""

    def __init__(self, time: float) -> None:
        self._time = time
        self._work_left: dict[str, float] = {"screen": _WORK, "check": _WORK, "patches": _WORK}
        # The norms of the latest screening, and how far those of a check exceed such values.
        # That factor starts as a guess, and each check corrects it.
        self._typical, self._excess = np.zeros(3), np.full(3, 3.0)

    def screen(self, hamiltonian: Hamiltonian) -> Bounder:
        """From a few patches, or failing that from a random state, or from commutator bounds."""
        n, fallback = hamiltonian.num_qubits, bounded(hamiltonian, self._time)
        patches = _Patches(hamiltonian)
        sample = patches.sample() if n <= MAX_QUBITS or patches.cover(DENSE_QUBITS) else {}

        def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
            if sample:
                self._typical = patches.norms(sample, formula, self._time / segments)
                return _over_run(self._excess * self._typical, segments, basis="")
            actions, groups = _operators(hamiltonian, formula, self._time / segments)
            self._typical = np.zeros(3)
            if not self._spend("screen", sum(action.work for action in actions)):
                return fallback(formula, segments)
            changes = np.array([action.change(random_state(n), False) for action in actions])
            self._typical = np.array([np.linalg.norm(rows @ changes) for rows in groups])
            return _over_run(self._excess * self._typical, segments, basis="")

        return bounder if sample or n <= MAX_QUBITS else fallback

    def check(self, hamiltonian: Hamiltonian) -> Bounder:
        """From Lanczos iteration, or failing that from patches, or from commutator bounds."""
        n, fallback = hamiltonian.num_qubits, self._local(hamiltonian)

        def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
            actions, groups = _operators(hamiltonian, formula, self._time / segments)
            used = [actions[q] for rows in groups for q in np.unique(rows.nonzero()[1])]
            if not self._spend("check", lanczos_work(used, _ITERATIONS)):
                return fallback(formula, segments)
            norms = np.array([estimated_norm(rows, actions, n, _ITERATIONS) for rows in groups])
            norms *= _LANCZOS_MARGIN
            self._correct_screen(norms)
            rounding = sum(action.rounding(n) for action in actions)
            found = _over_run(norms + np.array([rounding, 0, 0]), segments, LANCZOS)
            if norms[0] < rounding:
                return min(found, fallback(formula, segments), key=lambda it: it.error)
            return found

        return bounder if n <= MAX_QUBITS else fallback

    def _local(self, hamiltonian: Hamiltonian) -> Bounder:
        """From patches that cover the lattice, if they are affordable and large enough."""
        patches, fallback = _Patches(hamiltonian), cache(partial(bounded, hamiltonian, self._time))

        def bounder(formula: MultiProductFormula, segments: int) -> Bounds:
            cover, work = patches.affordable(formula)
            if cover and self._spend("patches", work):
                full, trimmed = (patches.norms(it, formula, self._time / segments) for it in cover)
                factors = list(map(growth, full, trimmed))
                if all(factors):
                    # As if the halos' growth went on at the same rate for twice as many sites.
                    norms = _LOCAL_MARGIN * np.array(factors) ** 2 * full
                    self._correct_screen(norms)
                    return _over_run(norms, segments, LOCAL)
            return fallback()(formula, segments)

        return bounder

    def _correct_screen(self, norms: np.ndarray) -> None:
        np.divide(norms, self._typical, out=self._excess, where=self._typical > 0)

    def _spend(self, purpose: str, work: float) -> bool:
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


class _Patches:
    """The norms of `_over_run`, as sums over patches of one Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._lattice = Lattice(hamiltonian)
        self.cover = cache(self._lattice.cover)
        self._evolution = cache(evolution)

    def affordable(self, formula: MultiProductFormula) -> tuple[Cover | None, float]:
        """The cover to check a formula with, and the work of that."""
        chosen, work = None, math.inf
        for qubits in _PATCH_QUBITS:
            if work <= _USUAL_PATCH_WORK or not (cover := self.cover(qubits)):
                break
            works = (matrix_work(it.whole, formula.product, formula.steps) for it in cover.distinct)
            chosen, work = cover, sum(works)
        return chosen, work

    def sample(self) -> dict[Patch, float]:
        """A few small patches, with weights by which they roughly stand for all.

        They are drawn in proportion to what each adds to the error of one formula. This only steers
        the search: no plan rests on it.
        """
        cover = self._lattice.cover(_PATCH_QUBITS[-1], reach=1)
        if not cover or len(cover.patches) > _MAX_PATCHES:
            return {}
        patches, counts = zip(*cover.patches.items(), strict=True)
        terms = (it for patch in patches for it in patch.whole.terms)
        duration = 1 / max(term.norm_bound for term in terms)
        probe = MultiProductFormula([1], chi=2)
        sizes = coarse([np.linalg.norm(self._errors(it, probe, duration)) for it in patches])
        order = np.argsort(sizes, kind="stable")
        running = np.cumsum((sizes * counts)[order])
        if not running[-1]:
            return {}
        sample: dict[Patch, float] = {}
        marks = (np.arange(_SCREEN_PATCHES) + 0.5) / _SCREEN_PATCHES
        for it in order[np.searchsorted(coarse(running / running[-1]), marks)]:
            weight = running[-1] / sizes[it] / _SCREEN_PATCHES
            sample[patches[it]] = sample.get(patches[it], 0.0) + weight
        return sample

    def norms(
        self, patches: Mapping[Patch, float], formula: MultiProductFormula, duration: float
    ) -> np.ndarray:
        """For one segment of this duration, with each patch counted as often as `patches` says."""
        weights, counts = np.array(formula.coefficients, dtype=float), list(patches.values())
        added = [self._errors(patch, formula, duration) for patch in patches]
        errors = np.array([norm(np.tensordot(weights, it, 1)) for it in added])
        if len(weights) > 1:
            # A combination also errs by products of errors in distant places, which grow faster
            # than the lattice. They are brought in by repeating each block's error until it is as
            # large as that of all blocks.
            sizes = np.array([norm(max(it, key=np.linalg.norm)) for it in added])
            for i in np.flatnonzero(sizes > NOISE * sizes.max()):
                copies = math.ceil(coarse(sizes @ counts / sizes[i]))
                repeated = np.tensordot(weights, [power(it, copies) for it in added[i]], 1)
                errors[i] = max(errors[i], norm(repeated) / copies)
        spreads = np.sqrt([squared_norms(failure_rows(formula), it) for it in added])
        return np.array(counts) @ np.column_stack([errors, spreads])

    def _errors(self, patch: Patch, formula: MultiProductFormula, duration: float) -> np.ndarray:
        """For each branch, the factor that a block adds to e^(iHλ)U_q, less 1."""

        def errors(part: Hamiltonian) -> list[np.ndarray]:
            layers, back = Layers(part), self._evolution(part)(-duration)
            branches = (layers.matrix(formula.product, it, duration) for it in formula.steps)
            return [product(back, branch) for branch in branches]

        if not patch.halo:
            return np.array(errors(patch.whole))
        pairs = zip(errors(patch.whole), errors(patch.halo), strict=True)
        return np.array([product(it, widened(halo.conj().T, len(it))) for it, halo in pairs])


def _over_run(norms: np.ndarray, segments: int, basis: str) -> Bounds:
    """From one segment's ‖M − e^(−iHλ)‖, and the roots of its two chances to fail."""
    error = np.expm1(segments * np.log1p(norms[0]))
    return Bounds(error, 1 + error, norms[1] ** 2, norms[2] ** 2, basis)
