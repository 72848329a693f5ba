"""Small study files, and real processes to run them in."""

import json
import multiprocessing
import os
import time

import pytest

from lcusim import studies
from lcusim.studies.experiment import recipes

# Children are forked from a server that has imported the package, so each starts at once.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["distributed", "lcusim.analysis", "pytest"])


def write_study(folder, *, shots=200, seed=1, name="study", tail="", **sweep):
    """A study of a two-spin chain; keywords add to or replace the keys of its sweep."""
    sweep = {"hamiltonian": "ising:n=2", "steps": [1, 2], "diagnostics": False, **sweep}
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in sweep.items())
    path = folder / f"{name}.toml"
    path.write_text(f"seed = {seed}\nshots = {shots}\n[sweep]\n{keys}{tail}")
    return path


def collect(study, out, **options):
    return studies.collect(study, out, **{"progress": False, **options})


def forbid_compiling(monkeypatch):
    """Fail the test if a study asks for a compiled circuit, even one that is cached."""
    for name in ("program", "flags"):
        monkeypatch.setattr(recipes.Build, name, property(lambda _: pytest.fail("It compiled.")))


def counts(results):
    return [(record.point, record.counts) for record in results.records]


def unordered(facts):
    """`facts`, with the couplers as a set."""
    return {**facts, "couplers": frozenset(facts["couplers"].split(", "))}


def log_lines(out):
    log = out / "counts.jsonl"
    return log.read_bytes().splitlines(keepends=True) if log.exists() else []


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def start(function, *arguments, **options):
    """Call `function` in a new process, which leads a process group as a shell's job does."""
    process = _PROCESSES.Process(target=_lead, args=(function, arguments, options), daemon=True)
    process.start()
    return process


def _lead(function, arguments, options):
    os.setpgid(0, 0)
    function(*arguments, **options)


def finish(process):
    """The exit status of a process that must end by itself."""
    process.join(timeout=180)
    assert not process.is_alive()
    return process.exitcode


def wait_for(condition):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value
