"""Steering: make one circuit give each branch its own angles, with few controlled gates.

A *toggle* is a Pauli gate on one wire, controlled by a flag. It is not undone: the branches that
it fired for carry it along as a Pauli frame K, in which every rotation about a string that
anticommutes with K runs backward. Rotating by α, toggling, and rotating by β thus gives the angles
α + β and ±(α − β) for one two-qubit gate, and equal or opposite angles often take none.

Flag b is 1 for branch b and all later ones, so it only has to tell branch b from branch b − 1.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import LETTERS, Clifford, anticommute
from lcusim.compiler.gates import PAULIS, Gate, controlled, rotation
from lcusim.compiler.select.frames import Frame, OpenFrame
from lcusim.compiler.select.network import Basis, Network, Slot, Step, backward
from lcusim.compiler.select.schedule import Schedule
from lcusim.rounding import ROUNDING

_SAME, _OPPOSITE, _DIFFERENT, _IDLE = range(4)
_TOGGLES = [controlled(PAULIS[letter]) for letter in LETTERS]


class Toggle(NamedTuple):
    flag: int
    wire: int
    letter: int


@dataclass(frozen=True, eq=False)
class Select:
    """Σ_b |b⟩⟨b| ⊗ U_b, as steps with their layers and the toggles at each step."""

    width: int
    times: np.ndarray
    path: Sequence[tuple[Step, int]]
    toggles: dict[int, list[Toggle]]

    def gates(
        self, angles: Callable[[float], float | np.ndarray] = float, *, twin: bool = False
    ) -> tuple[list[Gate], np.ndarray]:
        """The gates, and the phase that they leave on each branch.

        `angles` turns a string's coefficient into its angle, or angles, for a layer's time of 1.

        Wire ~f stands for flag wire f or any copy of it. The `twin` has the same toggles, but
        gives all branches the first one's angle, or none where the toggles do not allow that.
        """
        frames = [Frame(self.width) for _ in range(self.times.shape[1])]
        gates: list[Gate] = []

        @cache
        def turn(letter: int, coefficient: float, time: float) -> np.ndarray:
            return rotation(LETTERS[letter], time * angles(coefficient))

        def toggle(flag: int, wire: int, letter: int) -> None:
            gates.append(Gate((~(self.width + flag - 1), wire), _TOGGLES[letter]))
            for frame in frames[flag:]:
                frame.multiply(wire, letter)

        for index, (step, layer) in enumerate(self.path):
            toggles = self.toggles.get(index, ())
            if isinstance(step, Clifford):
                gates.append(step.gate())
                for frame in frames[1:]:
                    frame.conjugate(step)
            elif isinstance(step, Basis):
                for closing in toggles:
                    toggle(*closing)
                gates += step.gates
            else:
                flipped = tuple(anticommute(f.letters[step.wire], step.letter) for f in frames)
                solver, equal = _solver(flipped, tuple(it.flag for it in toggles))
                times = equal * self.times[layer, 0] if twin else solver @ self.times[layer]
                for position, time in enumerate(times.tolist()):
                    if position:
                        toggle(*toggles[position - 1])
                    gates.append(Gate((step.wire,), turn(step.letter, step.coefficient, time)))
        return gates, np.array([frame.phase for frame in frames], dtype=complex)

    def pairs(self) -> Iterator[tuple[int, ...]]:
        """The wires of each two-qubit gate, found without building the gates."""
        for index, (step, _) in enumerate(self.path):
            for flag, wire, _ in self.toggles.get(index, ()):
                yield ~(self.width + flag - 1), wire
            if isinstance(step, Basis):
                yield from (gate.wires for gate in step.gates if len(gate.wires) == 2)
            elif isinstance(step, Clifford) and len(step.wires) == 2:
                yield step.wires


def steer(schedule: Schedule, network: Network) -> Select:
    """Run `schedule` through `network`, and find the toggles that tell the branches apart."""
    path = _cancelled(_walk(schedule, network))
    toggles = defaultdict(list)
    for flag, (previous, own) in enumerate(pairwise(schedule.times.T), 1):
        same, opposite = (np.abs(own - sign * previous) < ROUNDING for sign in (1, -1))
        needs = np.select([same & opposite, same, opposite], [_IDLE, _SAME, _OPPOSITE], _DIFFERENT)
        for index, wire, letter in _toggles(path, needs.tolist(), network.width):
            toggles[index].append(Toggle(flag, wire, letter))
    return Select(network.width, schedule.times, path, dict(toggles))


def _walk(schedule: Schedule, network: Network) -> Iterator[tuple[Step, int]]:
    """Closed terms alternate in direction, so that the gates at each turn share a pair."""
    directions = [(steps, backward(steps)) for steps in network.steps]
    crossings = {a: term for term, (a, b) in enumerate(network.bases) if a != b}
    turned = [False] * len(directions)
    here = 0

    def travel(goal: int) -> Iterator[tuple[Step, int]]:
        for basis in range(here, goal) if here < goal else reversed(range(goal, here)):
            steps = directions[crossings[basis]][goal < here]
            yield from ((step, -1) for step in steps if not isinstance(step, Slot))

    for layer in np.flatnonzero((np.abs(schedule.times) >= ROUNDING).any(axis=1)).tolist():
        term = schedule.terms[layer]
        start, end = network.bases[term]
        if start != end:
            turned[term] = here >= end
        if turned[term]:
            start, end = end, start
        yield from travel(start)
        yield from ((step, layer) for step in directions[term][turned[term]])
        turned[term], here = not turned[term], end
    yield from travel(0)
    yield Basis(()), -1


def _cancelled(path: Iterator[tuple[Step, int]]) -> list[tuple[Step, int]]:
    """Drop each Clifford gate that meets its inverse."""
    kept: dict[int, tuple[Step, int]] = {}
    stacks: dict[int, list[int]] = defaultdict(lambda: [-1])
    for index, (step, layer) in enumerate(path):
        wires = step.wires if isinstance(step, Clifford) else ()
        tops = {stacks[wire][-1] for wire in wires}
        top = tops.pop() if len(tops) == 1 else -1
        if isinstance(step, Clifford) and top >= 0 and kept[top][0] == step.inverse():
            del kept[top]
            for wire in wires:
                stacks[wire].pop()
            continue
        kept[index] = step, layer
        if isinstance(step, Basis):
            stacks.clear()
        for wire in (step.wire,) if isinstance(step, Slot) else wires:
            stacks[wire].append(index)
    return list(kept.values())


def _toggles(
    path: Sequence[tuple[Step, int]], needs: Sequence[int], width: int
) -> Iterator[tuple[int, int, int]]:
    """One flag's toggles, as (step, wire, letter)."""
    frame = OpenFrame(width)
    for index, (step, layer) in enumerate(path):
        if isinstance(step, Basis):
            yield from frame.close(index)
            frame = OpenFrame(width)
        elif isinstance(step, Slot) and needs[layer] != _IDLE:
            opposite = needs[layer] == _OPPOSITE
            if needs[layer] == _DIFFERENT or not frame.require(step.string, opposite):
                frame.toggle(index, step)


@lru_cache(maxsize=2**12)
def _solver(flipped: tuple[bool, ...], flags: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The map from the branches' angles to the rotations around toggles by these flags.

    Also the rotations that give every branch the angle 1, or zeros if there are none.
    """
    branches = np.arange(len(flipped))
    flips = np.cumsum([flipped, *(branches >= flag for flag in flags)], axis=0).T
    signs = (-1.0) ** flips
    rows = [0, *flags]
    solver = np.zeros(signs.T.shape)
    solver[:, rows] = np.linalg.inv(signs[rows])
    equal = solver.sum(axis=1)
    return solver, equal * np.allclose(signs @ equal, 1)
