"""Numbers in words, for messages and findings."""

import math
from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(values: Iterable[float], style: str) -> str:
    """The range of `values`, as in `0.2 to 0.5`. NaN is passed over."""
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    low, high = format(min(known), style), format(max(known), style)
    return low if low == high else f"{low} to {high}"
