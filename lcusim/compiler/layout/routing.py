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
by then. The beam keeps the routes with the least cost so far, plus an estimate for the gates ahead.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple, Optional

import numpy as np

from lcusim.compiler.gates import CNOT, HADAMARD, SWAP, FanOut, Gate, Measure, Operation, inverse
from lcusim.compiler.layout.graph import CouplingGraph
from lcusim.compiler.native.synthesis import native_count, synthesise
from lcusim.rounding import coarse

# A gate ahead weighs _LOOKAHEAD swaps for each hop between its wires, times _DECAY for each gate
# before it. Neighbouring copies count as _COPY_WEIGHT of such a gate, since CNOTs must clear them.
_LOOKAHEAD, _DECAY, _COPY_WEIGHT = 0.8, 0.7, 0.5


class _Move(NamedTuple):
    """Swap these sites, then run a gate on the ends of `path`, across its middle if it has one."""

    swaps: tuple[tuple[int, int], ...]
    path: tuple[int, ...]


@dataclass(frozen=True)
class Route:
    """The moves for each two-qubit gate, from a start with wire i on site i."""

    num_sites: int
    moves: Mapping[int, Sequence[_Move]]

    def apply(self, operations: Sequence[Operation]) -> list[Operation]:
        """Put `operations`, or others of the same shape, on the sites."""
        where = tuple(range(self.num_sites))
        routed: list[Operation] = []
        for index, operation in enumerate(operations):
            if isinstance(operation, Measure):
                keys = operation.keys.items()
                routed.append(Measure({key: tuple(where[w] for w in it) for key, it in keys}))
            elif isinstance(operation, Gate) and len(operation.wires) == 1:
                routed.append(Gate((where[operation.wires[0]],), operation.matrix))
            for swaps, path in self.moves.get(index, ()):
                where = _swapped(where, swaps)
                routed += [Gate(pair, SWAP) for pair in swaps]
                routed += _along(path, operation.matrix if isinstance(operation, Gate) else CNOT)
        return routed


def route(
    operations: Sequence[Operation],
    graph: CouplingGraph,
    copies: Mapping[int, Sequence[int]],
    *,
    beam: int,
    max_added: float = math.inf,
) -> Route | None:
    """Route fused `operations` within `graph`, keeping `beam` alternatives at each gate.

    Gives up, with None, once every alternative has added more than `max_added` native gates.
    """
    queue = tuple(
        (index, it) if isinstance(it, FanOut) else _pending(index, it, graph.device.gate)
        for index, it in enumerate(operations)
        if isinstance(it, FanOut) or (isinstance(it, Gate) and len(it.wires) == 2)
    )
    # The queue holds no angles, so a sweep over time routes once. Long ones would crowd memory.
    search = _search if len(queue) < 2000 else _search.__wrapped__
    return search(queue, graph, tuple(copies.items()), beam, max_added)


class _Pending(NamedTuple):
    """A gate to route: its index, wires and native gates, and those that a swap after it adds."""

    operation: int
    first: int
    second: int
    gates: int
    merged_swap_cost: int
    can_bridge: bool


class _History(NamedTuple):
    before: Optional["_History"]
    operation: int
    move: _Move


class _State(NamedTuple):
    """A route so far. It has `added` native gates, and leaves wire w on the site where[w]."""

    cost: float
    added: int
    where: tuple[int, ...]
    latest: dict[int, tuple[int, int]]  # site -> its last partner, and the cost of a swap with it
    history: _History | None


class _Option(NamedTuple):
    """A state after a move, before the bookkeeping that only the survivors need."""

    cost: float
    added: int
    where: tuple[int, ...]
    parent: _State
    move: _Move


def _pending(index: int, gate: Gate, native: str) -> _Pending:
    (first, second), matrix = gate
    gates, swapped = native_count(matrix, native), native_count(SWAP @ matrix, native)
    return _Pending(index, first, second, gates, swapped - gates, _is_cz(matrix))


@lru_cache(maxsize=256)
def _search(
    queue: Sequence[_Pending | tuple[int, FanOut]],
    graph: CouplingGraph,
    copies: Sequence[tuple[int, Sequence[int]]],
    beam: int,
    max_added: float,
) -> Route | None:
    router = _Router(graph, dict(copies), beam, max_added)
    states = [_State(0.0, 0, tuple(range(len(graph.qubits))), {}, None)]
    run: list[_Pending] = []
    for item in queue:
        if isinstance(item, _Pending):
            run.append(item)
        else:
            states, run = router.fan_out(router.advance(states, run), *item), []
    if not (states := router.advance(states, run)):
        return None
    history = min(states, key=lambda state: state.cost).history
    moves: dict[int, list[_Move]] = defaultdict(list)
    while history:
        history, index, move = history
        moves[index].insert(0, move)
    return Route(len(graph.qubits), dict(moves))


class _Router:
    def __init__(
        self,
        graph: CouplingGraph,
        copies: Mapping[int, Sequence[int]],
        beam: int,
        max_added: float,
    ) -> None:
        self.graph, self.copies, self.beam, self.max_added = graph, copies, beam, max_added
        self.swap = native_count(SWAP, graph.device.gate)
        self.cnot = native_count(CNOT, graph.device.gate)
        self.hops = np.array(graph.hops)
        self.horizon = 5 * len(graph.qubits)
        start = range(len(graph.qubits))
        self.copy_pairs = {
            pair: _COPY_WEIGHT for flag in copies for pair in self._tree(start, flag)
        }
        self.moves = cache(self._moves)

    def advance(self, states: list[_State], run: Sequence[_Pending]) -> list[_State]:
        for position, pending in enumerate(run):
            options = [option for state in states for option in self._options(state, pending)]
            if len(options) > len(states) or position % 8 == 0:
                options = self._pruned(options, run[position + 1 : position + self.horizon])
            states = [self._taken(option, pending) for option in options]
            if not states:
                break
        return states

    def fan_out(self, states: list[_State], index: int, marker: FanOut) -> list[_State]:
        """Copy each flag along the shortest tree through its copies, or undo that."""
        for flag in (flag for flag in marker.flags if flag in self.copies):
            reached = []
            for state in states:
                tree = list(self._tree(state.where, flag))[:: -1 if marker.undo else 1]
                run = [_pending(index, Gate(pair, CNOT), self.graph.device.gate) for pair in tree]
                reached += self.advance([state], run)
            states = sorted(reached, key=lambda state: state.cost)[: self.beam]
        return states

    def _tree(self, where: Sequence[int], flag: int) -> Iterator[tuple[int, int]]:
        depths, left, hops = {flag: 0}, list(self.copies[flag]), self.graph.hops
        while left:
            edges = ((hops[where[a]][where[b]], depths[a], a, b) for a in depths for b in left)
            _, depth, a, b = min(edges)
            depths[b] = depth + 1
            left.remove(b)
            yield a, b

    def _controls(self, wire: int) -> list[int]:
        return [wire] if wire >= 0 else [~wire, *self.copies.get(~wire, ())]

    def _moves(self, start: int, end: int, can_bridge: bool) -> list[_Move]:
        """Along a few shortest paths, each place to meet: side by side, or across a bridge."""
        return [
            _Move(
                (*pairwise(path[: meet + 1]), *pairwise(path[: meet + span - 2 : -1])),
                path[meet : meet + span],
            )
            for path in islice(self.graph.paths(start, end), 3)
            for span in ((2, 3) if can_bridge else (2,))
            for meet in range(len(path) - span + 1)
        ]

    def _options(self, state: _State, pending: _Pending) -> Iterator[_Option]:
        where, latest, gate_cost = state.where, state.latest, self.graph.gate_cost
        end = where[pending.second]
        hops = self.graph.hops[end]
        controls = (where[wire] for wire in self._controls(pending.first))
        nearest, *others = sorted(controls, key=lambda site: (hops[site], gate_cost[end][site]))
        for start in [nearest, *(site for site in others[:1] if hops[site] == hops[nearest] > 1)]:
            for move in self.moves(start, end, pending.can_bridge):
                cost, added = state.cost, state.added - pending.gates
                for a, b in move.swaps:
                    partner, swap_cost = latest.get(a, (-1, 0))
                    merges = partner == b and latest[b][0] == a and a in (start, end)
                    gates = swap_cost if merges else self.swap
                    cost, added = cost + gates * gate_cost[a][b], added + gates
                gates = pending.gates if len(move.path) == 2 else 2 * self.cnot
                for a, b in pairwise(move.path):
                    cost, added = cost + gates * gate_cost[a][b], added + gates
                if added <= self.max_added:
                    yield _Option(cost, added, _swapped(where, move.swaps), state, move)

    def _taken(self, option: _Option, pending: _Pending) -> _State:
        cost, added, where, parent, move = option
        latest = parent.latest.copy()
        for a, b in move.swaps:
            latest[a], latest[b] = (b, -self.swap), (a, -self.swap)
        swap_cost = pending.merged_swap_cost if len(move.path) == 2 else self.swap - self.cnot
        for a, b in pairwise(move.path):
            latest[a], latest[b] = (b, swap_cost), (a, swap_cost)
        return _State(cost, added, where, latest, _History(parent.history, pending.operation, move))

    def _urgency(self, ahead: Sequence[_Pending]) -> dict[tuple[int, int], float]:
        """Pairs that must meet: the fewer gates stand before a meeting, the more it weighs."""
        weights, levels = defaultdict(float, self.copy_pairs), dict[int, float]()
        for _, first, second, *_ in ahead:
            weight = min(levels.get(first, 1.0), levels.get(second, 1.0))
            weights[first, second] += weight
            levels[second] = levels[first if first >= 0 else second] = weight * _DECAY
        return weights

    def _pruned(self, options: list[_Option], ahead: Sequence[_Pending]) -> list[_Option]:
        """Keep the options that look best, given how far apart they leave the next gates' wires."""
        options = list({o.where: o for o in sorted(options, key=lambda o: -o.cost)}.values())
        if len(options) < 2:
            return options
        where, hop = np.array([o.where for o in options]), self.graph.typical_cost * self.swap
        scores = np.array([option.cost for option in options])
        weights = self._urgency(ahead)
        firsts, seconds = np.array(list(weights), dtype=int).reshape(-1, 2).T
        hops = self.hops[where[:, firsts.clip(0)], where[:, seconds]]
        for flag in set(firsts[firsts < 0].tolist()):
            controls, targets = where[:, self._controls(flag)], where[:, seconds[firsts == flag]]
            hops[:, firsts == flag] = self.hops[controls[..., None], targets[:, None]].min(axis=1)
        scores = coarse(scores + _LOOKAHEAD * hop * hops @ np.array(list(weights.values())))
        ranked = np.argsort(scores, kind="stable")[: self.beam]
        return [options[index] for index in ranked if scores[index] < scores.min() + 10 * hop]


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
