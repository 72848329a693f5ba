"""From one record's histograms to the numbers in its row."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from lcusim.analysis.intervals import adjusted_mean, with_interval
from lcusim.analysis.readout import Histogram, corrected_rates
from lcusim.studies.experiment import RunSummary


def circuit_columns(facts: Mapping[str, Any], counts: Mapping[str, Histogram]) -> dict[str, float]:
    """Outcomes of the main circuit and of its diagnostics, and the observable's estimate."""
    kinds = facts["flags"]
    patterns = _flag_patterns(counts["main"])
    main = _outcomes(kinds, patterns)
    row: dict[str, float] = {
        "shots": main.total(),
        "successes": main[""],
        "addition_failures": main["a"],
        "subtraction_failures": main["s"],
        "addition_flags": kinds.count("a"),
        **_expectation(facts, counts),
    }
    if "twin" in counts:
        twin = _outcomes(kinds, counts["twin"])
        row |= {"twin_shots": twin.total(), "twin_p_plus": twin["a"], "twin_p_minus": twin["s"]}
    if "coherence" in counts:
        # Uneven readout errors can shift ⟨X⟩ by more than its size. The flipped shots cancel that.
        plain, flipped = counts["coherence"], counts.get("coherence_flipped", {})
        zero, one = ("0" * (len(kinds) - 1) + bit for bit in "01")
        up, down = (plain.get(a, 0) + flipped.get(b, 0) for a, b in ((zero, one), (one, zero)))
        row |= {"flag_up": up, "flag_shots": up + down}
    if "readout_0" in counts and "readout_1" in counts:
        qubits = [int(index) for index in facts["flag_qubits"].split()]
        row |= corrected_rates(kinds, qubits, patterns, counts["readout_0"], counts["readout_1"])
    return row


def evolve_columns(histogram: Histogram) -> dict[str, float]:
    """Means and maxima over the runs of `evolve`. The error is that of the completed ones."""
    runs = [(RunSummary.parse(key), count) for key, count in histogram.items()]
    completed = [(run, count) for run, count in runs if run.completed]
    row: dict[str, float] = {
        "shots": sum(histogram.values()),
        "successes": sum(count for _, count in completed),
    }
    for name in ("attempts", "corrections", "tries", "exponentials", "error"):
        if among := completed if name == "error" else runs:
            total = sum(getattr(run, name) * count for run, count in among)
            row[f"{name}_mean"] = total / sum(count for _, count in among)
            row[f"{name}_max"] = max(getattr(run, name) for run, _ in among)
    return row


def _flag_patterns(histogram: Histogram) -> Counter[str]:
    patterns: Counter[str] = Counter()
    for key, count in histogram.items():
        patterns[key.partition("|")[0]] += count
    return patterns


def _outcomes(kinds: str, patterns: Histogram) -> Counter[str]:
    """Shots by the kind of their first flag that reads 1; the empty kind is success."""
    outcomes: Counter[str] = Counter()
    for pattern, count in patterns.items():
        outcomes[kinds[pattern.index("1")] if "1" in pattern else ""] += count
    return outcomes


def _expectation(facts: Mapping[str, Any], counts: Mapping[str, Histogram]) -> dict[str, float]:
    """The sum of independent means, one for each circuit that the observable is read from."""
    parts = []
    for role, reader in _readers(facts["estimator"]).items():
        accepted = {key: count for key, count in counts.get(role, {}).items() if "|" in key}
        if not accepted:
            return {}
        values = [reader[key] for key in accepted]
        parts.append(adjusted_mean(values, list(accepted.values()), (-reader.limit, reader.limit)))
    value = facts["estimator_offset"] + sum(mean for mean, _, _ in parts)
    variance = sum(spread for _, _, spread in parts)
    # Summed, the shifts of many circuits would outgrow the interval. They are averaged instead.
    shift = sum((centre - mean) * spread / variance for mean, centre, spread in parts if spread)
    return with_interval("expectation", value, value + shift, variance)


class _Reader(dict[str, float]):
    """Σ c·(±1) over the strings measured in one basis, by a shot's key. Values are remembered."""

    def __init__(self, terms: list[tuple[str, float]]) -> None:
        marked = str.maketrans("IXYZ", "0111")
        self.terms = [(int(label.translate(marked), 2), c) for label, c in terms]
        self.limit = sum(abs(c) for _, c in terms)

    def __missing__(self, key: str) -> float:
        bits = int(key.partition("|")[2], 2)
        self[key] = sum(-c if (bits & mask).bit_count() % 2 else c for mask, c in self.terms)
        return self[key]


@lru_cache(maxsize=32)
def _readers(estimator: str) -> dict[str, _Reader]:
    return {role: _Reader(terms) for role, terms in json.loads(estimator).items()}
