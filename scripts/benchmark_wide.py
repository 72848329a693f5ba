"""Time noiseless prediction on matrix product states, beside quimb and TeNPy. One thread each.

The first table evolves one branch. A library may discard ever less until its state is at most
twice as far as lcusim's from a far more accurate one, and only that last run is timed. quimb is
tried in three ways, and the fastest counts. The second table has whole calls at their defaults.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from stock_wide import QUIMB_WAYS, with_quimb, with_tenpy
from threadpoolctl import threadpool_limits

import lcusim
from lcusim.exact import MatrixProductState, exact_state
from lcusim.exact.distances import trace_distance
from lcusim.exact.mps.evolution import Evolution
from lcusim.exact.mps.limits import Budget
from lcusim.exact.states import as_vectors, normalised
from lcusim.formulas.suzuki import Suzuki

BRANCHES = [  # Hamiltonian, time, steps of S₁, accuracy.
    ("ising:n=100", 2, 8, 1e-4),
    ("heisenberg:n=60", 0.5, 6, 1e-8),
    ("heisenberg:n=30", 1.2, 8, 1e-4),
    ("ising:n=30,rows=5", 0.3, 3, 1e-4),
    ("ising:n=36,rows=6", 0.3, 3, 1e-4),
    ("hubbard:n=14", 0.3, 2, 1e-4),
]
CALLS = [  # Hamiltonian and time.
    *((f"ising:n={n}", 1) for n in (30, 60, 100)),
    *((f"heisenberg:n={n}", 1) for n in (30, 60, 100)),
    ("ising:n=30,rows=5", 0.2),
    ("ising:n=60,rows=5", 0.2),
    ("ising:n=100,rows=5", 0.2),
]
FORMULA = lcusim.MultiProductFormula((1, 2, 6))


def bits(h: lcusim.Hamiltonian) -> str:
    return ("011" * h.num_qubits)[: h.num_qubits]


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = action()
    return time.process_time() - start, result


def distance(first: MatrixProductState, second: MatrixProductState) -> float:
    return trace_distance(*map(normalised, as_vectors([first, second])))


def compare(source: str, duration: float, steps: int, accuracy: float) -> str:
    h, base = lcusim.load_hamiltonian(source), Suzuki(1)
    evolution = Evolution(h, bits(h), Budget(1024))
    start = evolution.start(accuracy)
    branch = partial(evolution.branch, start, base, steps, duration)
    reference = branch(accuracy / 100)
    seconds, ours = timed(partial(branch, accuracy))
    error = distance(ours, reference)
    layers = list(evolution.layers(base, steps, duration))

    def at_that_error(library: Callable[..., list[np.ndarray]]) -> float:
        weight = 16 * error**2 / sum(layer.cuts for layer in layers)
        for _ in range(5):
            taken, tensors = timed(partial(library, start, layers, weight))
            if distance(MatrixProductState(tuple(tensors), start.qubits), reference) <= 2 * error:
                return taken
            weight /= 4
        return np.inf

    quimb = min(at_that_error(partial(with_quimb, ways=ways)) for ways in QUIMB_WAYS)
    tenpy = at_that_error(with_tenpy)
    return (
        f"| `{source}` | {duration} | {steps} | {ours.bond} | {error:.0e} | {seconds:.2g} "
        f"| {quimb / seconds:.1f} | {tenpy / seconds:.1f} |"
    )


def measure(source: str, duration: float) -> str:
    h = lcusim.load_hamiltonian(source)
    call = partial(lcusim.predict, h, FORMULA, duration, bits(h))
    seconds, found = timed(call)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    exact_seconds, exact = timed(partial(exact_state, h, duration, bits(h)))
    return (
        f"| `{source}` | {duration} | {found.p_plus:.2e} | {found.state.bond} "
        f"| {found.discarded_weight:.0e} | {seconds:.2g} | {peak:.0f} "
        f"| {exact.bond} | {exact_seconds:.2g} |"
    )


def main() -> None:
    for source in "heisenberg:n=12", "ising:n=12,rows=3":  # The libraries compile on first use.
        compare(source, 0.5, 2, 1e-2)
    print("| Hamiltonian | t | steps | bond | error | lcusim, s | quimb, ratio | TeNPy, ratio |")
    print("|---|---|---|---|---|---|---|---|")
    for case in BRANCHES:
        print(compare(*case), flush=True)
    print(
        "\n| Hamiltonian | t | P₊ | bond | discarded weight | `predict`, s | peak, MB "
        "| exact bond | `exact_state`, s |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for source, duration in CALLS:
        print(measure(source, duration), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
