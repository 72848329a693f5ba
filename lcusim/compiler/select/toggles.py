"""Toggles: how one circuit gives each branch its own angles, with few controlled gates.

A *toggle* is a Pauli gate K on one wire, controlled by a flag. With R(θ) = e^(−iθP) for a string P
that anticommutes with K,

    R(β) K R(α) = K R(α − β),    while without K,    R(β) R(α) = R(α + β).

So one two-qubit gate gives two branches any two angles. The K on the left is not undone at once.
The branch carries it along as a Pauli frame, in which each later rotation runs backward if its
string anticommutes with K, and forward if not. Layers with opposite or equal times therefore need
no toggle, if the frame suits them; `frames.py` chooses K so that it does.

Let two branches have the angles θ = 0.5 and 0.1 about Z, and then both 0.3 about X:

    flag: ──────────────●──────────────────────────●──
    wire: ── R_Z(0.3) ──X── R_Z(0.2) ── R_X(0.3) ──X──     The last toggle clears the frame.

Had the second branch's X angle been −0.3, both toggles would be Y:

>>> from lcusim.compiler.gates import Block
>>> from lcusim.compiler.select.local import local_network
>>> from lcusim.hamiltonians import Pauli
>>> network = local_network([[Block(1, [(Pauli.from_label(p), 1.0)])] for p in "ZX"], width=1)
>>> for angle in (0.3, -0.3):
...     select = build_select(Schedule([0, 1], np.array([[0.5, 0.1], [0.3, angle]])), network)
...     print([LETTERS[it.letter] for toggles in select.toggles.values() for it in toggles])
['X', 'X']
['Y', 'Y']

Flag b is 1 for branch b and all later ones, so it only has to tell branch b from branch b − 1.
Each flag's toggles are found on their own.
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
from lcusim.compiler.select.network import Basis, Network, NetworkOp, Rotation, backward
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
    """Σ_b |b⟩⟨b| ⊗ U_b, as a network's operations and the toggles between them.

    Attributes:
        times: The schedule's, by layer and branch.
        sequence: The operations in order, each with its layer.
        toggles: Those at each position of the sequence.
    """

    width: int
    times: np.ndarray
    sequence: Sequence[tuple[NetworkOp, int]]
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
        def rotate(letter: int, coefficient: float, time: float) -> np.ndarray:
            return rotation(LETTERS[letter], time * angles(coefficient))

        def toggle(flag: int, wire: int, letter: int) -> None:
            gates.append(Gate((~(self.width + flag - 1), wire), _TOGGLES[letter]))
            for frame in frames[flag:]:
                frame.multiply(wire, letter)

        for index, (op, layer) in enumerate(self.sequence):
            toggles = self.toggles.get(index, ())
            if isinstance(op, Clifford):
                gates.append(op.gate())
                for frame in frames[1:]:
                    frame.conjugate(op)
            elif isinstance(op, Basis):
                for closing in toggles:
                    toggle(*closing)
                gates += op.gates
            else:
                flipped = tuple(anticommute(f.letters[op.wire], op.letter) for f in frames)
                solver, equal = _solver(flipped, tuple(it.flag for it in toggles))
                times = equal * self.times[layer, 0] if twin else solver @ self.times[layer]
                for position, time in enumerate(times.tolist()):
                    if position:
                        toggle(*toggles[position - 1])
                    gates.append(Gate((op.wire,), rotate(op.letter, op.coefficient, time)))
        return gates, np.array([frame.phase for frame in frames], dtype=complex)

    def pairs(self) -> Iterator[tuple[int, ...]]:
        """The wires of each two-qubit gate, found without building the gates."""
        for index, (op, _) in enumerate(self.sequence):
            for flag, wire, _ in self.toggles.get(index, ()):
                yield ~(self.width + flag - 1), wire
            if isinstance(op, Basis):
                yield from (gate.wires for gate in op.gates if len(gate.wires) == 2)
            elif isinstance(op, Clifford) and len(op.wires) == 2:
                yield op.wires


def build_select(schedule: Schedule, network: Network) -> Select:
    """Run `schedule` through `network`, and find the toggles that tell the branches apart."""
    sequence = _cancelled(_walk(schedule, network))
    toggles = defaultdict(list)
    for flag, (previous, own) in enumerate(pairwise(schedule.times.T), 1):
        same, opposite = (np.abs(own - sign * previous) < ROUNDING for sign in (1, -1))
        needs = np.select([same & opposite, same, opposite], [_IDLE, _SAME, _OPPOSITE], _DIFFERENT)
        for index, wire, letter in _toggles(sequence, needs.tolist(), network.width):
            toggles[index].append(Toggle(flag, wire, letter))
    return Select(network.width, schedule.times, sequence, dict(toggles))


def _walk(schedule: Schedule, network: Network) -> Iterator[tuple[NetworkOp, int]]:
    """Closed terms alternate in direction, so that the gates at each turn share a pair."""
    directions = [(ops, backward(ops)) for ops in network.ops]
    crossings = {a: term for term, (a, b) in enumerate(network.bases) if a != b}
    turned = [False] * len(directions)
    here = 0

    def travel(goal: int) -> Iterator[tuple[NetworkOp, int]]:
        """Change basis through the open terms on the way, without their rotations."""
        for basis in range(here, goal) if here < goal else reversed(range(goal, here)):
            ops = directions[crossings[basis]][goal < here]
            yield from ((op, -1) for op in ops if not isinstance(op, Rotation))

    for layer in np.flatnonzero((np.abs(schedule.times) >= ROUNDING).any(axis=1)).tolist():
        term = schedule.terms[layer]
        start, end = network.bases[term]
        if start != end:
            turned[term] = here >= end
        if turned[term]:
            start, end = end, start
        yield from travel(start)
        yield from ((op, layer) for op in directions[term][turned[term]])
        turned[term], here = not turned[term], end
    yield from travel(0)
    yield Basis(()), -1


def _cancelled(sequence: Iterator[tuple[NetworkOp, int]]) -> list[tuple[NetworkOp, int]]:
    """Drop each Clifford gate that meets its inverse."""
    kept: dict[int, tuple[NetworkOp, int]] = {}
    stacks: dict[int, list[int]] = defaultdict(lambda: [-1])
    for index, (op, layer) in enumerate(sequence):
        wires = op.wires if isinstance(op, Clifford) else ()
        tops = {stacks[wire][-1] for wire in wires}
        top = tops.pop() if len(tops) == 1 else -1
        if isinstance(op, Clifford) and top >= 0 and kept[top][0] == op.inverse():
            del kept[top]
            for wire in wires:
                stacks[wire].pop()
            continue
        kept[index] = op, layer
        if isinstance(op, Basis):
            stacks.clear()
        for wire in (op.wire,) if isinstance(op, Rotation) else wires:
            stacks[wire].append(index)
    return list(kept.values())


def _toggles(
    sequence: Sequence[tuple[NetworkOp, int]], needs: Sequence[int], width: int
) -> Iterator[tuple[int, int, int]]:
    """One flag's toggles, as (position, wire, letter)."""
    frame = OpenFrame(width)
    for index, (op, layer) in enumerate(sequence):
        if isinstance(op, Basis):
            yield from frame.close(index)
            frame = OpenFrame(width)
        elif isinstance(op, Rotation) and needs[layer] != _IDLE:
            opposite = needs[layer] == _OPPOSITE
            if needs[layer] == _DIFFERENT or not frame.require(op.string, opposite):
                frame.toggle(index, op)


@lru_cache(maxsize=2**12)
def _solver(flipped: tuple[bool, ...], flags: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The map from the branches' angles to the rotations around toggles by these flags.

    Also the rotations that give every branch the angle 1, or zeros if there are none.
    """
    # signs[b, j] is the direction in which branch b runs the rotation after the first j toggles.
    branches = np.arange(len(flipped))
    flips = np.cumsum([flipped, *(branches >= flag for flag in flags)], axis=0).T
    signs = (-1.0) ** flips
    rows = [0, *flags]
    solver = np.zeros(signs.T.shape)
    solver[:, rows] = np.linalg.inv(signs[rows])
    equal = solver.sum(axis=1)
    return solver, equal * np.allclose(signs @ equal, 1)
