"""How many of a point's shots each role takes: all of them, unless its method shares them out."""

import itertools
import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

WHOLE = 1000
"""Shares are whole thousandths, so that round numbers of shots divide without a rest."""


def thousandths(shares: Sequence[Fraction]) -> list[int]:
    """`shares` of 1, rounded so that they keep their sum. None is rounded to nothing."""
    edges = [round(WHOLE * edge) for edge in itertools.accumulate(shares, initial=Fraction())]
    return [max(1, stop - start) for start, stop in itertools.pairwise(edges)]


def part_of(shots: int, share: int) -> int:
    """Rounded up, so that every batch of shots runs every circuit."""
    return -(-shots * share // WHOLE)


def role_shots(facts: Mapping[str, Any], role: str, shots: int) -> int:
    """What `role` takes of a batch of `shots`, by the shares that are stored in a point's facts."""
    return part_of(shots, _stored(facts.get("shares", "{}")).get(role, WHOLE))


_stored = lru_cache(maxsize=8)(json.loads)
