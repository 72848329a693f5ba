"""One task on the built-in simulation. This is all that a worker does, local or remote."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from lcusim import machine
from lcusim.methods.counts import Facts
from lcusim.methods.problem import forget_states
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import Experiment, prepare_task, simulation
from lcusim.studies.experiment.allocation import role_shots
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.storage.ledger import counts_entry, failure_entry
from lcusim.studies.storage.spans import Span, blocks, to_simulate


def simulate(work: Work, memory: float = math.inf) -> Outcome:
    """Draw the missing shots, if `memory` bytes suffice. A failure is an outcome like any other."""
    task = work.task
    with warnings.catch_warnings(record=True) as caught:
        try:
            experiment = prepare_task(task)
            if experiment.memory > memory:
                return Outcome(needs=experiment.memory)
            experiment = _with_room(task, experiment, memory)
            known = dict(experiment.facts)
            same_circuit = known.get("circuit_hash") == work.circuit
            spans = to_simulate(work.stored if same_circuit else (), work.shots)
            counts: dict[Span, dict[str, list[Counter[str]]]] = {span: {} for span in spans}
            known |= experiment.simulated_facts()
            drawn = shared_draws(task.experiment)
            for role, span in itertools.product(experiment.roles, spans):
                if (role, span) not in drawn:
                    if role != "main" and span == spans[0]:  # The facts have just solved `main`.
                        experiment = _with_room(task, experiment, memory)
                    drawn[role, span] = _draw(task, experiment, known, role, span)
                counts[span][role] = drawn[role, span]
            entries = [counts_entry(task, span, known, counts[span]) for span in spans]
        except Exception as error:
            entries = [failure_entry(task, error)]
    return Outcome(entries, [(warning.category, str(warning.message)) for warning in caught])


def _with_room(task: Task, experiment: Experiment, memory: float) -> Experiment:
    """`experiment`, or if memory is short a fresh one, with all earlier solutions forgotten."""
    within_share = machine.held_memory() + experiment.memory <= machine.PROCESS_BYTES + memory
    if within_share and machine.headroom() >= machine.default_memory():
        return experiment
    simulation.simulate.cache_clear()
    forget_states()
    return prepare_task(task)


@lru_cache(maxsize=1)
def shared_draws(experiment: str) -> dict[tuple[str, Span], list[Counter[str]]]:
    """What the latest experiment has drawn so far. Its other observables would draw the same."""
    return {}


def _draw(
    task: Task, experiment: Experiment, facts: Facts, role: str, span: Span
) -> list[Counter[str]]:
    drawn = (
        experiment.sample_groups(
            role,
            role_shots(facts, role, stop - start),
            int(digest(task.experiment, role, start), 16),
        )
        for start, stop in blocks(span)
    )
    groups = next(drawn)
    for block in drawn:
        for total, histogram in zip(groups, block, strict=True):
            total.update(histogram)
    return groups


def by_compilation(works: Iterable[Work]) -> list[list[Work]]:
    """Group the works that share a compiled circuit, which one worker then compiles once."""
    groups: dict[str, list[Work]] = {}
    for work in works:
        groups.setdefault(work.task.compilation, []).append(work)
    return [_by_experiment(group) for group in groups.values()]


def _by_experiment(works: list[Work]) -> list[Work]:
    """Put the works that share their solutions side by side, in the order they first appear."""
    first: dict[str, int] = {}
    return sorted(works, key=lambda work: first.setdefault(work.task.experiment, len(first)))
