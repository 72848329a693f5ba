"""Routing: a beam search for the swaps and bridges that bring each gate's wires together.

A gate on uncoupled sites can be run in two ways. *Swaps* move its wires together, and leave them
there. A *bridge* carries a CNOT across the site in between, in any state, and moves nothing:

    a: ──●──       ──●───────●──────
    m: ──┼──   =   ──X───●───X───●──
    b: ──X──       ──────X───────X──

A swap takes three CZ, but fuses with a gate on the same pair just before it. After a CNOT it adds
only one:

>>> [native_count(gate, "cz") for gate in (SWAP, CNOT, SWAP @ CNOT)]
[3, 1, 2]

A gate controlled by a flag starts from whichever of the flag and its copies is nearest (see
`placement.py`). A `FanOut` becomes CNOTs along the shortest tree through them, wherever they are
by then. `beam.py` holds the search itself.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lcusim.compiler.gates import CNOT, HADAMARD, SWAP, FanOut, Gate, Measure, Operation, inverse
from lcusim.compiler.layout.beam import CLEAR, COPY, GATES, search
from lcusim.compiler.layout.graph import CouplingGraph
from lcusim.compiler.native.synthesis import native_count, synthesise

_Pair = tuple[int, int]


class _Move(NamedTuple):
    """Swap some sites; run a gate on the ends of `path`, across its middle if any; swap again."""

    before: Sequence[_Pair]
    path: tuple[int, ...]
    after: Sequence[_Pair]


@dataclass(frozen=True, eq=False)
class Route:
    """The moves for each two-qubit gate, from a start with wire i on site i.

    Attributes:
        cost: Of its gates and its depth, as the search saw them.
        gates: Its native gates, before any that fuse by chance.
        added: Those of them that swaps and bridges add.
        found: For each move, the operation's position and the row that `beam.search` gave.
    """

    graph: CouplingGraph
    cost: int
    gates: int
    added: int
    found: tuple[Sequence[int], np.ndarray]

    def apply(self, operations: Sequence[Operation]) -> list[Operation]:
        """Put `operations`, or others of the same shape, on the sites."""
        where = tuple(range(len(self.graph.qubits)))
        routed: list[Operation] = []
        for index, operation in enumerate(operations):
            if isinstance(operation, Measure):
                keys = operation.keys.items()
                routed.append(Measure({key: tuple(where[w] for w in it) for key, it in keys}))
            elif isinstance(operation, Gate) and len(operation.wires) == 1:
                routed.append(Gate((where[operation.wires[0]],), operation.matrix))
            for before, path, after in self._moves.get(index, ()):
                where = _swapped(where, [*before, *after])
                routed += [Gate(pair, SWAP) for pair in before]
                routed += _along(path, operation.matrix if isinstance(operation, Gate) else CNOT)
                routed += [Gate(pair, SWAP) for pair in after]
        return routed

    @cached_property
    def _moves(self) -> dict[int, list[_Move]]:
        moves, (positions, rows) = defaultdict(list), self.found
        for index, row in zip(positions, rows.tolist(), strict=True):
            start, end, choice, meet, span, then_swap = row
            path = tuple(self.graph.path(start, end, choice))
            swaps = [*pairwise(path[: meet + 1]), *pairwise(path[: meet + span - 2 : -1])]
            path = path[meet : meet + span]
            moves[index].append(_Move(swaps, path, [(path[0], path[-1])] * then_swap))
        return moves


class Router:
    """Routes one list of fused operations, in any placement."""

    def __init__(self, operations: Sequence[Operation], native: str) -> None:
        self._cnot, self._swap = native_count(CNOT, native), native_count(SWAP, native)
        self._queue: list[tuple[int, FanOut | tuple[int, ...]]] = []
        for index, it in enumerate(operations):
            if isinstance(it, FanOut):
                self._queue.append((index, it))
            elif isinstance(it, Gate) and len(it.wires) == 2:
                self._queue.append((index, (*it.wires, *_costs(it.matrix, native))))
        self._copying = _costs(CNOT, native)

    def route(
        self, graph: CouplingGraph, copies: Mapping[int, Sequence[int]], *, beam: int
    ) -> Route:
        """Route within `graph`, keeping `beam` alternatives at each gate."""
        positions: list[int] = []
        rows: list[tuple[int, ...]] = []
        for index, it in self._queue:
            if isinstance(it, FanOut):
                kind = CLEAR if it.undo else COPY
                rows += [(~f, kind, *self._copying) for f in it.flags for _ in copies.get(f, ())]
            else:
                rows.append(it)
            positions += [index] * (len(rows) - len(positions))
        controls = np.full((len(graph.qubits), 1 + max(map(len, copies.values()), default=0)), -1)
        controls[:, 0] = range(len(graph.qubits))
        for flag, wires in copies.items():
            controls[flag, 1 : 1 + len(wires)] = wires
        tables = (np.reshape(rows, (-1, 5)), controls, graph.hops, graph.couplers, graph.toward)
        arrays = (np.ascontiguousarray(it, np.int64) for it in tables)
        own = sum(row[GATES] for row in rows)
        moves, cost, gates = search(*arrays, self._cnot, self._swap, graph.moment_cost(own), beam)
        return Route(graph, cost, gates, gates - own, (positions, moves))


def _costs(matrix: np.ndarray, native: str) -> tuple[int, int, bool]:
    """A gate's native gates, those that a swap after it adds, and whether a bridge can carry it."""
    gates = native_count(matrix, native)
    return gates, native_count(SWAP @ matrix, native) - gates, _is_cz(matrix)


def _swapped(where: tuple[int, ...], swaps: Sequence[tuple[int, int]]) -> tuple[int, ...]:
    for a, b in swaps:
        sites = list(where)
        sites[where.index(a)], sites[where.index(b)] = b, a
        where = tuple(sites)
    return where


def _is_cz(matrix: np.ndarray) -> bool:
    return all(native_count(each, "cz") == 1 for each in matrix.reshape(-1, 4, 4))


def _along(path: tuple[int, ...], matrix: np.ndarray) -> list[Gate]:
    """A gate on the ends of `path`. Four CNOTs carry a CZ across a wire in any state."""
    if len(path) == 2:
        return [Gate(path, matrix)]
    first, middle, last = path
    if not _is_cz(matrix):
        there = [Gate((first, middle), SWAP)]
        return [*there, Gate((middle, last), matrix), *inverse(there)]
    (a, b), (c, d) = synthesise(matrix, "cz", 1)
    return [
        Gate((first,), a),
        Gate((last,), HADAMARD @ b),
        *[Gate((first, middle), CNOT), Gate((middle, last), CNOT)] * 2,
        Gate((first,), c),
        Gate((last,), d @ HADAMARD),
    ]
