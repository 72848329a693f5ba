"""How much memory and how many threads a simulation may take."""

import contextlib
import os
from functools import cache
from pathlib import Path

import psutil
from threadpoolctl import ThreadpoolController

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_memory() -> int:
    """Half of what the machine, the container or the process may hold, in bytes.

    What is free at the moment plays no part: the same run must choose the same method each time.
    """
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0) // 2


def thread_limit() -> int:
    """As many threads as NumPy's BLAS may use, so that one limit governs a whole worker."""
    limits = [library.num_threads for library in _blas().lib_controllers]
    if (setting := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        limits.append(int(setting))
    return max(1, min([os.cpu_count() or 1, *filter(None, limits)]))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
