"""What each method costs to reach a target error, at its own best order and step counts."""

import bisect
import math
import warnings
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from tqdm import tqdm

from lcusim.analysis.families import LEAST_ERROR, Family, distance, families
from lcusim.analysis.figures import COLORS, MARKERS, new_axes
from lcusim.compiler import DurationWarning, compile_program
from lcusim.devices import Device
from lcusim.errors import InputError, check_integer, check_real
from lcusim.exact import exact_state, predict
from lcusim.formulas import MultiProductFormula
from lcusim.hamiltonians import Hamiltonian, InitialState, load_hamiltonian
from lcusim.rounding import coarse, first_least

METHODS = ("trotter", "lcu", "amplified", "classical")

_ONE_NORMS = (4.0, 2.0, 1.4, 1.15)
_SEGMENTS = (1, 2, 4)
# Up to this many candidates, estimated within this factor of the cheapest, are compiled.
_COMPILED, _SLACK = 3, 1.5


class _Candidate(NamedTuple):
    family: Family
    formula: MultiProductFormula
    error: float
    p_success: float

    @property
    def estimate(self) -> float:
        return _estimate(self.family, self.formula)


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
    search = _Search(load_hamiltonian(hamiltonian), time, initial_state, device)
    rows = []
    tasks = [(target, method) for target in targets for method in METHODS]
    for target, method in tqdm(tasks, desc="Searching", unit="method"):
        among = families(
            method, max_branches=max_branches, one_norms=_ONE_NORMS, segments=_SEGMENTS
        )
        rows.append({"target": target, "method": method, **search.cheapest(among, target)})
    columns = ["chi", "steps", "segments", "error", "p_success", "two_qubit_gates", "cost"]
    return pd.DataFrame(rows, columns=["target", "method", *columns])


def plot_cost_against_error(frame: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the table of `cost_against_error`, with a line for each method."""
    ax = ax or new_axes()
    for method, rows in frame.sort_values("target").groupby("method"):
        index = METHODS.index(method)
        ax.plot(rows["target"], rows["cost"], marker=MARKERS[index], c=COLORS[index], label=method)
    ax.set(xscale="log", yscale="log", xlabel="Target error (trace distance)")
    ax.set_ylabel("Two-qubit gates per accepted shot")
    ax.xaxis.set_inverted(True)
    ax.legend()
    return ax


class _Search:
    """One problem, with the errors and gate counts of the formulas that have been tried."""

    def __init__(
        self, hamiltonian: Hamiltonian, time: float, state: InitialState, device: str | Device
    ) -> None:
        self.winners: set[Family] = set()  # They are tried first, to set a tight budget.
        self.target = exact_state(hamiltonian, time, state)

        @cache
        def run(formula: MultiProductFormula, **options: Any) -> tuple[np.ndarray, float]:
            prediction = predict(hamiltonian, formula, time, state, **options)
            return prediction.state, prediction.p_success

        @cache
        def gates(formula: MultiProductFormula, **options: Any) -> int:
            with warnings.catch_warnings(action="ignore", category=DurationWarning):
                program = compile_program(hamiltonian, formula, time, state, device, **options)
            return program.two_qubit_gates

        self.run, self.gates, self.evaluate = run, gates, cache(self._evaluate)

    def cheapest(self, among: list[Family], target: float) -> dict[str, Any]:
        found: dict[tuple[MultiProductFormula, int], _Candidate] = {}
        budget = math.inf
        for family in sorted(among, key=lambda family: family not in self.winners):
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
        unit = _estimate(family, MultiProductFormula(family.pattern, family.chi)) / high
        limit = int(min(family.limit, float(coarse(budget / unit))))
        if budget < math.inf:  # Most families fail even at the limit, which one try shows.
            high = limit
        while not meets(high):
            if high >= limit:
                return None
            low, high = high, min(2 * high, limit)
        return self.evaluate(family, bisect.bisect_left(range(high), True, low + 1, key=meets))

    def _evaluate(self, family: Family, longest: int) -> _Candidate | None:
        if (formula := family.formula(longest)) is None:
            return None
        if family.method == "classical":
            states = [self.run(branch)[0] for branch in _branches(formula)]
            weights, p_success = [float(c) for c in formula.coefficients], 1.0
        else:
            state, p_success = self.run(formula, **_options(family))
            states, weights = [state], [1.0]
        return _Candidate(family, formula, distance(weights, states, self.target), p_success)

    def _row(self, candidate: _Candidate) -> dict[str, Any]:
        family, formula, error, p_success = candidate
        if family.method == "classical":
            gates = [self.gates(branch) for branch in _branches(formula)]
            cost = _shared(formula, gates)
        else:
            gates = [self.gates(formula, **_options(family))]
            cost = gates[0] / p_success
        return {
            "chi": family.chi,
            "steps": str(formula.steps),
            "segments": family.segments,
            "error": error,
            "p_success": p_success,
            "two_qubit_gates": sum(gates),
            "cost": cost,
        }


def _estimate(family: Family, formula: MultiProductFormula) -> float:
    """The cost in applications of S₁, up to a factor that is the same throughout a method."""
    if family.method == "classical":
        return _shared(formula, [family.stages([steps]) for steps in formula.steps])
    repeats = float(formula.one_norm) ** (2 * family.segments) if family.method == "lcu" else 1
    return family.stages(formula.steps) * repeats


def _options(family: Family) -> dict[str, Any]:
    return {"segments": family.segments, "amplify": family.method == "amplified"}


def _branches(formula: MultiProductFormula) -> list[MultiProductFormula]:
    return [MultiProductFormula([steps], formula.chi) for steps in formula.steps]


def _shared(formula: MultiProductFormula, costs: list[int]) -> float:
    """The least Σ n_q g_q with Σ C_q²/n_q = 1."""
    return sum(abs(c) * math.sqrt(g) for c, g in zip(formula.coefficients, costs, strict=True)) ** 2
