"""The plan of a simulation: a window of a few wires that sweeps back and forth along the chain.

    behind ──○──○──[ ● ● ● ● ● ● ]──○──○── ahead

Inside the window the state is one dense tensor, so every gate between its wires is applied exactly
and needs no swap. The window moves by absorbing the next wire ahead and splitting one off behind.
Only a split truncates. A wire that waits for a distant partner stays in the window until they meet,
and a later sweep takes it home.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import lru_cache
from itertools import accumulate

from lcusim.backends.mps.chain import chain_order

WINDOW = 6
"""Each further wire doubles the cost of a move, and saves sweeps. Beyond this the cost wins."""

Wires = tuple[int, ...]
Kind = Enum("Kind", ["ABSORB", "GATE", "SPLIT", "SHIFT", "TURN"])

Move = tuple[Kind, int]
"""What to do, and to which wire; or for a gate, its index. A shift is the split of a window's only
wire, which makes no new bond and so needs no truncation."""


@lru_cache(maxsize=32)  # Twirled instances and noise levels have their gates in the same places.
def plan_moves(wires: Wires, gates: tuple[Wires, ...]) -> tuple[Move, ...]:
    """Moves that apply all `gates`, each wire's in order, and leave every wire behind."""
    moves: list[Move] = []
    for move in _Sweeper(chain_order(wires, gates), gates).moves():
        place = len(moves)
        while move[0] is Kind.SPLIT and _can_follow(moves[place - 1], move[1], gates):
            place -= 1  # The sooner a wire leaves, the smaller the window.
        moves.insert(place, move)
    inside = accumulate((kind is Kind.ABSORB) - (kind is Kind.SPLIT) for kind, _ in moves)
    return tuple(
        (Kind.SHIFT if kind is Kind.SPLIT and not size else kind, target)
        for (kind, target), size in zip(moves, inside, strict=True)
    )


def _can_follow(move: Move, wire: int, gates: Sequence[Wires]) -> bool:
    """Whether `move` may wait until `wire` has been split off."""
    kind, target = move
    if kind is Kind.GATE:
        return wire not in gates[target]
    return kind is Kind.ABSORB and target != wire


class _Sweeper:
    def __init__(self, order: Sequence[int], gates: Sequence[Wires]) -> None:
        self._gates = gates
        self._home = {wire: place for place, wire in enumerate(order)}
        self._waiting: dict[int, deque[int]] = {wire: deque() for wire in order}
        for index, wires in enumerate(gates):
            for wire in wires:
                self._waiting[wire].append(index)
        self._behind: list[int] = []
        self._window: list[int] = []
        self._ahead = list(reversed(order))  # Both lists end at the window.

    def moves(self) -> Iterator[Move]:
        while any(self._waiting.values()):
            if any(map(self._next_gate, reversed(self._ahead))):
                yield from self._advance()
                yield from self._apply_gates()
            else:
                yield self._turn()
        if len(self._ahead) > len(self._behind):
            yield self._turn()
        while self._ahead:
            yield from self._advance()
        while self._window:
            yield self._split(self._window)

    def _next_gate(self, wire: int) -> Wires:
        """The wires of this wire's next gate, if no other gate has to come first."""
        if not (queue := self._waiting[wire]):
            return ()
        wires = self._gates[queue[0]]
        return wires if all(self._waiting[it][0] == queue[0] for it in wires) else ()

    def _apply_gates(self) -> Iterator[Move]:
        inside = set(self._window)
        while wires := next(
            (it for it in map(self._next_gate, self._window) if it and inside.issuperset(it)), ()
        ):
            yield Kind.GATE, self._waiting[wires[0]][0]
            for wire in wires:
                self._waiting[wire].popleft()

    def _advance(self) -> Iterator[Move]:
        if len(self._window) == WINDOW:
            ahead = set(self._ahead)
            carried = [it for it in self._window if ahead.intersection(self._next_gate(it))]
            yield self._split([it for it in self._window if it not in carried[: WINDOW - 1]])
        self._window.append(self._ahead.pop())
        yield Kind.ABSORB, self._window[-1]

    def _split(self, choices: Sequence[int]) -> Move:
        """Leave behind whichever has its home furthest back."""
        self._behind.append(wire := min(choices, key=self._home.__getitem__))
        self._window.remove(wire)
        return Kind.SPLIT, wire

    def _turn(self) -> Move:
        self._behind, self._ahead = self._ahead, self._behind
        self._home = {wire: -place for wire, place in self._home.items()}
        return Kind.TURN, 0
