"""Δ = max ‖U_q − U_q′‖, the largest distance between two branches, by the best affordable method.

| Kind | Method |
|---|---|
| "exact" | The matrices themselves |
| "estimate" | Lanczos iteration on state vectors, which approaches Δ from below |
| "local estimate" | One of those two on patches that cover the lattice, added up |
| "estimated upper bound" | One of the estimates, with its rounding error, where that hides Δ |
| "upper bound" | A proof, from commutators or from the matrices' rounding error |
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.exact.lanczos import (
    ITERATIONS,
    MAX_QUBITS,
    Action,
    branch_actions,
    circuit_action,
    estimated_norm,
    lanczos_work,
    matrix_action,
    matrix_work,
    quotient_action,
    random_state,
)
from lcusim.exact.layers import DENSE_QUBITS, Layers, norm, product, widened
from lcusim.exact.patches import Cover, Lattice, Patch, growth
from lcusim.formulas import LinearCombination, MultiProductFormula
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.hamiltonians import Hamiltonian, PauliTerm
from lcusim.machine import serial_blas
from lcusim.rounding import coarse

_WORK = 4 * 10**10  # The most for one Δ.
_WORK_SECONDS = 15.0
_MATRIX_QUBITS = 10  # Up to here, matrices stand in for Lanczos where a branch has too many steps.
_PATCH_QUBITS = (14, 12, 10, 8, 7, 6)
_USUAL_PATCH_WORK = _WORK // 5  # Only the smallest patches that fit may take more.
_PATCH_ITERATIONS = 8
_RIVAL_PAIRS, _RIVAL_SHARE = 3, 0.7
_BOUNDED_CYCLES = 5**6  # Commutator bounds take seconds for a base of this length, which is χ = 7.
_LANCZOS_SHORTFALL = 1.05  # Δ is taken to be at most this many times a Lanczos estimate.
_EPSILON = float(np.finfo(float).eps)
_DIFFERENCE = np.array([[1.0, -1.0]])


class _Measurement(NamedTuple):
    """A distance, the rounding error that it may hold, and what it is called if it is resolved."""

    value: float
    rounding: float
    kind: str

    @property
    def is_resolved(self) -> bool:
        return self.value > (1000 if self.kind == "exact" else 20) * self.rounding

    def ceiling(self) -> tuple[float, str]:
        """What can be said from above, where rounding hides the distance."""
        if self.kind == "exact":
            return self.value + self.rounding, "upper bound"
        return 2 * (self.value + self.rounding), "estimated upper bound"


def branch_distance(
    hamiltonian: Hamiltonian, formula: MultiProductFormula, time: float, seen: float = 0.0
) -> tuple[float, str]:
    """Δ of a formula's branches, for a system of any size.

    Args:
        hamiltonian: What the branches simulate.
        formula: Its base and step counts define the branches.
        time: The length of one segment.
        seen: A distance that two branches are known to reach on some state. An estimate that this
            contradicts gives way to the proved bound.

    Returns:
        Δ, and which of the kinds in this module's table it is.
    """
    if len(formula.steps) == 1:
        return 0.0, "exact"
    problem = hamiltonian, formula.product, tuple(sorted(formula.steps)), time
    return _upheld(*_branch_distance(*problem), seen) or _proved(*problem)


def distance_seconds(hamiltonian: Hamiltonian, formula: MultiProductFormula) -> float:
    """Roughly what `branch_distance` takes on one core, for a forecast."""
    n, steps = hamiltonian.num_qubits, tuple(sorted(formula.steps))
    if len(steps) == 1 or n <= DENSE_QUBITS:
        return 0.0
    if n <= MAX_QUBITS:
        work = lanczos_work(branch_actions(hamiltonian, formula.product, steps, 1.0)[-2:])
        if work <= _WORK:
            return work / _WORK * _WORK_SECONDS
    cover = _affordable_cover(hamiltonian, formula.product, steps)
    return _cover_work(cover, formula.product, steps) / _WORK * _WORK_SECONDS if cover else 0.0


@serial_blas()
def combination_distance(combination: LinearCombination, seen: float = 0.0) -> tuple[float, str]:
    """Δ of the user's own unitaries, each with its weight's phase.

    Args:
        combination: The unitaries, as matrices or circuits.
        seen: As in `branch_distance`.

    Returns:
        Δ and its kind. Where the circuits are too large to estimate it, the upper bound of 2.
    """
    n, phased = combination.num_qubits, zip(combination.phases, combination.unitaries, strict=True)
    if len(combination.weights) == 1:
        return 0.0, "exact"
    if n <= DENSE_QUBITS or all(isinstance(it, np.ndarray) for it in combination.unitaries):
        line = cirq.LineQubit.range(n)
        matrices = [
            phase * (it if isinstance(it, np.ndarray) else it.unitary(qubit_order=line))
            for phase, it in phased
        ]
        return _largest_distance(matrices), "exact"
    actions = [
        matrix_action(it, phase) if isinstance(it, np.ndarray) else circuit_action(it, phase, n)
        for phase, it in phased
    ]
    # Two arbitrary unitaries may differ on a single state, so no pair can be passed over.
    if n > MAX_QUBITS or (len(actions) - 1) * lanczos_work(actions) > _WORK:
        return 2.0, "upper bound"
    found = _estimated(list(combinations(actions, 2)), n, ITERATIONS)
    value, kind = (found.value, found.kind) if found.is_resolved else found.ceiling()
    return _upheld(value, kind, seen) or (2.0, "upper bound")


def _upheld(value: float, kind: str, seen: float) -> tuple[float, str] | None:
    """A figure for Δ, unless it is an estimate that a distance `seen` on some state refutes."""
    if kind in ("exact", "upper bound") or seen <= value:
        return value, kind
    if kind == "estimate" and seen <= _LANCZOS_SHORTFALL * value:  # Both approach Δ from below.
        return min(2.0, seen), kind
    return None


@lru_cache(maxsize=32)  # The points of a noise sweep share their Δ.
@serial_blas()
def _branch_distance(
    hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...], time: float
) -> tuple[float, str]:
    found = _measured(hamiltonian, base, steps, time)
    if found and found.is_resolved:
        return found.value, found.kind
    proved = _proved(hamiltonian, base, steps, time)
    if not proved[0] or not (found := found or _from_patches(hamiltonian, base, steps, time)):
        return proved
    estimate = (found.value, found.kind) if found.is_resolved else found.ceiling()
    return min(proved, estimate, key=lambda it: it[0])


def _proved(
    hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...], time: float
) -> tuple[float, str]:
    bound = 2.0
    if base.cycles <= _BOUNDED_CYCLES:
        bound = CommutatorBounds(hamiltonian).distance(base, steps, time)
    return bound, "upper bound" if bound else "exact"


def _measured(
    hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...], time: float
) -> _Measurement | None:
    """Δ of the whole system, if that is not too much work."""
    n = hamiltonian.num_qubits
    if n > MAX_QUBITS:
        return None
    actions = branch_actions(hamiltonian, base, steps, time)
    rounding = _rounding(hamiltonian, base, time)
    if n > DENSE_QUBITS and (each := lanczos_work(actions[-2:])) <= _WORK:
        # Pairs after the first seldom change the answer, so they get only a part of the work.
        pairs = _farthest_pairs(actions, n)[: max(1, _WORK // 4 // each)]
        found = _estimated([(actions[a], actions[b]) for a, b in pairs], n, ITERATIONS)
        return found._replace(rounding=found.rounding + rounding)
    if n <= DENSE_QUBITS or (
        n <= _MATRIX_QUBITS and matrix_work(hamiltonian, base, steps) <= _WORK
    ):
        matrices = _matrices(hamiltonian, base, steps, time)
        return _Measurement(_largest_distance(matrices), rounding, "exact")
    return None


def _rounding(hamiltonian: Hamiltonian, base: Base, time: float) -> float:
    # Each level of Suzuki's recursion lengthens the path in time by less than 2.5.
    there_and_back = 0 if isinstance(base, Suzuki) else 2 * sum(map(abs, base.shares))
    path = sum(term.norm_bound for term in hamiltonian.terms) * abs(time)
    return 30 * _EPSILON * path * max(2.5 ** (base.order // 2), there_and_back)


def _matrices(
    hamiltonian: Hamiltonian, base: Base, steps: Sequence[int], time: float
) -> list[np.ndarray]:
    layers = Layers(hamiltonian)
    return [layers.matrix(base, count, time) for count in steps]


def _largest_distance(matrices: list[np.ndarray]) -> float:
    return min(2.0, max(norm(a - b) for a, b in combinations(matrices, 2)))


def _farthest_pairs(actions: Sequence[Action], num_qubits: int) -> list[tuple[int, int]]:
    """The pair of branches that differs most on a random state, and its closest rivals.

    All branches err by the same commutators, so a typical distance ranks them as the largest does.
    """
    pairs = list(combinations(range(len(actions)), 2))
    if len(pairs) == 1:
        return pairs
    state = random_state(num_qubits, seed=1)
    changes = [action.change(state, False) for action in actions]
    distances = coarse([np.linalg.norm(a - b) for a, b in combinations(changes, 2)])
    leaders = np.argsort(-distances, kind="stable")[:_RIVAL_PAIRS]
    return [pairs[it] for it in leaders if distances[it] >= _RIVAL_SHARE * distances.max()]


def _estimated(
    pairs: Sequence[tuple[Action, Action]], num_qubits: int, iterations: int
) -> _Measurement:
    value = max(estimated_norm(_DIFFERENCE, pair, num_qubits, iterations) for pair in pairs)
    rounding = sum(action.rounding(num_qubits) for action in pairs[0])
    return _Measurement(min(2.0, value), rounding, "estimate")


def _from_patches(
    hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...], time: float
) -> _Measurement | None:
    """Δ from the largest affordable patches that cover the lattice, if they are large enough.

    Two unitaries at a distance of 2 sin(θ/2) differ by phases of up to θ, and it is θ that adds up.
    """
    if not (cover := _affordable_cover(hamiltonian, base, steps)):
        return None
    found = {patch: _added(patch, base, steps, time) for patch in cover.distinct}
    angle, trimmed = (
        sum(count * 2 * math.asin(found[it].value / 2) for it, count in patches.items())
        for patches in cover
    )
    rounding = sum(count * found[it].rounding for it, count in cover.patches.items())
    if not (factor := growth(angle, trimmed + rounding)):
        return None
    return _Measurement(2 * math.sin(min(factor * angle, math.pi) / 2), rounding, "local estimate")


@lru_cache(maxsize=8)  # A forecast asks first, and then every time in a sweep.
def _affordable_cover(hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...]) -> Cover | None:
    lattice, chosen, least = Lattice(hamiltonian), None, float(_WORK)
    for qubits in _PATCH_QUBITS:
        if least <= _USUAL_PATCH_WORK or not (cover := lattice.cover(qubits)):
            break
        if (work := _cover_work(cover, base, steps)) < least:
            chosen, least = cover, work
    return chosen


def _cover_work(cover: Cover, base: Base, steps: tuple[int, ...]) -> float:
    def work(patch: Hamiltonian) -> float:
        if patch.num_qubits <= DENSE_QUBITS:
            return matrix_work(patch, base, steps)
        # Twice for the halo, and about once more to choose the pair and to measure rounding.
        return 3 * lanczos_work(branch_actions(patch, base, steps[-2:], 1.0), _PATCH_ITERATIONS)

    return sum(work(patch.whole) for patch in cover.distinct)


def _added(patch: Patch, base: Base, steps: tuple[int, ...], time: float) -> _Measurement:
    """What a block adds to Δ: how far U_q†U_q′ of its patch is from that of the halo alone."""
    whole, halo = patch
    n, rounding = whole.num_qubits, _rounding(whole, base, time)
    if n <= DENSE_QUBITS:

        def quotients(part: Hamiltonian) -> list[np.ndarray]:
            pairs = combinations(_matrices(part, base, steps, time), 2)
            return [widened(product(a.conj().T, b), 2**n) for a, b in pairs]

        gaps = np.subtract(quotients(whole), quotients(halo) if halo else 0)
        return _Measurement(min(2.0, max(map(norm, gaps))), rounding, "exact")
    actions = branch_actions(whole, base, steps, time)
    a, b = _farthest_pairs(actions, n)[0]
    pair = actions[a], actions[b]
    if halo:
        terms = tuple(replace(it, num_qubits=n) for it in halo.terms if isinstance(it, PauliTerm))
        before = branch_actions(Hamiltonian(terms), base, (steps[a], steps[b]), time)
        pair = quotient_action(*pair), quotient_action(*before)
    found = _estimated([pair], n, _PATCH_ITERATIONS)
    return found._replace(rounding=found.rounding + rounding)
