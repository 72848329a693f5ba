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
    """Find the cheapest noiseless formula of each method, for each of several target errors.

    The search covers the product formula, the step counts, the segments, the default and capped
    weights, and the order of the terms. It is not exhaustive. It needs the exact state, so it suits
    small systems, and it shows its progress on standard error.

    The error is the trace distance from e^(−iHt)ψ. For the method `classical` it is the distance of
    Σ C_q |ψ_q⟩⟨ψ_q|, where ψ_q is the state of branch q. So for every method it is half the worst
    error of any observable of norm 1.

    Args:
        hamiltonian: H, as a `Hamiltonian` or anything else that `load_hamiltonian` takes.
        time: The evolution time t.
        errors: The target errors, each at least 10⁻¹².
        initial_state: ψ, in any form that `compile_program` takes. By default all qubits are 0.
        device: The device for which gates are counted. Its noise is not simulated.
        max_branches: The most branches that a combination may have, at least 2.
        methods: The methods to compare, from `"trotter"`, `"lcu"`, `"amplified"`, `"classical"` and
            `"pairwise"`. By default all five take part.
        fitted: Also try weights that are fitted to the exact state. This flatters combinations,
            since it uses the answer.
        cost: What to minimise. `"total"` counts the two-qubit gates, over all circuits and rejected
            shots, that give the same variance as one shot of Trotter. `"deepest"` counts only those
            of the largest circuit. Either way, a formula may need at most 16 times Trotter's shots.

    Returns:
        A table with a row for each `target` and `method`. Where no formula was found, its other
        columns are empty.

        - `cost` is the figure that was minimised, and `error` is the error reached.
        - `two_qubit_gates` is the sum over the method's circuits.
        - `p_success` is the least chance that one of those circuits accepts a shot.
        - `overhead` is the number of shots that have the variance of one shot of Trotter.
        - `base`, `chi`, `steps`, `weighting`, `weights`, `segments` and `term_order` describe the
          formula. The tuples among them are written as text.

    Raises:
        InputError: If an argument cannot be used, or the system is too large for a state vector or
            for the device.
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
