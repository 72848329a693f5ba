"""Real processes, stopped in every way, end with the counts of an undisturbed run."""

import os
import random
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest

from lcusim.cli import main
from lcusim.studies import load_records
from tests.studies.support import collect, counts, finish, log_lines, start, wait_for, write_study

SWEEP = {"time": [0.5, 1.0, 1.5], "noise_scale": list(range(40)), "shots": 2500}
POINTS = 120


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), **SWEEP)


@pytest.fixture(scope="module")
def undisturbed(study):
    return counts(collect(study, study.parent / "out", workers=1))


def command(study, out, *flags):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Shells disable it for `job &`.
    main(["run", str(study), "--out", str(out), *flags])


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_sigkill_at_random_moments(study, undisturbed, tmp_path):
    rng = random.Random(0)
    for more in (0, 1, 7, 20, 30):
        target = len(log_lines(tmp_path)) + more
        process = start(collect, study, tmp_path, workers=1)
        wait_for(lambda: (tmp_path / ".lock").exists() and len(log_lines(tmp_path)) >= target)  # noqa: B023
        time.sleep(rng.uniform(0, 0.01))
        process.kill()
        assert finish(process) == -signal.SIGKILL
    assert 0 < load_records(tmp_path).unfinished < POINTS
    assert counts(collect(study, tmp_path)) == undisturbed


def test_workers_can_be_lost_and_end_with_their_run(study, undisturbed, tmp_path):
    """Ctrl-C, then a killed worker and a killed run, on one folder."""

    def workers_of(process, lines):
        wait_for(lambda: len(log_lines(tmp_path)) > lines)
        return psutil.Process(process.pid).children()

    process = start(command, study, tmp_path, "--workers", "2")
    workers = workers_of(process, 0)
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process) == 130
    assert [ended(worker) for worker in workers] == [True, True]

    process = start(command, study, tmp_path, "--workers", "2")
    workers = workers_of(process, len(log_lines(tmp_path)))
    process.kill()
    wait_for(lambda: all(map(ended, workers)))
    assert load_records(tmp_path).unfinished

    process = start(collect, study, tmp_path, workers=2)
    max(workers_of(process, len(log_lines(tmp_path))), key=lambda w: w.cpu_times().user).kill()
    assert finish(process) == 0
    assert counts(load_records(tmp_path)) == undisturbed


def on_a_small_disk(study, out, size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    with open(os.devnull, "w") as sys.stderr:  # noqa: PTH123
        command(study, out, "--workers", "1")


def test_a_failed_write(study, undisturbed, tmp_path):
    assert finish(start(on_a_small_disk, study, tmp_path, 1000)) == 1
    assert {path.name for path in tmp_path.iterdir()} <= {".lock"}
    manifest = (study.parent / "out" / "study.json").stat().st_size
    assert finish(start(on_a_small_disk, study, tmp_path, manifest + 1)) == 1
    assert 0 < load_records(tmp_path).unfinished < POINTS
    assert counts(collect(study, tmp_path)) == undisturbed


def test_two_runs_on_one_folder_take_turns(study, undisturbed, tmp_path):
    processes = [start(collect, study, tmp_path, workers=1) for _ in range(2)]
    assert [finish(process) for process in processes] == [0, 0]
    assert counts(load_records(tmp_path)) == undisturbed
    assert len(log_lines(tmp_path)) == len(log_lines(study.parent / "out"))


def test_a_script_needs_no_main_guard(tmp_path):
    study = write_study(tmp_path, time=[0.5, 1.0])
    script = "from lcusim import studies\nstudies.collect('study.toml', 'out', workers=2)\nprint(1)"
    (tmp_path / "script.py").write_text(script)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout) == (0, "1\n"), run.stderr
    assert "2/2" in run.stderr
    assert counts(load_records(tmp_path / "out")) == counts(collect(study, tmp_path / "serial"))
