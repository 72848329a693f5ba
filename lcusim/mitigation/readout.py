"""Rates corrected for the flags' readout errors, which are taken to be independent."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from lcusim.intervals import Z, adjusted_mean, with_interval

Histogram = Mapping[str, int]

_LEAST_CONTRAST = 0.1  # Below this, 1 − e₀ − e₁ is too uncertain to divide by.
_STEP = 1e-6


def corrected_columns(
    facts: Mapping[str, Any], counts: Mapping[str, Histogram], rates: Collection[str]
) -> dict[str, float]:
    """The `_corrected` columns of these `rates`, if the readout was calibrated."""
    if not {"readout_0", "readout_1"} <= counts.keys():
        return {}
    patterns: Counter[str] = Counter()
    for key, count in counts["main"].items():
        patterns[key.partition("|")[0]] += count
    qubits = [int(index) for index in facts["flag_qubits"].split()]
    found = corrected_rates(
        facts["flags"], qubits, patterns, counts["readout_0"], counts["readout_1"]
    )
    return {name: value for name, value in found.items() if name.startswith(tuple(rates))}


def corrected_rates(
    kinds: str, qubits: Sequence[int], shots: Histogram, zeros: Histogram, ones: Histogram
) -> dict[str, float]:
    """P₊, P₋ and success as a perfect readout would have found them, with 95% intervals.

    A flag that reads b counts as a zero with weight (1 − e₁, −e₁)[b] / (1 − e₀ − e₁), a row of the
    inverse confusion matrix. The variance of the calibration enters to first order.

    Args:
        kinds: `a` or `s` for each flag, an addition's or a subtraction's, in deciding order.
        qubits: For each flag, its position in the calibration's bits.
        shots: The main circuit's flag bits.
        zeros: The flags' qubits as read after preparing 0, which gives e₀.
        ones: The same after preparing 1, which gives e₁.
    """
    errors = np.array([_ones_rate(zeros), 1 - _ones_rate(ones)])
    if (1 - errors.sum(axis=0)).min() < _LEAST_CONTRAST:
        return {}
    trials = np.array([[sum(zeros.values())], [sum(ones.values())]])
    smoothed = (errors * trials + Z * Z / 2) / (trials + Z * Z)
    error_variances = (smoothed * (1 - smoothed) / (trials + Z * Z)).ravel()

    bits, counts = _arrays(shots)
    added = np.array([kind == "a" for kind in kinds])

    def weights(errors: np.ndarray) -> np.ndarray:
        """What each pattern of bits adds to P₊, P₋ and success."""
        e0, e1 = errors[:, qubits]
        all_zero = np.cumprod((1 - bits - e1) / (1 - e0 - e1), axis=1)
        first_one = -np.diff(all_zero, prepend=1.0, axis=1)
        return np.array([first_one @ added, first_one @ ~added, all_zero[:, -1]])

    central = weights(errors)
    nudges = _STEP * np.eye(errors.size).reshape(-1, *errors.shape)
    slopes = np.array([(weights(errors + nudge) - central) @ counts for nudge in nudges])
    calibration = error_variances @ (slopes / (_STEP * counts.sum())) ** 2

    columns: dict[str, float] = {}
    for rate, values, extra in zip(
        ("p_plus", "p_minus", "p_success"), central, calibration, strict=True
    ):
        mean, centre, variance = adjusted_mean(values.tolist(), counts.tolist(), (0.0, 1.0))
        columns |= with_interval(f"{rate}_corrected", mean, centre, variance + extra)
    return columns


def _arrays(histogram: Histogram) -> tuple[np.ndarray, np.ndarray]:
    bits = np.array([[char == "1" for char in key] for key in histogram], dtype=float)
    return bits, np.array(list(histogram.values()))


def _ones_rate(histogram: Histogram) -> np.ndarray:
    bits, counts = _arrays(histogram)
    return counts @ bits / counts.sum()
