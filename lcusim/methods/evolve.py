"""`evolve`: each shot is one noiseless run of the whole repeat-until-success algorithm."""

import warnings
from collections import Counter
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from typing import TYPE_CHECKING, Any, NamedTuple

import cirq
import numpy as np

from lcusim.backends.costs import Cost
from lcusim.devices import Device
from lcusim.errors import InputError
from lcusim.exact import Plan, exact_state
from lcusim.exact.layers import DENSE_QUBITS
from lcusim.exact.representation import VECTOR_QUBITS
from lcusim.hamiltonians import Hamiltonian, InitialState
from lcusim.methods.counts import Counts, Facts
from lcusim.methods.interface import Columns, DirectMethod, Drawn, Experiment
from lcusim.planning.plans.api import plan

if TYPE_CHECKING:
    from lcusim.studies.definition.point import Point

_NO_CIRCUIT = (
    "The method evolve needs feed-forward, which Google's devices lack, and runs on state vectors "
    "with device = 'ideal'. On a device, use the method lcu with post-selected `segments`."
)
_PLAN_SECONDS = 0.3
_ROUNDED_UP = Context(prec=3, rounding=ROUND_CEILING)


class RunSummary(NamedTuple):
    """One run, as a histogram's key. Its error is rounded up to three digits, and 0 if aborted."""

    completed: int
    attempts: int
    corrections: int
    exponentials: int
    error: float

    @property
    def tries(self) -> int:
        return self.attempts + self.corrections

    def __str__(self) -> str:
        return " ".join(map(str, self))

    @classmethod
    def parse(cls, key: str) -> "RunSummary":
        completed, attempts, corrections, exponentials, error = key.split()
        return cls(int(completed), int(attempts), int(corrections), int(exponentials), float(error))


class Evolve(DirectMethod):
    name = "evolve"
    keys = ("epsilon", "beta", "plan", "rigorous")
    own_columns = (
        *("plan_steps", "plan_chi", "plan_base", "plan_segments", "plan_basis"),
        *("error_mean", "error_max"),
        *("attempts_mean", "attempts_max", "corrections_mean", "corrections_max"),
        *("tries_mean", "tries_max", "tries_bound"),
        *("exponentials_mean", "exponentials_max", "exponentials_bound"),
    )

    def check(self, point: "Point", hamiltonian: Hamiltonian, device: Device) -> None:
        if device.qubits or device.uniform:
            raise InputError(_NO_CIRCUIT)
        if (size := hamiltonian.num_qubits) > VECTOR_QUBITS:
            raise InputError(f"A study of evolve takes at most {VECTOR_QUBITS} qubits: {size}.")

    def prepare(self, point: "Point", hamiltonian: Hamiltonian, state: InitialState) -> Experiment:
        return _Runs(point, hamiltonian, state)

    def columns(self, point: Mapping[str, Any], facts: Facts, counts: Counts) -> Columns:
        """Means and maxima over the runs. The error is that of the completed ones."""
        runs = [(RunSummary.parse(key), count) for key, count in counts["main"].items()]
        completed = [(run, count) for run, count in runs if run.completed]
        row: Columns = {
            "shots": sum(count for _, count in runs),
            "successes": sum(count for _, count in completed),
        }
        for name in ("attempts", "corrections", "tries", "exponentials", "error"):
            if among := completed if name == "error" else runs:
                total = sum(getattr(run, name) * count for run, count in among)
                row[f"{name}_mean"] = total / sum(count for _, count in among)
                row[f"{name}_max"] = max(getattr(run, name) for run, _ in among)
        return row


class _Runs:
    """An `Experiment` whose shots are runs of one plan."""

    roles = ("main",)

    def __init__(self, point: "Point", hamiltonian: Hamiltonian, state: InitialState) -> None:
        self._plan = chosen = plan(
            hamiltonian,
            point.time,
            point.epsilon,
            failure=point.beta,
            kind=point.plan,
            base=point.base,
            rigorous=point.rigorous,
        )
        if chosen.note:
            warnings.warn(chosen.note, RuntimeWarning, stacklevel=2)
        self._state = state
        self.memory = 10 * 16 * 2**hamiltonian.num_qubits
        self.cost = Cost("state_vector", self.memory, _PLAN_SECONDS, _run_seconds(chosen))
        self.block = self.cost.block()
        self.facts: Facts = {
            "system_qubits": hamiltonian.num_qubits,
            "plan_steps": str(chosen.formula.steps),
            "plan_chi": chosen.formula.chi,
            "plan_base": chosen.formula.product.name,
            "plan_segments": chosen.segments,
            "plan_basis": chosen.basis,
            "p_success_bound": 1 - point.beta,
            "tries_bound": 2 * chosen.max_attempts - chosen.segments,
            "exponentials_bound": float(chosen.n_exp or chosen.max_exponentials),
            "circuit_hash": None,
        }

    def jobs(self, role: str, shots: int) -> list[tuple[cirq.Circuit, int]]:
        raise InputError(_NO_CIRCUIT)

    def tally(self, role: str, result: cirq.Result) -> Counter[str]:
        raise InputError(_NO_CIRCUIT)

    def sample(self, role: str, shots: int, seed: int) -> Counter[str]:
        rng = np.random.default_rng(seed)
        target = exact_state(self._plan.hamiltonian, self._plan.time, self._state)
        start = exact_state(self._plan.hamiltonian, 0.0, self._state)
        counts: Counter[str] = Counter()
        for _ in range(shots):
            run = self._plan.run(start, seed=rng)
            distance = 0.0 if run.state is None else float(np.linalg.norm(run.state - target))
            error = float(_ROUNDED_UP.create_decimal_from_float(distance))
            costs = run.attempts, run.corrections, run.exponentials
            counts[str(RunSummary(int(run.succeeded), *costs, error))] += 1
        return counts

    def draw(self, role: str, shots: int, seed: int, first: int = 0) -> Drawn:
        return Drawn([self.sample(role, shots, seed)])

    def simulated_facts(self) -> Facts:
        return {"simulator": self.cost.method}


def _run_seconds(chosen: Plan) -> float:
    """Nominal. A small system's branches are matrices, and a large one's lists of exponentials."""
    size, tries = (
        2**chosen.hamiltonian.num_qubits,
        chosen.expected_exponentials / chosen.attempt_cost,
    )
    if chosen.hamiltonian.num_qubits <= DENSE_QUBITS:
        return 1e-4 + tries * len(chosen.formula.steps) * (1.5e-5 + 1e-9 * size**2)
    return chosen.expected_exponentials * chosen.hamiltonian.num_qubits * (3e-6 + 2e-9 * size)
