"""A worker process, and the handle by which a run talks to it over a pair of pipes.

It is a fresh interpreter that never imports the user's script, so a script needs no
`if __name__ == "__main__"` guard. It exits when its pipe closes, as it does if the run is killed.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import IO, Any, cast

from lcusim.studies.definition.identity import REVISION
from lcusim.studies.runners.simulate import simulate
from lcusim.studies.runners.work import Outcome, Work

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_PROGRAM = """
import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run to handle.
from lcusim.studies.runners.worker import serve; serve()
"""


class WorkerLost(RuntimeError):
    """The process ended without answering, or is of no use."""


class Worker:
    """A process whose numerical libraries use `threads` threads."""

    def __init__(self, threads: int) -> None:
        limits = {f"{library}_NUM_THREADS": str(threads) for library in _THREAD_VARIABLES}
        path = os.pathsep.join(map(str, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={
                **os.environ,
                **limits,
                "VECLIB_MAXIMUM_THREADS": str(threads),
                "PYTHONPATH": path,
            },
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    def wait_until_ready(self) -> None:
        if self._ask(None) != REVISION:
            raise WorkerLost("The code of lcusim has changed on disk since it was imported.")

    def simulate(self, work: Work, memory: float) -> Outcome:
        return self._ask((work, memory))

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._replies):
            with contextlib.suppress(OSError):
                pipe.close()

    def _ask(self, request: object) -> Any:
        try:
            _send(self._requests, request)
            return pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            raise WorkerLost(
                f"A worker process ended with status {self._process.returncode}. "
                "If it ran out of memory, try fewer workers."
            ) from None


def serve() -> None:
    """Answer requests until the run goes away."""
    # Take the pipes off the standard streams, where a stray print would corrupt them.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[tuple[Work, float] | None] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        except EOFError:
            pass
        except Exception:
            sys.excepthook(*sys.exc_info())
        os._exit(1)  # At once, even in the middle of a task.

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        while True:
            request = requests.get()
            _send(replies, simulate(*request) if request else REVISION)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
