"""Simulation on this machine's cores, within the memory that is free."""

import queue
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence

from lcusim import machine
from lcusim.studies.runners.simulate import by_compilation, shared_draws, simulate
from lcusim.studies.runners.work import Outcome, Work
from lcusim.studies.runners.worker import Worker, WorkerLost
from lcusim.studies.storage.ledger import failure_entry

_WORTH_WORKERS = 15.0  # Seconds of work left at which workers repay their start.
_PATIENCE = 2.0  # Seconds between looks at how much is left.


def run_locally(works: Sequence[Work], workers: int | None) -> Generator[Outcome]:
    """Yield an outcome for each work, in any order.

    Without `workers`, this process starts on the work itself, and hands over to one worker a core
    only if enough is left. Work too large for a worker's share of memory waits for a later round,
    with fewer workers that have more threads each. If none can be started, this process goes on.
    """
    shared_draws.cache_clear()
    left = {(work.task.id, work.piece): work for work in works}
    needs = [0]
    while left:
        free = machine.free_memory()
        fitting = free // (machine.PROCESS_BYTES + min(needs))
        size = min(workers or machine.cores(), len(left), fitting)
        if size <= 1:
            break
        needs = []
        pool = _Pool(list(left.values()), size, memory=free / size - machine.PROCESS_BYTES)
        try:
            for work, outcome in pool.run(at_once=workers is not None):
                if outcome.needs:
                    needs.append(outcome.needs)
                else:
                    del left[work.task.id, work.piece]
                    yield outcome
        except (WorkerLost, OSError) as error:
            yield Outcome(
                warnings=[(RuntimeWarning, f"The study went on without workers. {error}")]
            )
            break
        finally:
            pool.close()
    yield from (simulate(work) for group in by_compilation(left.values()) for work in group)


class _Backlog:
    """Work shared between threads. Each keeps to one compilation's group while that lasts."""

    def __init__(self, works: Sequence[Work]) -> None:
        self.left = len(works)
        self._fresh = deque(deque(group) for group in by_compilation(works))
        self._current: dict[int, deque[Work]] = {}
        self._mutex = threading.Lock()

    def take(self) -> Work | None:
        thread = threading.get_ident()
        with self._mutex:
            if not self.left:
                return None
            if not self._current.get(thread):
                fullest = max(self._current.values(), key=len, default=deque())
                self._current[thread] = self._fresh.popleft() if self._fresh else fullest
            self.left -= 1
            return self._current[thread].popleft()


class _Pool:
    """`size` workers, each fed by a thread of this process and allowed `memory` bytes."""

    def __init__(self, works: Sequence[Work], size: int, *, memory: float) -> None:
        self._backlog = _Backlog(works)
        self._size = size
        self._memory = memory
        self._done: queue.SimpleQueue[tuple[Work, Outcome] | Exception] = queue.SimpleQueue()
        self._workers: list[Worker] = []
        self._mutex = threading.Lock()
        self._ready = threading.Event()
        self._closed = threading.Event()

    def run(self, *, at_once: bool) -> Iterator[tuple[Work, Outcome]]:
        total = self._backlog.left
        for _ in range(self._size):
            threading.Thread(target=self._feed, args=(at_once,), daemon=True).start()
        for _ in range(total):
            if not at_once and not self._ready.is_set() and (work := self._backlog.take()):
                yield work, simulate(work, self._memory)
            elif isinstance(done := self._next_done(), Exception):
                raise done
            else:
                yield done

    def close(self) -> None:
        with self._mutex:
            self._closed.set()
        for worker in self._workers:
            worker.kill()

    def _next_done(self) -> tuple[Work, Outcome] | Exception:
        while True:
            try:
                return self._done.get(timeout=1.0)  # On Windows, an endless wait ignores Ctrl-C.
            except queue.Empty:
                continue

    def _feed(self, at_once: bool) -> None:
        try:
            if at_once or self._worth_starting():
                worker = self._start()
                while work := self._backlog.take():
                    worker, outcome = self._attempt(worker, work)
                    self._done.put((work, outcome))
        except Exception as error:
            self._done.put(error)

    def _worth_starting(self) -> bool:
        """Wait until the work left looks long, at the pace since the first look."""
        self._closed.wait(_PATIENCE)  # The first tasks also load devices and kernels.
        began, before = time.monotonic(), self._backlog.left
        while not self._closed.wait(_PATIENCE):
            left = self._backlog.left
            pace = (time.monotonic() - began) / (before - left + 1)
            if pace * left > _WORTH_WORKERS:
                return True
        return False

    def _start(self) -> Worker:
        with self._mutex:
            if self._closed.is_set():
                raise WorkerLost("The run has ended.")
            worker = Worker(threads=max(1, machine.cores() // self._size))
            self._workers.append(worker)
        worker.wait_until_ready()
        self._ready.set()
        return worker

    def _attempt(self, worker: Worker, work: Work) -> tuple[Worker, Outcome]:
        """Replace a worker that dies. Work that kills the replacement too has failed."""
        for _ in range(2):
            try:
                return worker, worker.simulate(work, self._memory)
            except WorkerLost as error:
                cause = str(error)
                worker = self._start()
        return worker, Outcome([failure_entry(work.task, cause)])
