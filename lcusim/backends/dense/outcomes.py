"""What users ask of a tree of histories: probabilities, shots, and the post-selected state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from lcusim.backends.dense.counts import Counts, multinomial, tally
from lcusim.backends.dense.registers import StateVector
from lcusim.backends.dense.tree import Divide, History, Tree
from lcusim.errors import InputError

MAX_HISTORIES = 2**13
LISTED_FORKS = 8
_LISTED_BYTES = 2**28
_CLEARANCE = 1e4
"""Dividing by a chance that is closer than this to rounding error would give a wrong state."""


class Shots(Protocol):
    """A simulated circuit's source of shots."""

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        """One row of all clbits for each shot."""

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        """Each row that occurs, once, and how often."""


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


@dataclass(frozen=True, eq=False)
class Afresh:
    """Simulates just the histories that the shots take."""

    tree: Tree

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        bits = np.empty((shots, self.tree.cone.source.num_clbits), np.int8)
        places, done = rng.permutation(shots), 0
        for taken, listed in self._endings(shots, partial(_share_out, rng)):
            bits[places[done : done + taken]] = listed.draw(taken, rng)
            done += taken
        return bits

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        endings = self._endings(shots, partial(_count_out, rng))
        pieces = (listed.count(taken, rng) for taken, listed in endings)
        return tally(pieces, self.tree.cone.source.num_clbits)

    def _endings(self, shots: int, divide: Divide) -> Iterator[tuple[int, "_Listed"]]:
        """For each history, its number of shots and the distribution that they end in."""
        tree, final = self.tree, list(self.tree.cone.final.values())
        for weight, bits, register in tree.histories(shots, divide) if shots else ():
            records = _unpacked(bits, tree.cone.source.num_clbits)[None]
            yield int(weight), _Listed(records, final, _cumulative(tree.distribution(register)))


@dataclass(frozen=True, eq=False)
class _Listed:
    """The joint distribution of some histories, each with its `records`, and the `final` clbits."""

    records: np.ndarray
    final: Sequence[int]
    cumulative: np.ndarray

    def draw(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        return self._rows(_choose(self.cumulative, shots, rng))

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        outcomes, counts = multinomial(self.cumulative, shots, rng)
        found = self._rows(outcomes), counts
        # Histories that differ only in an unrecorded outcome, as of a reset, have the same rows.
        return found if len(self.records) == 1 else tally([found], self.records.shape[1])

    def _rows(self, outcomes: np.ndarray) -> np.ndarray:
        rows = self.records[outcomes >> len(self.final)]
        for place, clbit in enumerate(reversed(self.final)):
            rows[:, clbit] = outcomes >> place & 1
        return rows


def solve(
    tree: Tree, wires: Sequence[int] | None, memory: float
) -> tuple[Shots, np.ndarray | None, float | None]:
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
    shots: Shots = Afresh(tree)
    if listed:
        joint = tables[0] if len(tables) == 1 else np.concatenate(tables)
        shots = _Listed(np.array(records), final, _cumulative(joint))
    state = tree.form.mix(pieces, acceptance, memory / 2) if pieces else None
    return shots, state, None if wires is None else min(float(acceptance), 1.0)


def _share_out(rng: np.random.Generator, shots: float, chances: np.ndarray) -> np.ndarray:
    """How many shots take each outcome, from one random number a shot, even if only one can occur.

    `rng.multinomial` uses up other random numbers when a chance is 1e-33 instead of 0, or lies on
    the other side of 1/2. Rounding would then change every later shot.
    """
    outcomes = _choose(_cumulative(chances.copy()), int(shots), rng)
    return np.bincount(outcomes, minlength=len(chances))


def _count_out(rng: np.random.Generator, shots: float, chances: np.ndarray) -> np.ndarray:
    """As `_share_out`, and as proof against rounding, but without a random number for each shot."""
    shares = np.zeros(len(chances), np.int64)
    outcomes, counts = multinomial(_cumulative(chances.copy()), int(shots), rng)
    shares[outcomes] = counts
    return shares


def _cumulative(table: np.ndarray) -> np.ndarray:
    np.cumsum(table, out=table)
    table /= table[-1]
    return table


def _choose(cumulative: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    return cumulative.searchsorted(rng.random(shots), side="right")


def _unpacked(bits: int, width: int) -> np.ndarray:
    return np.array([bits >> clbit & 1 for clbit in range(width)], np.int8)
