"""The paper's circuit as a competent user would write it for a stock compiler.

Branches follow one another, and equal neighbouring exponentials are merged. The subtraction flag,
then each addition's flag, follow the system's wires.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx

from lcusim import Hamiltonian, MultiProductFormula
from lcusim.formulas.suzuki import exponentials

Instruction = tuple[str, tuple[int, ...], tuple[float, ...]]
"""A gate's name in OpenQASM, its wires, and its angles."""


class Rotation(NamedTuple):
    """e^(−i angle P / 2), where P has `letters` on `wires`."""

    letters: str
    wires: tuple[int, ...]
    angle: float


class Branch(NamedTuple):
    """Rotations that act if each wire in `controls` holds the bit beside it."""

    controls: tuple[tuple[int, int], ...]
    rotations: tuple[Rotation, ...]


class Textbook(NamedTuple):
    width: int
    opening: tuple[Instruction, ...]
    branches: tuple[Branch, ...]
    closing: tuple[Instruction, ...]

    def gates(self) -> list[Instruction]:
        """The circuit with only the central rotation of each Pauli exponential controlled."""
        gates = list(self.opening)
        for controls, rotations in self.branches:
            flips = [("x", (wire,), ()) for wire, bit in controls if not bit]
            wires = [wire for wire, _ in controls]
            gates += [*flips, *(g for it in rotations for g in _exponential(it, wires)), *flips]
        return [*gates, *self.closing]

    def plain_rotations(self) -> Iterator[Rotation]:
        """The branches without controls: each rotation with Z on every subset of them."""
        for controls, rotations in self.branches:
            subsets = [it for k in range(len(controls) + 1) for it in combinations(controls, k)]
            for letters, wires, angle in rotations:
                for subset in subsets:
                    sign = (-1) ** sum(bit for _, bit in subset)
                    every = (*wires, *(wire for wire, _ in subset))
                    yield Rotation(letters + "Z" * len(subset), every, sign * angle / len(subsets))


def textbook_circuit(h: Hamiltonian, formula: MultiProductFormula, time: float) -> Textbook:
    n, weights = h.num_qubits, dict(zip(formula.steps, formula.coefficients, strict=True))
    terms = [list(_rotations(term.strings, n, time)) for term in h.terms]

    def branch(steps: int, controls: dict[int, int]) -> Branch:
        factors = exponentials(len(terms), formula.chi, steps)
        turns = (it._replace(angle=it.angle * share) for j, share in factors for it in terms[j])
        return Branch(tuple(controls.items()), tuple(turns))

    def split(wire: int, stay: Sequence[int], leave: Sequence[int]) -> Instruction:
        sizes = (math.sqrt(sum(abs(weights[s]) for s in group)) for group in (leave, stay))
        return "ry", (wire,), (2 * math.atan2(*sizes),)

    if len(weights) == 1:
        terms = [_in_layers(term) for term in terms]
        return Textbook(n, (), (branch(*weights, {}),), ())
    sides = [
        [s for s in sorted(weights)[::-1] if (weights[s] > 0) == side] for side in (True, False)
    ]
    opening, branches = [split(n, *sides)], []
    for bit, side in enumerate(sides):
        controls = {n: bit}
        for index, steps in enumerate(side):
            own = dict(controls)
            if later := side[index + 1 :]:
                flag = n + len(opening)
                opening.append(split(flag, [steps], later))
                own[flag], controls[flag] = 0, 1
            branches.append(branch(steps, own))
    closing = [("z", (n,), ()), *map(_inverse, opening)]
    return Textbook(n + len(opening), tuple(opening), tuple(branches), tuple(closing))


def _rotations(strings: Sequence, num_qubits: int, time: float) -> Iterator[Rotation]:
    for string, coefficient in strings:
        label = string.label(num_qubits)
        if wires := tuple(wire for wire, letter in enumerate(label) if letter != "I"):
            yield Rotation(label.replace("I", ""), wires, 2 * coefficient * time)


def _in_layers(commuting: Sequence[Rotation]) -> list[Rotation]:
    """Those on disjoint wires together, which a stock compiler does not arrange by itself."""
    clashes = nx.empty_graph(it.wires for it in commuting)
    clashes.add_edges_from((a, b) for a, b in combinations(clashes, 2) if set(a) & set(b))
    layer = nx.greedy_color(clashes, "DSATUR")
    return sorted(commuting, key=lambda it: (layer[it.wires], it.wires))


def _exponential(rotation: Rotation, controls: Sequence[int]) -> list[Instruction]:
    letters = dict(zip(rotation.wires, rotation.letters, strict=True))
    ladder: list[Instruction] = [
        *(("h", (w,), ()) for w in letters if letters[w] == "X"),
        *(("rx", (w,), (math.pi / 2,)) for w in letters if letters[w] == "Y"),
        *(("cx", pair, ()) for pair in pairwise(letters)),
    ]
    centre = _controlled_rz(rotation.angle, controls, max(letters))
    return [*ladder, *centre, *map(_inverse, ladder[::-1])]


def _controlled_rz(angle: float, controls: Sequence[int], target: int) -> Iterator[Instruction]:
    """A Gray code: 2^c CNOTs for c > 0 controls."""
    count = 2 ** len(controls)
    for index in range(1, count + 1):
        yield "rz", (target,), (-((-1) ** index) * angle / count,)
        if controls:
            changed = min((index & -index).bit_length(), len(controls)) - 1
            yield "cx", (controls[changed], target), ()


def _inverse(gate: Instruction) -> Instruction:
    name, wires, angles = gate
    return name, wires, tuple(-angle for angle in angles)
