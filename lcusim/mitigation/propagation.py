"""Means over shots, with errors that are carried through any arithmetic to first order.

An *estimate* is an array: a value, then how much each of some independent standard errors moves it.
Sums and multiples are those of arrays, and two estimates' covariance is a dot product.

The scatter of the shots is recorded twice: as if they were independent, and as the groups of
twirled instances show it. What the second has beyond the first is the spread between instances.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from lcusim.intervals import Z, widening

Groups = Sequence[Mapping[str, int]]
"""One histogram for each group of instances. Keys are bits, with `|` between measurements."""

Scores = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From each outcome's bits and the readout errors, to what each outcome adds to some means."""

_STEP = 1e-6


class Shots:
    """One circuit's outcomes as rows of `bits`, and how often each group of instances gave each."""

    def __init__(self, groups: Groups) -> None:
        groups = [group for group in groups if group]
        keys = list(dict.fromkeys(key for group in groups for key in group))
        text = "".join(keys).replace("|", "").encode()
        self.bits = np.frombuffer(text, np.uint8).reshape(len(keys), -1) - ord("0")
        self.counts = np.array([[group.get(key, 0) for key in keys] for group in groups], float)
        self.total = float(self.counts.sum())
        self.shares = self.counts.sum(axis=0) / self.total


class Estimates:
    """Means of several circuits, which share one calibration of their readout.

    Args:
        circuits: By role, the shots and the scores to average over them.
        errors: The chances of misreading, of any shape, with their standard `deviations`.
        margin: How far each mean may be off beyond what its shots show.
    """

    def __init__(
        self,
        circuits: Mapping[str, tuple[Shots, Scores]],
        errors: np.ndarray,
        deviations: np.ndarray,
        margin: float = 0.0,
    ) -> None:
        parts = [_parts(*it, errors, deviations, margin) for it in circuits.values()]
        self._freedom = min(len(shots.counts) for shots, _ in circuits.values()) - 1
        self._shots = min(shots.total for shots, _ in circuits.values())
        widths = [sum(it[kind].shape[1] for it in parts) for kind in (1, 2)]
        first, second, end = accumulate([parts[0][0].shape[1], *widths])
        self._independent, self._grouped = slice(first, second), slice(second, end)
        self.means: dict[str, np.ndarray] = {}
        for role, (shared, independent, grouped) in zip(circuits, parts, strict=True):
            rows = self.means[role] = np.zeros((len(shared), end))
            rows[:, : shared.shape[1]] = shared
            rows[:, first : (first := first + independent.shape[1])] = independent
            rows[:, second : (second := second + grouped.shape[1])] = grouped

    def covariance(self, estimates: np.ndarray) -> np.ndarray:
        """Between estimates from different circuits. Few groups widen it, as Student's t does."""
        known = estimates[:, 1 : self._independent.stop]
        between = self._variances(estimates, self._grouped) - self._variances(estimates)
        return known @ known.T + np.diag(widening(self._freedom) * between.clip(0))

    def beyond_shots(self, estimates: np.ndarray) -> np.ndarray:
        """The variance that the calibration and the spread between instances add to each."""
        return self.covariance(estimates).diagonal() - self._variances(estimates)

    def scatter(self, estimate: np.ndarray) -> float:
        """The standard deviation that one shot of each circuit would give."""
        return float(np.sqrt(self._variances(estimate[None])[0] * self._shots))

    def _variances(self, estimates: np.ndarray, sources: slice | None = None) -> np.ndarray:
        return np.square(estimates[:, sources or self._independent]).sum(axis=1)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Estimates divided by one estimate."""
    value = top[..., :1] / bottom[0]
    return np.concatenate([value, (top[..., 1:] - value * bottom[1:]) / bottom[0]], axis=-1)


def _slopes(shots: Shots, scores: Scores, errors: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """For each uncertain readout error, how far its standard deviation moves each mean."""
    means, moves = scores(shots.bits, errors) @ shots.shares, []
    for place in zip(*np.nonzero(deviations), strict=True):
        nudged = errors.copy()
        nudged[place] += _STEP
        moves.append((scores(shots.bits, nudged) @ shots.shares - means) * deviations[place])
    return np.reshape(moves, (-1, len(means))) / _STEP


def _parts(
    shots: Shots, scores: Scores, errors: np.ndarray, deviations: np.ndarray, margin: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each mean with its slopes in the calibration; its errors by shots; its errors by groups."""
    values = scores(shots.bits, errors)
    means = values @ shots.shares
    shared = np.vstack([means, _slopes(shots, scores, errors, deviations)])
    centred = values - means[:, None]
    # An outcome that was never seen may still have a chance of a few in `total`.
    unseen = np.eye(len(means)) * (Z**2 / 2 / shots.total + (margin / Z) ** 2 * shots.total)
    variances, axes = np.linalg.eigh((centred * shots.shares @ centred.T + unseen) / shots.total)
    groups = len(shots.counts)
    by_group = centred @ shots.counts.T / shots.total * np.sqrt(groups / max(groups - 1, 1))
    return shared.T, axes * np.sqrt(variances.clip(0)), by_group
