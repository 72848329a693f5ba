"""Which jobs a study needs on a processor: those already there, and new ones for the rest."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import cirq

from lcusim.backends import engine
from lcusim.backends.engine import JobState, Processor
from lcusim.studies.ledger import failure_entry, span_of
from lcusim.studies.results import bits_path
from lcusim.studies.sampling import LONGEST_SPAN, Tally, prepare_again
from lcusim.studies.shots import Span, disjoint, to_measure
from lcusim.studies.store import Entry
from lcusim.studies.task import digest
from lcusim.studies.work import Work

_CIRCUITS_PER_JOB = 100


@dataclass(frozen=True)
class Piece:
    """One circuit's share of one span of a task. `label` is how the log names it."""

    label: Entry
    role: str
    circuit: cirq.Circuit
    repetitions: int
    size: int
    tally: Tally


@dataclass(frozen=True)
class Job:
    """A batch of circuits. `pieces` holds those that are still wanted, by their place in it."""

    name: str
    labels: Sequence[Entry]
    repetitions: int
    pieces: Mapping[int, Piece]
    new: bool

    @property
    def circuits(self) -> list[cirq.Circuit]:
        return [piece.circuit for piece in self.pieces.values()]

    def entry(self) -> Entry:
        content = {"repetitions": self.repetitions, "pieces": self.labels}
        return {"kind": "job", "job": self.name, **content}


@dataclass
class Order:
    """The jobs to collect, and the failures of tasks that can have none."""

    jobs: list[Job] = field(default_factory=list)
    failures: list[Entry] = field(default_factory=list)


def plan_jobs(
    works: Iterable[Work], recorded: Iterable[Entry], processor: Processor, out: Path
) -> Order:
    """Compile `works` and batch their missing shots. This submits nothing.

    Shots that a recorded job holds stay with it, however the study has changed since.
    """
    order = Order()
    alive = cache(
        lambda job: bits_path(out, job).exists() or processor.state(job) is JobState.ALIVE
    )
    begun: dict[str, list[tuple[Entry, Entry]]] = defaultdict(list)
    for entry in recorded:
        for label in entry["pieces"]:
            begun[label["task"]].append((entry, label))

    wanted: dict[str, Piece] = {}
    attached: dict[str, Entry] = {}
    for work in works:
        pending = [
            (entry, label)
            for entry, label in begun[work.task.id]
            if span_of(label) not in work.stored and alive(entry["job"])
        ]
        try:
            pieces = list(_pieces(work, [label for _, label in pending]))
        except Exception as error:
            order.failures.append(failure_entry(work.task, error))
            continue
        wanted |= {digest(piece.label): piece for piece in pieces}
        attached |= {entry["job"]: entry for entry, _ in pending}

    for name, entry in attached.items():
        keys = enumerate(map(digest, entry["pieces"]))
        if held := {index: wanted.pop(key) for index, key in keys if key in wanted}:
            order.jobs.append(Job(name, entry["pieces"], entry["repetitions"], held, new=False))
    order.jobs += [_name(batch, processor) for batch in _batches(wanted.values())]
    return order


def _pieces(work: Work, pending: Sequence[Entry]) -> Iterator[Piece]:
    if pending:
        work = replace(work, circuit=pending[0]["circuit_hash"])
    experiment = prepare_again(work)

    @cache
    def runs(role: str, shots: int) -> list[tuple[cirq.Circuit, int, bytes]]:
        device = work.task.inputs.device
        return [(c, n, engine.serialize(c, device)) for c, n in experiment.jobs(role, shots)]

    taken = disjoint([*work.stored, *map(span_of, pending)])
    spans: list[Span] = [span for span in taken if span not in work.stored]
    for start, stop in spans + to_measure(taken, work.shots, longest=LONGEST_SPAN):
        tally = Tally(work.task, experiment, (start, stop))
        for role in experiment.roles:
            for index, (circuit, repetitions, program) in enumerate(runs(role, stop - start)):
                label = {
                    "task": work.task.id,
                    "circuit_hash": experiment.facts["circuit_hash"],
                    "span": [start, stop],
                    "role": role,
                    "index": index,
                    "program": hashlib.sha256(program).hexdigest()[:16],
                }
                yield Piece(label, role, circuit, repetitions, len(program), tally)


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """Fill jobs to their limits. All circuits of a job run equally often."""
    ordered = sorted(pieces, key=lambda piece: piece.repetitions)
    for repetitions, alike in itertools.groupby(ordered, key=lambda piece: piece.repetitions):
        room = min(_CIRCUITS_PER_JOB, engine.MAX_JOB_REPETITIONS // repetitions)
        batch: list[Piece] = []
        for piece in alike:
            if len(batch) == room or sum(p.size for p in [*batch, piece]) > engine.MAX_JOB_BYTES:
                yield batch
                batch = []
            batch.append(piece)
        yield batch


def _name(batch: Sequence[Piece], processor: Processor) -> Job:
    """Name a job after its content, and count on past tries that failed or were cancelled."""
    labels = [piece.label for piece in batch]
    names = (f"lcusim-{digest(labels)}-{attempt}" for attempt in itertools.count(1))
    states = ((name, processor.state(name)) for name in names)
    name, state = next((name, state) for name, state in states if state is not JobState.DEAD)
    new = state is JobState.ABSENT
    return Job(name, labels, batch[0].repetitions, dict(enumerate(batch)), new)
