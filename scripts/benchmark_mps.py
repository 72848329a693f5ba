"""Time noisy trajectories of a matrix product state beside other ways to the same P₋.

Every side has one thread and `willow_pink`'s noise. The *price* of a method is the time that it
takes to bring the variance of P₋ down to 1, so the ratio of two prices is that of the times at any
equal precision. lcusim shares trajectories as a study does.
"""

import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import cirq
import numpy as np
import stock_mps
from compiler_cases import TIME
from compiler_speed import checkout
from threadpoolctl import threadpool_limits

import lcusim
from lcusim.compiler import DurationWarning

DEVICE, BUNDLE = "willow_pink", 10
UNROUTED = "uniform:one_qubit=0.0003,two_qubit=0.003,readout=0.007"
WIDE_REVISION = "b1436b3"  # Its compiler spreads the chain of 16 over 37 qubits.
COMPILE_THERE = f"""
import cirq, lcusim
h, formula = lcusim.load_hamiltonian("ising:n=16"), lcusim.MultiProductFormula((1, 4))
print(cirq.to_json(lcusim.compile_program(h, formula, {TIME}, device="{DEVICE}").circuit))
"""


def compiled(model: str, steps: tuple[int, ...], device: str = DEVICE) -> cirq.Circuit:
    formula = lcusim.MultiProductFormula(steps)
    program = lcusim.compile_program(model, formula, TIME, device=device)
    return lcusim.add_noise(program.circuit, device)


def chain_on_37() -> cirq.Circuit:
    with checkout(WIDE_REVISION) as tree:
        command, environment = [sys.executable, "-c", COMPILE_THERE], {"PYTHONPATH": str(tree)}
        text = subprocess.check_output(command, cwd=tree, env=os.environ | environment, text=True)
    return lcusim.add_noise(cirq.read_json(json_text=text), DEVICE)


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    value = function(*arguments)
    return time.perf_counter() - start, value


def ours(noisy: cirq.Circuit, shots: int, **options: Any) -> tuple[float, cirq.Result]:
    simulator = lcusim.NoisySimulator(1, method="mps", shots_per_trajectory=BUNDLE, **options)
    return timed(simulator.run, noisy, None, shots)


def our_price(noisy: cirq.Circuit, bundles: int) -> tuple[float, float, float]:
    """The price, P₋, and its standard error."""
    seconds, result = ours(noisy, BUNDLE * bundles)
    means = result.measurements["subtraction"].reshape(bundles, BUNDLE).mean(axis=1)
    variance = means.var(ddof=1) / bundles
    return seconds * variance, means.mean(), variance**0.5


def size(noisy: cirq.Circuit) -> list[object]:
    gates = sum(op.gate == cirq.CZ for op in noisy.all_operations())
    return [len(noisy.all_qubits()), gates]


def table(title: str, columns: list[str], rows: Iterable[list[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def against_peers(wide: cirq.Circuit) -> Iterable[list[object]]:
    price, rate, error = our_price(wide, 600)
    line, rng = stock_mps.Line(wide), np.random.default_rng(1)
    yield ["lcusim", *size(wide), f"{price:.4f}", f"{rate:.3f} ± {error:.3f}", 1]
    seconds, chances = timed(lambda: [stock_mps.plain_numpy(line, rng) for _ in range(200)])
    variance = np.var(chances, ddof=1) / len(chances)
    theirs, found = seconds * variance, f"{np.mean(chances):.3f} ± {variance**0.5:.3f}"
    yield ["Plain NumPy", *size(wide), f"{theirs:.4f}", found, f"{theirs / price:.1f}"]
    # These two are granted the same variance, which they would need further code to reach.
    stock_mps.quimb_seconds(line)  # Its first call compiles kernels.
    for name, peer in ("quimb", stock_mps.quimb_seconds), ("TeNPy", stock_mps.tenpy_seconds):
        theirs = peer(line) * np.var(chances, ddof=1)
        yield [name, *size(wide), f"{theirs:.4f}", "", f"{theirs / price:.1f}"]
    theirs = stock_mps.aer_seconds(line, 3) * rate * (1 - rate)
    yield ["Aer's matrix product state", *size(wide), f"{theirs:.4f}", "", f"{theirs / price:.0f}"]


def against_qsim(noisy: cirq.Circuit, shots: int) -> list[object]:
    price, rate, _ = our_price(noisy, 150)
    seconds, _ = timed(lcusim.NoisySimulator(method="trajectories").run, noisy, None, shots)
    theirs = seconds / shots * rate * (1 - rate)
    return [*size(noisy), f"{price:.4f}", f"{theirs:.3f}", f"{theirs / price:,.0f}"]


def at_scale(model: str, device: str) -> list[object]:
    noisy = compiled(model, (1, 2), device)
    seconds, result = ours(noisy, 10 * BUNDLE)
    tracemalloc.start()
    ours(noisy, 1)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    lost = f"{result.discarded_weight:.1e}"
    return [
        f"`{model}`" + ", all to all" * (device == UNROUTED),
        *size(noisy),
        f"{seconds:.1f}",
        f"{peak:.0f}",
        result.bond,
        lost,
    ]


def convergence(wide: cirq.Circuit) -> Iterable[list[object]]:
    """One seed draws the same errors at every tolerance, so the rows differ by truncation alone."""
    for limit in (1e-1, 1e-2, 1e-3, 1e-4):
        options = {"max_discarded_weight": limit, "shots_per_trajectory": 10_000}
        simulator = lcusim.NoisySimulator(1, method="mps", **options)
        seconds, result = timed(simulator.run, wide, None, 200_000)
        rate = result.measurements["subtraction"].mean()
        yield [f"{limit:.0e}", result.bond, f"{rate:.4f}", f"{seconds:.0f}"]


def processes(wide: cirq.Circuit) -> Iterable[list[object]]:
    times = []
    for count in (1, 2):
        with threadpool_limits(count):
            times.append(ours(wide, 600 * BUNDLE)[0])
        yield [count, f"{times[-1]:.1f}", f"{times[0] / times[-1]:.2f}"]


def main() -> None:
    wide = chain_on_37()
    table("6,000 shots in parallel", ["Processes", "Seconds", "Speed-up"], processes(wide))
    with threadpool_limits(1):
        columns = ["Method", "Qubits", "CZ", "Price, s", "P₋", "Ratio"]
        table("The chain of 16, at equal precision", columns, against_peers(wide))
        cases = [("ising:n=16", (1, 4), 10), ("ising:n=16,rows=4", (1, 2), 1)]
        table(
            "Against qsim's trajectories",
            ["Qubits", "CZ", "lcusim's price, s", "qsim's price, s", "Ratio"],
            (against_qsim(compiled(model, steps), shots) for model, steps, shots in cases),
        )
        columns = ["`max_discarded_weight`", "Bond", "P₋", "Seconds"]
        table("Convergence on 37 qubits", columns, convergence(wide))
        models = [
            "ising:n=23",
            "ising:n=44",
            "ising:n=84",
            "ising:n=20,rows=4",
            "ising:n=36,rows=6",
        ]
        table(
            "100 shots of wide circuits",
            ["Hamiltonian", "Qubits", "CZ", "Seconds", "MiB", "Bond", "Discarded weight"],
            map(at_scale, [*models, "ising:n=99"], [DEVICE] * len(models) + [UNROUTED]),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", DurationWarning)
    main()
