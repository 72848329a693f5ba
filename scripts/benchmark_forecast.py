"""A dry run's forecast beside the time that the study then takes, each in a fresh process."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

from benchmark_studies import NOISE_STUDY, fresh, seconds, table, write_study
from threadpoolctl import threadpool_limits

from lcusim import studies

WILLOW = {"device": "willow_pink", "time": 0.5}
SMALL = {"hamiltonian": "ising:n=2", "noise_scale": list(range(100)), "diagnostics": False}
STUDIES: dict[str, tuple[int, dict[str, Any]]] = {
    "200 noisy points": (20_000, NOISE_STUDY),
    "1,000 small points": (1000, SMALL | {"time": [step / 10 for step in range(1, 11)]}),
    "Mitigated": (10**6, WILLOW | {"hamiltonian": "ising:n=6", "steps": [1, 4], "mitigate": True}),
    "100 twirled instances": (10**4, WILLOW | {"hamiltonian": "ising:n=4", "twirl": 100}),
    "12 qubits": (10**4, WILLOW | {"hamiltonian": "heisenberg:n=11", "steps": [1, 3]}),
    "20 spins, noiseless": (10**4, {"hamiltonian": "ising:n=20"}),
    "60 spins, noiseless": (10**4, {"hamiltonian": "ising:n=60", "time": 0.5}),
    "16 spins by qsim": (100, WILLOW | {"hamiltonian": "ising:n=16", "simulation": "trajectories"}),
    "30 spins": (1000, WILLOW | {"hamiltonian": "ising:n=30", "max_qubits": "all"}),
    "4 × 4 spins": (500, WILLOW | {"hamiltonian": "ising:n=16,rows=4", "max_qubits": "all"}),
    "`evolve`": (2000, {"hamiltonian": "ising:n=4", "method": "evolve"}),
}


def forecast(study: Path) -> tuple[str, float]:
    with threadpool_limits(1):
        found = studies.dry_run(study, study.with_suffix(""), progress=False)
    return found.simulations[0].method, found.seconds


def measure(study: Path) -> float:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return seconds(studies.collect, study, study.with_suffix(""), workers=1, progress=False)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for index, (name, (shots, sweep)) in enumerate(STUDIES.items()):
            study = write_study(Path(folder), str(index), shots, sweep)
            (method, told), took = fresh(forecast, study), fresh(measure, study)
            rows.append([name, f"`{method}`", f"{told:.1f}", f"{took:.1f}", f"{told / took:.2f}"])
    table("Forecasts", ["Study", "Method", "Forecast, s", "Measured, s", "Ratio"], rows)


if __name__ == "__main__":
    main()
