"""Simulation on a dask.distributed cluster. Tasks carry their inputs and return their counts."""

import queue
import sys
import threading
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from lcusim import machine
from lcusim.errors import InputError
from lcusim.studies.definition.identity import REVISION
from lcusim.studies.runners.simulate import by_compilation, simulate
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.storage.ledger import failure_entry

_LARGEST_BATCH = 16
_CONNECT_SECONDS = 15
# Simulation's caches and kernels serve one task at a time, however many threads Dask runs.
_ONE_AT_A_TIME = threading.Lock()
_KILLED = (
    "Each Dask worker that tried this point died. If they ran out of memory, raise their "
    "--memory-limit, and keep it within what their job may use."
)
_PAUSED = "Dask has paused a worker that is short of memory. If it stays so, raise --memory-limit."


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """A client of the scheduler at an address such as `tcp://host:8786`."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'lcusim[cluster]'.") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        try:
            yield client
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise ConnectionError(f"Lost the Dask scheduler at {scheduler}.") from error


def run_on_cluster(works: Sequence[Work], client: Any) -> Generator[Outcome]:
    """Yield an outcome for each work, in any order. Dask reruns what a lost worker held.

    Two batches a worker are in flight. They shrink as workers join and as the work runs out.
    """
    import distributed

    groups = deque(by_compilation(works))
    left = len(works)
    running: dict[Any, Sequence[Work]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(batch: Sequence[Work]) -> None:
        future = client.submit(_Batch(batch), key=f"lcusim-{uuid.uuid4().hex}")
        running[future] = batch
        future.add_done_callback(finished.put)

    if works and not client.nthreads():
        print("Waiting for a Dask worker to join.", file=sys.stderr)
    paused = False
    while groups or running:
        slots = max(1, 2 * len(client.nthreads()))
        while groups and len(running) < slots:
            group, size = groups.popleft(), min(_LARGEST_BATCH, 1 + left // (4 * slots))
            submit(group[:size])
            left -= len(group[:size])
            if group[size:]:
                groups.appendleft(group[size:])
        try:
            future = finished.get(timeout=1.0)
        except queue.Empty:
            if not paused and (paused := _has_paused_worker(client)):
                print(_PAUSED, file=sys.stderr)
            continue
        batch = running.pop(future)
        if (error := future.exception()) is None:
            yield from future.result()
        elif not isinstance(error, distributed.KilledWorker):
            yield from (Outcome([failure_entry(work.task, error)]) for work in batch)
        elif len(batch) > 1:
            for work in batch:  # Find which of them kills its workers.
                submit([work])
        else:
            yield Outcome([failure_entry(batch[0].task, _KILLED)])


def _has_paused_worker(client: Any) -> bool:
    workers = client.scheduler_info().get("workers", {}).values()
    return any(worker["status"] == "paused" for worker in workers)


def _usable_memory(worker: Any) -> int | None:
    """The bytes that a worker's process may hold before Dask pauses or terminates it."""
    import dask.config

    if not (limit := worker.memory_manager.memory_limit):
        return None
    pause = worker.memory_manager.memory_pause_fraction
    terminate = dask.config.get("distributed.worker.memory.terminate")
    return int(limit * min(pause or 1, terminate or 1))


class _Batch:
    """Works to run together. As one callable, Dask neither searches nor hashes what they hold."""

    def __init__(self, works: Sequence[Work]) -> None:
        self._works = works
        self._revision = REVISION

    def __call__(self) -> list[Outcome]:
        import distributed

        if self._revision != REVISION:
            raise InputError("A worker runs other lcusim code. Install the same version on all.")
        worker = distributed.get_worker()
        with (
            _ONE_AT_A_TIME,
            threadpool_limits(worker.state.nthreads),
            machine.memory_limit(_usable_memory(worker)),
        ):
            return [simulate(work) for work in self._works]
