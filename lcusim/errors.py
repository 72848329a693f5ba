"""The exception for bad input, and the checks that every package makes on its arguments."""

import difflib
import math
import numbers
from collections.abc import Collection


class InputError(ValueError):
    """Something that you supplied cannot be used. The message says where and why.

    This is a kind of `ValueError`. The `lcusim` command prints its message and exits with status 2.

    Examples:
        >>> import lcusim
        >>> try:
        ...     lcusim.MultiProductFormula(steps=(2, 2))
        ... except lcusim.InputError as error:
        ...     print(error)
        steps must be one or more distinct step counts, not (2, 2).
    """


def check_choice(what: str, value: object, valid: Collection[str]) -> str:
    """Return `value` if it is one of `valid`; otherwise refuse it, naming the nearest."""
    if isinstance(value, str) and value in valid:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {what} {value!r}.{hint} Valid: {', '.join(valid)}.")


def check_integer(what: str, value: object, *, minimum: int) -> int:
    """Return `value` as an int, refusing booleans, floats and anything below `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{what} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_real(what: str, value: object) -> float:
    """Return `value` as a float, refusing booleans, complex numbers, infinities and NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite real number, not {value!r}.")
    return float(value)
