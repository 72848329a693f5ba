"""Real processes, stopped in every way, end with the counts of an undisturbed run."""

import io
import math
import os
import random
import resource
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from lcusim.cli import main
from lcusim.studies import load_records, load_study
from lcusim.studies.definition.resolution import make_tasks, share_bases
from lcusim.studies.definition.task import SIMULATOR
from lcusim.studies.runners.work import Work
from lcusim.studies.runners.worker import Worker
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


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_sigkill_at_random_moments(study, undisturbed, tmp_path):
    rng = random.Random(0)
    for more in (0, 1, 7, 20, 30):
        target = len(log_lines(tmp_path)) + more
        process = start(collect, study, tmp_path, workers=1)
        wait_for(lambda n=target: (tmp_path / ".lock").exists() and len(log_lines(tmp_path)) >= n)
        time.sleep(rng.uniform(0, 0.01))
        process.kill()
        assert finish(process) == -signal.SIGKILL
    assert 0 < load_records(tmp_path).unfinished < POINTS
    assert counts(collect(study, tmp_path, workers=1)) == undisturbed


def workers_of(process, out):
    wait_for(lambda: log_lines(out))
    return psutil.Process(process.pid).children()


@pytest.mark.slow
def test_ctrl_c_stops_the_run_and_its_workers(study, undisturbed, tmp_path):
    process = start(command, study, tmp_path, "--workers", "2")
    workers = workers_of(process, tmp_path)
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process) == 130
    assert [ended(worker.pid) for worker in workers] == [True, True]
    assert 0 < load_records(tmp_path).unfinished < POINTS
    assert counts(collect(study, tmp_path, workers=1)) == undisturbed


@pytest.mark.slow
def test_an_unguarded_script_survives_the_loss_of_a_worker(study, undisturbed, tmp_path):
    script = f"import lcusim.studies\nlcusim.studies.collect({str(study)!r}, '.', workers=2)"
    (tmp_path / "script.py").write_text(script)
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as process:
        max(workers_of(process, tmp_path), key=lambda worker: worker.cpu_times().user).kill()
    assert process.returncode == 0
    assert counts(load_records(tmp_path)) == undisturbed


def die_during_an_endless_task(study, pid_file):
    (task,) = share_bases(make_tasks(load_study(study), SIMULATOR))
    worker = Worker(threads=1)
    worker.wait_until_ready()
    (child,) = psutil.Process().children()
    pid_file.write_text(str(child.pid))
    idle = child.cpu_times().user
    threading.Thread(target=worker.simulate, args=(Work(task, 10**12), math.inf)).start()
    wait_for(lambda: child.cpu_times().user > idle + 0.2)
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.slow
def test_a_busy_worker_dies_with_its_run(tmp_path):
    process = start(die_during_an_endless_task, write_study(tmp_path), tmp_path / "pid")
    assert finish(process) == -signal.SIGKILL
    assert wait_for(lambda: ended(int((tmp_path / "pid").read_text())))


def on_a_small_disk(study, out, size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    sys.stderr = io.StringIO()  # Pytest captures it in a file, which the limit would stop too.
    command(study, out, "--workers", "1")


def test_a_failed_write(study, undisturbed, tmp_path):
    assert finish(start(on_a_small_disk, study, tmp_path, 1000)) == 1
    assert {path.name for path in tmp_path.iterdir()} <= {".lock"}
    manifest = (study.parent / "out" / "study.json").stat().st_size
    assert finish(start(on_a_small_disk, study, tmp_path, manifest + 1)) == 1
    assert 0 < load_records(tmp_path).unfinished < POINTS
    assert counts(collect(study, tmp_path, workers=1)) == undisturbed


def test_two_runs_on_one_folder_take_turns(study, undisturbed, tmp_path):
    processes = [start(collect, study, tmp_path, workers=1) for _ in range(2)]
    assert [finish(process) for process in processes] == [0, 0]
    assert counts(load_records(tmp_path)) == undisturbed
    assert len(log_lines(tmp_path)) == len(log_lines(study.parent / "out"))
