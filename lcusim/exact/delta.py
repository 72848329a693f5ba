"""Δ = max ‖U_q − U_q′‖, the largest distance between two branches, by the best affordable method.

| Kind | Method |
|---|---|
| "exact" | The matrices themselves |
| "estimate" | Lanczos iteration on state vectors, which approaches Δ from below |
| "local estimate" | One of those two on patches of the lattice, scaled up |
| "estimated upper bound" | One of the estimates, with its rounding error, where that hides Δ |
| "upper bound" | A proof, from commutators or from the matrices' rounding error |
"""

import math
from collections.abc import Sequence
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
    random_state,
    term_rotations,
)
from lcusim.exact.layers import DENSE_QUBITS, Layers, norm
from lcusim.exact.patches import Lattice
from lcusim.formulas import LinearCombination, MultiProductFormula
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.hamiltonians import Hamiltonian
from lcusim.machine import serial_blas
from lcusim.rounding import coarse

_WORK = 4 * 10**10  # The most for one Δ.
_WORK_SECONDS, _PATCH_SECONDS = 15.0, 0.7
_MATRIX_QUBITS = 10  # Up to here, matrices stand in for Lanczos where a branch has too many steps.
_PATCH_WORK = {16: _WORK // 8, 12: _WORK // 2, DENSE_QUBITS: 0}  # By size, for all patches of it.
_PATCHES, _PATCH_ITERATIONS = 4, 10
_RIVAL_PAIRS, _RIVAL_SHARE = 3, 0.7
_BOUNDED_CYCLES = 5**6  # Commutator bounds take seconds for a base of this length, which is χ = 7.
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
    hamiltonian: Hamiltonian, formula: MultiProductFormula, time: float
) -> tuple[float, str]:
    """Δ of a formula's branches, for a system of any size.

    Args:
        hamiltonian: What the branches simulate.
        formula: Its base and step counts define the branches.
        time: The length of one segment.

    Returns:
        Δ, and which of the kinds in this module's table it is.
    """
    if len(formula.steps) == 1:
        return 0.0, "exact"
    return _branch_distance(hamiltonian, formula.product, tuple(sorted(formula.steps)), time)


def distance_seconds(hamiltonian: Hamiltonian, formula: MultiProductFormula) -> float:
    """Roughly what `branch_distance` takes on one core, for a forecast."""
    n, steps = hamiltonian.num_qubits, tuple(sorted(formula.steps))
    if len(steps) == 1 or n <= DENSE_QUBITS:
        return 0.0
    if n <= MAX_QUBITS:
        work = lanczos_work(branch_actions(hamiltonian, formula.product, steps, 1.0)[-2:])
        if work <= _WORK:
            return work / _WORK * _WORK_SECONDS
    return _PATCH_SECONDS


@serial_blas()
def combination_distance(combination: LinearCombination) -> tuple[float, str]:
    """Δ of the user's own unitaries, each with its weight's phase.

    Args:
        combination: The unitaries, as matrices or circuits.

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
    return (found.value, found.kind) if found.is_resolved else found.ceiling()


@lru_cache(maxsize=32)  # The points of a noise sweep share their Δ.
@serial_blas()
def _branch_distance(
    hamiltonian: Hamiltonian, base: Base, steps: tuple[int, ...], time: float
) -> tuple[float, str]:
    found = _measured(hamiltonian, base, steps, time, _WORK, ITERATIONS)
    found = found or _from_patches(hamiltonian, base, steps, time)
    if found and found.is_resolved:
        return found.value, found.kind
    bound = 2.0
    if base.cycles <= _BOUNDED_CYCLES:
        bound = CommutatorBounds(hamiltonian).distance(base, steps, time)
    proved = bound, "upper bound" if bound else "exact"
    return min(proved, found.ceiling(), key=lambda it: it[0]) if found else proved


def _measured(
    hamiltonian: Hamiltonian,
    base: Base,
    steps: tuple[int, ...],
    time: float,
    work: int,
    iterations: int,
) -> _Measurement | None:
    """Δ of the whole system, if that takes no more than `work`."""
    n = hamiltonian.num_qubits
    if n > MAX_QUBITS:
        return None
    actions = branch_actions(hamiltonian, base, steps, time)
    # Each level of Suzuki's recursion lengthens the path in time by less than 2.5.
    there_and_back = 0 if isinstance(base, Suzuki) else 2 * sum(map(abs, base.shares))
    path = sum(term.norm_bound for term in hamiltonian.terms) * abs(time)
    rounding = 30 * _EPSILON * path * max(2.5 ** (base.order // 2), there_and_back)
    if n > DENSE_QUBITS and (each := lanczos_work(actions[-2:], iterations)) <= work:
        # Pairs after the first seldom change the answer, so they get only a part of the work.
        pairs = _farthest_pairs(actions, n)[: max(1, work // 4 // each)]
        found = _estimated(pairs, n, iterations)
        return found._replace(rounding=found.rounding + rounding)
    if n <= DENSE_QUBITS or (
        n <= _MATRIX_QUBITS and _matrix_work(hamiltonian, base, steps) <= work
    ):
        layers = Layers(hamiltonian)
        matrices = [layers.matrix(base, count, time) for count in steps]
        return _Measurement(_largest_distance(matrices), rounding, "exact")
    return None


def _matrix_work(hamiltonian: Hamiltonian, base: Base, steps: Sequence[int]) -> float:
    """One step of each branch on every column, its powers, and the norm for each pair."""
    n, is_recursive = hamiltonian.num_qubits, isinstance(base, Suzuki)
    cycles = len(steps) * (2 ** (base.order // 2 - 1) if is_recursive else base.cycles)
    products = 3 * cycles * is_recursive + 1.5 * sum(map(math.log2, steps)) + 2 * len(steps) ** 2
    return 20 * cycles * sum(term_rotations(hamiltonian)) * 4**n + products * 8**n / 4


def _largest_distance(matrices: list[np.ndarray]) -> float:
    return min(2.0, max(norm(a - b) for a, b in combinations(matrices, 2)))


def _farthest_pairs(actions: Sequence[Action], num_qubits: int) -> list[tuple[Action, Action]]:
    """The pair of branches that differs most on a random state, and its closest rivals.

    All branches err by the same commutators, so a typical distance ranks them as the largest does.
    """
    pairs = list(combinations(actions, 2))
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
    """Δ scaled up from the largest affordable patches, if the Hamiltonian is local.

    Two unitaries at a distance of 2 sin(θ/2) differ by phases of up to θ, and it is θ that grows
    with the lattice.
    """
    lattice = Lattice(hamiltonian)
    for qubits, work in _PATCH_WORK.items() if lattice.is_local else ():
        patches = lattice.patches(qubits, base.order, _PATCHES)
        angle = rounding = 0.0
        for patch, share in patches.items():
            found = _measured(patch, base, steps, time, work // len(patches), _PATCH_ITERATIONS)
            if not found:
                break
            factor = share * lattice.scale(patch, base.order)
            angle += factor * 2 * math.asin(found.value / 2)
            rounding += factor * found.rounding
        else:
            if patches:
                value = 2 * math.sin(min(angle, math.pi) / 2)
                return _Measurement(value, rounding, "local estimate")
    return None
