"""What each method costs to reach a target error, with the formula that suits it best."""

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from lcusim.devices import Device, load_device
from lcusim.errors import InputError, check_choice, check_integer
from lcusim.exact.distances import LEAST_ERROR
from lcusim.hamiltonians import InitialState
from lcusim.methods import CircuitMethod
from lcusim.planning.comparisons.gates import Gates, count_gates
from lcusim.planning.comparisons.rivals import RIVALS, check_methods, noiseless_error
from lcusim.planning.comparisons.search import Candidate, Figures, Search, listed, posed
from lcusim.rounding import coarse, first_least

_COMPILED, _SLACK = 3, 1.15  # So many are compiled, if estimated this near to the cheapest.
_COLUMNS = [
    *("target", "method", "chi", "steps", "segments", "error", "p_success", "two_qubit_gates"),
    *("cost", "overhead", "base", "weighting", "weights", "term_order"),
]


def cost_against_error(
    hamiltonian: Any,
    time: float,
    errors: Iterable[float],
    initial_state: InitialState = None,
    *,
    device: str | Device = "ideal",
    max_branches: int = 5,
    methods: Iterable[str] | None = None,
    fitted: bool = False,
    cost: str = "total",
) -> pd.DataFrame:
    """For each target error and method, the cheapest noiseless formula that meets the target.

    The search covers the base, the step counts, the segments, extrapolating and capped weights,
    and the order of the terms. The error is the trace distance from e^(−iHt)ψ. For `classical` it
    is that of Σ C_q |ψ_q⟩⟨ψ_q|, so that for all methods it is half the worst error of any
    observable of norm 1. Where nothing is found, the row is empty but for `target` and `method`.

    Args:
        methods: Those to compare, by default all that run circuits.
        fitted: Also try weights that are fitted to the exact state. That flatters combinations.
        cost: "total" counts the two-qubit gates on `device` that buy the variance of one accepted
            shot. "deepest" counts those of the largest circuit, at up to 16 times Trotter's shots.
    """
    targets = listed("errors", errors)
    if not targets or min(targets) < LEAST_ERROR:
        raise InputError(
            f"Give one or more target errors of at least {LEAST_ERROR}, not {targets}."
        )
    check_integer("max_branches", max_branches, minimum=2)
    check_choice("cost", cost, ("total", "deepest"))
    tasks = list(itertools.product(targets, check_methods(methods)))
    asked, device = posed(hamiltonian, time, initial_state), load_device(device)
    gates = partial(count_gates, device=device)
    spare = len(device.qubits) - asked.least_width() if device.qubits else np.inf
    search = Search(asked, gates, max_branches, spare, fitted)

    rows = []
    for target, name in tqdm(tasks, desc="Searching", unit="method"):
        score = partial(_score, cost, target)
        # Gates are only estimated, so the cheapest in total may also turn out the shallowest.
        scores = [partial(_score, it, target) for it in dict.fromkeys([cost, "total"])]
        found = [
            _measure(RIVALS[name].method, candidate, gates)
            for candidate in search.best(name, scores, _COMPILED, _SLACK)
        ]
        rows.append({"target": target, "method": name})
        if found := [it for it in found if it[0].error <= target]:
            figures, row = found[first_least([score(figures) for figures, _ in found])]
            rows[-1] |= row | {"cost": float(coarse(getattr(figures, cost)))}
    return pd.DataFrame(rows, columns=_COLUMNS)


def _score(cost: str, target: float, figures: Figures) -> np.ndarray:
    """Of two formulas that cost the same, the one that needs fewer shots is a little better."""
    return np.where(
        figures.error <= target, getattr(figures, cost) * figures.overhead**1e-4, np.inf
    )


def _measure(
    method: CircuitMethod, candidate: Candidate, gates: Gates
) -> tuple[Figures, dict[str, Any]]:
    """With exact weights, `predict` and the compiler in place of the search's estimates."""
    problem = candidate.problem()
    circuits = [it for _, it in method.circuits(problem)]
    counts = [gates(it) for it in circuits]
    error, overhead = noiseless_error(method, problem), method.cost(problem, lambda _: 1)
    figures = Figures(error, overhead, method.cost(problem, gates), max(counts), np.nan)
    flagged = (it for it in circuits if it.formula.steps[1:] and method.postselects)
    return figures, candidate.columns() | {
        "error": error,
        "p_success": min((it.predict().p_success for it in flagged), default=1.0),
        "two_qubit_gates": sum(counts),
        "overhead": overhead,
    }
