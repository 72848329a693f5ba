"""Beam search for few entanglers that bring each Pauli string in turn onto one wire.

The strings come in layers. Those of one layer commute, so they may be reduced in any order, but all
before the next layer's. Nothing is undone on the way. Each round adds one gate to each circuit in
the beam, in every possible way, and keeps the circuits with the least

    Σ_strings left weight · log(1 + cost) + a little for the depth.

A string's cost is the gates that would reduce it alone (`Topology.cost`). The logarithm favours
finishing cheap strings over improving costly ones, and the weights fade over the coming layers.

ZZI and ZZZ take two gates. XXI then needs none, because the search saw it coming:

>>> letters = np.array([[2, 2, 0], [2, 2, 2], [1, 1, 0]])
>>> moves, reduced_after = search(letters, np.array([1, 1, 2]), Topology("line", 3), beam=8)
>>> len(moves), reduced_after.tolist()
(2, [1, 2, 2])
"""

from functools import cache
from itertools import product

import numpy as np

from lcusim.compiler.clifford import ACTIONS, NUM_ENTANGLERS, Clifford
from lcusim.compiler.select.topology import Topology
from lcusim.jit import compiled

_UNIT = 2**10
"""Scores are integers, in which a weight or a logarithm of 1 is this."""

_LOGS = np.rint(_UNIT * np.log1p(np.arange(64))).astype(np.int64)
_FADING = 0.94 ** np.arange(32)
"""How the weights fall off among the strings that follow the present layer."""

_MOMENT = _UNIT**2 // 5
_PATIENCE = 3
"""After this many gates with no string reduced, each gate must bring a cheapest string nearer."""

_LEFT = 2**31 - 1
_BARRED = 2**62


def search(
    letters: np.ndarray,
    layers: np.ndarray,
    topology: Topology,
    *,
    beam: int,
    lookahead: float = 0.3,
    paired: bool = False,
) -> tuple[list[list[Clifford]], np.ndarray]:
    """The moves, and for each string the number of them after which it is reduced.

    Args:
        letters: One row for each string.
        layers: Each string's, in ascending order. Those of layer 0 need not end on a hub.
        topology: Where gates may go, and where strings may end.
        beam: How many circuits to keep.
        lookahead: The weight of the first string after the present layer.
        paired: Whether two entanglers on one pair count as one move.
    """
    size, edges = topology.size, np.array(list(topology.edges()))
    kinds, actions = _moves(paired)
    costs = topology.tables()
    strings = letters.astype(np.int64) @ 4 ** np.arange(size)
    ends = np.searchsorted(layers, layers, side="right")
    # Slightly unequal weights give unlike circuits unlike scores, so equal scores mark duplicates.
    uneven = np.arange(len(layers)) * 7 % 11
    # A circuit is the images of each wire's X and Z, its wires' depths, and its strings' progress.
    images, depths = 1 << np.arange(2 * size)[None], np.zeros((1, size), np.int64)
    done = np.full((1, len(layers)), _LEFT, np.int32)
    history: list[np.ndarray] = []
    # Where all wires are coupled, long strings tempt the search to improve many and finish none.
    is_long = np.count_nonzero(letters) > 2 * len(letters)
    bonus = _UNIT**2 * int(is_long and topology.shape == "complete")
    ahead = np.rint(_UNIT * lookahead * _FADING).astype(np.int64)
    while True:
        fronts = _mark(images, done, strings, layers, costs, len(history))
        if (finished := (done != _LEFT).all(axis=1)).any():
            break
        # All circuits share the leader's weights, so that their scores compare.
        weights, end = uneven.copy(), ends[fronts[0]]
        weights[:end] += _UNIT
        weights[end : end + len(ahead)] += ahead[: len(layers) - end]
        start = np.searchsorted(layers, layers[max(fronts.min() - 1, 0)])  # Of the last success.
        window = np.arange(start, min(max(end, fronts.max()) + len(ahead), len(layers)))
        circuits, rows = (images, depths, done, fronts), (strings, layers, weights, window)
        scores = _scores(*circuits, *rows, costs, edges, actions, bonus, len(history)).ravel()
        history.append(chosen := _best(scores, beam))
        parents, edge, move = np.unravel_index(chosen, (len(images), len(edges), len(kinds)))
        images, depths, done = images[parents], depths[parents], done[parents]
        _apply(images, depths, edges[edge], actions[move])
    winner = index = int(np.where(finished, depths.max(axis=1), _LEFT).argmin())
    moves = []
    for chosen in reversed(history):
        index, rest = divmod(int(chosen[index]), len(edges) * len(kinds))
        wires = tuple(edges[rest // len(kinds)].tolist())
        moves.append([Clifford(wires, kind) for kind in kinds[rest % len(kinds)]])
    return moves[::-1], done[winner]


@cache
def _moves(paired: bool) -> tuple[list[tuple[int, ...]], np.ndarray]:
    """Runs of entanglers that differ by more than one-qubit gates, and their actions on codes."""
    single = np.array([[code for code, _ in action] for action in ACTIONS[:NUM_ENTANGLERS]])
    runs: dict[tuple[int, ...], np.ndarray] = {(kind,): it for kind, it in enumerate(single)}
    if paired:
        runs |= {(a, b): single[b][single[a]] for a, b in product(range(NUM_ENTANGLERS), repeat=2)}
    unlike: dict[bytes, tuple[int, ...]] = {}
    for run, codes in runs.items():
        if run != run[:1] * 2:
            unlike.setdefault(np.array([codes > 3, codes & 3 > 0]).tobytes(), run)
    return list(unlike.values()), np.array([runs[run] for run in unlike.values()])


def _best(scores: np.ndarray, count: int) -> np.ndarray:
    """The first positions of about `count` least different scores, in their order."""
    enough = min(4 * count, len(scores) - 1)
    (near,) = np.nonzero(scores <= min(np.partition(scores, enough)[enough], _BARRED - 1))
    return near[np.unique(scores[near], return_index=True)[1][:count]]


@compiled
def _image(images: np.ndarray, string: int) -> tuple[int, int]:
    """What a circuit makes of a string, with two bits a wire, and the wires of that with one."""
    image = support = 0
    for bit in range(len(images)):
        image ^= images[bit] * (string >> bit & 1)
    for wire in range(len(images) // 2):
        support |= ((image >> 2 * wire | image >> 2 * wire + 1) & 1) << wire
    return image, support


@compiled
def _mark(
    images: np.ndarray,
    done: np.ndarray,
    strings: np.ndarray,
    layers: np.ndarray,
    costs: np.ndarray,
    now: int,
) -> np.ndarray:
    """Note the strings that are reduced and due. Return each circuit's first string left."""
    fronts = np.empty(len(images), np.int64)
    for state in range(len(images)):
        front = len(strings)
        for row in range(len(strings)):
            if front < row and layers[row] > layers[front]:
                break
            if done[state, row] == _LEFT:
                if costs[int(layers[row] > 0), _image(images[state], strings[row])[1]] == 0:
                    done[state, row] = now
                else:
                    front = min(front, row)
        fronts[state] = front
    return fronts


@compiled
def _scores(
    images: np.ndarray,
    depths: np.ndarray,
    done: np.ndarray,
    fronts: np.ndarray,
    strings: np.ndarray,
    layers: np.ndarray,
    weights: np.ndarray,
    window: np.ndarray,
    costs: np.ndarray,
    edges: np.ndarray,
    actions: np.ndarray,
    bonus: int,
    now: int,
) -> np.ndarray:
    """The score of each circuit after each move on each edge, from the strings in `window`."""
    scores = np.empty((len(images), len(edges), len(actions)), np.int64)
    # changes[edge, code, wires]: from the strings with this code there, if they end on these wires.
    changes = np.zeros((len(edges), 16, 4), np.int64)
    for state in range(len(images)):
        changes.fill(0)
        total = latest = deepest = nearest = nearest_wires = nearest_table = 0
        least = _LEFT
        for row in window:
            if done[state, row] != _LEFT:
                latest = max(latest, done[state, row])
                continue
            image, support = _image(images[state], strings[row])
            table, weight = int(layers[row] > 0), weights[row]
            is_due = layers[row] == layers[fronts[state]]
            if is_due and costs[table, support] < least:
                least = costs[table, support]
                nearest, nearest_wires, nearest_table = image, support, table
            before = bonus + weight * _LOGS[costs[table, support]]
            total += before
            for edge in range(len(edges)):
                a, b = edges[edge, 0], edges[edge, 1]
                code = (image >> 2 * a & 3) << 2 | image >> 2 * b & 3
                if code:
                    outside = support & ~(1 << a | 1 << b)
                    for wires in range(1, 4):
                        cost = costs[table, outside | wires >> 1 << a | (wires & 1) << b]
                        after = bonus * (cost > 0 or not is_due) + weight * _LOGS[cost]
                        changes[edge, code, wires] += after - before
        for depth in depths[state]:
            deepest = max(deepest, depth)
        for edge in range(len(edges)):
            a, b = edges[edge, 0], edges[edge, 1]
            depth = max(deepest, max(depths[state, a], depths[state, b]) + 1)
            for move in range(len(actions)):
                score = total + _MOMENT * depth
                for code in range(1, 16):
                    new = actions[move, code]
                    score += changes[edge, code, 2 * (new > 3) + (new & 3 > 0)]
                if now - latest >= _PATIENCE:
                    new = actions[move, (nearest >> 2 * a & 3) << 2 | nearest >> 2 * b & 3]
                    outside = nearest_wires & ~(1 << a | 1 << b)
                    if costs[nearest_table, outside | (new > 3) << a | (new & 3 > 0) << b] >= least:
                        score = _BARRED
                scores[state, edge, move] = score
    return scores


def _apply(images: np.ndarray, depths: np.ndarray, edges: np.ndarray, actions: np.ndarray) -> None:
    """Give each circuit its move, in place."""
    states, a, b = np.arange(len(images))[:, None], 2 * edges[:, :1], 2 * edges[:, 1:]
    codes = (images >> a & 3) << 2 | images >> b & 3
    flips = codes ^ actions[states, codes]
    images ^= flips >> 2 << a | (flips & 3) << b
    depths[states, edges] = depths[states, edges].max(axis=1, keepdims=True) + 1
