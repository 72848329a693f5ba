"""Limits on cores and memory, read from made-up control groups on a machine of 64 cores."""

import os
from types import SimpleNamespace

import cirq
import psutil
import pytest

from lcusim import InputError, NoisySimulator, load_hamiltonian, machine
from lcusim.backends import max_exact_qubits
from lcusim.exact import exact_state

MIB, GIB = 2**20, 2**30
HELD = 300 * MIB
NO_LIMIT_V1 = 9223372036854771712


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def forget():
        machine._limited_groups.cache_clear()
        machine._core_quotas.cache_clear()

    def write(membership, files):
        (tmp_path / "membership").write_text(membership)
        for name, content in files.items():
            path = tmp_path / "cgroup" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    memory = SimpleNamespace(total=256 * GIB, available=200 * GIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "held_memory", lambda: HELD)
    monkeypatch.setattr(machine, "_CGROUP", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    forget()
    yield write
    forget()


TREES = {
    "SLURM, v2": (
        "0::/slurm/job_7/step_0/task_0\n",
        {
            "slurm/memory.max": 200 * GIB,
            "slurm/job_7/memory.max": 4 * GIB,
            "slurm/job_7/cpu.max": "250000 100000",
            "slurm/job_7/step_0/memory.max": 8 * GIB,
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_7/step_0/task_0/cpu.max": "max 100000",
            "slurm/job_8/memory.max": GIB,
        },
    ),
    "SLURM, v1": (
        "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm/job_7\n2:cpuset:/other\n0::/\n",
        {
            "memory/memory.limit_in_bytes": NO_LIMIT_V1,
            "memory/slurm/job_7/memory.limit_in_bytes": 4 * GIB,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
            "memory/other/memory.limit_in_bytes": GIB,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100_000,
            "cpu/slurm/job_7/cpu.cfs_quota_us": 300_000,
            "cpu/slurm/job_7/cpu.cfs_period_us": 100_000,
        },
    ),
    "container, v2": (
        "0::/\n",
        {"memory.max": 6 * GIB, "memory.high": 4 * GIB, "cpu.max": "300000 100000"},
    ),
    "container, v1": (
        "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n",
        {
            "memory/memory.limit_in_bytes": 4 * GIB,
            "cpu/cpu.cfs_quota_us": 150_000,
            "cpu/cpu.cfs_period_us": 50_000,
        },
    ),
}


@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_limit_of_the_group_and_its_ancestors_governs(cgroups, tree):
    cgroups(*TREES[tree])
    assert machine.cores() == 3
    assert machine.default_memory() == 2 * GIB
    assert machine.free_memory() == 4 * GIB - HELD
    assert max_exact_qubits() == 13


def test_without_control_groups_the_machine_governs(cgroups):
    assert machine.cores() == 64
    assert (machine.default_memory(), machine.free_memory()) == (128 * GIB, 200 * GIB)


@pytest.mark.parametrize(
    ("membership", "limit", "figures"),
    [
        ("0::/job", "job/memory.max", f"anon {2 * GIB}\nfile {2 * GIB}\nshmem {GIB}"),
        (
            "4:memory:/job",
            "memory/job/memory.limit_in_bytes",
            f"rss 0\nshmem {GIB}\ntotal_cache {2 * GIB}\ntotal_rss {2 * GIB}\ntotal_shmem {GIB}",
        ),
    ],
    ids=["v2", "v1"],
)
def test_other_processes_of_the_job_count_but_cached_files_do_not(
    cgroups, membership, limit, figures
):
    cgroups(membership, {limit: 4 * GIB, f"{limit.rpartition('/')[0]}/memory.stat": figures})
    assert (machine.default_memory(), machine.free_memory()) == (2 * GIB, GIB)


@pytest.mark.parametrize(("limit", "budget"), [(8192, 2048), (2000, 1000), (800, 300), (480, 30)])
def test_an_imposed_limit_leaves_the_process_room(cgroups, limit, budget):
    cgroups(*TREES["SLURM, v2"])
    with machine.memory_limit(limit * MIB):
        assert machine.default_memory() == budget * MIB
    assert machine.default_memory() == 2 * GIB


def test_what_no_longer_fits_beside_what_is_held_is_refused(cgroups):
    qubits = cirq.LineQubit.range(16)
    circuit = cirq.Circuit(cirq.H.on_each(qubits), cirq.measure(*qubits, key="m"))
    with machine.memory_limit(HELD + MIB):
        with pytest.raises(InputError, match=r"16 qubits needs .* left under .* memory limit"):
            NoisySimulator().run(circuit)
        assert NoisySimulator(memory=GIB).run(circuit).repetitions == 1
    with machine.memory_limit(HELD // 2), pytest.raises(InputError, match="do not fit"):
        exact_state(load_hamiltonian("ising:n=4"), 1.0)
