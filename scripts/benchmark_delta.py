"""Measure the estimates of Δ, and the true error of plans that rest on estimates.

Each table gives a figure over its reference: dense matrices, free fermions, or Lanczos iteration on
the whole system.

Name `whole_system`, `patches`, `times`, `plans` or `local_plans` to make only those tables.
"""

import math
import sys
import time
from itertools import combinations, product
from pathlib import Path
from unittest import mock

import cirq
import networkx as nx
import numpy as np
import scipy.linalg

import lcusim
from lcusim import Hamiltonian, MultiProductFormula, load_hamiltonian
from lcusim.exact import delta, lanczos
from lcusim.exact.layers import Layers, norm
from lcusim.formulas.commutators import CommutatorBounds
from lcusim.hamiltonians import Pauli
from lcusim.machine import serial_blas
from lcusim.planning.plans import estimates

DATA = Path(__file__).parents[1] / "data"
FORMULAS = [
    MultiProductFormula((1, 2, 6)),
    MultiProductFormula((1, 2, 4), 2),
    MultiProductFormula((1, 3), base="malezic_ostmeyer_6"),
]
CASES = [*product(FORMULAS, (0.15, 0.4))]
LONG = MultiProductFormula((8, 12, 19))
TARGETS = [(1.0, 1e-6), (2.0, 1e-2)]
PLAN_HEADER = "\n| Model | qubits | basis | true error ÷ the plan's |\n|---|---|---|---|"


def spins(graph: nx.Graph, letters: str, strengths: object, field: float = 1.0) -> Hamiltonian:
    """A coupling of each letter on every edge, and a field along X if there is only ZZ, or Z."""
    graph = nx.convert_node_labels_to_integers(graph)
    values = np.broadcast_to(strengths, len(graph.edges))
    parts = [
        f"{value:+f} {letter}{a} {letter}{b}"
        for (a, b), value in zip(graph.edges, values, strict=True)
        for letter in letters
    ]
    parts += [f"{field:+f} {'X' if letters == 'Z' else 'Z'}{site}" for site in graph]
    return load_hamiltonian(" ".join(parts))


def chain(letters: str, fields: np.ndarray, extra: str = "") -> Hamiltonian:
    """Even bonds, odd bonds and fields along Z. Where the field is uniform it causes no error."""
    bonds = (
        " + ".join(f"{it}{i} {it}{i + 1}" for i in range(odd, len(fields) - 1, 2) for it in letters)
        for odd in (0, 1)
    )
    field = " ".join(f"{value:+f} Z{i}" for i, value in enumerate(fields))
    return load_hamiltonian([*bonds, field, *filter(None, [extra])])


def defects(letters: str, n: int) -> dict[str, Hamiltonian]:
    """Chains whose error comes from one place, which their coefficients do not give away."""
    sites, hop = np.arange(n), " ".join(f"Z{i}" for i in range(3, n - 3))
    long_bond = " + ".join(f"3 {it}2 {hop} {it}{n - 3}" for it in "XY")
    return {
        f"{letters} chain, a wall in the field": chain(letters, np.where(sites < n / 2, 20, -20)),
        f"{letters} chain, a hole in the field": chain(letters, np.where(sites == n // 2, 1, 50)),
        f"{letters} chain, a long bond": chain(letters, 10 * sites / n, long_bond),
    }


def free_fermions() -> dict[str, Hamiltonian]:
    rng, line = np.random.default_rng(1), nx.path_graph(100)
    return {
        "Ising chain, h = 0.4": load_hamiltonian("ising:n=100,h=0.4"),
        "Ising chain, random bonds": spins(line, "Z", rng.uniform(-1.5, 1.5, 99)),
        "Ising chain, log-normal bonds": spins(line, "Z", rng.lognormal(-1, 1, 99)),
        "Ising chain, one strong bond": spins(line, "Z", 0.5 + 2.5 * (np.arange(99) == 71)),
        "Ising chain, graded bonds": spins(line, "Z", np.linspace(0.1, 1.5, 99)),
        "XY chain, random fields": load_hamiltonian("xxz:n=100,delta=0,disorder=2"),
        "Hopping on a 5 × 10 lattice": load_hamiltonian("hubbard:n=50,rows=5,u=0"),
    } | defects("XY", 100)


def interacting(n: int) -> dict[str, Hamiltonian]:
    rng = np.random.default_rng(2)
    cubic, ring = nx.random_regular_graph(3, n, seed=3), nx.circulant_graph(n, [1, 2])
    triangular = nx.Graph(
        nx.triangular_lattice_graph(3, 8).subgraph(product(range(4), range(n // 4)))
    )
    halves = nx.path_graph(n)
    return {
        "Spin glass, random graph": spins(cubic, "Z", rng.normal(0, 1, len(cubic.edges))),
        "Heisenberg ring, second neighbours": spins(ring, "XYZ", 0.5, field=0.2),
        "Ising, triangular lattice": spins(triangular, "Z", 0.7),
        "Heisenberg chain, two halves": spins(halves, "XYZ", 0.4 + (np.arange(n - 1) > n / 2)),
        "XXZ lattice, random fields": load_hamiltonian(
            f"xxz:n={n - n % 4},rows=4,j=0.5,delta=2,disorder=2"
        ),
        "Ising ladder, tilted field": load_hamiltonian(f"ising:n={n},rows=2,g=0.8,h=1.3"),
    } | defects("XYZ", n)


def nonlocal_models() -> dict[str, Hamiltonian]:
    """Of 9 or 10 qubits. The molecule, which has 8, is coupled to one more."""
    molecule = (DATA / "h2_631g.txt").read_text().rstrip() + " +\n0.3 [X0 X8] +\n0.2 [Z8]"
    couplings = np.random.default_rng(3).normal(0, 0.4, 45)
    return {
        "H₂ in 6-31G and a spin": load_hamiltonian(molecule),
        "All-to-all spin glass": spins(nx.complete_graph(10), "Z", couplings),
        "Random sparse matrix": load_hamiltonian("random_sparse:n=10"),
    }


def dense_delta(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    layers = Layers(h)
    matrices = [layers.matrix(formula.product, count, t) for count in formula.steps]
    return max(norm(a - b) for a, b in combinations(matrices, 2))


def majorana_generators(h: Hamiltonian) -> list[np.ndarray]:
    """For each term Σ c·iγ_aγ_b, the matrix whose exponential rotates the Majorana operators."""
    n = h.num_qubits
    labels = ["Z" * j + letter + "I" * (n - j - 1) for j in range(n) for letter in "XY"]
    if any(pauli.x.bit_count() == 1 for term in h.terms for pauli, _ in term.strings):
        labels = [label.translate(str.maketrans("XZ", "ZX")) for label in labels]  # Ising's axes.
    modes, generators = list(map(Pauli.from_label, labels)), []
    for term in h.terms:
        generator = np.zeros((2 * n, 2 * n))
        for pauli, c in term.strings:
            a, b = (i for i, mode in enumerate(modes) if not mode.commutes(pauli))
            pair = cirq.DensePauliString(labels[a]) * cirq.DensePauliString(labels[b])
            generator[a, b] = 2 * c * (1j * pair.coefficient).real
        generators.append(generator - generator.T)
    return generators


def rotation(generators: list[np.ndarray], formula: MultiProductFormula, count: int, t: float):
    step = np.eye(len(generators[0]))
    for j, share in formula.product.exponentials(len(generators)):
        step = scipy.linalg.expm(generators[j] * share * t / count) @ step
    return np.linalg.matrix_power(step, count)


def fermion_distance(first: np.ndarray, second: np.ndarray) -> float:
    """The distance between the unitaries of two rotations, whose modes' phases add up."""
    angles = 2 * np.arcsin(np.minimum(1, scipy.linalg.svdvals(first - second) / 2))
    return 2 * math.sin(min(angles.sum() / 4, math.pi) / 2)


def fermion_delta(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    generators = majorana_generators(h)
    rotations = [rotation(generators, formula, count, t) for count in formula.steps]
    return max(fermion_distance(a, b) for a, b in combinations(rotations, 2))


def whole_lanczos(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    ends = lanczos.branch_actions(h, formula.product, formula.steps[:: len(formula.steps) - 1], t)
    return lanczos.estimated_norm(np.array([[1.0, -1.0]]), ends, h.num_qubits)


def from_small_patches(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    """With patches of 8 qubits, so that each is only a part. NaN where they are too small."""
    with mock.patch.object(delta, "_PATCH_QUBITS", (8,)):
        found = delta._from_patches(h, formula.product, formula.steps, t)
    return found.value if found else math.nan


def reported(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    """NaN where Δ is only bounded."""
    value, kind = delta.branch_distance(h, formula, t)
    return math.nan if kind == "upper bound" else value


def bound(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    return CommutatorBounds(h).distance(formula.product, formula.steps, t)


def accuracy(title: str, models: dict, figure, reference, cases: list) -> None:
    print(f"\n{title}\n\n| Model | qubits | estimate ÷ true | left to the bound | bound ÷ true |")
    print("|---|---|---|---|---|")
    for name, h in models.items():
        truths = [reference(h, *case) for case in cases]
        found, bounds = (np.array([f(h, *it) for it in cases]) / truths for f in (figure, bound))
        span = f"{np.fmin.reduce(found):.3f} to {np.fmax.reduce(found):.3f}"
        left = f"{np.isnan(found).sum()} of {len(cases)} | {min(bounds):.2g} to {max(bounds):,.0f}"
        print(f"| {name} | {h.num_qubits} | {span} | {left} |", flush=True)


def times() -> None:
    print("\n| Model | qubits | χ | kind | CPU seconds |\n|---|---|---|---|---|")
    for model, n, chi in product(("ising", "heisenberg"), (10, 14, 16, 20, 48, 100), (1, 2)):
        h, start = load_hamiltonian(model, n=n), time.process_time()
        _, kind = delta.branch_distance(h, MultiProductFormula((1, 2, 6), chi), 0.1)
        print(f"| {model} | {n} | {chi} | {kind} | {time.process_time() - start:.2g} |", flush=True)


def true_error(chosen: lcusim.Plan) -> float:
    """‖M^r − e^(−iHt)‖, by free fermions for a large product plan, and otherwise by Lanczos."""
    h, formula, t = chosen.hamiltonian, chosen.formula, chosen.time
    if h.num_qubits > lanczos.MAX_QUBITS:
        generators = majorana_generators(h)
        made = rotation(generators, formula, formula.steps[0], t)
        return fermion_distance(made, scipy.linalg.expm(sum(generators) * t))
    branches = lanczos.branch_actions(h, formula.product, formula.steps, t / chosen.segments)

    def change(state: np.ndarray, backward: bool) -> np.ndarray:
        now = state
        for _ in range(chosen.segments):
            pairs = zip(formula.coefficients, branches, strict=True)
            now = now + sum(float(c) * branch.change(now, backward) for c, branch in pairs)
        return now - state

    both = [lanczos.Action(change, 0), lanczos.evolution_action(h, t)]
    return lanczos.estimated_norm(np.array([[1.0, -1.0]]), both, h.num_qubits, 8)


def plan_rows(models: dict, kinds: tuple[str, ...], targets: list) -> None:
    for name, h in models.items():
        chosen = [lcusim.plan(h, t, e, kind=kind) for t, e in targets for kind in kinds]
        ratios = [true_error(it) / it.error for it in chosen if it.is_estimate]
        bases = ", ".join(sorted({it.basis for it in chosen}))
        span = f"{min(ratios):.2g} to {max(ratios):.2g}" if ratios else "guaranteed"
        print(f"| {name} | {h.num_qubits} | {bases} | {span} |", flush=True)


def plans() -> None:
    print(PLAN_HEADER)
    plan_rows(nonlocal_models(), ("practical", "product"), TARGETS)


def local_plans() -> None:
    print(PLAN_HEADER)
    plan_rows(free_fermions(), ("product",), [TARGETS[1], (20.0, 1e-4)])
    with mock.patch.object(estimates, "MAX_QUBITS", 0):  # As if they were too large for Lanczos.
        plan_rows(interacting(14), ("practical", "product"), [(0.5, 1e-6)])


def whole_system() -> None:
    small = nonlocal_models() | {"XXZ chain": load_hamiltonian("xxz:n=10,delta=0.4,disorder=2")}
    accuracy("Lanczos, against matrices", small, reported, dense_delta, [*CASES[:4], (LONG, 2.0)])
    large = {"Ising chain": load_hamiltonian("ising:n=20,h=0.7,disorder=0.5")}
    accuracy("Lanczos, against free fermions", large, reported, fermion_delta, CASES[:2])


def patches() -> None:
    cases = [*zip(FORMULAS, (0.02, 0.1, 0.15), strict=True), (LONG, 1.0)]
    accuracy("Patches, against free fermions", free_fermions(), reported, fermion_delta, cases)
    models = interacting(14)
    accuracy("Patches of 8, against Lanczos", models, from_small_patches, whole_lanczos, cases[:3])


if __name__ == "__main__":
    tables = {it.__name__: it for it in (whole_system, patches, times, plans, local_plans)}
    with serial_blas():
        for name in sys.argv[1:] or tables:
            tables[name]()
