"""Who gets the cores: the compiled loops, and not BLAS."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import threadpoolctl


def allowed_threads() -> int:
    """As many threads as NumPy may use, so that a worker's limit holds here too."""
    return min((pool["num_threads"] for pool in _pools().info()), default=os.cpu_count() or 1)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread.

    Its threads wait by spinning. On a busy machine they make work on small matrices tens of times
    slower, and on an idle one they gain little.
    """
    with _pools().limit(limits=1):
        yield


@cache
def _pools() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
