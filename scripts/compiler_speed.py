"""The compiler's time and memory in any checkout, in a fresh process so that no cache is warm."""

import io
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from compiler_cases import FURTHER, REFERENCE, TIME, Case

import lcusim

ROOT = Path(__file__).resolve().parents[1]
DEVICE = "willow_pink"
WARM_UP = Case("warm-up", "heisenberg:n=3", (1, 2, 3))


@contextmanager
def checkout(revision: str) -> Iterator[Path]:
    """A temporary folder with the package as it was at a git revision."""
    command = ["git", "archive", "--format=zip", "--end-of-options", revision, "lcusim"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit(f"Cannot unpack the revision {revision!r}. Name another with --against.")
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        yield Path(folder).resolve()


def measure(tree: Path, numba_cache: str, job: str, argument: str = "") -> float:
    """Do one of the jobs of `_job` with the package in the folder `tree`."""
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": numba_cache}
    command = [sys.executable, "-W", "ignore", __file__, str(tree), job, argument]
    return float(subprocess.check_output(command, env=environment, text=True))


def _seconds(case: Case) -> float:
    (h, formula), device = case.load(), lcusim.load_device(DEVICE)
    start = time.perf_counter()
    lcusim.compile_program(h, formula, TIME, device=device)
    return time.perf_counter() - start


def _job(job: str, argument: str) -> float:
    """The seconds of the `warm-up`, a named `case` or a `long` branch, or that one's `memory`."""
    warm_up = _seconds(WARM_UP)
    if job == "warm-up":
        return warm_up
    if job == "case":
        return _seconds(next(case for case in REFERENCE + FURTHER if case.name == argument))
    long = Case("long", "ising:n=16", (1, int(argument)))
    if job == "long":
        return _seconds(long)
    tracemalloc.start()
    _seconds(long)
    return tracemalloc.get_traced_memory()[1] / 2**20


if __name__ == "__main__":
    if not Path(lcusim.__file__).is_relative_to(sys.argv[1]):
        sys.exit(f"lcusim came from {lcusim.__file__}, not from {sys.argv[1]}.")
    print(_job(*sys.argv[2:]))
