"""The cores and the memory that this process may use, which a container can limit."""

import math
import os
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    match _numbers("cpu.max"):
        case [quota, period]:
            return min(allowed or 1, math.ceil(quota / period))
    return allowed or 1


def free_memory() -> int:
    """In bytes."""
    limits = [limit - psutil.Process().memory_info().rss for limit in _numbers("memory.max")]
    return int(min([psutil.virtual_memory().available, *limits]))


def _numbers(name: str) -> list[int]:
    """The figures in a control-group file; none where it is absent or sets no limit."""
    try:
        return [int(word) for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
