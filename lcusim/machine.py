"""The cores and the memory that this process may use. Memory is in bytes.

Besides the machine's size, three things can cap them: the control groups of a container or a batch
job, a limit on the address space, and whatever runs the process, such as a Dask worker.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil
import threadpoolctl

PROCESS_BYTES = 500 * 2**20
"""An interpreter with Cirq loaded, and its compiled circuits."""

_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
_UNLIMITED = 2**60  # Version 1 writes "no limit" as nearly 2^63.

_imposed: ContextVar[int | None] = ContextVar("memory_limit", default=None)


class _Cap(NamedTuple):
    """A limit on memory, and how much of it is taken."""

    limit: int
    taken: int


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *_core_quotas()])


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


@contextmanager
def memory_limit(limit: int | None) -> Iterator[None]:
    """Have this thread plan as if the process could hold no more than `limit`."""
    token = _imposed.set(limit)
    try:
        yield
    finally:
        _imposed.reset(token)


def default_memory() -> int:
    """What one simulation may take: half of the tightest limit, or less to leave the process room.

    What is free at the moment plays no part: the same run must choose the same method each time.
    """
    limit = min([psutil.virtual_memory().total, *(cap.limit for cap in _caps())])
    least = limit // 16  # Small circuits still run where the process itself barely fits.
    return min(limit // 2, max(limit - PROCESS_BYTES, least))


def headroom() -> float:
    """How much more the process can take before a limit stops it. Infinite if there is none."""
    return max(0, min((cap.limit - cap.taken for cap in _caps()), default=math.inf))


def free_memory() -> int:
    """How much more it can take without being stopped, and without swapping."""
    return int(min(psutil.virtual_memory().available, headroom()))


def held_memory() -> int:
    return psutil.Process().memory_info().rss


def _caps() -> Iterator[_Cap]:
    for group, limit in _limited_groups():
        yield _Cap(limit, max(held_memory(), _held_by(group)))
    if (imposed := _imposed.get()) is not None:
        yield _Cap(imposed, held_memory())
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (addresses := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            yield _Cap(addresses, process.memory_info().vms)


@cache
def _limited_groups() -> list[tuple[Path, int]]:
    """The control groups that limit memory, each with its limit."""
    limits = (
        (group, min(_numbers(group, *_MEMORY_LIMITS), default=_UNLIMITED))
        for group in _groups("memory")
    )
    return [(group, limit) for group, limit in limits if limit < _UNLIMITED]


def _held_by(group: Path) -> int:
    """The memory of all the processes in a control group, less cached files, which give way."""
    words = _read(group / "memory.stat").split()
    figures = dict(zip(words[::2], words[1::2], strict=False))
    names = ("total_rss", "total_shmem") if "total_rss" in figures else ("anon", "shmem")  # v1, v2.
    return sum(int(figures.get(name, 0)) for name in names)


@cache
def _core_quotas() -> list[int]:
    """A group without a quota has "max" or −1 in its place, which leaves one number."""
    files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    pairs = (_numbers(group, *files) for group in _groups("cpu"))
    return [math.ceil(pair[0] / pair[1]) for pair in pairs if len(pair) == 2]


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and its ancestors, in versions 1 and 2.

    SLURM limits the job and its steps, and puts the process in a group below them. A container may
    see its own group at the root, and none of the folders that the path names.
    """
    for line in _read(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        root = _CGROUP / controller if controllers else _CGROUP
        own = PurePosixPath(name.lstrip("/"))
        yield from (root / path for path in (own, *own.parents) if ".." not in path.parts)


def _numbers(group: Path, *files: str) -> list[int]:
    return [int(word) for file in files for word in _read(group / file).split() if word.isdecimal()]


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


@cache
def _pools() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
