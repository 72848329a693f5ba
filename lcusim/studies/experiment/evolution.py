"""The method `evolve`: each shot is one noiseless run of the repeat-until-success algorithm."""

import warnings
from collections import Counter
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import cirq
import numpy as np

from lcusim.errors import InputError
from lcusim.exact import exact_state, plan
from lcusim.hamiltonians import Hamiltonian
from lcusim.studies.definition.point import Point
from lcusim.studies.experiment.circuit_set import CircuitSet
from lcusim.studies.experiment.facts import MAX_PREDICTED_QUBITS, Facts

_NO_CIRCUIT = (
    "The method evolve needs feed-forward, which Google's devices lack, and runs on state vectors "
    "with device = 'ideal'. On a device, use the method lcu with post-selected `segments`."
)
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


def check_evolve(point: Point, hamiltonian: Hamiltonian) -> None:
    if point.device != "ideal":
        raise InputError(_NO_CIRCUIT)
    if (size := hamiltonian.num_qubits) > MAX_PREDICTED_QUBITS:
        raise InputError(f"A study of evolve takes at most {MAX_PREDICTED_QUBITS} qubits: {size}.")


class EvolveExperiment:
    """A point of the method `evolve`. See `Experiment`."""

    roles = ("main",)

    def __init__(self, point: Point, hamiltonian: Hamiltonian) -> None:
        self._plan = chosen = plan(
            hamiltonian, point.time, point.epsilon, failure=point.beta, kind=point.plan
        )
        if chosen.note:
            warnings.warn(chosen.note, RuntimeWarning, stacklevel=2)
        self._state = point.initial_state
        self.memory = 10 * 16 * 2**hamiltonian.num_qubits
        self.facts: Facts = {
            "system_qubits": hamiltonian.num_qubits,
            "plan_steps": str(chosen.formula.steps),
            "plan_chi": chosen.formula.chi,
            "plan_segments": chosen.segments,
            "p_success_bound": 1 - point.beta,
            "tries_bound": 2 * chosen.max_attempts - chosen.segments,
            "exponentials_bound": float(chosen.n_exp or chosen.max_exponentials),
            "circuit_hash": None,
        }

    def circuits(self) -> CircuitSet:
        raise InputError(_NO_CIRCUIT)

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

    def simulated_facts(self) -> Facts:
        return {"simulator": "state_vector"}
