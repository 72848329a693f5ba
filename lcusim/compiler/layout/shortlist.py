"""Which candidate circuits are worth laying out, judged without building any matrix."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from lcusim.compiler.select.bus import zigzag
from lcusim.compiler.select.circuit import LogicalCircuit
from lcusim.compiler.select.toggles import Select
from lcusim.compiler.select.topology import may_fit_grid

_Pair = tuple[int, ...]

_RUNS = {"cz": (1, 2, 2.5), "syc": (2, 2, 3), "sqrt_iswap": (2, 2, 2.5)}
"""About how many native gates a run of one, two or more entanglers on one pair fuses to."""

_ROUTING, _REPEAT = 0.2, 0.04
"""Handicaps: for a graph that no grid holds, and for each smaller circuit on the same graph."""


class Candidate(NamedTuple):
    """`size` is about the native gates of its calls of SELECT, were all wires coupled."""

    logical: LogicalCircuit
    size: int

    def on_bus(self) -> "Candidate":
        logical = replace(self.logical, select=zigzag(self.logical.select), has_bus=True)
        return self._replace(logical=logical)


def ranked(circuits: Iterable[LogicalCircuit], native: str, *, on_grid: bool) -> list[Candidate]:
    """The most promising first. Of those with the same gates on each pair of wires, only one."""
    unlike: dict[frozenset[tuple[_Pair, float]], Candidate] = {}
    for logical in circuits:
        costs = _rough_costs(logical.select, native)
        size = round(logical.calls * sum(costs.values()))
        unlike.setdefault(frozenset(costs.items()), Candidate(logical, size))
    repeats: Counter[frozenset[_Pair]] = Counter()
    scored = []
    for pairs, candidate in sorted(unlike.items(), key=lambda it: it[1].size):
        bonds = frozenset(pair for pair, _ in pairs if pair[0] >= 0)
        handicap = _REPEAT * repeats[bonds] + _ROUTING * (not may_fit_grid(nx.Graph(list(bonds))))
        scored.append((candidate.size * (1 + handicap * on_grid), candidate))
        repeats[bonds] += 1
    return [candidate for _, candidate in sorted(scored, key=lambda it: it[0])]


def _rough_costs(select: Select, native: str) -> dict[_Pair, float]:
    pairs: list[_Pair] = []
    lengths: list[int] = []
    latest: dict[int, int] = {}  # Each wire's last run.
    for wires in select.pairs():
        pair, own = tuple(sorted(wires)), [wire for wire in wires if wire >= 0]
        run = latest.get(own[0], -1)
        if run >= 0 and pairs[run] == pair and run == latest.get(own[-1]):
            lengths[run] += 1
        else:
            latest |= dict.fromkeys(own, len(pairs))
            pairs.append(pair)
            lengths.append(1)
    costs: dict[_Pair, float] = defaultdict(float)
    for pair, length in zip(pairs, lengths, strict=True):
        costs[pair] += _RUNS[native][min(length, 3) - 1]
    return costs
