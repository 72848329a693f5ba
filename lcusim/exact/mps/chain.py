"""A matrix product state while gates act on it, and the bound on its error.

One site is the *centre*, and the tensors on either side of it are isometries. What is dropped at
the centre is then dropped from the whole state, with the same norm. The parts that one sweep along
the chain drops are orthogonal, so that sweep errs by √w, where w is the weight that it discards.
Unitaries keep distances, so the errors of all sweeps add up to a bound.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lcusim.exact.mps.factorisation import split, truncated_split
from lcusim.exact.mps.gates import Far, Layer, Near, Products
from lcusim.exact.mps.limits import CALL_WORK, Budget, ConvergenceError, factorisation_work
from lcusim.exact.mps.state import MatrixProductState

ROUNDING = 2 * float(np.finfo(float).eps)
"""What a gate or a factorisation adds to the error."""


class Chain:
    """Applies layers of gates to a state, with bonds that grow as far as the accuracy needs.

    Args:
        accuracy: The error that truncation may add, over all that is done to the state.
        centre: Where the centre of `start` is.
    """

    def __init__(
        self, start: MatrixProductState, accuracy: float, budget: Budget, centre: int = 0
    ) -> None:
        self._start, self._accuracy, self._budget = start, accuracy, budget
        self._tensors, self._centre = list(start.tensors), centre
        self._discarded = self._error = self._rounding = 0.0

    def apply(self, layers: Iterable[Layer], sweeps: int, cuts: int) -> MatrixProductState:
        """The state after `layers`, of which `sweeps` truncate, at `cuts` bonds in all."""
        self._budget.foresee(cuts * CALL_WORK)
        for layer in layers:
            if not layer.cuts:
                assert isinstance(layer, Near)
                self._apply_to_sites(layer)
                continue
            before = self._budget.spent
            allowed = (max(0.0, self._accuracy - self._error) / sweeps) ** 2 / layer.cuts
            if isinstance(layer, Far):
                self._record(self._apply_far(layer.gates, allowed))
            else:
                self._record(self._apply_to_pairs(layer, allowed))
            sweeps, cuts = sweeps - 1, cuts - layer.cuts
            if 4 * layer.cuts >= len(self._tensors):  # Bonds seldom shrink, so look ahead.
                self._budget.foresee((self._budget.spent - before) / layer.cuts * cuts / 2)
        return self._state()

    def compressed(self) -> MatrixProductState:
        """The state after one sweep of truncation, from the centre to the first site."""
        self._record(self._move(0, self._accuracy**2 / len(self._tensors)))
        return self._state()

    def _state(self) -> MatrixProductState:
        self._move(0)
        return replace(
            self._start,
            tensors=tuple(self._tensors),
            discarded_weight=self._start.discarded_weight + self._discarded,
            error=self._start.error + self._error + self._rounding,
        )

    def _record(self, weight: float) -> None:
        """Count what one sweep has discarded."""
        self._discarded += weight
        self._error += math.sqrt(weight)
        is_capped = max(map(len, self._tensors)) >= self._budget.max_bond
        if is_capped and self._error > self._accuracy:
            raise ConvergenceError(f"it needs a bond above {self._budget.max_bond}")

    def _apply_to_sites(self, layer: Near) -> None:
        self._budget.spend(len(layer.gates) * CALL_WORK / 10)
        self._rounding += len(layer.gates) * ROUNDING
        for site, gate in layer.gates.items():
            self._tensors[site] = gate @ self._tensors[site]

    def _apply_to_pairs(self, layer: Near, allowed: float) -> float:
        """One sweep, from whichever end is nearer."""
        tensors, sites, weight = self._tensors, sorted(layer.gates), 0.0
        rightward = 2 * self._centre <= sites[0] + sites[-1] + 1
        for site in sites if rightward else reversed(sites):
            self._move(site if rightward else site + 1)
            first, second = tensors[site], tensors[site + 1]
            pair = first.reshape(-1, len(second)) @ second.reshape(len(second), -1)
            pair = (layer.gates[site] @ pair.reshape(len(first), 4, -1)).reshape(pair.shape)
            left, right, lost = self._split(pair, rightward, allowed)
            tensors[site] = left.reshape(len(first), 2, -1)
            tensors[site + 1] = right.reshape(len(right), 2, -1)
            self._centre, weight = site + rightward, weight + lost
        return weight

    def _apply_far(self, gates: Sequence[Products], allowed: float) -> float:
        """Apply the gates exactly, restore the isometries in one sweep, and truncate in another."""
        ends = gates[0].sites[0], gates[-1].sites[-1]
        near, far = ends if 2 * self._centre <= sum(ends) else reversed(ends)
        self._move(near)
        for sites, factors in gates:
            by_site = dict(zip(sites, factors.swapaxes(0, 1), strict=True))
            for site in range(sites[0], sites[-1] + 1):
                tensor = self._tensors[site]
                parts = [it @ tensor for it in by_site[site]] if site in by_site else None
                self._tensors[site] = _joined(
                    parts or [tensor] * len(factors), site == sites[0], site == sites[-1]
                )
        self._move(far)
        return self._move(near, allowed)

    def _move(self, target: int, allowed: float | None = None) -> float:
        """Move the centre, truncating each bond on the way if a weight is `allowed`."""
        tensors, weight = self._tensors, 0.0
        while (site := self._centre) != target:
            rightward, own = site < target, tensors[site]
            matrix = own.reshape(-1, own.shape[2]) if rightward else own.reshape(len(own), -1)
            left, right, lost = self._split(matrix, rightward, allowed)
            if rightward:
                other = tensors[site + 1]
                right = right @ other.reshape(len(other), -1)
            else:
                site, other = site - 1, tensors[site - 1]
                left = other.reshape(-1, other.shape[2]) @ left
            tensors[site] = left.reshape(-1, 2, len(right))
            tensors[site + 1] = right.reshape(len(right), 2, -1)
            self._centre, weight = site + rightward, weight + lost
        return weight

    def _split(
        self, matrix: np.ndarray, rightward: bool, allowed: float | None
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Two factors and the discarded weight. The centre goes on, and leaves the isometry."""
        self._budget.spend(factorisation_work(*matrix.shape))
        self._rounding += ROUNDING
        matrix, lost = matrix if rightward else matrix.T, 0.0
        if allowed is None:
            isometry, rest = split(matrix)
        else:
            isometry, rest, lost = truncated_split(matrix, allowed, self._budget.max_bond)
        return (isometry, rest, lost) if rightward else (rest.T, isometry.T, lost)


def _joined(parts: Sequence[np.ndarray], is_first: bool, is_last: bool) -> np.ndarray:
    """One site's tensor in a sum of states that differ only from a first site to a last."""
    if is_first or is_last:
        return np.concatenate(parts, axis=2 if is_first else 0)
    count, (left, _, right) = len(parts), parts[0].shape
    blocks = np.zeros((count, left, 2, count, right), dtype=complex)
    for index, part in enumerate(parts):
        blocks[index, :, :, index] = part
    return blocks.reshape(count * left, 2, count * right)
