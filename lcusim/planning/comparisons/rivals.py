"""What a search must know of each method: what it adds up, and from which circuits."""

import itertools
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from lcusim.errors import InputError, check_choice
from lcusim.exact.distances import sum_distance
from lcusim.methods import CircuitMethod, Problem
from lcusim.methods.amplified import Amplified
from lcusim.methods.classical import Classical
from lcusim.methods.lcu import Lcu
from lcusim.methods.pairwise import Pairwise
from lcusim.methods.trotter import Trotter
from lcusim.planning.comparisons.families import Family, Sum
from lcusim.rounding import coarse


class Part(NamedTuple):
    """A circuit's branches, and the factors by which its shot noise and its gates' noise count.

    NaN rules the weights out.
    """

    branches: list[int]
    spread: np.ndarray
    bias: np.ndarray


class Run(NamedTuple):
    """A noisy circuit's state for one reading of its flags, and the chance of that reading."""

    state: np.ndarray
    chance: float


Runner = Callable[[Problem, bool], Run]
"""Simulates a problem's circuit. Its flags read 0, or with True its one flag reads 1."""


class Rival:
    """A method as the search sees it.

    Attributes:
        segments: The numbers of segments to try. Without flags they are just more steps.
        passes: How often a circuit runs through its branches in each segment.
    """

    method: ClassVar[CircuitMethod]
    adds: ClassVar[Sum] = "states"
    segments: ClassVar[tuple[int, ...]] = (1,)
    passes: ClassVar[int] = 1

    def flags(self, branches: int) -> int:
        """How many its widest circuit has in each segment."""
        return branches - 1

    def parts(self, family: Family, steps: np.ndarray, weights: np.ndarray) -> list[Part]:
        """Its circuits, for `steps` by set and branch, and `weights` by set, cap and branch."""
        factor = abs(weights).sum(axis=-1) ** family.segments
        return [Part(list(range(steps.shape[-1])), factor, factor)]

    def noisy(self, asked: Problem, run: Runner) -> tuple[np.ndarray, float]:
        """The matrix whose means the method finds, and its shots for each of Trotter's."""
        runs = [(weight, run(problem, False)) for weight, problem in self.method.circuits(asked)]
        state = np.sum([weight * it.state for weight, it in runs], axis=0)
        return state, sum(abs(weight) / np.sqrt(it.chance) for weight, it in runs) ** 2


class _Trotter(Rival):
    method = Trotter()


class _Lcu(Rival):
    method, segments = Lcu(), (1, 2, 4)


class _Amplified(Rival):
    method, adds, segments, passes = Amplified(), "amplified states", (1, 2, 4), 3

    def parts(self, family: Family, steps: np.ndarray, weights: np.ndarray) -> list[Part]:
        factor = np.where(coarse(abs(weights).sum(axis=-1)) <= 2, 1.0, np.nan)
        return [Part(list(range(steps.shape[-1])), factor, factor)]


class _Classical(Rival):
    method, adds = Classical(), "densities"

    def flags(self, branches: int) -> int:
        return 0

    def parts(self, family: Family, steps: np.ndarray, weights: np.ndarray) -> list[Part]:
        return [Part([q], weights[..., q], weights[..., q]) for q in range(steps.shape[-1])]


class _Pairwise(Rival):
    method = Pairwise()

    def flags(self, branches: int) -> int:
        return 1

    def parts(self, family: Family, steps: np.ndarray, weights: np.ndarray) -> list[Part]:
        """Without noise a pair's flag is rarely 1. After an error it is so half of the time."""
        counts, places = np.unique(steps, return_inverse=True)
        states = family.short_states(counts.tolist())[places]
        parts = _Classical().parts(family, steps, weights)
        for a, b in itertools.combinations(range(steps.shape[-1]), 2):
            weight = 2 * abs(weights[..., a] * weights[..., b])
            gap = np.linalg.norm(states[:, a] - states[:, b], axis=-1, keepdims=True)
            parts.append(Part([a, b], weight * gap, weight))
        return parts

    def noisy(self, asked: Problem, run: Runner) -> tuple[np.ndarray, float]:
        """A pair counts only in the shots whose flag reads 1."""
        runs = [(w, run(it, len(it.formula.steps) > 1)) for w, it in self.method.circuits(asked)]
        state = np.sum([weight * it.chance * it.state for weight, it in runs], axis=0)
        norm = np.trace(state).real
        return state / norm, (sum(abs(w) * np.sqrt(it.chance) for w, it in runs) / norm) ** 2


RIVALS = {
    it.method.name: it for it in (_Trotter(), _Lcu(), _Amplified(), _Classical(), _Pairwise())
}


def check_methods(methods: Iterable[str] | None) -> list[str]:
    """The names in the order of `RIVALS`, and by default all of them."""
    if methods is None:
        return list(RIVALS)
    if isinstance(methods, str) or not isinstance(methods, Iterable) or not (names := [*methods]):
        raise InputError(f"methods must list one or more of {', '.join(RIVALS)}, not {methods!r}.")
    chosen = {check_choice("method", name, RIVALS) for name in names}
    return [name for name in RIVALS if name in chosen]


def noiseless_error(method: CircuitMethod, asked: Problem) -> float:
    weights, problems = zip(*method.target(asked), strict=True)
    return sum_distance(weights, [it.predict().state for it in problems], asked.exact_state())
