"""Measure the estimates of Δ, and the true error of plans that rest on estimates.

Each table gives a figure over its reference: dense matrices, free fermions, or Lanczos iteration on
the whole system. The patches' settings were chosen on even Ising, Heisenberg and Hubbard models of
16 qubits, and on the hopping lattice. The other models here played no part in that.

Name `whole_system`, `patches`, `times` or `plans` to make only those tables.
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


def free_fermions() -> dict[str, Hamiltonian]:
    rng, chain = np.random.default_rng(1), nx.path_graph(100)
    return {
        "Ising chain, h = 0.4": load_hamiltonian("ising:n=100,h=0.4"),
        "Ising chain, random bonds": spins(chain, "Z", rng.uniform(-1.5, 1.5, 99)),
        "Ising chain, log-normal bonds": spins(chain, "Z", rng.lognormal(-1, 1, 99)),
        "Ising chain, one strong bond": spins(chain, "Z", 0.5 + 2.5 * (np.arange(99) == 71)),
        "Ising chain, graded bonds": spins(chain, "Z", np.linspace(0.1, 1.5, 99)),
        "XY chain, random fields": load_hamiltonian("xxz:n=100,delta=0,disorder=2"),
        "Hopping on a 5 × 10 lattice": load_hamiltonian("hubbard:n=50,rows=5,u=0"),
    }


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
    }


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
    """With patches of 8 qubits, the least that are ever used, so that they are only a part."""
    with mock.patch.object(delta, "_PATCH_WORK", {8: 0}):
        return delta._from_patches(h, formula.product, formula.steps, t).value


def reported(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    return delta.branch_distance(h, formula, t)[0]


def bound(h: Hamiltonian, formula: MultiProductFormula, t: float) -> float:
    return CommutatorBounds(h).distance(formula.product, formula.steps, t)


def accuracy(title: str, models: dict, figure, reference, cases: list) -> None:
    print(f"\n{title}\n\n| Model | qubits | estimate ÷ true | commutator bound ÷ true |")
    print("|---|---|---|---|")
    for name, h in models.items():
        truths = [reference(h, *case) for case in cases]
        found, bounds = (np.array([f(h, *it) for it in cases]) / truths for f in (figure, bound))
        ranges = f"{min(found):.3f} to {max(found):.3f} | {min(bounds):.2g} to {max(bounds):,.0f}"
        print(f"| {name} | {h.num_qubits} | {ranges} |", flush=True)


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
    return lanczos.estimated_norm(np.array([[1.0, -1.0]]), both, h.num_qubits, 12)


def plan_rows(models: dict, kinds: tuple[str, ...], targets: list) -> None:
    for name, h in models.items():
        chosen = [lcusim.plan(h, t, e, kind=kind) for t, e in targets for kind in kinds]
        ratios = [true_error(it) / it.error for it in chosen]
        bases = ", ".join(sorted({it.basis for it in chosen}))
        span = f"{min(ratios):.2g} to {max(ratios):.2g}"
        print(f"| {name} | {h.num_qubits} | {bases} | {span} |", flush=True)


def plans() -> None:
    print("\n| Model | qubits | basis | true error ÷ the plan's |\n|---|---|---|---|")
    both, targets = ("practical", "product"), [(1.0, 1e-6), (2.0, 1e-2)]
    plan_rows(free_fermions(), ("product",), [*targets, (20.0, 1e-4)])
    plan_rows(nonlocal_models(), both, targets)
    with mock.patch.object(estimates, "MAX_QUBITS", 0):  # As if they were too large for Lanczos.
        plan_rows(interacting(14), both, targets)


def whole_system() -> None:
    small = nonlocal_models() | {"XXZ chain": load_hamiltonian("xxz:n=10,delta=0.4,disorder=2")}
    accuracy("Lanczos, against matrices", small, reported, dense_delta, [*CASES[:4], (LONG, 2.0)])
    chain = {"Ising chain": load_hamiltonian("ising:n=20,h=0.7,disorder=0.5")}
    accuracy("Lanczos, against free fermions", chain, reported, fermion_delta, CASES[:2])


def patches() -> None:
    cases = [*CASES, (LONG, 1.0), (MultiProductFormula((40, 60), 2), 8.0)]
    accuracy("Patches, against free fermions", free_fermions(), reported, fermion_delta, cases)
    models = interacting(16)
    accuracy(
        "Patches of 8, against Lanczos", models, from_small_patches, whole_lanczos, cases[:7:2]
    )


if __name__ == "__main__":
    tables = {it.__name__: it for it in (whole_system, patches, times, plans)}
    with serial_blas():
        for name in sys.argv[1:] or tables:
            tables[name]()
