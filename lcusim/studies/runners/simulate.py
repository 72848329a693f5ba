"""One task on the built-in simulation. This is all that a worker does, local or remote."""

import itertools
import math
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache

from lcusim import machine
from lcusim.methods.counts import Facts, worst_truncation
from lcusim.methods.interface import Drawn
from lcusim.methods.problem import forget_states
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment import Experiment, prepare_task, simulation
from lcusim.studies.experiment.allocation import role_shots
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.storage.ledger import counts_entry, drawn_by, failure_entry
from lcusim.studies.storage.spans import Span, blocks, pieces, to_simulate
from lcusim.studies.storage.store import Entry

_PIECE_SECONDS = 2.0  # For one role. Ctrl-C loses at most a piece for each worker.

Runner = Callable[[Sequence[Work]], Generator[Outcome]]


def in_two_rounds(works: Sequence[Work], runner: Runner) -> Generator[Outcome]:
    """Start every work, then spread the remaining pieces of the long ones over the workers."""
    by_task, rest = {work.task.id: work for work in works}, []
    with closing(runner(works)) as outcomes:
        for outcome in outcomes:
            for piece in outcome.rest:
                (first,) = outcome.entries
                rest.append(replace(by_task[first["task"]], facts=first["facts"], piece=piece))
            yield outcome
    if rest:
        yield from runner(rest)


def simulate(work: Work, memory: float = math.inf) -> Outcome:
    """Draw the missing shots, if `memory` bytes suffice. A failure is an outcome like any other."""
    task = work.task
    with warnings.catch_warnings(record=True) as caught:
        try:
            experiment = prepare_task(task)
            if experiment.memory > memory:
                return Outcome(needs=experiment.memory)
            experiment = _with_room(task, experiment, memory)
            # A piece brings its point's facts, which can take minutes. But only the circuits
            # themselves tell whether a transformer has made the same ones here.
            trusted = work.piece and task.transformer is None
            known = {**(work.facts if trusted else experiment.facts)}
            known |= experiment.simulated_facts()
            known |= {"block": experiment.block} if experiment.block else {}
            spans, rest = _spans(work, experiment, known)
            drawn = shared_draws(task.experiment, work.piece)
            for role, span in itertools.product(experiment.roles, spans):
                if (role, span) not in drawn:
                    if role != "main" and span == spans[0]:  # The facts have just solved `main`.
                        experiment = _with_room(task, experiment, memory)
                    drawn[role, span] = _draw(task, experiment, known, role, span)
            entries = [
                _entry(task, span, known, {role: drawn[role, span] for role in experiment.roles})
                for span in spans
            ]
        except Exception as error:
            entries, rest = [failure_entry(task, error)], []
    return Outcome(entries, [(it.category, str(it.message)) for it in caught], rest=rest)


def _spans(work: Work, experiment: Experiment, facts: Facts) -> tuple[list[Span], list[Span]]:
    """The spans to draw now, and the pieces to leave for later."""
    if work.piece:
        return [work.piece], []
    stored = work.stored if drawn_by(facts) == drawn_by(work.facts) else ()
    spans = to_simulate(stored, work.shots, block := experiment.block)
    if not block or (least := _PIECE_SECONDS / experiment.cost.shot_seconds) >= work.shots:
        return spans, []
    first, *rest = (piece for span in spans for piece in pieces(span, block, least))
    return [first], rest


def _entry(task: Task, span: Span, facts: Facts, drawn: Mapping[str, Drawn]) -> Entry:
    facts = facts | worst_truncation(it.facts for it in drawn.values())
    return counts_entry(task, span, facts, {role: it.groups for role, it in drawn.items()})


def _with_room(task: Task, experiment: Experiment, memory: float) -> Experiment:
    """`experiment`, or if memory is short a fresh one, with all earlier solutions forgotten."""
    within_share = machine.held_memory() + experiment.memory <= machine.PROCESS_BYTES + memory
    if within_share and machine.headroom() >= machine.default_memory():
        return experiment
    simulation.forget_solutions()
    forget_states()
    return prepare_task(task)


@lru_cache(maxsize=1)
def shared_draws(experiment: str, piece: Span | None) -> dict[tuple[str, Span], Drawn]:
    """What the latest experiment has drawn so far. Its other observables would draw the same."""
    return {}


def _draw(task: Task, experiment: Experiment, facts: Facts, role: str, span: Span) -> Drawn:
    drawn = (
        experiment.draw(
            role,
            role_shots(facts, role, stop - start),
            int(digest(task.experiment, role, start), 16),
            role_shots(facts, role, start),
        )
        for start, stop in blocks(span, experiment.block)
    )
    groups, lost = next(drawn)
    for block in drawn:
        lost = worst_truncation([lost, block.facts])
        for total, histogram in zip(groups, block.groups, strict=True):
            total.update(histogram)
    return Drawn(groups, lost)


def by_compilation(works: Iterable[Work]) -> list[list[Work]]:
    """Group the works that share a compiled circuit, which one worker then compiles once.

    Each piece of a long simulation is a group of its own, so that workers can share the point.
    """
    groups: dict[tuple[str, Span | None], list[Work]] = {}
    for work in works:
        groups.setdefault((work.task.compilation, work.piece), []).append(work)
    return [_by_experiment(group) for group in groups.values()]


def _by_experiment(works: list[Work]) -> list[Work]:
    """Put the works that share their solutions side by side, in the order they first appear."""
    first: dict[str, int] = {}
    return sorted(works, key=lambda work: first.setdefault(work.task.experiment, len(first)))
