"""How work is shared out, with the worker's process replaced by a thread of this one."""

import threading
import weakref
from collections import defaultdict

import pytest

from lcusim import NoisySimulator, machine
from lcusim.studies import TasksFailed, load_records
from lcusim.studies.experiment.circuits import CircuitExperiment
from lcusim.studies.runners import local
from lcusim.studies.runners.simulate import simulate
from lcusim.studies.runners.worker import WorkerLost
from tests.studies.support import collect, counts, wait_for, write_study

GIGABYTE = 2**30
FREE_MEMORY = machine.free_memory


@pytest.fixture
def crew(monkeypatch):
    """On a machine of four cores and 10 GB, what each worker ran, by its number of threads."""
    done = defaultdict(list)
    turn = threading.Lock()

    class Worker:
        def __init__(self, threads):
            self.points = []
            done[threads].append(self.points)

        def simulate(self, work, memory):
            if work.task.point.time == 13:
                raise WorkerLost("A worker process ended.")
            with turn:
                outcome = simulate(work, memory)
            self.points += [work.task.point] * bool(outcome.entries)
            return outcome

        wait_until_ready = kill = lambda self: None

    monkeypatch.setattr(local, "Worker", Worker)
    monkeypatch.setattr(machine, "cores", lambda: 4)
    monkeypatch.setattr(machine, "free_memory", lambda: 10 * GIGABYTE)
    return done


def test_a_short_study_starts_no_worker(tmp_path, crew, monkeypatch):
    monkeypatch.setattr(local, "_WORTH_WORKERS", 1e6)
    monkeypatch.setattr(local, "_PATIENCE", 0.001)
    assert collect(write_study(tmp_path, time=[0.5, 1.0, 1.5]), tmp_path / "out").unfinished == 0
    assert not crew


def test_a_long_study_is_handed_over_to_a_worker_a_core(tmp_path, crew, monkeypatch):
    def slow(work, memory):
        wait_for(lambda: crew[1] and any(crew[1]))
        return simulate(work, memory)

    study = write_study(tmp_path, noise_scale=list(range(8)))
    serial = collect(study, tmp_path / "serial", workers=1)
    monkeypatch.setattr(local, "_WORTH_WORKERS", 0)
    monkeypatch.setattr(local, "_PATIENCE", 0.001)
    monkeypatch.setattr(local, "simulate", slow)
    assert counts(collect(study, tmp_path / "out")) == counts(serial)
    assert list(crew) == [1]


def test_points_of_one_compilation_share_a_worker(tmp_path, crew):
    times = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
    collect(write_study(tmp_path, noise_scale=[0, 1, 2], time=times), tmp_path / "out", workers=2)
    compilations = sum(len({point.time for point in points}) for points in crew[2])
    assert compilations <= len(times) + 1  # The last group may be shared.


def test_large_tasks_wait_for_fewer_workers(tmp_path, crew, monkeypatch):
    memory = property(lambda self: int(self._point.time * GIGABYTE))
    monkeypatch.setattr(CircuitExperiment, "memory", memory)
    study = write_study(tmp_path, time=[0.5, 4.0, 1.0, 4.1, 4.2, 9.0])
    assert collect(study, tmp_path / "out", workers=4).unfinished == 0
    times = {threads: {p.time for ran in crew[threads] for p in ran} for threads in crew}
    assert times == {1: {0.5, 1.0}, 2: {4.0, 4.1, 4.2}}


def test_a_task_that_kills_its_workers_fails_alone(tmp_path, crew):
    with pytest.raises(TasksFailed, match=r"time = 13.0.*worker process ended"):
        collect(write_study(tmp_path, time=[0.5, 13, 1.0]), tmp_path / "out", workers=2)
    assert len(load_records(tmp_path / "out").records) == 2


def test_without_usable_workers_the_run_goes_on_alone(tmp_path, crew, monkeypatch):
    def fail(self):
        raise WorkerLost("It cannot start.")

    monkeypatch.setattr(local.Worker, "wait_until_ready", fail)
    with pytest.warns(RuntimeWarning, match="without workers. It cannot start"):
        results = collect(write_study(tmp_path, time=[0.5, 1.0]), tmp_path / "out", workers=2)
    assert results.unfinished == 0


def test_a_limit_on_memory_leaves_room_for_fewer_workers(tmp_path, crew, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", FREE_MEMORY)
    with machine.memory_limit(machine.held_memory() + int(2.5 * machine.PROCESS_BYTES)):
        collect(write_study(tmp_path, time=[0.5, 1.0, 1.5, 2.0]), tmp_path / "out", workers=4)
    assert {threads: len(workers) for threads, workers in crew.items()} == {2: 2}


def test_solutions_are_forgotten_when_memory_is_short(tmp_path, monkeypatch):
    def solve(self, *arguments, **options):
        others.append(len(alive))
        solution = real_solve(self, *arguments, **options)
        alive.add(solution._draw)
        return solution

    real_solve, alive, others = NoisySimulator.solve, weakref.WeakSet(), []
    monkeypatch.setattr(NoisySimulator, "solve", solve)
    study = write_study(tmp_path, time=[0.71, 0.72], diagnostics=True)
    roomy = collect(study, tmp_path / "roomy", workers=1)
    assert others == list(range(8))
    others.clear()
    monkeypatch.setattr(machine, "headroom", lambda: 2**20)
    short = collect(study, tmp_path / "short", workers=1)
    assert others == [0] * 8
    assert short.records == roomy.records
