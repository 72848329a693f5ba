"""Which jobs a study needs on a processor: those already there, and new ones for the rest."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cirq

from lcusim.backends import admission, engine
from lcusim.backends.engine import EngineError, JobState, Processor
from lcusim.errors import InputError
from lcusim.studies.definition.identity import digest
from lcusim.studies.definition.point import describe
from lcusim.studies.definition.task import Task
from lcusim.studies.experiment.circuit_set import CircuitSet, Request
from lcusim.studies.runners.engine.history import History, Sent
from lcusim.studies.runners.engine.recovery import recover
from lcusim.studies.runners.sampler import Tally, compile_again
from lcusim.studies.runners.work import Work
from lcusim.studies.storage.archive import load_circuits
from lcusim.studies.storage.ledger import span_of
from lcusim.studies.storage.spans import Span, to_measure
from lcusim.studies.storage.store import Entry

_CIRCUITS_PER_JOB = 100


@dataclass(frozen=True)
class Piece:
    """One circuit's or sweep's share of one span of a task. `label` is how the log names it."""

    label: Entry
    request: Request
    tally: Tally

    @property
    def role(self) -> str:
        return self.label["role"]

    @property
    def content(self) -> tuple[object, ...]:
        """The same for the pieces of several tasks that one circuit's shots can serve."""
        return self.label["experiment"], self.label["digest"], *_identity(self.label)


@dataclass(frozen=True)
class Job:
    """A batch of circuits, or one circuit with a sweep over its twirled instances.

    Attributes:
        entry: Its line in the log.
        pieces: For each place in the batch, those that still want its shots.
        circuits: What is to be submitted; nothing if the job is already there.
    """

    entry: Entry
    pieces: Mapping[int, Sequence[Piece]]
    circuits: Sequence[cirq.Circuit] = ()
    sweep: cirq.Sweep | None = None

    @property
    def name(self) -> str:
        return self.entry["job"]

    @property
    def repetitions(self) -> int:
        return self.entry["repetitions"]

    @property
    def size(self) -> int:
        """The circuits that run, each instance of a sweep counted."""
        return sum(label.get("instances", 1) for label in self.entry["pieces"])

    @property
    def new(self) -> bool:
        return bool(self.circuits)


@dataclass
class Order:
    """What a run on a processor has to do.

    Attributes:
        jobs: The jobs to collect, of which some must first be submitted.
        unsaved: Circuits of those jobs that the folder does not hold yet.
        refused: The tasks that get no new job, and why.
        unsupported: The tasks that get one only by the override, and why.
    """

    jobs: list[Job] = field(default_factory=list)
    unsaved: list[tuple[Task, CircuitSet]] = field(default_factory=list)
    refused: list[tuple[Task, Exception | str]] = field(default_factory=list)
    unsupported: list[tuple[Task, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Admitted:
    """A piece that is fit to submit, with its circuit's size in bytes, and those that share it."""

    piece: Piece
    circuit: cirq.Circuit
    size: int
    sharers: list[Piece] = field(default_factory=list)


def plan_jobs(
    works: Iterable[Work], recorded: Iterable[Entry], processor: Processor, out: Path
) -> Order:
    """Batch the missing shots of `works`. This submits nothing and writes nothing.

    Shots that a recorded job holds stay with it, however the study has changed since. A task is
    compiled only if it has neither shots nor a live job.
    """
    order, history = Order(), History(recorded, processor, out)
    attached: dict[str, dict[int, list[Piece]]] = defaultdict(lambda: defaultdict(list))
    admitted: dict[tuple[object, ...], _Admitted] = {}
    for work in works:
        try:
            circuits, pending, saved = _circuits(work, history, out)
            pending = _awaited(history.shared_with(work.task, circuits), work, history) + pending
            held = {_identity(sent.label): sent for sent in pending}
            fresh = []
            for piece in _pieces(work, circuits, pending):
                if sent := held.get(_identity(piece.label)):
                    attached[sent.job][sent.place].append(piece)
                else:
                    fresh.append(piece)
            if not saved and circuits.whole:
                order.unsaved.append((work.task, circuits))
            for each in _admit(work.task, fresh, processor, order):
                if (first := admitted.setdefault(each.piece.content, each)) is not each:
                    first.sharers.append(each.piece)
        except EngineError as error:
            if error.concerns_every_job:
                raise
            order.refused.append((work.task, str(error)))
        except Exception as error:
            order.refused.append((work.task, error))
    order.jobs += [Job(history.entries[name], pieces) for name, pieces in attached.items()]
    order.jobs += [_job(batch, processor) for batch in _batches(admitted.values())]
    return order


def last_config(recorded: Sequence[Entry], backend: str) -> str | None:
    """The configuration that the folder's latest job on `backend` was sent to."""
    return next((e["config"] for e in reversed(recorded) if e.get("backend") == backend), None)


def _circuits(work: Work, history: History, out: Path) -> tuple[CircuitSet, list[Sent], bool]:
    """The task's circuits, those in live jobs yet to be counted, and whether they are saved."""
    sent = history.of(work.task)
    pending = _awaited(sent, work, history)
    if begun := work.circuit or (pending[-1].circuit_hash if pending else None):
        sent, pending = (
            [it for it in all_ if it.circuit_hash == begun] for all_ in (sent, pending)
        )
        if circuits := load_circuits(out, work.task, begun):
            return circuits, pending, True
        if sent and (circuits := recover(work, sent, history)):
            return circuits, pending, False
    circuits = compile_again(work)
    if begun and begun != circuits.hash:
        warnings.warn(
            f"{describe(work.task.given())}: its circuits were not stored, and Quantum Engine does "
            "not hold them all. It starts afresh.",
            stacklevel=2,
        )
    return circuits, pending if begun == circuits.hash else [], False


def _awaited(sent: Iterable[Sent], work: Work, history: History) -> list[Sent]:
    return [it for it in sent if span_of(it.label) not in work.stored and history.alive(it.job)]


def _identity(label: Entry) -> tuple[Span, str, int]:
    return span_of(label), label["role"], label["index"]


def _pieces(work: Work, circuits: CircuitSet, pending: Sequence[Sent]) -> Iterator[Piece]:
    taken = [span_of(sent.label) for sent in pending]
    for start, stop in to_measure(work.stored, work.shots, taken=taken):
        tally = Tally(work.task, circuits, (start, stop))
        for name, role in circuits.roles.items():
            for index, request in enumerate(role.requests(circuits.shots(name, (start, stop)))):
                label = {
                    "task": work.task.id,
                    "circuit_hash": circuits.hash,
                    "experiment": work.task.experiment,
                    "span": [start, stop],
                    "role": name,
                    "digest": role.digest,
                    "index": index,
                }
                if request.sweep is not None:
                    label["instances"] = len(request.instances)
                yield Piece(label, request, tally)


def _admit(
    task: Task, pieces: Sequence[Piece], processor: Processor, order: Order
) -> list[_Admitted]:
    """Check `pieces` against the processor as it is now. One that fails stops them all."""
    device = task.inputs.device
    admitted = []
    sizes: dict[int, int] = {}  # By each circuit's identity, since spans share their circuits.
    for piece in pieces:
        live = processor.configuration.specification
        if (circuit := piece.request.circuit) is None:
            raise InputError(
                "Neither the folder nor Quantum Engine holds this point's circuits, so no shots "
                "can be added. Use a new seed or folder."
            )
        if id(circuit) not in sizes:
            admission.check_available(circuit, device, live)
            sizes[id(circuit)] = engine.program_size(circuit)
        admitted.append(_Admitted(piece, circuit, sizes[id(circuit)]))
    distinct = {id(it.circuit): it.circuit for it in admitted}
    if reason := admission.unsupported(list(distinct.values()), device):
        if not processor.target.allow_unsupported:
            raise InputError(
                f"{reason} To submit it all the same, pass --allow-unsupported, or set the "
                "engine's key allow_unsupported."
            )
        order.unsupported.append((task, reason))
    return admitted


def _batches(admitted: Iterable[_Admitted]) -> Iterator[list[_Admitted]]:
    """Fill jobs to their limits. Circuits of one job run equally often, and a sweep goes alone."""
    plain = defaultdict(list)
    for each in admitted:
        if each.piece.request.sweep is None:
            plain[each.piece.request.repetitions].append(each)
        else:
            yield [each]
    for repetitions, alike in sorted(plain.items()):
        room = min(_CIRCUITS_PER_JOB, engine.MAX_JOB_REPETITIONS // repetitions)
        batch: list[_Admitted] = []
        for each in alike:
            if len(batch) == room or sum(it.size for it in [*batch, each]) > engine.MAX_JOB_BYTES:
                yield batch
                batch = []
            batch.append(each)
        yield batch


def _job(batch: Sequence[_Admitted], processor: Processor) -> Job:
    """Name a job after its content, and count on past tries that failed or were cancelled."""
    first, content = batch[0].piece, digest([it.piece.content for it in batch])
    labels = [
        it.piece.label
        | {"sharers": [[p.label["task"], p.label["circuit_hash"]] for p in it.sharers]}
        for it in batch
    ]
    names = (f"lcusim-{content}-{attempt}" for attempt in itertools.count(1))
    states = ((name, processor.state(name)) for name in names)
    name, state = next((name, state) for name, state in states if state is not JobState.DEAD)
    new = state is JobState.ABSENT
    entry = {
        "kind": "job",
        "job": name,
        "backend": first.tally.task.backend,
        "config": processor.configuration.name,
        "snapshot": processor.configuration.snapshot if new else "",
        "repetitions": first.request.repetitions,
        "pieces": labels,
    }
    pieces = {place: [it.piece, *it.sharers] for place, it in enumerate(batch)}
    return Job(entry, pieces, [it.circuit for it in batch] if new else (), first.request.sweep)
