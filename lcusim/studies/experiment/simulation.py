"""One role of a point under the built-in simulation."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import cirq
import numpy as np

from lcusim.backends import NoisySimulator, Solution
from lcusim.backends.trajectories import Trajectories
from lcusim.devices import add_noise
from lcusim.errors import InputError
from lcusim.exact.distances import fidelity, trace_distance
from lcusim.mitigation.twirling import averaged
from lcusim.studies.experiment.recipes import Build, Recipe


class Simulated(NamedTuple):
    """A distribution to sample for each instance, and the quality of their accepted state."""

    solutions: list[Solution]
    fidelity: float = math.nan
    state_error: float = math.nan


@lru_cache(maxsize=32)
def simulate(recipe: Recipe, noise: tuple[tuple[str, Any], ...], with_state: bool) -> Simulated:
    """Solve each instance. The state is their mixture, weighted by how often each is accepted."""
    build, instances = recipe.build, recipe.instances()
    solutions, state, accepted = [], None, 0.0
    for circuit in instances:
        noisy = add_noise(circuit, build.device.value, **dict(noise))
        if recipe.treatment.twirl == "all":
            noisy = averaged(circuit, noisy)
        solution = _solve(noisy, build, with_state)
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


def _solve(noisy: cirq.Circuit, build: Build, with_state: bool) -> Solution:
    """If the qubits that `max_qubits = "all"` allowed are too many, say that they can go."""
    least = build.problem.least_width(reset=build.reset)
    spare = build.max_qubits == "all" and build.program.num_qubits > least
    remedy = f'With a number in place of max_qubits = "all", it can have as few as {least} qubits.'
    try:
        solution = NoisySimulator().solve(noisy, state_of="system" if with_state else None)
    except InputError as error:
        if spare:
            raise InputError(f"{error} {remedy}") from None
        raise
    if spare and solution.method == Trajectories.METHOD:
        warnings.warn(
            "A circuit is too wide to solve exactly. It is sampled by trajectories, which is slow "
            f"and leaves fidelity and state_error empty. {remedy}",
            stacklevel=1,
        )
    return solution


def _same_vector(first: np.ndarray, second: np.ndarray) -> bool:
    """Twirled instances without noise agree up to a phase, and need no density matrix."""
    return first.ndim == second.ndim == 1 and trace_distance(first, second) < 1e-12


def _density(state: np.ndarray) -> np.ndarray:
    return state if state.ndim == 2 else np.outer(state, state.conj())
