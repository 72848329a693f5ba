"""The cores and the memory that this process may use, which a container can limit."""

import math
import os
from pathlib import Path

import psutil

from lcusim.exact.threads import allowed_threads

_CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    match _numbers("cpu.max"):
        case [quota, period]:
            return min(allowed or 1, math.ceil(quota / period))
    return allowed or 1


def thread_limit() -> int:
    """As many threads as NumPy's BLAS may use, so that one limit governs a whole worker."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return min(allowed_threads(), (setting.isdecimal() and int(setting)) or cores())


def default_memory() -> int:
    """Half of what the machine, the container or the process may hold, in bytes.

    What is free at the moment plays no part: the same run must choose the same method each time.
    """
    limits = [psutil.virtual_memory().total, *_container_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0) // 2


def free_memory() -> int:
    """In bytes."""
    limits = [limit - psutil.Process().memory_info().rss for limit in _container_memory()]
    return int(min([psutil.virtual_memory().available, *limits]))


def _container_memory() -> list[int]:
    return _numbers("memory.max") + _numbers("memory/memory.limit_in_bytes")


def _numbers(name: str) -> list[int]:
    """The figures in a control-group file; none where it is absent or sets no limit."""
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
