"""Routing: a beam search for the swaps and bridges that bring each gate's wires together."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple, Optional

import numpy as np

from lcusim.compiler.gates import CNOT, HADAMARD, SWAP, Gate, Measure, Operation, Spread, inverse
from lcusim.compiler.layout.graph import CouplingGraph
from lcusim.compiler.native.synthesis import native_count, synthesise
from lcusim.rounding import coarse

# A future meeting of two wires weighs _FORESIGHT swaps for each hop between them, and _DECAY times
# less for each gate before it. Copies are tethered, since they must come back together.
_FORESIGHT, _DECAY, _TETHER = 0.8, 0.7, 0.5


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
    chip: CouplingGraph,
    copies: Mapping[int, Sequence[int]],
    *,
    beam: int,
    max_added: float = math.inf,
) -> Route | None:
    """Route fused `operations` within `chip`, keeping `beam` alternatives at each gate.

    Gives up, with None, once every alternative has added more than `max_added` native gates.
    """
    script = tuple(
        (index, it) if isinstance(it, Spread) else _request(index, it, chip.device.gate)
        for index, it in enumerate(operations)
        if isinstance(it, Spread) or (isinstance(it, Gate) and len(it.wires) == 2)
    )
    # The script holds no angles, so a sweep over time routes once. Long ones would crowd memory.
    search = _search if len(script) < 2000 else _search.__wrapped__
    return search(script, chip, tuple(copies.items()), beam, max_added)


class _Request(NamedTuple):
    operation: int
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


def _request(index: int, gate: Gate, native: str) -> _Request:
    (first, second), matrix = gate
    gates, swapped = native_count(matrix, native), native_count(SWAP @ matrix, native)
    return _Request(index, first, second, gates, swapped - gates, _is_cz(matrix))


@lru_cache(maxsize=256)
def _search(
    script: Sequence[_Request | tuple[int, Spread]],
    chip: CouplingGraph,
    copies: Sequence[tuple[int, Sequence[int]]],
    beam: int,
    max_added: float,
) -> Route | None:
    router = _Router(chip, dict(copies), beam, max_added)
    states = [_State(0.0, 0, tuple(range(len(chip.qubits))), {}, None)]
    run: list[_Request] = []
    for item in script:
        if isinstance(item, _Request):
            run.append(item)
        else:
            states, run = router.spread(router.advance(states, run), *item), []
    if not (states := router.advance(states, run)):
        return None
    history = min(states, key=lambda state: state.cost).history
    moves: dict[int, list[_Move]] = defaultdict(list)
    while history:
        history, index, move = history
        moves[index].insert(0, move)
    return Route(len(chip.qubits), dict(moves))


class _Router:
    def __init__(
        self, chip: CouplingGraph, copies: Mapping[int, Sequence[int]], beam: int, max_added: float
    ) -> None:
        self.chip, self.copies, self.beam, self.max_added = chip, copies, beam, max_added
        self.swap = native_count(SWAP, chip.device.gate)
        self.cnot = native_count(CNOT, chip.device.gate)
        self.hops = np.array(chip.hops)
        self.horizon = 5 * len(chip.qubits)
        start = range(len(chip.qubits))
        self.tethers = {pair: _TETHER for flag in copies for pair in self._tree(start, flag)}
        self.moves = cache(self._moves)

    def advance(self, states: list[_State], run: Sequence[_Request]) -> list[_State]:
        for position, request in enumerate(run):
            options = [option for state in states for option in self._options(state, request)]
            if len(options) > len(states) or position % 8 == 0:
                options = self._pruned(options, run[position + 1 : position + self.horizon])
            states = [self._taken(option, request) for option in options]
            if not states:
                break
        return states

    def spread(self, states: list[_State], index: int, marker: Spread) -> list[_State]:
        """Copy each flag along the shortest tree through its copies, or undo that."""
        for flag in (flag for flag in marker.flags if flag in self.copies):
            reached = []
            for state in states:
                tree = list(self._tree(state.where, flag))[:: -1 if marker.gather else 1]
                run = [_request(index, Gate(pair, CNOT), self.chip.device.gate) for pair in tree]
                reached += self.advance([state], run)
            states = sorted(reached, key=lambda state: state.cost)[: self.beam]
        return states

    def _tree(self, where: Sequence[int], flag: int) -> Iterator[tuple[int, int]]:
        depths, left, hops = {flag: 0}, list(self.copies[flag]), self.chip.hops
        while left:
            links = ((hops[where[a]][where[b]], depths[a], a, b) for a in depths for b in left)
            _, depth, a, b = min(links)
            depths[b] = depth + 1
            left.remove(b)
            yield a, b

    def _holders(self, wire: int) -> list[int]:
        return [wire] if wire >= 0 else [~wire, *self.copies.get(~wire, ())]

    def _moves(self, start: int, end: int, can_bridge: bool) -> list[_Move]:
        return [
            _Move(
                (*pairwise(path[: meet + 1]), *pairwise(path[: meet + span - 2 : -1])),
                path[meet : meet + span],
            )
            for path in islice(self.chip.paths(start, end), 3)
            for span in ((2, 3) if can_bridge else (2,))
            for meet in range(len(path) - span + 1)
        ]

    def _options(self, state: _State, request: _Request) -> Iterator[_Option]:
        where, latest, price = state.where, state.latest, self.chip.price
        end = where[request.second]
        hops = self.chip.hops[end]
        holders = (where[wire] for wire in self._holders(request.first))
        nearest, *others = sorted(holders, key=lambda site: (hops[site], price[end][site]))
        for start in [nearest, *(site for site in others[:1] if hops[site] == hops[nearest] > 1)]:
            for move in self.moves(start, end, request.can_bridge):
                cost, added = state.cost, state.added - request.gates
                for a, b in move.swaps:
                    partner, surcharge = latest.get(a, (-1, 0))
                    merges = partner == b and latest[b][0] == a and a in (start, end)
                    gates = surcharge if merges else self.swap
                    cost, added = cost + gates * price[a][b], added + gates
                gates = request.gates if len(move.path) == 2 else 2 * self.cnot
                for a, b in pairwise(move.path):
                    cost, added = cost + gates * price[a][b], added + gates
                if added <= self.max_added:
                    yield _Option(cost, added, _swapped(where, move.swaps), state, move)

    def _taken(self, option: _Option, request: _Request) -> _State:
        cost, added, where, parent, move = option
        latest = parent.latest.copy()
        for a, b in move.swaps:
            latest[a], latest[b] = (b, -self.swap), (a, -self.swap)
        surcharge = request.swap_surcharge if len(move.path) == 2 else self.swap - self.cnot
        for a, b in pairwise(move.path):
            latest[a], latest[b] = (b, surcharge), (a, surcharge)
        return _State(cost, added, where, latest, _History(parent.history, request.operation, move))

    def _urgency(self, ahead: Sequence[_Request]) -> dict[tuple[int, int], float]:
        """Pairs that must meet: the fewer gates stand before a meeting, the more it weighs."""
        weights, levels = defaultdict(float, self.tethers), dict[int, float]()
        for _, first, second, *_ in ahead:
            weight = min(levels.get(first, 1.0), levels.get(second, 1.0))
            weights[first, second] += weight
            levels[second] = levels[first if first >= 0 else second] = weight * _DECAY
        return weights

    def _pruned(self, options: list[_Option], ahead: Sequence[_Request]) -> list[_Option]:
        """Keep the options that look best, given how far apart they leave the next gates' wires."""
        options = list({o.where: o for o in sorted(options, key=lambda o: -o.cost)}.values())
        if len(options) < 2:
            return options
        where, hop = np.array([o.where for o in options]), self.chip.typical * self.swap
        scores = np.array([option.cost for option in options])
        weights = self._urgency(ahead)
        firsts, seconds = np.array(list(weights), dtype=int).reshape(-1, 2).T
        hops = self.hops[where[:, firsts.clip(0)], where[:, seconds]]
        for flag in set(firsts[firsts < 0].tolist()):
            holders, targets = where[:, self._holders(flag)], where[:, seconds[firsts == flag]]
            hops[:, firsts == flag] = self.hops[holders[..., None], targets[:, None]].min(axis=1)
        scores = coarse(scores + _FORESIGHT * hop * hops @ np.array(list(weights.values())))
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
