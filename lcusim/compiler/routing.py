"""Routing: a beam search for the swaps and bridges that bring each gate's wires together."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple, Optional

import numpy as np

from lcusim.compiler.chip import Chip
from lcusim.compiler.gates import CNOT, HADAMARD, SWAP, Gate, inverse
from lcusim.compiler.protocol import Measure, Operation, Spread
from lcusim.compiler.synthesis import native_count, synthesise

_LOOKAHEAD, _DECAY = 24, 0.88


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
    operations: Sequence[Operation], chip: Chip, copies: Mapping[int, Sequence[int]], *, beam: int
) -> Route:
    """Route fused `operations` within `chip`, keeping `beam` alternatives at each gate."""
    router = _Router(chip, copies, beam)
    states = [_State(0.0, tuple(range(len(chip.qubits))), {}, None)]
    run: list[_Request] = []
    for index, operation in enumerate(operations):
        if isinstance(operation, Spread):
            states, run = router.spread(router.advance(states, run), index, operation), []
        elif isinstance(operation, Gate) and len(operation.wires) == 2:
            run.append(router.request(index, *operation.wires, matrix=operation.matrix))
    history = min(router.advance(states, run), key=lambda state: state.cost).history
    moves: dict[int, list[_Move]] = defaultdict(list)
    while history:
        history, index, move = history
        moves[index].insert(0, move)
    return Route(len(chip.qubits), dict(moves))


class _Request(NamedTuple):
    index: int
    first: int
    second: int
    gates: int
    swap_surcharge: int
    can_bridge: bool


class _History(NamedTuple):
    before: Optional["_History"]
    operation: int
    move: _Move


class _State(NamedTuple):
    cost: float
    where: tuple[int, ...]
    latest: dict[int, tuple[int, int]]  # site -> its last partner, and the cost of a swap with it
    history: _History | None


class _Router:
    def __init__(self, chip: Chip, copies: Mapping[int, Sequence[int]], beam: int) -> None:
        self.chip, self.copies, self.beam = chip, copies, beam
        self.swap = native_count(SWAP, chip.device.gate)
        self.cnot = native_count(CNOT, chip.device.gate)
        self.paths = cache(lambda start, end: list(islice(chip.paths(start, end), 3)))
        self.hops_from = cache(lambda sites: np.min([chip.hops[s] for s in sites], 0).tolist())

    def request(self, index: int, *wires: int, matrix: np.ndarray) -> _Request:
        gates, swapped = (native_count(u, self.chip.device.gate) for u in (matrix, SWAP @ matrix))
        return _Request(index, wires[0], wires[1], gates, swapped - gates, _is_cz(matrix))

    def advance(self, states: list[_State], run: Sequence[_Request]) -> list[_State]:
        for position, request in enumerate(run):
            options = [
                self._moved(state, request, move)
                for state in states
                for move in self._moves(state.where, request)
            ]
            if len(options) > len(states) or position % 8 == 0:
                options = self._pruned(options, run[position + 1 : position + 1 + _LOOKAHEAD])
            states = options
        return states

    def spread(self, states: list[_State], index: int, marker: Spread) -> list[_State]:
        """Copy each flag along the shortest tree through its copies, or undo that."""
        for flag in marker.flags:
            options = []
            for state in states:
                tree = list(self._tree(state.where, flag))[:: -1 if marker.gather else 1]
                options += self.advance(
                    [state], [self.request(index, *p, matrix=CNOT) for p in tree]
                )
            states = self._pruned(options, ())
        return states

    def _tree(self, where: Sequence[int], flag: int) -> Iterator[tuple[int, int]]:
        depths, left, hops = {flag: 0}, list(self.copies.get(flag, ())), self.chip.hops
        while left:
            _, depth, a, b = min(
                (hops[where[a]][where[b]], depths[a], a, b) for a in depths for b in left
            )
            depths[b] = depth + 1
            left.remove(b)
            yield a, b

    def _holders(self, where: Sequence[int], wire: int) -> list[int]:
        if wire >= 0:
            return [where[wire]]
        return [where[~wire], *(where[copy] for copy in self.copies.get(~wire, ()))]

    def _moves(self, where: Sequence[int], request: _Request) -> Iterator[_Move]:
        end = where[request.second]
        hops, price = self.chip.hops[end], self.chip.price[end]
        starts = sorted(self._holders(where, request.first), key=lambda s: (hops[s], price[s]))
        if hops[starts[0]] == 1:
            yield _Move((), (starts[0], end))
            return
        for path in (
            p for s in starts[:2] if hops[s] == hops[starts[0]] for p in self.paths(s, end)
        ):
            for span in (2, 3) if request.can_bridge else (2,):
                for meet in range(len(path) - span + 1):
                    swaps = (*pairwise(path[: meet + 1]), *pairwise(path[: meet + span - 2 : -1]))
                    yield _Move(swaps, path[meet : meet + span])

    def _moved(self, state: _State, request: _Request, move: _Move) -> _State:
        cost, latest, price = state.cost, state.latest.copy(), self.chip.price
        for a, b in move.swaps:
            partner, surcharge = latest.get(a, (-1, 0))
            merges = partner == b and latest[b][0] == a
            cost += (surcharge if merges else self.swap) * price[a][b]
            latest[a], latest[b] = (b, -self.swap), (a, -self.swap)
        for a, b in pairwise(move.path):
            cost += (request.gates if len(move.path) == 2 else 2 * self.cnot) * price[a][b]
            latest[a], latest[b] = (b, request.swap_surcharge), (a, request.swap_surcharge)
        history = _History(state.history, request.index, move)
        return _State(cost, _swapped(state.where, move.swaps), latest, history)

    def _pruned(self, states: list[_State], ahead: Sequence[_Request]) -> list[_State]:
        cheapest = {s.where: s for s in sorted(states, key=lambda state: -state.cost)}
        if len(cheapest) == 1:
            return list(cheapest.values())
        weights: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for distance, request in enumerate(ahead):
            weights[request.first][request.second] += _DECAY**distance
        hop = 2 * self.chip.median * self.swap

        def outlook(where: tuple[int, ...]) -> float:
            total = 0.0
            for first, seconds in weights.items():
                hops = self.hops_from(frozenset(self._holders(where, first)))
                total += sum(weight * hops[where[second]] for second, weight in seconds.items())
            return cheapest[where].cost + 0.6 * hop * total

        ranked = sorted((outlook(where), where) for where in cheapest)[: self.beam]
        return [cheapest[where] for score, where in ranked if score < ranked[0][0] + 5 * hop]


def _swapped(where: tuple[int, ...], swaps: Sequence[tuple[int, int]]) -> tuple[int, ...]:
    for a, b in swaps:
        sites = list(where)
        sites[where.index(a)], sites[where.index(b)] = b, a
        where = tuple(sites)
    return where


def _is_cz(matrix: np.ndarray) -> bool:
    return native_count(matrix, "cz") == 1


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
