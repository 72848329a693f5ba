"""Greedy search for Clifford gates that reduce Pauli strings, one after another, to one letter.

A string's *cost* is the number of two-qubit gates that would reduce it alone (`Topology.cost`).
Each round tries the nine entanglers of `clifford.py` on every edge. Among those that bring a
cheapest string nearer, it takes the one that minimises

    Σ_strings weight · log(cost afterwards + 1/2),

where the block's own strings weigh 1, and those that come later weigh at most `lookahead`.
In the example of `network.py`, the first gate serves both strings:

                     start    CNOT(0, 1)    CNOT(2, 1)
    a·ZZI  (cost)    ZZI (1)   IZI (0)
    b·ZZZ  (cost)    ZZZ (2)   IZZ (1)       IZI (0)

To find a short way back, the search also follows X and Z of each wire through its gates. The basis
is restored when each of these *trackers* is itself again, on its *home* wire.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcusim.compiler.clifford import ACTIONS, NUM_ENTANGLERS, Clifford
from lcusim.compiler.select.topology import Topology

_CODES = np.array([[code for code, _ in action] for action in ACTIONS[:NUM_ENTANGLERS]]).T
_PATTERNS = (_CODES >> 2 != 0) + 2 * (_CODES & 3 != 0)
_TABLES = [np.array(action) for action in ACTIONS]
_WINDOW = 96
"""How many strings a choice of gate looks at."""


class Reduced(NamedTuple):
    """The string with this coefficient now is `letter` on `wire`."""

    wire: int
    letter: int
    coefficient: float


def conjugate(letters: np.ndarray, factors: np.ndarray, gate: Clifford) -> None:
    """Take strings, one in each row, through the gate in place. Their signs go into `factors`."""
    places = 4 ** np.arange(len(gate.wires))[::-1]
    codes, signs = _TABLES[gate.kind][letters[:, gate.wires] @ places].T
    letters[:, gate.wires] = codes[:, None] // places % 4
    factors *= signs


class Search:
    """Strings, followed through the gates chosen so far.

    Args:
        letters: One row of letters for each string.
        coefficients: One for each string.
        topology: Where gates may go.
        lookahead: The weight of later strings beside those being reduced.
    """

    def __init__(
        self, letters: np.ndarray, coefficients: np.ndarray, topology: Topology, lookahead: float
    ) -> None:
        size = topology.size
        self._topology, self._foresight = topology, lookahead
        self._bits = 1 << np.arange(size)
        self._start = np.kron(np.eye(size, dtype=np.uint8), np.array([[1], [2]], dtype=np.uint8))
        # The last rows are the trackers. The others have no home, and may end on any wire.
        self._letters = np.vstack([letters, self._start]).astype(np.uint8)
        self._factors = np.concatenate([coefficients, np.ones(2 * size)])
        self._homes = np.concatenate([np.zeros(len(letters), int), self._bits.repeat(2)])
        self._trackers = np.arange(len(letters), len(self._letters))
        self._busy_until = np.zeros(size)

    def reduce(self, rows: range, *, close: bool) -> list[Clifford | Reduced]:
        """Reduce these commuting strings in any order. With `close`, end in the present basis."""
        self._letters[self._trackers], self._factors[self._trackers] = self._start, 1
        later = np.arange(rows.stop, self._trackers[0])[:_WINDOW]
        ahead = self._trackers if close else later
        far = self._foresight * (1.0 if close else 0.97) ** np.arange(len(ahead))
        ops: list[Clifford | Reduced] = []
        pending = np.array(rows, dtype=int)
        while len(pending):
            costs = self._costs(pending, self._topology)
            for row in pending[costs == 0]:
                wire = int(self._letters[row].argmax())
                ops.append(Reduced(wire, int(self._letters[row, wire]), self._factors[row]))
            pending, costs = pending[costs > 0], costs[costs > 0]
            if len(pending):
                order = np.argsort(costs, kind="stable")[:_WINDOW]
                cheapest = int((costs[order] == costs.min()).sum())
                weights = np.concatenate([np.ones(len(order)), far])
                edges, after = self._outcomes(np.append(pending[order], ahead), self._topology)
                helps = after[:cheapest].min(axis=0) < costs.min()
                # The logarithm favours finishing cheap strings over improving costly ones.
                ops.append(self._apply_best(edges, np.log(after + 0.5), weights, helps))
        return [*ops, *self._close(ops)] if close else ops

    def undo(self, gates: Sequence[Clifford]) -> list[Clifford]:
        """Apply `gates` to a search that has not begun, and find a short way back."""
        return self._close([self._apply(gate) for gate in gates])

    def _close(self, ops: Sequence[Clifford | Reduced]) -> list[Clifford]:
        """The shorter of two ways back: a fresh one, or the way we came."""
        retraced = [op.inverse() for op in reversed(ops) if isinstance(op, Clifford)]
        saved = self._letters.copy(), self._factors.copy()
        entanglers = self._descend()
        for wire in reversed(range(self._topology.size)):
            if len(entanglers) < len(retraced):
                entanglers += self._bring_home(wire)
        if len(entanglers) < len(retraced):
            return entanglers + [
                self._apply(self._turn_home(w)) for w in range(self._topology.size)
            ]
        self._letters, self._factors = saved
        return [self._apply(gate) for gate in retraced]

    def _descend(self) -> list[Clifford]:
        """Apply entanglers for as long as one lowers the trackers' total cost."""
        entanglers = []
        while cost := self._costs(self._trackers, self._topology).sum():
            edges, after = self._outcomes(self._trackers, self._topology)
            helps = after.sum(axis=0) < cost
            if not helps.any():
                break
            entanglers.append(self._apply_best(edges, after, np.ones(len(after)), helps))
        return entanglers

    def _bring_home(self, wire: int) -> list[Clifford]:
        """Return X and Z of `wire` to it, leaving the higher wires alone."""
        topology, rows = self._topology.prefix(wire + 1), self._trackers[: 2 * wire + 2]
        entanglers = []
        for row in (-2, -1):
            while cost := self._costs(rows, topology)[row]:
                edges, after = self._outcomes(rows, topology)
                helps = (after[row] < cost) & ((row == -2) | (after[-2] == 0))
                entanglers.append(self._apply_best(edges, after, np.ones(len(rows)), helps))
        return entanglers

    def _turn_home(self, wire: int) -> Clifford:
        """The one-qubit gate that makes a wire's trackers +X and +Z again."""
        rows = self._trackers[2 * wire : 2 * wire + 2]
        (x, z), (x_sign, z_sign) = self._letters[rows, wire], self._factors[rows]
        return next(
            Clifford((wire,), kind)
            for kind, action in enumerate(ACTIONS[NUM_ENTANGLERS:], NUM_ENTANGLERS)
            if action[x] == (1, x_sign) and action[z] == (2, z_sign)
        )

    def _costs(self, rows: np.ndarray, topology: Topology) -> np.ndarray:
        return topology.cost_to(self._homes[rows], (self._letters[rows] != 0) @ self._bits)

    def _outcomes(self, rows: np.ndarray, topology: Topology) -> tuple[np.ndarray, np.ndarray]:
        """The edges, and each row's cost after each entangler on each edge."""
        edges, letters = np.array(list(topology.edges())), self._letters[rows]
        first, second = self._bits[edges.T]
        outside = ((letters != 0) @ self._bits)[:, None] & ~(first | second)
        supports = outside[..., None] | np.stack([0 * first, first, second, first | second], -1)
        costs = topology.cost_to(self._homes[rows, None, None], supports)
        patterns = _PATTERNS[4 * letters[:, edges[:, 0]] + letters[:, edges[:, 1]]]
        return edges, np.take_along_axis(costs, patterns, axis=2)

    def _apply_best(
        self, edges: np.ndarray, after: np.ndarray, weights: np.ndarray, allowed: np.ndarray
    ) -> Clifford:
        """Take the best allowed entangler, and among equals the one that can start first."""
        starts = self._busy_until[edges].max(axis=1)
        scores = np.einsum("r,rek->ek", weights, after) + 0.02 * (starts - starts.min())[:, None]
        edge, kind = divmod(
            int(np.where(allowed, scores.round(9), np.inf).argmin()), NUM_ENTANGLERS
        )
        self._busy_until[edges[edge]] = starts[edge] + 1
        return self._apply(Clifford(tuple(edges[edge].tolist()), kind))

    def _apply(self, gate: Clifford) -> Clifford:
        conjugate(self._letters, self._factors, gate)
        return gate


def inverse_of(gates: Sequence[Clifford], topology: Topology) -> list[Clifford]:
    """A short circuit for the inverse of these entanglers, sought from both of its ends."""
    if len(gates) < 3:
        return [gate.inverse() for gate in reversed(gates)]
    first, second = (
        Search(np.zeros((0, topology.size)), np.zeros(0), topology, lookahead=0).undo(way)
        for way in (gates, [gate.inverse() for gate in reversed(gates)])
    )
    ways = first, [gate.inverse() for gate in reversed(second)]
    return min(ways, key=lambda way: sum(len(gate.wires) == 2 for gate in way))
