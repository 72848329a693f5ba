"""What users ask of a tree of histories: probabilities, shots, and the post-selected state."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from lcusim.backends.dense.registers import StateVector
from lcusim.backends.dense.tree import History, Tree
from lcusim.errors import InputError

Draw = Callable[[int, np.random.Generator], np.ndarray]
"""Takes shots: one row of all clbits for each."""

MAX_HISTORIES = 2**13
LISTED_FORKS = 8
_LISTED_BYTES = 2**28
_CLEARANCE = 1e4
"""Dividing by a chance that is closer than this to rounding error would give a wrong state."""


def probabilities(tree: Tree) -> np.ndarray:
    """The distribution of the final measurements, over all histories."""
    total = None
    for count, history in enumerate(tree.histories()):
        if count == MAX_HISTORIES:
            raise InputError(
                f"The circuit's measurements lead to more than {MAX_HISTORIES} different "
                "histories, too many for exact probabilities. Sample it with run()."
            )
        table = tree.distribution(history.register)
        table *= history.weight
        total = table if total is None else np.add(total, table, out=total)
    assert total is not None
    return total


def draw_afresh(tree: Tree, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Simulate just the histories that these shots take."""
    bits = np.empty((shots, tree.cone.source.num_clbits), np.int8)
    places, done = rng.permutation(shots), 0
    final = list(tree.cone.final.values())
    for history in tree.histories(shots, partial(_share_out, rng)) if shots else ():
        count = int(history.weight)
        rows = np.tile(_unpacked(history.bits, bits.shape[1]), (count, 1))
        _write(rows, final, _choose(_cumulative(tree.distribution(history.register)), count, rng))
        bits[places[done : done + count]] = rows
        done += count
    return bits


def solve(
    tree: Tree, wires: Sequence[int] | None, memory: float
) -> tuple[Draw, np.ndarray | None, float | None]:
    """A way to draw shots, the state of `wires` if all else records zero, and the chance of that.

    A small tree is listed once, and shots then cost no simulation.
    """
    final = list(tree.cone.final.values())
    fits = 16 << tree.forks + len(final) <= min(memory, _LISTED_BYTES)
    listed = not tree.forks or (tree.forks <= LISTED_FORKS and fits)
    if tree.hidden_forks > LISTED_FORKS or tree.memory << tree.hidden_forks > memory:
        wires = None  # The state is a mixture of too many vectors.
    histories: Iterator[History] = iter(())
    if listed or wires is not None:
        histories = tree.histories(zeros_only=not listed)
    acceptance, pieces, records, tables = 0.0, [], [], []
    for weight, bits, register in histories:
        if wires is not None and not bits:
            trace, piece = tree.accepted(register, wires)
            if trace > register.NEGLIGIBLE:
                acceptance += weight * trace
            if trace > _CLEARANCE * register.NEGLIGIBLE:
                piece *= weight ** (0.5 if tree.form is StateVector else 1)
                pieces.append(piece)
        if listed:
            records.append(_unpacked(bits, tree.cone.source.num_clbits))
            tables.append(tree.distribution(register))
            tables[-1] *= weight
    draw: Draw = partial(draw_afresh, tree)
    if listed:
        joint = tables[0] if len(tables) == 1 else np.concatenate(tables)
        draw = partial(_draw_listed, np.array(records), final, _cumulative(joint))
    state = tree.form.mix(pieces, acceptance, memory / 2) if pieces else None
    return draw, state, None if wires is None else min(float(acceptance), 1.0)


def _draw_listed(
    records: np.ndarray,
    final: Sequence[int],
    cumulative: np.ndarray,
    shots: int,
    rng: np.random.Generator,
) -> np.ndarray:
    outcomes = _choose(cumulative, shots, rng)
    rows = records[outcomes >> len(final)]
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


def _write(rows: np.ndarray, clbits: Sequence[int], outcomes: np.ndarray) -> None:
    for place, clbit in enumerate(reversed(clbits)):
        rows[:, clbit] = outcomes >> place & 1


def _unpacked(bits: int, width: int) -> np.ndarray:
    return np.array([bits >> clbit & 1 for clbit in range(width)], np.int8)
