"""From gates to few blocks, in an order that keeps the register narrow and the cache warm."""

import heapq
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lcusim.backends.circuits.steps import Gate

_WINDOW = 48


@dataclass(slots=True)
class Block:
    wires: tuple[int, ...]
    matrix: np.ndarray


def fuse(gates: Iterable[Gate], matrices: Sequence[np.ndarray], size: int) -> list[Block]:
    """Multiply out each run of gates on a pair, with the one-qubit gates around it.

    `matrices` has one for each channel, of `size` rows a wire. Only a wire that meets no other
    gets a block of its own.
    """
    identity = np.eye(size)
    swap = np.arange(size * size).reshape(size, size).T.ravel()
    blocks: list[Block] = []
    latest: dict[int, Block] = {}
    pending: dict[int, np.ndarray] = {}
    for wires, channel, _, _ in gates:
        matrix = matrices[channel]
        if len(wires) == 1:
            before = pending.get(wires[0])
            pending[wires[0]] = matrix if before is None else matrix.dot(before)
            continue
        a, b = wires
        if a in pending or b in pending:
            matrix = matrix.dot(_kron(pending.pop(a, identity), pending.pop(b, identity)))
        if (block := latest.get(a)) is not None and block is latest.get(b):
            block.matrix = (matrix if block.wires == wires else matrix[swap][:, swap]).dot(
                block.matrix
            )
        else:
            latest[a] = latest[b] = Block(wires, matrix)
            blocks.append(latest[a])
    for wire, matrix in pending.items():
        if (block := latest.get(wire)) is None:
            blocks.append(Block((wire,), matrix))
        else:
            pair = (matrix, identity) if block.wires[0] == wire else (identity, matrix)
            block.matrix = _kron(*pair).dot(block.matrix)
    return blocks


def _kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`np.kron`, ten times faster on matrices this small."""
    return (a[:, None, :, None] * b[:, None, :]).reshape(len(a) * len(b), -1)


def narrow_order(
    blocks: Sequence[Block], present: Collection[int], leaving: Collection[int]
) -> list[Block]:
    """Reorder blocks so that wires join late, and those in `leaving` finish early."""
    rank = _urgency(blocks, present, leaving)
    queues: dict[int, deque[int]] = {}
    joins = []
    for index, block in enumerate(blocks):
        joins.append(any(wire not in queues and wire not in present for wire in block.wires))
        for wire in block.wires:
            queues.setdefault(wire, deque()).append(index)
    waits = [len(block.wires) for block in blocks]
    ready: list[tuple[bool, int, int]] = []

    def advance(queue: deque[int]) -> None:
        index = queue[0]
        waits[index] -= 1
        if not waits[index]:
            heapq.heappush(ready, (joins[index], rank[index], index))

    for queue in queues.values():
        advance(queue)
    ordered = []
    while ready:
        ordered.append(block := blocks[heapq.heappop(ready)[-1]])
        for wire in block.wires:
            queues[wire].popleft()
            if queues[wire]:
                advance(queues[wire])
    return ordered


def _urgency(
    blocks: Sequence[Block], present: Collection[int], leaving: Collection[int]
) -> list[int]:
    """For each block, the turn of the first wire to leave that needs it.

    The next to leave is always the wire whose past brings in the fewest further wires.
    """
    past = list(_pasts(blocks))
    ends = {w: i for i, block in enumerate(blocks) if len(block.wires) > 1 for w in block.wires}
    ends = {wire: index for wire, index in ends.items() if wire in leaving}
    joined = sum(1 << wire for wire in present)
    turns: dict[int, int] = {}
    while ends:
        wire = min(ends, key=lambda wire: ((past[ends[wire]] & ~joined).bit_count(), ends[wire]))
        joined |= past[ends.pop(wire)]
        turns[wire] = len(turns)
    never = len(turns)
    rank = []
    for block in reversed(blocks):
        first, last = block.wires[0], block.wires[-1]
        turns[first] = turns[last] = turn = min(turns.get(first, never), turns.get(last, never))
        rank.append(turn)
    return rank[::-1]


def _pasts(blocks: Iterable[Block]) -> Iterator[int]:
    """For each block, a bit mask of the wires of all the blocks that it must wait for."""
    past: dict[int, int] = {}
    for block in blocks:
        a, b = block.wires[0], block.wires[-1]
        past[a] = past[b] = mask = past.get(a, 1 << a) | past.get(b, 1 << b)
        yield mask


def groups(blocks: Sequence[Block], width: int) -> Iterator[list[Block]]:
    """Split blocks, in a valid order, into few groups of at most `width` wires each."""
    window: list[Block] = []
    taken = 0
    while window or taken < len(blocks):
        more = blocks[taken : taken + _WINDOW - len(window)]
        window, taken = [*window, *more], taken + len(more)
        pasts = list(_pasts(window))
        chosen, choices = pasts[0], list(dict.fromkeys(pasts))
        while choices := [m for m in choices if m & ~chosen and (m | chosen).bit_count() <= width]:
            chosen |= min(choices, key=lambda m: ((m | chosen).bit_count(), not m & chosen))
        yield [block for block, past in zip(window, pasts, strict=True) if not past & ~chosen]
        window = [block for block, past in zip(window, pasts, strict=True) if past & ~chosen]
