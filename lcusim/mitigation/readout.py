"""Readout correction, for errors that are independent between qubits.

Two circuits prepare all zeros and all ones. They give each qubit's chances e₀ of reading 0 as 1,
and e₁ of reading 1 as 0. A bit that reads b then counts as a zero with the weight

    (1 − e₁ − b) / (1 − e₀ − e₁),

whose mean is 1 if the qubit was 0, and 0 if it was 1. Products of weights do the same for several
bits. That inverts the confusion matrix without building it.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from lcusim.intervals import Z, adjusted_mean, with_interval
from lcusim.mitigation.copies import COPIES
from lcusim.mitigation.layers import phased_xz
from lcusim.mitigation.propagation import Estimates, Groups, Shots

RATES = ("p_plus", "p_minus", "p_success")

_LEAST_CONTRAST = 0.1  # Below this, 1 − e₀ − e₁ is too uncertain to divide by.


class CalibrationTooPoor(Exception):
    """A qubit's readout tells too little to be corrected."""


def readout_circuit(
    flags: Sequence[cirq.Qid], others: Sequence[cirq.Qid], bit: int
) -> cirq.Circuit:
    """Prepare qubits in `bit`. Measure `flags` as subtraction flags, and `others` as copies."""
    keys = {"subtraction": flags, COPIES: others}
    return cirq.Circuit.from_moments(
        phased_xz(bit, 0, 0).on_each(*flags, *others),
        [cirq.measure(*qubits, key=key) for key, qubits in keys.items() if qubits],
    )


def misreading(zeros: Shots, ones: Shots) -> tuple[np.ndarray, np.ndarray]:
    """e₀ and e₁ of each qubit, in two rows, and their standard deviations."""
    errors = np.array([zeros.shares @ zeros.bits, 1 - ones.shares @ ones.bits])
    if (1 - errors.sum(axis=0)).min() < _LEAST_CONTRAST:
        raise CalibrationTooPoor("A qubit's readout is too poor to correct.")
    trials = np.array([[zeros.total], [ones.total]])
    smoothed = (errors * trials + Z * Z / 2) / (trials + Z * Z)
    return errors, np.sqrt(smoothed * (1 - smoothed) / (trials + Z * Z))


def zero_weights(bits: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How much each bit counts as a zero. `errors` has e₀ and e₁ for each column of `bits`."""
    return (1 - errors[1] - bits) / (1 - errors.sum(axis=0))


def outcome_weights(kinds: str, zeros: np.ndarray) -> np.ndarray:
    """What each shot adds to the `RATES`, given its flags' weights. The first 1 decides a shot."""
    all_zero = np.cumprod(np.column_stack([np.ones(len(zeros)), zeros]), axis=1)
    first_one, added = -np.diff(all_zero, axis=1), np.array([it == "a" for it in kinds], bool)
    return np.array([first_one @ added, first_one @ ~added, all_zero[:, -1]])


def corrected_columns(
    facts: Mapping[str, Any],
    counts: Mapping[str, Mapping[str, int]],
    rates: Collection[str],
    groups: Groups = (),
) -> dict[str, float]:
    """The `_corrected` columns of these `rates`: the raw circuit's, with its flags corrected.

    If it is twirled, its `groups` of instances widen the intervals by their spread.
    """
    if "readout_0" not in counts or "readout_1" not in counts or not facts["flags"]:
        return {}
    qubits = [int(index) for index in facts["flag_qubits"].split()]
    calibration = [counts[f"readout_{bit}"] for bit in (0, 1)]
    found = corrected_rates(facts["flags"], qubits, calibration, groups or [counts["main"]])
    columns: dict[str, float] = {}
    for rate, estimate in found.items():
        if rate in rates:
            columns |= with_interval(f"{rate}_corrected", *estimate)
    return columns


def corrected_rates(
    kinds: str, qubits: Sequence[int], calibration: Groups, groups: Groups
) -> dict[str, tuple[float, float, float]]:
    """Each rate of one circuit, as `adjusted_mean` gives it. None without a good `calibration`.

    Args:
        qubits: For each flag, its qubit's place in the histograms of all zeros and all ones.
    """
    if not calibration:
        return {}
    try:
        errors, deviations = misreading(*(Shots([histogram]) for histogram in calibration))
    except CalibrationTooPoor:
        return {}
    shots = Shots([_flags_alone(group) for group in groups])

    def scores(bits: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return outcome_weights(kinds, zero_weights(bits, errors[:, qubits]))

    estimates = Estimates({"main": (shots, scores)}, errors, deviations)
    extras = estimates.beyond_shots(estimates.means["main"])
    found = {}
    for rate, values, extra in zip(RATES, scores(shots.bits, errors), extras, strict=True):
        times = shots.counts.sum(axis=0).tolist()
        mean, centre, variance = adjusted_mean(values.tolist(), times, (0, 1))
        found[rate] = mean, centre, variance + extra
    return found


def _flags_alone(histogram: Mapping[str, int]) -> Counter[str]:
    patterns: Counter[str] = Counter()
    for key, count in histogram.items():
        patterns[key.partition("|")[0]] += count
    return patterns
