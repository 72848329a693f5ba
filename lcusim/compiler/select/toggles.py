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
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import LETTERS, Clifford, anticommute
from lcusim.compiler.gates import PAULIS, Gate, controlled, rotation
from lcusim.compiler.select.frames import Frame, OpenFrame
from lcusim.compiler.select.needs import DIFFERENT, IDLE, OPPOSITE, echoes, needs_of
from lcusim.compiler.select.network import Basis, Network, Rotation
from lcusim.compiler.select.schedule import Schedule
from lcusim.compiler.select.walk import Step, walk

_Flips = tuple[bool, ...]
_TOGGLES = [controlled(PAULIS[letter]) for letter in LETTERS]


class Toggle(NamedTuple):
    flag: int
    wire: int
    letter: int


@dataclass(frozen=True, eq=False)
class Select:
    """Σ_b |b⟩⟨b| ⊗ U_b, as a network's operations and the toggles between them.

    Attributes:
        times: The schedule's, by layer and branch. A string may move time between a layer and its
            echo.
        sequence: The operations in order, each with its layer.
        toggles: Those at each position of the sequence.
        echoes: Each flag's, as in `needs.py`.
    """

    width: int
    times: np.ndarray
    sequence: Sequence[Step]
    toggles: dict[int, list[Toggle]]
    echoes: Sequence[Mapping[int, int]]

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

        sources = {echo: layer for own in self.echoes for echo, layer in own.items()}
        runs: dict[tuple[int | None, int], tuple[float, ...]] = {}  # By layer and string.

        @cache
        def split(
            layer: int, flipped: _Flips, flags: tuple[int, ...], before: tuple[float, ...]
        ) -> tuple[list[float], tuple[float, ...]]:
            """The rotations' times, and each branch's sum. In an echo, `before` is the source's."""
            wanted = self.times[layer].copy()
            for branch, own in enumerate(self.echoes, 1):
                if layer in own:
                    wanted[branch] += self.times[own[layer], branch] - before[branch]
            signs, solver, equal = _solver(flipped, flags)
            times = equal * wanted[0] if twin else solver @ wanted
            return times.tolist(), tuple((signs @ times).tolist())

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
                flipped = tuple([anticommute(f.letters[op.wire], op.letter) for f in frames])
                flags = tuple([it.flag for it in toggles])
                before = runs.get((sources.get(layer), op.string), ())
                (first, *others), runs[layer, op.string] = split(layer, flipped, flags, before)
                gates.append(Gate((op.wire,), rotate(op.letter, op.coefficient, first)))
                for each, time in zip(toggles, others, strict=True):
                    toggle(*each)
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
    sequence = walk(network, schedule.running())
    needs = needs_of(schedule.times)
    # A change of basis that is not Clifford ends the frames, and with them all that they noted.
    has_bases = any(isinstance(op, Basis) and op.gates for op, _ in sequence)
    echoed = [{} for _ in needs] if has_bases else echoes(schedule)
    toggles = defaultdict(list)
    for flag, own in enumerate(zip(needs, echoed, strict=True), 1):
        for index, wire, letter in _toggles(sequence, *own, network.width):
            toggles[index].append(Toggle(flag, wire, letter))
    return Select(network.width, schedule.times, sequence, dict(toggles), echoed)


def _toggles(
    sequence: Sequence[Step], needs: Sequence[int], echoed: Mapping[int, int], width: int
) -> Iterator[tuple[int, int, int]]:
    """One flag's toggles, as (position, wire, letter)."""
    frame, free, notes = OpenFrame(width), set(echoed.values()), {}
    for index, (op, layer) in enumerate(sequence):
        if isinstance(op, Basis):
            yield from frame.close(index)
            frame = OpenFrame(width)
        elif not isinstance(op, Rotation) or needs[layer] == IDLE:
            continue
        elif needs[layer] == DIFFERENT:
            frame.toggle(index, op)
        elif layer in free:
            notes[layer, op.string] = frame.note(op.string)
        else:
            opposite, note = needs[layer] == OPPOSITE, 0
            if layer in echoed:
                opposite ^= needs[echoed[layer]] == OPPOSITE
                note = notes[echoed[layer], op.string]
            if not frame.require(op.string, opposite, note):
                frame.toggle(index, op)


@lru_cache(maxsize=2**12)
def _solver(flipped: _Flips, flags: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The map from the rotations around toggles by these flags to the branches' angles, and back.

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
    return signs, solver, equal * np.allclose(signs @ equal, 1)
