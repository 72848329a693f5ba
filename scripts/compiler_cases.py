"""The Hamiltonians and formulas of the compiler's benchmark."""

import itertools
import random
from pathlib import Path
from typing import NamedTuple

import cirq

import lcusim

TIME = 0.5
DATA = Path(__file__).parents[1] / "data"


class Case(NamedTuple):
    name: str
    source: object
    steps: tuple[int, ...] = (1, 4)
    chi: int = 1

    def load(self) -> tuple[lcusim.Hamiltonian, lcusim.MultiProductFormula]:
        formula = lcusim.MultiProductFormula(self.steps, self.chi)
        return lcusim.load_hamiltonian(self.source), formula


def pauli_sum(table: dict[str, float]) -> cirq.PauliSum:
    line = cirq.LineQubit.range(len(next(iter(table))))
    return sum(cirq.DensePauliString(label, coefficient=c).on(*line) for label, c in table.items())


def terms(*tables: dict[str, float]) -> list[cirq.PauliSum]:
    return [pauli_sum(table) for table in tables]


def chain(pattern: str, n: int, strength: float = 1.0) -> dict[str, float]:
    return {("I" * i + pattern).ljust(n, "I"): strength for i in range(n - len(pattern) + 1)}


def random_chain(n: int, seed: int) -> cirq.PauliSum:
    """Two of the nine couplings on each bond, and a field along one axis on each spin."""
    rng, couplings = random.Random(seed), list(itertools.product("XYZ", repeat=2))
    bonds = [{i: a, i + 1: b} for i in range(n - 1) for a, b in rng.sample(couplings, 2)]
    return _weighted([*bonds, *({i: rng.choice("XYZ")} for i in range(n))], n, rng)


def random_graph(n: int, edges: int, seed: int) -> cirq.PauliSum:
    """An Ising model in a transverse field."""
    rng = random.Random(seed)
    pairs = sorted(rng.sample(list(itertools.combinations(range(n), 2)), edges))
    return _weighted([*({i: "X"} for i in range(n)), *({a: "Z", b: "Z"} for a, b in pairs)], n, rng)


def random_sum(n: int, strings: int, seed: int) -> cirq.PauliSum:
    """Pauli strings on two to four qubits each."""
    rng = random.Random(seed)
    supports = [rng.sample(range(n), rng.randint(2, 4)) for _ in range(strings)]
    return _weighted([{i: rng.choice("XYZ") for i in it} for it in supports], n, rng)


def _weighted(strings: list[dict[int, str]], n: int, rng: random.Random) -> cirq.PauliSum:
    labels = ("".join(string.get(i, "I") for i in range(n)) for string in strings)
    return pauli_sum({label: rng.choice((-1, 1)) * rng.uniform(0.2, 1) for label in labels})


PAIRING = terms(
    {"ZIII": 0.17, "IZII": 0.17, "IIZI": -0.22, "IIIZ": -0.22, "ZZII": 0.169, "IIZZ": 0.174}
    | {"ZIZI": 0.12, "IZIZ": 0.12, "ZIIZ": 0.166, "IZZI": 0.166},
    {"XYYX": 0.045, "YXXY": 0.045, "XXYY": -0.045, "YYXX": -0.045},
)
REFERENCE = [
    Case("ising-4", "ising:n=4"),
    Case("ising-8", "ising:n=8"),
    Case("ising-16", "ising:n=16"),
    Case("ising-4-three-branches", "ising:n=4", (1, 2, 6)),
    Case("ising-4-fourth-order", "ising:n=4", (1, 2), 2),
    Case("heisenberg-8", "heisenberg:n=8"),
    Case("pairing-4", PAIRING),
]
FURTHER = [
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
    Case("ising-40", "ising:n=40", (1, 2)),
    Case("ising-4x4", "ising:n=16,rows=4", (1, 2)),
    Case("ising-6x6", "ising:n=36,rows=6", (1, 2)),
]
# Never tune the compiler on these.
HELD_OUT = [
    Case("random-chain-6", random_chain(6, seed=1), (1, 3)),
    Case("random-chain-10", random_chain(10, seed=2), (1, 2)),
    Case("random-graph-6", random_graph(6, 8, seed=3)),
    Case("random-graph-10", random_graph(10, 14, seed=4), (1, 2)),
    Case("random-sum-4", random_sum(4, 6, seed=5), (1, 3)),
    Case("random-sum-6", random_sum(6, 9, seed=6), (1, 2)),
]
PRODUCT_FORMULAS = [
    Case("ising-40", "ising:n=40", (3,)),
    Case("ising-ring-12", "ising:n=12,periodic=true", (3,)),
    Case("ising-4x4", "ising:n=16,rows=4", (2,)),
    Case("ising-6x6", "ising:n=36,rows=6", (2,)),
    Case("heisenberg-20", "heisenberg:n=20", (3,)),
    Case("heisenberg-3x4", "heisenberg:n=12,rows=3", (2,)),
    Case("hubbard-3", "hubbard:n=3", (3,)),
    Case("hydrogen-4", DATA / "h2.txt", (4,)),
]

# The stock compilers are sensitive to the order of their input. These are the best gates and depths
# known from another writing of the same circuits, and count wherever they beat this run's.
BEST_KNOWN = {
    "ising-4": {"willow_pink": (108, 87), "weber": (208, 166)},
    "ising-8": {"willow_pink": (321, 239), "weber": (586, 446)},
    "ising-16": {"willow_pink": (850, 597), "weber": (1612, 1126)},
    "ising-4-three-branches": {"willow_pink": (418, 334), "weber": (818, 654)},
    "ising-4-fourth-order": {"willow_pink": (311, 245), "weber": (586, 494)},
    "heisenberg-8": {"willow_pink": (537, 409), "weber": (816, 606)},
    "pairing-4": {"willow_pink": (166, 157), "weber": (326, 314)},
}
