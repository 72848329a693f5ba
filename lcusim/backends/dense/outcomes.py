"""What users ask of a tree of branches: probabilities, shots, and the post-selected state."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from lcusim.backends.dense.registers import StateVector
from lcusim.backends.dense.tree import Branch, Tree
from lcusim.errors import InputError

Draw = Callable[[int, np.random.Generator], np.ndarray]
"""Takes shots: one row of all slots for each."""

MAX_BRANCHES = 2**13
LISTED_FORKS = 8
_LISTED_BYTES = 2**28
_CLEARANCE = 1e4
"""Dividing by a chance that is closer than this to rounding error would give a wrong state."""


def probabilities(tree: Tree) -> np.ndarray:
    """The distribution of the final measurements, over all branches."""
    total = None
    for count, branch in enumerate(tree.branches()):
        if count == MAX_BRANCHES:
            raise InputError(
                f"The circuit's measurements lead to more than {MAX_BRANCHES} different histories, "
                "too many for exact probabilities. Sample it with run()."
            )
        table = tree.distribution(branch.register)
        table *= branch.weight
        total = table if total is None else np.add(total, table, out=total)
    assert total is not None
    return total


def draw_afresh(tree: Tree, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate just the branches that these shots take."""
    bits = np.empty((shots, tree.outline.source.num_slots), np.int8)
    places, done = rng.permutation(shots), 0
    final = list(tree.outline.final.values())
    for branch in tree.branches(shots, partial(_share_out, rng)) if shots else ():
        count = int(branch.weight)
        rows = np.tile(_unpacked(branch.bits, bits.shape[1]), (count, 1))
        _write(rows, final, _choose(_cumulative(tree.distribution(branch.register)), count, rng))
        bits[places[done : done + count]] = rows
        done += count
    return bits


def solve(
    tree: Tree, wires: Sequence[int] | None, memory: float
) -> tuple[Draw, np.ndarray | None, float | None]:
    """A way to draw shots, the state of `wires` if all else records zero, and the chance of that.

    A small tree is listed once, and shots then cost no simulation.
    """
    final = list(tree.outline.final.values())
    fits = 16 << tree.forks + len(final) <= min(memory, _LISTED_BYTES)
    listed = not tree.forks or (tree.forks <= LISTED_FORKS and fits)
    if tree.hidden_forks > LISTED_FORKS or tree.memory << tree.hidden_forks > memory:
        wires = None  # The state is a mixture of too many vectors.
    branches: Iterator[Branch] = iter(())
    if listed or wires is not None:
        branches = tree.branches(zeros_only=not listed)
    acceptance, pieces, histories, tables = 0.0, [], [], []
    for weight, bits, register in branches:
        if wires is not None and not bits:
            trace, piece = tree.accepted(register, wires)
            if trace > register.NEGLIGIBLE:
                acceptance += weight * trace
            if trace > _CLEARANCE * register.NEGLIGIBLE:
                piece *= weight ** (0.5 if tree.form is StateVector else 1)
                pieces.append(piece)
        if listed:
            histories.append(_unpacked(bits, tree.outline.source.num_slots))
            tables.append(tree.distribution(register))
            tables[-1] *= weight
    draw: Draw = partial(draw_afresh, tree)
    if listed:
        joint = tables[0] if len(tables) == 1 else np.concatenate(tables)
        draw = partial(_draw_listed, np.array(histories), final, _cumulative(joint))
    state = tree.form.mix(pieces, acceptance, memory / 2) if pieces else None
    return draw, state, None if wires is None else min(float(acceptance), 1.0)


def _draw_listed(
    histories: np.ndarray,
    final: Sequence[int],
    cumulative: np.ndarray,
    shots: int,
    rng: np.random.Generator,
) -> np.ndarray:
    outcomes = _choose(cumulative, shots, rng)
    rows = histories[outcomes >> len(final)]
    _write(rows, final, outcomes)
    return rows


def _share_out(rng: np.random.Generator, shots: float, chances: np.ndarray) -> np.ndarray:
    """How many shots take each outcome, from one random number a shot, even if only one can occur.

    `rng.multinomial` uses up other random numbers when a chance is 1e-33 instead of 0, or lies on
    the other side of 1/2. Rounding would then change every later shot.
    """
    outcomes = _choose(_cumulative(chances.copy()), int(shots), rng)
    return np.bincount(outcomes, minlength=len(chances))


def _cumulative(table: np.ndarray) -> np.ndarray:
    np.cumsum(table, out=table)
    table /= table[-1]
    return table


def _choose(cumulative: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    return cumulative.searchsorted(rng.random(shots), side="right")


def _write(rows: np.ndarray, slots: Sequence[int], outcomes: np.ndarray) -> None:
    for place, slot in enumerate(reversed(slots)):
        rows[:, slot] = outcomes >> place & 1


def _unpacked(bits: int, width: int) -> np.ndarray:
    return np.array([bits >> slot & 1 for slot in range(width)], np.int8)
