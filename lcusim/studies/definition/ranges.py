"""Ranges of values, such as `{start = 0, stop = 2, num = 21}`, with the stop included.

They are worked out in exact fractions of the decimals that were typed, so the fourth value of that
one is 0.3, the same point as a typed 0.3.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from lcusim.errors import InputError, check_choice, check_integer, check_real

_KEYS = ("start", "stop", "num", "step", "log")
_DIGITS = 12  # Of a logarithmic range's inner values: too few for machines to disagree on.


def range_values(given: Mapping[str, Any], limit: int) -> list[int | float]:
    """At most `limit` values. Those that are whole come as ints."""
    for key in given:
        check_choice("key of a range", key, _KEYS)
    if not {"start", "stop"} <= given.keys() or ("num" in given) == ("step" in given):
        raise InputError("A range needs start, stop, and either num or step.")
    if not isinstance(log := given.get("log", False), bool):
        raise InputError(f"log must be true or false, not {log!r}.")
    start, stop = _exact("start", given), _exact("stop", given)
    if log and min(start, stop) <= 0:
        raise InputError("With log = true, start and stop must be above 0.")
    first, last = (Fraction(math.log(it)) if log else it for it in (start, stop))

    if "num" in given:
        count = check_integer("num", given["num"], minimum=1 if start == stop else 2)
        step = (last - first) / max(count - 1, 1)
    else:
        step = _exact("step", given)
        if log:
            step = Fraction(math.log(step) if step > 0 else 0)
        if step == 0 or (last - first) / step < 0:
            raise InputError(f"step = {given['step']} does not lead from start to stop.")
        count = math.floor((last - first) / step + (Fraction(1, 10**9) if log else 0)) + 1
    if count > limit:
        raise InputError(f"The range has more values than the limit of {limit:,} points.")

    values = [first + index * step for index in range(count)]
    if log:
        ends = {first: start, last: stop}
        values = [ends.get(it) or Fraction(f"{math.exp(it):.{_DIGITS}g}") for it in values]
    return [int(it) if it.denominator == 1 and abs(it) < 2**53 else float(it) for it in values]


def _exact(key: str, given: Mapping[str, Any]) -> Fraction:
    if isinstance(value := given[key], int) and abs(value) > 2**63:
        raise InputError(f"{key} is too large.")
    return Fraction(repr(check_real(key, value)))
