"""Simulation on a dask.distributed cluster. Tasks carry their inputs and return their counts."""

import threading
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from lcusim.errors import InputError
from lcusim.studies.ledger import failure_entry
from lcusim.studies.simulate import by_compilation, simulate
from lcusim.studies.task import REVISION
from lcusim.studies.work import Outcome, Work

_LARGEST_BATCH = 16
_CONNECT_SECONDS = 15
# Simulation's caches and kernels serve one task at a time, however many threads Dask runs.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """A client of the scheduler at an address such as `tcp://host:8786`."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'lcusim[cluster]'.") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        yield client


def run_on_cluster(works: Sequence[Work], client: Any) -> Generator[Outcome]:
    """Yield an outcome for each work, in any order. Dask reruns what a lost worker held."""
    import distributed

    size = min(_LARGEST_BATCH, 1 + len(works) // (4 * max(1, len(client.nthreads()))))
    running = distributed.as_completed(loop=client.loop)
    batches = {}

    def submit(batch: Sequence[Work]) -> None:
        future = client.submit(_Batch(batch, REVISION), key=f"lcusim-{uuid.uuid4().hex}")
        batches[future.key] = batch
        running.add(future)

    for group in by_compilation(works):
        for start in range(0, len(group), size):
            submit(group[start : start + size])
    for future in running:
        batch = batches.pop(future.key)
        try:
            outcomes = future.result()
        except Exception as error:
            if len(batch) > 1 and isinstance(error, distributed.KilledWorker):
                for work in batch:  # Find which of them kills its workers.
                    submit([work])
                continue
            outcomes = [Outcome([failure_entry(work.task, error)]) for work in batch]
        yield from outcomes


class _Batch:
    """Works to run together. As one callable, Dask neither searches nor hashes what they hold."""

    def __init__(self, works: Sequence[Work], wanted: str) -> None:
        self._works = works
        self._wanted = wanted

    def __call__(self) -> list[Outcome]:
        import distributed

        if self._wanted != REVISION:
            raise InputError("A worker runs other lcusim code. Install the same version on all.")
        with _ONE_AT_A_TIME, threadpool_limits(distributed.get_worker().state.nthreads):
            return [simulate(work) for work in self._works]
