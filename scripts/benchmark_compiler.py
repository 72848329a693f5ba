"""Two-qubit gates, depth and time of lcusim's compiler beside Cirq's, Qiskit's and pytket's."""

import argparse
import statistics
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import compiler_cases as cases
import compiler_speed
import stock
from compiler_cases import Case
from stock_input import textbook_circuit
from stock_results import CHECKED_WIDTH, PYTKET_LIMIT, costs, peer_costs
from tqdm import tqdm

import lcusim

DEVICES = ("willow_pink", "weber")


class Own(NamedTuple):
    gates: int
    depth: int
    qubits: int


class Row(NamedTuple):
    """A case's cells, and the ratios among them that are averaged."""

    cells: list[object]
    gates: float
    depth: float
    to_all_to_all: float
    to_one_branch: float


@cache
def compiled(
    h: lcusim.Hamiltonian, steps: tuple[int, ...], chi: int, device: str, gate: str
) -> Own:
    formula = lcusim.MultiProductFormula(steps, chi)
    program = lcusim.compile_program(h, formula, cases.TIME, device=device, gate=gate)
    return Own(*costs(program.circuit), program.num_qubits)


def table(header: list[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield ""
    for row in (header, ["---"] * len(header), *rows):
        yield f"| {' | '.join(map(str, row))} |"


def compare(case: Case, name: str, recompute: bool) -> Row:
    (h, formula), device = case.load(), lcusim.load_device(name)
    textbook = textbook_circuit(h, formula, cases.TIME)
    peers = [peer_costs(it, textbook, device, recompute=recompute) for it in stock.COMPILERS]
    known = cases.BEST_KNOWN.get(case.name, {}).get(name)
    gates, depth = map(min, zip(*filter(None, [known, *peers]), strict=True))
    own = compiled(h, case.steps, case.chi, name, device.gate)
    free = compiled(h, case.steps, case.chi, "ideal", device.gate).gates
    branch = compiled(h, (max(case.steps),), case.chi, "ideal", device.gate).gates
    cells = [
        *(case.name, f"{case.steps}, {case.chi}"),
        " / ".join(str(it[0]) if it else "–" for it in peers),
        *(gates, own.gates, f"{gates / own.gates:.1f}"),
        *(depth, own.depth, f"{depth / own.depth:.1f}"),
        *(own.qubits, free, branch),
    ]
    return Row(cells, gates / own.gates, depth / own.depth, own.gates / free, own.gates / branch)


def summary(rows: list[Row]) -> list[str]:
    _, *ratios = zip(*rows, strict=True)
    gates, *others = map(statistics.geometric_mean, ratios)
    return [f"{it:.2f}" for it in (gates, min(row.gates for row in rows), *others)]


def combinations(recompute: bool) -> Iterator[str]:
    header = ["ℓ, χ", " / ".join(stock.COMPILERS), "best", "lcusim", "ratio", "best depth"]
    header += ["lcusim", "ratio", "qubits", "all-to-all", "one branch"]
    means = []
    for name in DEVICES:
        reference, further, held_out = (
            [compare(case, name, recompute) for case in tqdm(group, name, leave=False)]
            for group in (cases.REFERENCE, cases.FURTHER, cases.HELD_OUT)
        )
        tuned = reference + further
        yield from table([f"`{name}`", *header], (row.cells for row in tuned))
        yield from table([f"`{name}`, held out", *header], (row.cells for row in held_out))
        groups = {"reference": reference, "tuned on": tuned, "held out": held_out}
        groups["all"] = tuned + held_out
        means += [[f"`{name}`", f"{key}: {len(it)}", *summary(it)] for key, it in groups.items()]
    header = ["Geometric means", "cases", "times fewer gates", "(worst case)", "times less depth"]
    yield from table([*header, "gates ÷ all-to-all", "gates ÷ one branch"], means)
    yield (
        "\n`best` includes the best known figures. `all-to-all` is lcusim's count without routing, "
        "and `one branch` that of the longest branch alone, uncontrolled and without routing. "
        f"Each peer was checked to keep the unitary up to {CHECKED_WIDTH} wires. A dash marks "
        f"pytket's routing of over {PYTKET_LIMIT:,} gates, which takes many minutes."
    )


def product_formulas(recompute: bool) -> Iterator[str]:
    for name in DEVICES:
        device, rows = lcusim.load_device(name), []
        for case in tqdm(cases.PRODUCT_FORMULAS, name, leave=False):
            h, formula = case.load()
            textbook = textbook_circuit(h, formula, cases.TIME)
            gates, depth = peer_costs("Qiskit", textbook, device, recompute=recompute)
            own, free = (
                compiled(h, case.steps, case.chi, it, device.gate) for it in (name, "ideal")
            )
            counts = gates, own.gates, free.gates, depth, own.depth, free.depth
            rows.append([case.name, *case.steps, *counts])
        header = [
            "steps",
            "Qiskit",
            "lcusim",
            "all-to-all",
            "Qiskit's depth",
            "lcusim",
            "all-to-all",
        ]
        yield from table([f"Product formulas on `{name}`", *header], rows)


def speed(revision: str) -> Iterator[str]:
    with compiler_speed.checkout(revision) as earlier, tempfile.TemporaryDirectory() as numba_cache:
        before, now = (
            partial(compiler_speed.measure, tree, numba_cache)
            for tree in (earlier, compiler_speed.ROOT)
        )
        warm_ups = [
            (f"warm-up, {when}", before("warm-up"), now("warm-up"))
            for when in ("first ever", "later")
        ]
        rows = [
            (case.name, before("case", case.name), now("case", case.name))
            for case in tqdm(cases.REFERENCE + cases.FURTHER, "speed", leave=False)
        ]
        growth = [
            (f"(1, {steps})", f"{now('long', steps):.2f}", f"{now('memory', steps):.0f}")
            for steps in ("4", "40", "400")
        ]
    mean = statistics.geometric_mean(old / new for _, old, new in rows)
    _, *columns = zip(*rows, strict=True)
    rows += [("total", *map(sum, columns)), *warm_ups]
    yield from table(
        [f"Seconds on `{compiler_speed.DEVICE}`", revision, "now", "ratio"],
        ([name, f"{old:.2f}", f"{new:.2f}", f"{old / new:.1f}"] for name, old, new in rows),
    )
    yield (
        f"\nThe cases compile {mean:.2f} times faster, as a geometric mean. Each is timed in a "
        "fresh process, after a warm-up on a small circuit. The first warm-up ever includes "
        "Numba's compilation, which later processes load from disk."
    )
    yield from table(["ising-16, ℓ", "seconds", "peak MiB"], growth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="b1436b3", help="the git revision to time beside this")
    parser.add_argument("--recompute", action="store_true", help="ignore the peers' stored results")
    parser.add_argument("--only", choices=("gates", "products", "speed"), help="run one part")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    parts = {
        "gates": combinations(options.recompute),
        "products": product_formulas(options.recompute),
        "speed": speed(options.against),
    }
    for part in [options.only] if options.only else parts:
        print(*parts[part], sep="\n", flush=True)
