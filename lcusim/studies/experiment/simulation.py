"""One role of a point under the built-in simulation."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import cirq
import numpy as np

from lcusim.backends import NoisySimulator, Solution
from lcusim.devices import add_noise
from lcusim.exact.distances import fidelity, trace_distance
from lcusim.mitigation.twirling import averaged
from lcusim.studies.experiment.recipes import Recipe


class Settings(NamedTuple):
    """The arguments of `add_noise`, and those of `NoisySimulator`."""

    noise: tuple[tuple[str, Any], ...]
    method: str
    max_discarded_weight: float
    shots_per_trajectory: int

    def simulator(self) -> NoisySimulator:
        return NoisySimulator(
            method=self.method,
            max_discarded_weight=self.max_discarded_weight,
            shots_per_trajectory=self.shots_per_trajectory,
        )

    def noisy(self, recipe: Recipe, instance: int) -> cirq.Circuit:
        circuit = recipe.instances()[instance]
        noisy = add_noise(circuit, recipe.build.device.value, **dict(self.noise))
        return averaged(circuit, noisy) if recipe.treatment.twirl == "all" else noisy


class Simulated(NamedTuple):
    """A distribution to sample for each instance, and the quality of their accepted state."""

    solutions: list[Solution]
    fidelity: float = math.nan
    state_error: float = math.nan


@lru_cache(maxsize=64)
def trajectories(recipe: Recipe, settings: Settings, instance: int) -> Solution:
    """One instance, ready for shots. Each holds all its gates, so few are kept at once."""
    return settings.simulator().solve(settings.noisy(recipe, instance), state_of=None)


@lru_cache(maxsize=32)
def simulate(recipe: Recipe, settings: Settings, with_state: bool) -> Simulated:
    """Solve each instance. The state is their mixture, weighted by how often each is accepted."""
    build, instances = recipe.build, recipe.instances()
    solutions, state, accepted = [], None, 0.0
    for index in range(len(instances)):
        noisy = settings.noisy(recipe, index)
        solution = settings.simulator().solve(noisy, state_of="system" if with_state else None)
        solutions.append(replace(solution, state=None))
        if solution.state is None or not solution.acceptance:
            continue
        if state is None:
            state = solution.state
        elif not _same_vector(state, solution.state):
            share = solution.acceptance / (accepted + solution.acceptance)
            state = (1 - share) * _density(state) + share * _density(solution.state)
        accepted += solution.acceptance
    if state is None:
        return Simulated(solutions)
    noiseless, target = build.problem.predict().state, build.problem.exact_state()
    if change := recipe.transformation:
        clean = NoisySimulator().solve(instances[0], state_of="system").state
        if clean is not None and fidelity(clean, noiseless) < 1 - 1e-6:
            warnings.warn(
                f"The transformer {change.name} changes the state even without noise, and "
                "fidelity and state_error include that. Dropping phases before a measurement does "
                "so, and harms no count.",
                stacklevel=1,
            )
    return Simulated(solutions, fidelity(state, noiseless), trace_distance(state, target))


def forget_solutions() -> None:
    simulate.cache_clear()
    trajectories.cache_clear()


def _same_vector(first: np.ndarray, second: np.ndarray) -> bool:
    """Twirled instances without noise agree up to a phase, and need no density matrix."""
    return first.ndim == second.ndim == 1 and trace_distance(first, second) < 1e-12


def _density(state: np.ndarray) -> np.ndarray:
    return state if state.ndim == 2 else np.outer(state, state.conj())
