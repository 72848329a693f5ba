"""The way back from logarithms, in which the lemmas are evaluated so that nothing overflows."""

import decimal
import math
import numbers
import sys
from fractions import Fraction

from lcusim.errors import InputError
from lcusim.rounding import ROUNDING

_SMALLEST, _LARGEST = math.log(sys.float_info.min), math.log(sys.float_info.max) - 1


def log(what: str, value: float | Fraction) -> float:
    """ln(value) for a positive number, which as a fraction may lie outside the range of floats."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < value < math.inf:
        raise InputError(f"{what} must be a positive number, not {value!r}.")
    if isinstance(value, Fraction):
        return math.log(value.numerator) - math.log(value.denominator)
    return math.log(value)


def upper(logarithm: float) -> float:
    """e^logarithm as an upper bound: it does not underflow to zero."""
    if logarithm == -math.inf:
        return 0.0
    return math.exp(max(logarithm, _SMALLEST)) if logarithm < _LARGEST else math.inf


def lower(logarithm: float) -> float:
    """e^logarithm as a lower bound: it does not overflow to infinity."""
    return math.exp(min(logarithm, _LARGEST))


def ceiling(logarithm: float) -> int:
    """⌈e^logarithm⌉, of any size. A value that is whole but for rounding is not rounded up."""
    value = decimal.Context().exp(decimal.Decimal(logarithm))
    nearest = round(value)
    return nearest if abs(value - nearest) < value * decimal.Decimal(ROUNDING) else math.ceil(value)
