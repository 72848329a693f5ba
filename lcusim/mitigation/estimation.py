"""The mitigated columns, from the counts of a point's circuits and from nothing else.

Each shot gets a score for each question: did it pass the copies' check, did an addition fail, did
the subtraction fail, did it succeed, and what was the observable if so, and if not? Readout
correction changes those scores. Their means, divided by the share that passed, give one point of a
curve over the noise level, and extrapolation takes that curve to 0.
"""

import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lcusim.intervals import Z, with_interval
from lcusim.mitigation.extrapolation import extrapolate
from lcusim.mitigation.propagation import Estimates, Groups, Scores, Shots, ratio
from lcusim.mitigation.readout import (
    RATES,
    CalibrationTooPoor,
    misreading,
    outcome_weights,
    zero_weights,
)

MOST_ERRORS = 0.9
"""With more errors in a shot than this, the folded circuits show too little to extrapolate."""

_UNTWIRLED = 0.2
"""The coherent error that SYC and √iSWAP hide from gauges and folding, in radians for each error
that the echo counts. It is a rough size, taken from Google's models, and only widens intervals."""

_TRANSFORMED = 0.25
"""A transformer treats each folded circuit in its own way, so that the noise does not grow quite as
the level says. This share of the extrapolation's reach covers what Cirq's decoupling does."""

_PASSED, _ADDITION, _SUBTRACTION, _SUCCESS, _OBSERVABLE, _FLAGGED = range(6)

Terms = Sequence[tuple[str, float]]

Estimate = tuple[str, float, float]
"""The name of a rate, or `expectation` without the observable's constant; a mean; its variance."""


class Scheme(NamedTuple):
    """The roles that serve one compiled circuit. It is stored with the counts.

    Attributes:
        readings: The raw roles that are mitigated. The first gives the rates.
        levels: For each noise level, the suffixes that turn a reading into the roles to average.
        echo: The role that measures the circuit's noise, if there is an extrapolation.
        readout: The roles that prepare all zeros and all ones, if readout is corrected.
        columns: For each bit of a shot, its qubit's place in those two.
        twirled: Whether the circuits are.
        transformed: Whether a transformer changed them after folding.
        flags: The kind of each flag. Older folders have only the point's.
    """

    readings: Sequence[str]
    levels: Sequence[tuple[int, Sequence[str]]]
    echo: str | None
    readout: Sequence[str]
    columns: Sequence[int]
    twirled: bool = True
    transformed: bool = False
    flags: str | None = None

    def roles(self) -> dict[str, str]:
        """Each reading's role at each level, with that reading."""
        suffixes = [suffix for _, level in self.levels for suffix in level]
        return {reading + suffix: reading for reading in self.readings for suffix in suffixes}


def roles_read(facts: Mapping[str, Any]) -> set[str]:
    """The roles of which `mitigated_columns` needs every bit."""
    return {role for it in _schemes(facts) for role in (*it.roles(), it.echo, *it.readout) if role}


def _schemes(facts: Mapping[str, Any]) -> list[Scheme]:
    return [Scheme(*it) for it in json.loads(facts.get("mitigation", "[]"))]


class NoEstimate(Exception):
    """The counts allow no number. The message says why."""


def mitigated_columns(
    facts: Mapping[str, Any], groups: Mapping[str, Groups], wanted: Collection[str]
) -> dict[str, Any]:
    """The first circuit's `wanted` rates, and the sum of all circuits' shares of the observable."""

    def combine(circuits: Sequence[Mitigated]) -> Iterator[Estimate]:
        rates = {rate: circuits[0].rate(rate) for rate in RATES}
        # The three must add up to 1, which moves the last from its own estimate.
        (plus, _), (minus, _), (own, variance) = rates.values()
        rest = 1 - plus - minus
        rates["p_success"] = rest, variance + (rest - own) ** 2
        yield from ((rate, *rates[rate]) for rate in RATES if rate in wanted)
        value, variance = np.sum([circuit.observable() for circuit in circuits], axis=0).tolist()
        yield "expectation", value, variance

    return combined_columns(facts, groups, combine)


def combined_columns(
    facts: Mapping[str, Any],
    groups: Mapping[str, Groups],
    combine: Callable[[Sequence["Mitigated"]], Iterator[Estimate]],
) -> dict[str, Any]:
    """What `combine` makes of the point's circuits, with intervals, or a note on what it cannot."""
    if not (needed := roles_read(facts)) or needed - groups.keys():
        return {}
    row: dict[str, Any] = {}
    try:
        circuits = [Mitigated(scheme, facts, groups) for scheme in _schemes(facts)]
        row["discarded_share"] = circuits[0].discarded
        row["errors_per_shot"] = max(circuit.errors_per_shot for circuit in circuits)
        for name, mean, variance in combine(circuits):
            value = mean if name in RATES else mean + facts["estimator_offset"]
            row |= with_interval(f"{name}_mitigated", value, value, variance)
    except (NoEstimate, CalibrationTooPoor) as reason:
        row["mitigation_note"] = str(reason)
    return row


class Mitigated:
    """One compiled circuit, at all its noise levels and in all its bases."""

    def __init__(self, scheme: Scheme, facts: Mapping[str, Any], groups: Mapping[str, Groups]):
        self._scheme, self._gate = scheme, facts["native_gate"]
        self._kinds = facts["flags"] if scheme.flags is None else scheme.flags
        estimator = json.loads(facts["estimator"])
        read = {role: estimator.get(role, ()) for role in scheme.readings}
        # Every score spans a range of 1, whatever the observable's unit.
        self._spans = {role: 2 * sum(abs(c) for _, c in it) for role, it in read.items()}
        terms = {
            role: [(p, c / self._spans[role]) for p, c in it if c] for role, it in read.items()
        }
        self._width = len(set(scheme.columns))  # A flag that is reset gives several bits.
        errors = deviations = np.zeros((2, len(scheme.columns)))
        if scheme.readout:
            errors, deviations = misreading(*(Shots(groups[role]) for role in scheme.readout))

        checked = len(self._kinds) + facts["system_qubits"]  # The bits after these are copies.
        scores: dict[str, Scores] = {
            role: partial(_scores, self._kinds, checked, terms[reading], scheme.columns)
            for role, reading in scheme.roles().items()
        }
        if scheme.echo:
            scores[scheme.echo] = partial(_all_zero, scheme.columns)
        circuits = {role: (Shots(groups[role]), it) for role, it in scores.items()}
        self._estimates = Estimates(circuits, errors, deviations, facts.get("margin", 0.0))
        first = next(iter(circuits.values()))[0]
        self.discarded = float(first.shares @ first.bits[:, checked:].any(axis=1))
        self.errors_per_shot, self._most_errors = self._noise()

    def rate(self, name: str) -> tuple[float, float]:
        """The mean and variance of one of the `RATES`."""
        kind = _ADDITION + RATES.index(name)
        if not self._kinds or (kind == _ADDITION and "a" not in self._kinds):
            return float(kind == _SUCCESS), 0.0
        return self._at_zero(self._curves(self._scheme.readings[0])[:, kind], 1.0)

    def observable(self) -> tuple[float, float]:
        """The mean and variance of this circuit's share of the observable.

        That is N/S, for the observable's sum N over accepted shots and their share S. Both decay
        alike, so we seek the value o for which N − o·S extrapolates to 0.
        """
        if not (limit := sum(self._spans.values()) / 2):
            return 0.0, 0.0
        curves = np.array([self._curves(role) for role in self._scheme.readings])
        sums = np.tensordot(list(self._spans.values()), curves[:, :, _OBSERVABLE], axes=1)
        if not self._kinds:
            return self._at_zero(sums, limit)
        success, variance = self._at_zero(accepted := curves[:, :, _SUCCESS].mean(axis=0), 1.0)
        if success <= 2 * Z * math.sqrt(variance):
            raise NoEstimate("Too few shots succeed to estimate the observable.")
        value = self._at_zero(sums, limit)[0] / success
        for _ in range(3):
            excess, variance = self._at_zero(sums - value * accepted, limit)
            value += excess / success
        return value, variance / success**2

    def flagged_observable(self, less: float) -> tuple[float, float]:
        """The mean and variance of (its share of the observable − `less`), with 0 for a success.

        The constant is taken off in the first reading alone, which also gives the rates.
        """
        if not (limit := sum(self._spans.values()) / 2):
            return 0.0, 0.0
        curves = np.array([self._curves(role) for role in self._scheme.readings])
        sums = np.tensordot(list(self._spans.values()), curves[:, :, _FLAGGED], axes=1)
        flagged = curves[0, :, _ADDITION] + curves[0, :, _SUBTRACTION]
        return self._at_zero(sums - less * flagged, limit)

    def _curves(self, reading: str) -> np.ndarray:
        """For each level, the estimate of each score among the shots that pass the check."""
        curves = []
        for _, suffixes in self._scheme.levels:
            means = np.mean([self._estimates.means[reading + it] for it in suffixes], axis=0)
            if means[_PASSED, 0] <= 2 * Z * self._deviation(means[_PASSED]):
                raise NoEstimate("Too few shots pass the check of the copies.")
            curves.append(ratio(means, means[_PASSED]))
        return np.array(curves)

    def _at_zero(self, curve: np.ndarray, scale: float) -> tuple[float, float]:
        covariance = self._estimates.covariance(curve)
        if not self._scheme.echo:
            return float(curve[0, 0]), float(covariance[0, 0])
        if self.errors_per_shot > MOST_ERRORS:
            raise NoEstimate(
                f"The noise is too strong to extrapolate: over {MOST_ERRORS} errors a shot."
            )
        if self._most_errors > 2 * MOST_ERRORS:
            raise NoEstimate("There are too few shots to extrapolate.")
        # No part of a mean decays faster than errors occur. On many qubits, few of them reach it.
        least = min(0.25, 2 / self._width) * self.errors_per_shot
        rates = max(least, 1e-4), max(self._most_errors, 1e-3)
        levels = [level for level, _ in self._scheme.levels]
        # The error in √iSWAP's ZZ angle passes through its gauges, and folding multiplies it.
        coherent = self._gate == "sqrt_iswap" or not self._scheme.twirled
        value, variance = extrapolate(levels, curve[:, 0], covariance, rates, scale, coherent)
        if self._scheme.transformed:
            variance += (_TRANSFORMED * (value - curve[0, 0])) ** 2
        if self._gate != "cz":
            variance += (_UNTWIRLED * self.errors_per_shot * self._estimates.scatter(curve[0])) ** 2
        return value, variance

    def _noise(self) -> tuple[float, float]:
        """The mean number of errors in a shot, and the most that the echo allows.

        The echo is twice as long, so a share e^(−2·errors) of its shots meets none. The rest read
        all zeros only by chance.
        """
        if not self._scheme.echo:
            return math.nan, math.nan
        (returned,) = self._estimates.means[self._scheme.echo]
        chance = 0.5**self._width
        shares = (returned[0] - np.array([0, Z * self._deviation(returned)]) - chance) / (
            1 - chance
        )
        mean, most = (-math.log(min(it, 1)) / 2 + 0.0 if it > 0 else math.inf for it in shares)
        return mean, most

    def _deviation(self, estimate: np.ndarray) -> float:
        return math.sqrt(self._estimates.covariance(estimate[None])[0, 0])


def _scores(
    kinds: str,
    checked: int,
    terms: Terms,
    columns: Sequence[int],
    bits: np.ndarray,
    errors: np.ndarray,
) -> np.ndarray:
    """What each outcome adds to each of the six means. Its bits are flags, system, then copies."""
    zeros = zero_weights(bits, errors[:, columns])
    passed = zeros[:, checked:].prod(axis=1)
    rates = passed * outcome_weights(kinds, zeros[:, : len(kinds)])
    signs = 2 * zeros[:, len(kinds) : checked] - 1
    value = sum(c * signs[:, [p != "I" for p in label]].prod(axis=1) for label, c in terms)
    return np.array([passed, *rates, rates[-1] * value, (passed - rates[-1]) * value])


def _all_zero(columns: Sequence[int], bits: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return zero_weights(bits, errors[:, columns]).prod(axis=1)[None]
