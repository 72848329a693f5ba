"""The router's beam search, in loops that Numba compiles. `routing.py` says what it is for.

A state is a route so far: a few rows of numbers, each by wire or by site. For each gate in turn,
every state tries every move, and the cheapest survive, judged also by how far apart they leave the
wires of the gates ahead.
"""

import numpy as np

from lcusim.compiler.layout.graph import TYPICAL
from lcusim.jit import compiled

# The columns of the queue of gates. A first wire of ~f is flag f or any copy of it.
FIRST, SECOND, GATES, SWAP_AFTER, CAN_BRIDGE = range(5)
# In place of a second wire: make one more copy of the flag, or clear one.
COPY, CLEAR = -1, -2
# The columns of a move. Its wires meet at `MEET` on their path, `SPAN` sites apart in all.
START, END, CHOICE, MEET, SPAN, THEN_SWAP, _PARENT = range(7)

# The rows of a state. By wire: its site, and whether a copy is live. By site: its wire, its last
# partner, the gates that a swap with that partner would add, and when it is next free.
_SITE, _LIVE, _WIRE, _PARTNER, _SWAP, _CLOCK = range(6)

# A gate ahead weighs _LOOKAHEAD swaps for each hop between its wires, times _DECAY for each gate
# before it. Neighbouring copies count as _COPY_WEIGHT of such a gate, since CNOTs must clear them.
_LOOKAHEAD, _DECAY, _COPY_WEIGHT, _LEAST_WEIGHT = 0.8, 0.7, 0.4, 0.02
_BUCKETS = 8191


@compiled
def search(
    queue: np.ndarray,
    controls: np.ndarray,
    hops: np.ndarray,
    couplers: np.ndarray,
    toward: np.ndarray,
    cnot: int,
    swap: int,
    moment_cost: int,
    beam: int,
) -> tuple[np.ndarray, int, int]:
    """The best route's moves, its cost, and its native gates.

    Args:
        controls: For each wire a row: itself, then its copies if it is a flag, then −1.
        cnot: The native gates in a CNOT, and `swap` those in a swap.
        moment_cost: The cost of each unit of depth.
    """
    size, room = len(hops), 24 * beam
    states, options = np.zeros((beam, 6, size), np.int64), np.zeros((room, 6, size), np.int64)
    for site in range(size):
        states[0, _SITE, site] = states[0, _WIRE, site] = site
        states[0, _PARTNER, site] = -1
    totals, sums = np.zeros((beam, 2), np.int64), np.zeros((room, 2), np.int64)  # Cost and gates.
    moves, trail = np.zeros((room, 7), np.int64), np.zeros((len(queue), beam, 7), np.int64)
    scores, seen = np.zeros(room, np.int64), np.zeros(_BUCKETS, np.int64)
    ahead, levels = np.zeros((8 * size, 3), np.int64), np.zeros(size)
    standing = _copy_pairs(ahead, controls, hops, swap)
    count = 1
    for step in range(len(queue)):
        gate, tried = queue[step], 0
        for parent in range(count):
            state = states[parent]
            start, other, end = _ends(state, gate, controls, hops, couplers)
            for way in range(4):  # From two controls, along two paths.
                source, choice = start if way < 2 else other, way % 2
                if source < 0 or (choice and hops[source, end] == 1):
                    continue
                for span in range(2, 3 + gate[CAN_BRIDGE]):
                    for meet in range(hops[source, end] + 2 - span):
                        for then_swap in range(1 + (span == 2 and gate[SWAP_AFTER] <= cnot)):
                            if tried < room:
                                move = moves[tried]
                                move[START], move[END], move[CHOICE] = source, end, choice
                                move[MEET], move[SPAN], move[THEN_SWAP] = meet, span, then_swap
                                move[_PARENT] = parent
                                _assign(options[tried], state)
                                sums[tried, 0], sums[tried, 1] = totals[parent]
                                _move(options[tried], sums[tried], move, gate, hops, couplers,
                                      toward[choice], cnot, swap)  # fmt: skip
                                tried += 1
        pairs = _pairs_ahead(ahead, standing, queue[step + 1 :], levels, swap)
        for it in range(tried):
            scores[it] = sums[it, 0] + moment_cost * options[it, _CLOCK].max()
            scores[it] += _distance(options[it, _SITE], ahead[:pairs], controls, hops)
        count, least = 0, scores[:tried].min()
        for it in _ranked(scores[:tried], least + 8 * swap * TYPICAL):
            bucket = 0
            for site in options[it, _SITE]:
                bucket = (bucket * 131 + site) % _BUCKETS
            if seen[bucket] <= step and count < beam:
                seen[bucket] = step + 1
                _assign(states[count], options[it])
                totals[count, 0], totals[count, 1] = sums[it]
                for column in range(7):
                    trail[step, count, column] = moves[it, column]
                count += 1

    best, lowest = 0, 0
    for it in range(count):
        cost = totals[it, 0] + moment_cost * states[it, _CLOCK].max()
        if it == 0 or cost < lowest:
            best, lowest = it, cost
    gates, chosen = totals[best, 1], np.zeros((len(queue), _PARENT), np.int64)
    for step in range(len(queue) - 1, -1, -1):
        for column in range(_PARENT):
            chosen[step, column] = trail[step, best, column]
        best = trail[step, best, _PARENT]
    return chosen, lowest, gates


@compiled
def _ends(
    state: np.ndarray,
    gate: np.ndarray,
    controls: np.ndarray,
    hops: np.ndarray,
    couplers: np.ndarray,
) -> tuple[int, int, int]:
    """The site of a gate's first wire, of another control as near or −1, and of its second wire."""
    sites, first, second = state[_SITE], gate[FIRST], gate[SECOND]
    if first >= 0:
        return sites[first], -1, sites[second]
    if second < 0:
        first, second = _next_edge(state, controls[~first], hops, second == CLEAR)
        return sites[first], -1, sites[second]
    end, start, other, best = sites[second], -1, -1, 0
    for wire in controls[~first]:
        if wire < 0:
            break
        site = sites[wire]
        rank = hops[site, end] * 2**40 + couplers[site, end]
        if start < 0 or rank < best:
            start, other, best = site, start, rank
        elif hops[site, end] == hops[start, end]:
            other = site
    return start, other if other >= 0 and hops[other, end] == hops[start, end] else -1, end


@compiled
def _next_edge(
    state: np.ndarray, members: np.ndarray, hops: np.ndarray, clear: bool
) -> tuple[int, int]:
    """The CNOT that makes the next copy, or clears one, on the shortest tree through them.

    Prim's algorithm grows that tree from the flag. Copying takes its next edge, and clearing its
    last one, which ends in a leaf.
    """
    sites, live, root = state[_SITE], state[_LIVE], state[_SITE, members[0]]
    inside = np.zeros(len(members), np.bool_)
    for index, wire in enumerate(members):
        inside[index] = index == 0 or (wire >= 0 and live[wire] == 1 and not clear)
    edge = -1, -1
    while True:
        best, joined = -1, 0
        for index, b in enumerate(members):
            if b >= 0 and not inside[index] and live[b] == clear:
                for earlier, a in enumerate(members):
                    if inside[earlier]:
                        rank = hops[sites[a], sites[b]] * len(hops) + hops[root, sites[a]]
                        if best < 0 or rank < best:
                            best, joined, edge = rank, index, (a, b)
        if best < 0 or not clear:
            return edge
        inside[joined] = True


@compiled
def _move(
    state: np.ndarray,
    sums: np.ndarray,
    move: np.ndarray,
    gate: np.ndarray,
    hops: np.ndarray,
    couplers: np.ndarray,
    toward: np.ndarray,
    cnot: int,
    swap: int,
) -> None:
    """Walk both wires toward each other, run the gate, and add up what that takes."""
    a, end = move[START], move[END]
    if gate[SECOND] < 0:
        state[_LIVE, state[_WIRE, end]] = int(gate[SECOND] == COPY)
    for _ in range(move[MEET]):
        _swap(state, sums, a, toward[a, end], couplers, swap)
        a = toward[a, end]
    b = end
    while hops[a, b] >= move[SPAN]:
        before = a
        while toward[before, end] != b:
            before = toward[before, end]
        _swap(state, sums, b, before, couplers, swap)
        b = before
    if move[SPAN] == 2:
        _run(state, sums, a, b, gate[GATES], gate[SWAP_AFTER], couplers)
    else:
        _run(state, sums, a, toward[a, end], 2 * cnot, swap - cnot, couplers)
        _run(state, sums, toward[a, end], b, 2 * cnot, swap - cnot, couplers)
    if move[THEN_SWAP]:
        _swap(state, sums, a, b, couplers, swap)


@compiled
def _swap(
    state: np.ndarray, sums: np.ndarray, a: int, b: int, couplers: np.ndarray, swap: int
) -> None:
    fuses = state[_PARTNER, a] == b and state[_PARTNER, b] == a
    gates = state[_SWAP, a] if fuses else swap
    _run(state, sums, a, b, gates, -gates, couplers)
    first, second = state[_WIRE, a], state[_WIRE, b]
    state[_WIRE, a], state[_WIRE, b] = second, first
    state[_SITE, first], state[_SITE, second] = b, a


@compiled
def _run(
    state: np.ndarray,
    sums: np.ndarray,
    a: int,
    b: int,
    gates: int,
    swap_after: int,
    couplers: np.ndarray,
) -> None:
    sums[0] += gates * couplers[a, b]
    sums[1] += gates
    state[_PARTNER, a], state[_PARTNER, b] = b, a
    state[_SWAP, a] = state[_SWAP, b] = swap_after
    state[_CLOCK, a] = state[_CLOCK, b] = max(state[_CLOCK, a], state[_CLOCK, b]) + gates


@compiled
def _copy_pairs(ahead: np.ndarray, controls: np.ndarray, hops: np.ndarray, swap: int) -> int:
    """List each copy with a neighbour nearer to its flag. Returns how many pairs that makes."""
    count = 0
    for members in controls:
        for copy in members[1:]:
            if copy >= 0:
                nearest = members[0]
                for it in members:
                    closer = it >= 0 and hops[members[0], it] < hops[members[0], copy]
                    if closer and hops[it, copy] < hops[nearest, copy]:
                        nearest = it
                weight = int(_COPY_WEIGHT * _LOOKAHEAD * swap * TYPICAL)
                ahead[count, 0], ahead[count, 1], ahead[count, 2] = nearest, copy, weight
                count += 1
    return count


@compiled
def _pairs_ahead(
    ahead: np.ndarray, count: int, queue: np.ndarray, levels: np.ndarray, swap: int
) -> int:
    """List the pairs that must meet: the fewer gates stand before a meeting, the more it weighs."""
    levels[:] = 1
    for gate in queue[: len(ahead) - count]:
        first, second = gate[FIRST], gate[SECOND]
        if second >= 0:
            weight = min(levels[first], levels[second]) if first >= 0 else levels[second]
            levels[second] = levels[first if first >= 0 else second] = weight * _DECAY
            if weight > _LEAST_WEIGHT:
                ahead[count, 0], ahead[count, 1] = first, second
                ahead[count, 2] = int(weight * _LOOKAHEAD * swap * TYPICAL)
                count += 1
    return count


@compiled
def _distance(sites: np.ndarray, ahead: np.ndarray, controls: np.ndarray, hops: np.ndarray) -> int:
    total = 0
    for index in range(len(ahead)):
        first, end = ahead[index, 0], sites[ahead[index, 1]]
        least = hops[sites[max(first, ~first)], end]
        if first < 0:
            for place in range(1, controls.shape[1]):
                if least == 1 or controls[~first, place] < 0:
                    break
                least = min(least, hops[sites[controls[~first, place]], end])
        total += least * ahead[index, 2]
    return total


@compiled
def _ranked(scores: np.ndarray, limit: int) -> np.ndarray:
    """The positions of the scores under `limit`, lowest first, by a stable radix sort."""
    order, spare, count = np.zeros(len(scores), np.int64), np.zeros(len(scores), np.int64), 0
    for position, score in enumerate(scores):
        order[count] = position
        count += score < limit
    least, shift = scores.min(), 0
    while (limit - least) >> shift:
        starts = np.zeros(65, np.int64)
        for position in order[:count]:
            starts[((scores[position] - least) >> shift & 63) + 1] += 1
        for digit in range(64):
            starts[digit + 1] += starts[digit]
        for position in order[:count]:
            digit = (scores[position] - least) >> shift & 63
            spare[starts[digit]] = position
            starts[digit] += 1
        order, spare, shift = spare, order, shift + 6
    return order[:count]


@compiled
def _assign(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source`, which Numba takes seconds to compile."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
