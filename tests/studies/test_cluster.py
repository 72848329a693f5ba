"""Studies on a real Dask scheduler, with workers in processes of their own, all on loopback."""

import asyncio
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

from lcusim import InputError
from lcusim.studies import TasksFailed, load_records
from lcusim.studies.runners import cluster
from tests.studies.support import collect, counts, log_lines, start, wait_for, write_study


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    any_port = {"dashboard_address": "127.0.0.1:0"}  # For its health page, which is always on.
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs=any_port, **options) as local:
        yield local


def serve(address, folder, memory_limit):
    async def work():
        options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
        options |= {"nthreads": 2, "memory_limit": memory_limit}
        async with distributed.Worker(address, **options) as worker:
            await worker.finished()

    os.chdir(folder)
    asyncio.run(work())


@pytest.fixture
def add_worker(scheduler, tmp_path_factory):
    processes = []

    def add_worker(memory_limit=None):
        folder = str(tmp_path_factory.mktemp("worker"))
        processes.append(start(serve, scheduler.scheduler_address, folder, memory_limit))
        return processes[-1]

    yield add_worker
    for process in processes:
        process.kill()


@pytest.mark.parametrize("retries", [3, 0], ids=["Dask retries", "Dask gives up"])
@pytest.mark.slow
def test_counts_survive_the_loss_of_a_worker(tmp_path, scheduler, add_worker, retries):
    scheduler.scheduler.allowed_failures = retries
    file, out = tmp_path / "h.txt", tmp_path / "out"
    file.write_text("1.0 [X0] +\n0.5 [Z0 Z1]")
    sweep = {"hamiltonian": "h.txt", "time": [0.5, 1.0, 1.5], "noise_scale": list(range(30))}
    study = write_study(tmp_path, **sweep, shots=2000)
    undisturbed = counts(collect(study, tmp_path / "serial", workers=1))

    with ThreadPoolExecutor() as pool:
        run = pool.submit(collect, study, out, scheduler=scheduler.scheduler_address)
        wait_for(lambda: (out / "study.json").exists() or run.done())
        file.unlink()  # No worker has started yet, so none can have read it.
        first = add_worker()
        wait_for(lambda: log_lines(out) or run.done())
        first.kill()
        assert load_records(out).unfinished
        add_worker()
        assert counts(run.result(timeout=180)) == undisturbed


@pytest.mark.slow
def test_a_small_worker_uses_the_method_that_fits_or_says_why_not(tmp_path, scheduler, add_worker):
    """A density matrix of 13 qubits needs 1.6 GB, and qsim's trajectories of 26 need 1.1 GB."""
    worker, out = add_worker("2GB"), tmp_path / "out"
    sweep = {"method": "trotter", "steps": [1], "device": "uniform:two_qubit=0.01", "shots": 5}
    tail = '[[sweep]]\nhamiltonian = "ising:n=26"\nsimulation = "trajectories"'
    study = write_study(tmp_path, hamiltonian=[f"ising:n={n}" for n in (2, 13)], **sweep)
    study.write_text(study.read_text().replace("[sweep]", "[common]") + f"[[sweep]]\n{tail}")
    with pytest.raises(TasksFailed, match=r"Cannot simulate 26 qubits in 763 MiB of memory"):
        collect(study, out, scheduler=scheduler.scheduler_address)
    methods = [record.facts["simulator"] for record in load_records(out).records]
    assert methods == ["density_matrix", "trajectories"]
    assert worker.is_alive()


@pytest.mark.slow
def test_a_worker_too_small_to_start_on_anything_is_named(tmp_path, scheduler, add_worker, capsys):
    add_worker("10MB")
    statuses = scheduler.scheduler.workers.values()
    wait_for(lambda: any(worker.status.name == "paused" for worker in statuses))
    with ThreadPoolExecutor() as pool:
        study, address = write_study(tmp_path), scheduler.scheduler_address
        run = pool.submit(collect, study, tmp_path / "out", scheduler=address)
        wait_for(lambda: "raise --memory-limit" in capsys.readouterr().err or run.done())
        assert not run.done()
        add_worker()
        assert not run.result(timeout=180).unfinished


def test_the_loss_of_the_scheduler_ends_the_run(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    study, address = write_study(tmp_path), scheduler.scheduler_address
    with ThreadPoolExecutor() as pool:
        run = pool.submit(collect, study, tmp_path / "out", scheduler=address)
        wait_for(lambda: scheduler.scheduler.tasks or run.done())
        scheduler.close()
        with pytest.raises(ConnectionError, match="Lost the Dask scheduler"):
            run.result(timeout=180)


def test_a_worker_with_other_code_is_refused(tmp_path, scheduler, add_worker, monkeypatch):
    monkeypatch.setattr(cluster, "REVISION", "another")
    add_worker()
    with pytest.raises(InputError, match="other lcusim code"):
        collect(write_study(tmp_path), tmp_path / "out", scheduler=scheduler.scheduler_address)


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            collect(write_study(tmp_path), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"lcusim\[cluster\]"):
        collect(write_study(tmp_path), tmp_path / "out", scheduler="tcp://127.0.0.1:1")
