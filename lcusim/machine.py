"""The cores and the memory that this process may use, which a container can limit."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psutil
import threadpoolctl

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
    own = (setting.isdecimal() and int(setting)) or cores()
    return min([own, *(pool["num_threads"] for pool in _pools().info())])


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread.

    Its threads wait by spinning. On a busy machine they make work on small matrices tens of times
    slower, and on an idle one they gain little.
    """
    with _pools().limit(limits=1):
        yield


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


@cache
def _pools() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
