"""A study on Quantum Engine: the calibration that it keeps, and its jobs submitted and stored."""

import time
from collections.abc import Generator, Iterator, Sequence
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import cirq

from lcusim.backends.engine import EngineError, Processor, Target
from lcusim.devices import Device, device_from_json, device_to_json, load_device
from lcusim.devices.loading import warn_of_gaps
from lcusim.studies.runners.engine.jobs import Job, Order
from lcusim.studies.runners.sampler import check_results
from lcusim.studies.runners.work import Outcome
from lcusim.studies.storage.archive import save_circuits
from lcusim.studies.storage.ledger import failure_entry
from lcusim.studies.storage.results import bits_path, load_bits, save_bits
from lcusim.studies.storage.store import CALIBRATIONS, Store, write_atomically


def _calibration_path(out: Path, target: Target) -> Path:
    parts = (quote(part, safe="") for part in str(target).split("/"))
    return out / CALIBRATIONS / f"{'+'.join(parts)}.json"


def stored_device(out: Path, target: Target) -> Device | None:
    """The calibration that the folder's jobs on `target` were compiled against."""
    path = _calibration_path(out, target)
    return load_device(str(path)) if path.exists() else None


def current_device(processor: Processor) -> Device:
    """The live calibration, as it will read back once stored, so that a restart compiles alike."""
    device = device_from_json(device_to_json(processor.device()))
    warn_of_gaps(device)
    return device


def run_on_processor(
    order: Order, device: Device, processor: Processor, store: Store
) -> Generator[Outcome]:
    """Queue every job, after its circuits and its entry are safely on disk; then store its bits."""
    if not (path := _calibration_path(store.folder, processor.target)).exists():
        write_atomically(path, device_to_json(device).encode())
    for task, circuits in order.unsaved:
        save_circuits(store.folder, task, circuits)
    yield Outcome([failure_entry(task, error) for task, error in order.refused])
    queued = []
    obstacle: EngineError | None = None
    for job in order.jobs:
        if job.new and obstacle:
            yield _failed(job, obstacle)
            continue
        store.append(job.entry, durable=True)
        try:
            if job.new:
                processor.submit(job.name, job.circuits, job.repetitions, job.sweep)
            queued.append(job)
        except EngineError as error:
            obstacle = error if error.concerns_every_job else None
            yield _failed(job, error)
    yield from _gather(queued, processor, store.folder)


def _gather(jobs: Sequence[Job], processor: Processor, out: Path) -> Iterator[Outcome]:
    deadline = time.monotonic() + processor.target.timeout
    obstacle: Exception | None = None
    for job in jobs:
        if obstacle:
            yield _failed(job, obstacle)
            continue
        try:
            results = _bits(job, processor, out, deadline)
        except (EngineError, ValueError) as error:
            if isinstance(error, EngineError) and error.concerns_every_job:
                obstacle = error
            yield _failed(job, error)
            continue
        deadline = time.monotonic() + processor.target.timeout
        for place, pieces in job.pieces.items():
            for piece in pieces:
                for index, instance in enumerate(piece.request.instances, place):
                    piece.tally.add(piece.role, instance, results[index], job.name, index)
            yield Outcome([piece.tally.entry() for piece in pieces if piece.tally.complete])


def _bits(job: Job, processor: Processor, out: Path, deadline: float) -> Sequence[cirq.Result]:
    path = bits_path(out, job.name)
    if path.exists():
        return load_bits(path)
    results = processor.results(job.name, deadline=deadline)
    check_results(results, [job.repetitions] * job.size)
    save_bits(path, results)
    return results


def _failed(job: Job, error: Exception) -> Outcome:
    tasks = {piece.tally.task.id: piece.tally.task for piece in chain(*job.pieces.values())}
    return Outcome([failure_entry(task, str(error)) for task in tasks.values()])
