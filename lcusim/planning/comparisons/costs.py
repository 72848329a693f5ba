"""What each method costs to reach a target error, at its own best order and step counts."""

import bisect
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import cirq
import pandas as pd
from tqdm import tqdm

from lcusim.compiler import DurationWarning
from lcusim.devices import Device
from lcusim.errors import InputError, check_integer, check_real
from lcusim.exact.distances import LEAST_ERROR, sum_distance
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import InitialState, load_hamiltonian
from lcusim.methods import METHODS, CircuitMethod, Problem
from lcusim.planning.comparisons.families import Family, families
from lcusim.rounding import coarse, first_least

_ONE_NORMS = (4.0, 2.0, 1.4, 1.15)
_SEGMENTS = (1, 2, 4)
# Up to this many candidates, estimated within this factor of the cheapest, are compiled.
_COMPILED, _SLACK = 3, 1.5

_Circuits = Sequence[tuple[float, Problem]]


class _Candidate(NamedTuple):
    family: Family
    formula: MultiProductFormula
    circuits: _Circuits
    error: float

    @property
    def estimate(self) -> float:
        return _estimate(self.family, self.circuits)


def cost_against_error(
    hamiltonian: Any,
    time: float,
    errors: Iterable[float],
    initial_state: InitialState = None,
    *,
    device: str | Device = "ideal",
    max_branches: int = 5,
) -> pd.DataFrame:
    """For each target error and method, the cheapest noiseless formula that meets the target.

    The error is the trace distance from e^(−iHt)ψ. For `classical` it is that of Σ C_q |ψ_q⟩⟨ψ_q|,
    so that for all methods it is half the worst error of any observable of norm 1. The `cost` is
    in two-qubit gates on `device` for each accepted shot; for `classical` it is (Σ |C_q| √g_q)²,
    which buys the variance of one shot when the branches share their shots in the best way.
    Where the search finds nothing, the row is empty but for `target` and `method`.
    """
    targets = [check_real("A target error", error) for error in errors]
    if not targets or min(targets) < LEAST_ERROR:
        raise InputError(
            f"Give one or more target errors of at least {LEAST_ERROR}, not {targets}."
        )
    check_integer("max_branches", max_branches, minimum=2)
    if isinstance(initial_state, cirq.AbstractCircuit):
        initial_state = initial_state.freeze()
    asked = Problem(load_hamiltonian(hamiltonian), MultiProductFormula([1]), time, initial_state)
    searches = {
        name: _Search(method, asked, device, max_branches)
        for name, method in METHODS.items()
        if isinstance(method, CircuitMethod)
    }
    tasks = [(target, name) for target in targets for name in searches]
    rows = [
        {"target": target, "method": name, **searches[name].cheapest(target)}
        for target, name in tqdm(tasks, desc="Searching", unit="method")
    ]
    columns = ["chi", "steps", "segments", "error", "p_success", "two_qubit_gates", "cost"]
    return pd.DataFrame(rows, columns=["target", "method", *columns])


class _Search:
    """One method on one problem, with the errors and gate counts of the formulas tried so far."""

    def __init__(
        self, method: CircuitMethod, asked: Problem, device: str | Device, max_branches: int
    ) -> None:
        self.method, self.asked, self.device = method, asked, device
        self.families = families(
            method, max_branches=max_branches, one_norms=_ONE_NORMS, segments=_SEGMENTS
        )
        self.winners: set[Family] = set()  # They are tried first, to set a tight budget.
        self.predict, self.gates = cache(Problem.predict), cache(self._gates)
        self.evaluate = cache(self._evaluate)

    def cheapest(self, target: float) -> dict[str, Any]:
        found: dict[tuple[MultiProductFormula, int], _Candidate] = {}
        budget = math.inf
        for family in sorted(self.families, key=lambda family: family not in self.winners):
            if candidate := self._shortest(family, target, budget):
                found[candidate.formula, family.segments] = candidate
                budget = min(budget, _SLACK * candidate.estimate)
        best = sorted(found.values(), key=lambda it: float(coarse(it.estimate)))[:_COMPILED]
        self.winners |= {candidate.family for candidate in best[:1]}
        rows = [
            self._row(candidate) for candidate in best if coarse(candidate.estimate / budget) <= 1
        ]
        return rows[first_least([row["cost"] for row in rows])] if rows else {}

    def _shortest(self, family: Family, target: float, budget: float) -> _Candidate | None:
        """Double the largest step count until the target is met within budget, then bisect."""

        def meets(longest: int) -> bool:
            candidate = self.evaluate(family, longest)
            return candidate is not None and candidate.error <= target

        low, high = 0, family.pattern[-1]
        smallest = self._circuits(family, MultiProductFormula(family.pattern, family.chi))
        unit = _estimate(family, smallest) / high
        limit = int(min(family.limit, float(coarse(budget / unit))))
        if budget < math.inf:  # Most families fail even at the limit, which one try shows.
            high = limit
        while not meets(high):
            if high >= limit:
                return None
            low, high = high, min(2 * high, limit)
        return self.evaluate(family, bisect.bisect_left(range(high), True, low + 1, key=meets))

    def _circuits(self, family: Family, formula: MultiProductFormula) -> _Circuits:
        return self.method.circuits(replace(self.asked, formula=formula, segments=family.segments))

    def _evaluate(self, family: Family, longest: int) -> _Candidate | None:
        if (formula := family.formula(longest)) is None:
            return None
        circuits = self._circuits(family, formula)
        if any(it.amplify and it.formula.one_norm > 2 for _, it in circuits):
            return None
        target = self.method.target(replace(self.asked, formula=formula, segments=family.segments))
        states = [self.predict(problem).state for _, problem in target]
        error = sum_distance([weight for weight, _ in target], states, self.asked.exact_state())
        return _Candidate(family, formula, circuits, error)

    def _gates(self, problem: Problem) -> int:
        with warnings.catch_warnings(action="ignore", category=DurationWarning):
            return problem.compile(self.device).two_qubit_gates

    def _row(self, candidate: _Candidate) -> dict[str, Any]:
        family, formula, circuits, error = candidate
        gates = [self.gates(problem) for _, problem in circuits]
        asked = replace(self.asked, formula=formula, segments=family.segments)
        flagged = (it for _, it in circuits if it.formula.steps[1:] and self.method.postselects)
        return {
            "chi": family.chi,
            "steps": str(formula.steps),
            "segments": family.segments,
            "error": error,
            "p_success": min((self.predict(it).p_success for it in flagged), default=1.0),
            "two_qubit_gates": sum(gates),
            "cost": self.method.cost(asked, self.gates),
        }


def _estimate(family: Family, circuits: _Circuits) -> float:
    """The cost in applications of S₁, up to a factor that is the same throughout a method."""
    costs = [
        family.stages(it.formula.steps)
        * (1 if it.amplify else float(it.formula.one_norm) ** (2 * it.segments))
        for _, it in circuits
    ]
    return _shared(circuits, costs)


def _shared(circuits: _Circuits, costs: Sequence[float]) -> float:
    """The least Σ n_q·cost_q with Σ weight_q²/n_q = 1: one shot's variance, at the best price."""
    if len(circuits) == 1:
        return circuits[0][0] ** 2 * costs[0]
    return sum(abs(w) * math.sqrt(c) for (w, _), c in zip(circuits, costs, strict=True)) ** 2
