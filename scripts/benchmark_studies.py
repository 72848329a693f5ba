"""How studies scale with workers and with points, and where a noise study spends its time.

Each measurement runs in a fresh process, so that no cache is warm. This one does no work itself,
because a child inherits its parent's peak memory.
"""

import json
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

import lcusim
from lcusim import studies, workflow
from lcusim.backends import NoisySimulator
from lcusim.compiler import Program
from lcusim.methods import Problem
from lcusim.studies.experiment import circuits, design, simulation
from lcusim.studies.storage import store

NOISE_STUDY = {
    "hamiltonian": "ising:n=4",
    "device": "willow_pink",
    "steps": [[1, 4], [1, 2, 6]],
    "time": [0.2, 0.4, 0.6, 0.8, 1.0],
    "noise_scale": [step / 10 for step in range(1, 21)],
    "max_qubits": 8,
}
STAGES: dict[str, list[tuple[Any, str]]] = {
    "compile, with twins and bases": [(Problem, "compile"), (Program, "variant")],
    "hash the circuits": [(circuits.CircuitExperiment, "_digest")],
    "exact values": [(design.Design, "facts")],
    "add noise": [(simulation, "add_noise")],
    "simulate": [(NoisySimulator, "solve")],
    "draw and count shots": [(circuits.CircuitExperiment, "draw")],
    "store": [(store.Store, "append"), (store.Store, "write_manifest")],
    "table, figures and report": [(workflow, "write_results")],
}


def write_study(folder: Path, name: str, shots: int, sweep: dict[str, Any]) -> Path:
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in sweep.items())
    path = folder / f"{name}.toml"
    path.write_text(f"shots = {shots}\n[sweep]\n{keys}")
    return path


def fresh(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def seconds(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def collect(study: Path, out: Path) -> float:
    return seconds(studies.collect, study, out, progress=False)


def table(title: str, heading: list[str], rows: list[list[str]]) -> None:
    lines = [heading, ["---"] * len(heading), *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def throughput(study: Path, out: Path, workers: int) -> tuple[float, float]:
    """Points a second from the first stored point to the last, and the whole run's seconds."""
    moments, append = [], store.Store.append

    def timed(*arguments: Any, **options: Any) -> None:
        append(*arguments, **options)
        moments.append(time.perf_counter())

    store.Store.append = timed
    with threadpool_limits(1):
        whole = seconds(studies.collect, study, out, workers=workers, progress=False)
    return (len(moments) - 1) / (moments[-1] - moments[0]), whole


def scaling(study: Path) -> None:
    runs = {n: fresh(throughput, study, study.with_name(f"workers-{n}"), n) for n in (1, 2)}
    rate, whole = runs[1]
    table(
        f"Workers of one thread each, on {os.cpu_count()} cores",
        ["workers", "points a second", "ratio", "whole run with start-up (s)", "ratio"],
        [
            [str(n), f"{r:.2f}", f"{r / rate:.2f}", f"{w:.1f}", f"{whole / w:.2f}"]
            for n, (r, w) in runs.items()
        ],
    )


def peak_megabytes() -> float:
    scale = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / scale


def reopen(study: Path, out: Path) -> tuple[float, float, float]:
    """Seconds to resume a finished study and to load it, and the memory that both added."""
    before = psutil.Process().memory_info().rss / 1e6
    resume = collect(study, out)
    return resume, seconds(lcusim.load_results, out), peak_megabytes() - before


def many_points(folder: Path) -> None:
    measured = {}
    for points in (1000, 10_000):
        sweep = {
            "hamiltonian": "ising:n=2",
            "time": [step / 10 for step in range(1, 11)],
            "noise_scale": list(range(points // 10)),
            "diagnostics": False,
        }
        study, out = write_study(folder, f"small-{points}", 1000, sweep), folder / f"{points}"
        first = fresh(collect, study, out)
        measured[f"{points:,}"] = (first, *fresh(reopen, study, out))
    measured["ratio"] = tuple(
        large / small for small, large in zip(*measured.values(), strict=True)
    )
    table(
        "Many small points",
        ["points", "first run (s)", "resume (s)", "load_results (s)", "added peak memory (MB)"],
        [[name, *(f"{value:.1f}" for value in values)] for name, values in measured.items()],
    )


def by_stage(study: Path, out: Path) -> Counter[str]:
    """Seconds in each stage, without those of the stages that it calls."""
    spent: Counter[str] = Counter()
    stack = ["everything else"]

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any, **options: Any) -> Any:
            stack.append(stage)
            start = time.perf_counter()
            try:
                return function(*arguments, **options)
            finally:
                elapsed = time.perf_counter() - start
                spent[stack.pop()] += elapsed
                spent[stack[-1]] -= elapsed

        return wrapper

    for stage, places in STAGES.items():
        for owner, name in places:
            setattr(owner, name, timed(stage, getattr(owner, name)))
    whole = seconds(lcusim.run_study, study, out, workers=1, progress=False)
    spent["everything else"] += whole
    return spent


def stages(study: Path) -> None:
    spent = fresh(by_stage, study, study.with_name("stages"))
    whole, kernel = spent.total(), spent["simulate"]
    times = [*spent.most_common(), ("whole study", whole)]
    table(
        "A noise study of 200 points in one process, by stage",
        ["stage", "seconds", "share", "ratio to simulating"],
        [[name, f"{t:.2f}", f"{t / whole:.0%}", f"{t / kernel:.2f}"] for name, t in times],
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up = write_study(folder, "warm-up", 10, NOISE_STUDY | {"time": 1, "noise_scale": 1})
        fresh(collect, warm_up, folder / "warm-up")  # Fills Numba's disk cache.
        study = write_study(folder, "noise", 20_000, NOISE_STUDY)
        stages(study)
        longer = NOISE_STUDY | {"time": [step / 10 for step in range(1, 11)]}
        scaling(write_study(folder, "scaling", 20_000, longer))
        many_points(folder)


if __name__ == "__main__":
    main()
