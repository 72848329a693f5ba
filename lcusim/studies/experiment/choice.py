"""Which simulation a point gets: an exact one if it fits, and otherwise the faster trajectories.

An exact method is never given up for a faster one, since it alone gives the fidelity. The choice
rests on nominal costs and not on the clock, so that a study gives the same counts at every run.
"""

import warnings
from functools import lru_cache
from typing import NamedTuple

from lcusim.backends import max_exact_qubits
from lcusim.backends.costs import Cost
from lcusim.backends.mps.trajectories import MpsTrajectories
from lcusim.backends.simulator import EXACT_METHODS
from lcusim.errors import InputError
from lcusim.exact import ConvergenceError
from lcusim.machine import default_memory
from lcusim.studies.experiment.recipes import Build, Recipe
from lcusim.studies.experiment.simulation import Settings
from lcusim.wording import in_bytes

AUTO, MPS = "auto", MpsTrajectories.METHOD

MAX_QUBITS = 500
"""Several times the largest chip. The time to compile and plan grows faster than the square."""

_SHARED_WORTH = 0.5  # Shots that share trajectories are worth about this many independent ones.


class Choice(NamedTuple):
    """How all of a point's circuits are simulated. An exact method needs no `cost`."""

    settings: Settings
    cost: Cost | None = None


def check_reach(build: Build, method: str) -> None:
    """Refuse, without compiling, a circuit that `method` is sure not to simulate."""
    if (size := build.problem.hamiltonian.num_qubits) > MAX_QUBITS:
        raise InputError(
            f"The system has {size:,} qubits, and a study simulates at most {MAX_QUBITS}."
        )
    if method in (AUTO, MPS):
        return
    width = build.problem.least_width(reset=build.reset)
    needed = 24 * 4**size if method == "density_matrix" else 16 * 2**width
    if needed > (room := default_memory()):
        raise InputError(
            f'simulation = "{method}" needs at least {in_bytes(needed)} for {width} qubits, and '
            f'may use {in_bytes(room)}. Leave the key out, or set it to "{MPS}".'
        )


def choose(hardest: Recipe, asked: Settings) -> Choice:
    """The simulation that serves the point's `hardest` circuit, and so all the others."""
    build = hardest.build
    if asked.method == AUTO and build.program.num_qubits < max_exact_qubits():
        return Choice(asked)
    least = build.problem.least_width(reset=build.reset)
    spare = build.max_qubits == "all" and build.program.num_qubits > least
    remedy = f'With a number in place of max_qubits = "all", it can have as few as {least} qubits.'
    try:
        cost = _least_cost(hardest, asked, asked.simulator().memory)
    except InputError as error:
        raise InputError(f"{error} {remedy}" if spare else str(error)) from None
    if cost.method in EXACT_METHODS:
        return Choice(asked)
    if spare and asked.method == AUTO and least <= max_exact_qubits():
        warnings.warn(
            "A circuit is too wide to solve exactly. It is sampled by trajectories, which is slow "
            f"and leaves fidelity and state_error empty. {remedy}",
            stacklevel=1,
        )
    return Choice(asked._replace(method=cost.method), cost)


@lru_cache(maxsize=256)
def _least_cost(recipe: Recipe, asked: Settings, memory: int) -> Cost:
    """`memory` is what the simulators will take by default, and is here for the cache."""
    noisy = asked.noisy(recipe, 0)
    if asked.method != AUTO:
        return asked.simulator().cost(noisy)
    mps = asked._replace(method=MPS).simulator()
    try:
        whole = asked.simulator().cost(noisy)
    except InputError:
        try:
            return mps.cost(noisy)
        except ConvergenceError as error:
            width = recipe.build.program.num_qubits
            raise InputError(
                f"Cannot simulate {width} qubits without truncation. {error}"
            ) from None
    if whole.method in EXACT_METHODS:
        return whole
    try:
        truncated = mps.cost(noisy)
    except ConvergenceError:
        return whole
    worth = _SHARED_WORTH if asked.shots_per_trajectory > 1 else 1
    return truncated if truncated.shot_seconds < worth * whole.shot_seconds else whole
