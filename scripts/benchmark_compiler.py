"""Two-qubit gates, depth and time of lcusim's compiler beside Cirq's, Qiskit's and pytket's."""

import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cirq
import stock
from tqdm import tqdm

import lcusim

TIME = 0.5
PYTKET_LIMIT = 4000  # Gates of input. Routing 8,700 was stopped after ten minutes.
DATA = Path(__file__).parents[1] / "data"


class Case(NamedTuple):
    name: str
    source: object
    steps: tuple[int, ...] = (1, 4)
    chi: int = 1


def terms(*tables: dict[str, float]) -> list[cirq.PauliSum]:
    line = cirq.LineQubit.range(len(next(iter(tables[0]))))
    return [
        sum(cirq.DensePauliString(label, coefficient=c).on(*line) for label, c in table.items())
        for table in tables
    ]


def chain(pattern: str, n: int, strength: float = 1.0) -> dict[str, float]:
    return {("I" * i + pattern).ljust(n, "I"): strength for i in range(n - len(pattern) + 1)}


PAIRING = terms(
    {"ZIII": 0.17, "IZII": 0.17, "IIZI": -0.22, "IIIZ": -0.22, "ZZII": 0.169, "IIZZ": 0.174}
    | {"ZIZI": 0.12, "IZIZ": 0.12, "ZIIZ": 0.166, "IZZI": 0.166},
    {"XYYX": 0.045, "YXXY": 0.045, "XXYY": -0.045, "YYXX": -0.045},
)
CASES = [
    Case("ising-4", "ising:n=4"),
    Case("ising-8", "ising:n=8"),
    Case("ising-16", "ising:n=16"),
    Case("ising-4-three-branches", "ising:n=4", (1, 2, 6)),
    Case("ising-4-fourth-order", "ising:n=4", (1, 2), 2),
    Case("heisenberg-8", "heisenberg:n=8"),
    Case("pairing-4", PAIRING),
    Case("ising-3x3", "ising:n=9,rows=3"),
    Case("ising-ring-7", "ising:n=7,periodic=true", (2, 3)),
    Case("ising-next-neighbour-6", terms(chain("X", 6), chain("ZZ", 6) | chain("ZIZ", 6, 0.4))),
    Case("xxz-disorder-6", "xxz:n=6,delta=0.7,disorder=2", (1, 3)),
    Case("heisenberg-2x3", "heisenberg:n=6,rows=2", (1, 2)),
    Case("cluster-6", terms(chain("ZXZ", 6), chain("X", 6, 0.6), chain("ZZ", 6, 0.3))),
    Case("ising-5-four-branches", "ising:n=5", (1, 2, 3, 7)),
    Case("hubbard-3", "hubbard:n=3", (1, 3)),
    Case("hydrogen-4", DATA / "h2.txt"),
    Case("lithium-hydride-6", DATA / "lih.txt", (1, 2)),
]

# The stock compilers are sensitive to the order of their input. These are the best gates and depths
# known from another writing of the same circuits, and count wherever they beat this run's.
BEST_KNOWN = {
    "ising-4": {"willow_pink": (168, 140), "weber": (250, 216)},
    "ising-8": {"willow_pink": (413, 359), "weber": (601, 477)},
    "ising-16": {"willow_pink": (1049, 848), "weber": (1776, 1351)},
    "ising-4-three-branches": {"willow_pink": (525, 432), "weber": (1012, 798)},
    "ising-4-fourth-order": {"willow_pink": (466, 373), "weber": (712, 610)},
    "heisenberg-8": {"willow_pink": (537, 438), "weber": (816, 606)},
    "pairing-4": {"willow_pink": (507, 440), "weber": (834, 704)},
}


def costs(circuit: cirq.Circuit) -> tuple[int, int]:
    pairs = [op for op in circuit.all_operations() if len(op.qubits) == 2 and cirq.has_unitary(op)]
    return len(pairs), len(cirq.Circuit(pairs))


def compare(device_name: str) -> Iterator[str]:
    device = lcusim.load_device(device_name)
    yield (
        f"\n| `{device_name}` | ℓ, χ | {' / '.join(stock.COMPILERS)} | best | lcusim | ratio "
        "| best depth | lcusim | ratio | qubits |"
    )
    yield "|---" * 10 + "|"
    ratios = []
    for case in tqdm(CASES, desc=device_name, leave=False):
        h = lcusim.load_hamiltonian(case.source)
        formula = lcusim.MultiProductFormula(case.steps, case.chi)
        textbook = stock.textbook_circuit(h, formula, TIME)
        skipped = "pytket" if len(textbook) > PYTKET_LIMIT else None
        peers = [
            costs(run(textbook, device)) for name, run in stock.COMPILERS.items() if name != skipped
        ]
        known = BEST_KNOWN.get(case.name, {}).get(device_name, peers[0])
        gates, depth = map(min, zip(known, *peers, strict=True))
        program = lcusim.compile_program(h, formula, TIME, device=device)
        own_gates, own_depth = costs(program.circuit)
        ratios.append((gates / own_gates, depth / own_depth))
        yield (
            f"| {case.name} | {case.steps}, {case.chi} | {' / '.join(str(n) for n, _ in peers)} "
            f"| {gates} | {own_gates} | {ratios[-1][0]:.1f} "
            f"| {depth} | {own_depth} | {ratios[-1][1]:.1f} | {program.num_qubits} |"
        )
    in_gates, in_depth = map(statistics.geometric_mean, zip(*ratios, strict=True))
    yield f"| geometric mean | | | | | **{in_gates:.2f}** | | | **{in_depth:.2f}** | |"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cold(job: str, steps: int) -> float:
    """Measure in a fresh process, so that no cache is warm."""
    command = [sys.executable, __file__, job, str(steps)]
    return float(subprocess.run(command, capture_output=True, check=True, text=True).stdout)


def measure(job: str, steps: int) -> float:
    h, device = lcusim.load_hamiltonian("ising:n=16"), lcusim.load_device("willow_pink")
    formula, compile_program = lcusim.MultiProductFormula((1, steps)), lcusim.compile_program
    if job == "stock":
        return seconds(lambda: stock.through_cirq(stock.textbook_circuit(h, formula, TIME), device))
    if job == "time":
        return seconds(lambda: compile_program(h, formula, TIME, device=device))
    tracemalloc.start()
    compile_program(h, formula, TIME, device=device)
    return tracemalloc.get_traced_memory()[1] / 2**20


def speed() -> Iterator[str]:
    own, peer = cold("time", 4), cold("stock", 4)
    yield f"\nising-16: {own:.2f} s, and {peer:.2f} s through Cirq: {peer / own:.1f} times faster."
    yield "\n| ising-16, ℓ | seconds | peak MiB |\n|---|---|---|"
    for steps in (4, 40, 400):
        yield f"| (1, {steps}) | {cold('time', steps):.2f} | {cold('memory', steps):.0f} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        print(measure(sys.argv[1], int(sys.argv[2])))
    else:
        print(*compare("willow_pink"), *compare("weber"), *speed(), sep="\n")
