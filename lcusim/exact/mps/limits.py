"""How accurate a calculation on matrix product states must be, and when it gives up."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lcusim.errors import InputError, check_integer, check_real

TOLERANCE = 1e-3
LEAST_TOLERANCE = 1e-11
"""Rounding in a few thousand factorisations comes near this distance between states."""

FINEST = 1e-14
"""At this accuracy nothing but rounding is discarded, so asking for more is of no use."""

MAX_BOND = 256
MAX_WORK = 20.0
"""Work is counted from the sizes of matrices, in units that take a core about a second."""

CALL_WORK = 5e-5  # Of one factorisation, however small.
_ENTRY_WORK = 2.5e-8
_PRODUCT_WORK = 4e-10

_max_work = ContextVar("max_work", default=MAX_WORK)


class ConvergenceError(InputError):
    """A matrix product state cannot reach the tolerance within the limits on its bond and work.

    Try a shorter time or a larger `tolerance`, or set `max_bond`, which also lifts the limit on
    work. For noisy trajectories, raise `max_discarded_weight`. This is a kind of `InputError`.

    Args:
        reason: What stood in the way, as a short phrase.
        message: The full message. By default it is the reason alone.

    Attributes:
        reason: What stood in the way, without the advice that the message adds.
    """

    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(message or reason)
        self.reason = reason


def reason_for(what: str, error: InputError) -> str:
    """Why there is no result, for a reader who has no options to change."""
    if isinstance(error, ConvergenceError):
        return f"{what} does not converge on a matrix product state: {error.reason}."
    return str(error)


def past_rounding() -> ConvergenceError:
    return ConvergenceError("rounding, or the initial state's own error, is too large for that")


def check_tolerance(tolerance: object) -> float:
    value = check_real("tolerance", tolerance)
    if not LEAST_TOLERANCE <= value <= 0.1:
        raise InputError(f"tolerance must be from {LEAST_TOLERANCE:g} to 0.1, not {tolerance!r}.")
    return value


def factorisation_work(rows: float, columns: float) -> float:
    """The work of one QR factorisation, with the products around it."""
    return CALL_WORK + rows * columns * (_ENTRY_WORK + _PRODUCT_WORK * min(rows, columns))


@contextmanager
def work_limit(limit: float) -> Iterator[None]:
    """Have each calculation in this thread give up at this much work."""
    token = _max_work.set(limit)
    try:
        yield
    finally:
        _max_work.reset(token)


class Budget:
    """The bond and the work that one calculation may use. No clock is read, so runs repeat.

    Args:
        max_bond: The user's limit on the bond. Whoever sets one is prepared to wait, so it lifts
            the limit on work.
    """

    def __init__(self, max_bond: int | None = None) -> None:
        self.max_bond, self._max_work, self.spent = MAX_BOND, _max_work.get(), 0.0
        if max_bond is not None:
            self.max_bond, self._max_work = check_integer("max_bond", max_bond, minimum=1), math.inf

    def spend(self, work: float) -> None:
        self.foresee(work)
        self.spent += work

    def foresee(self, work: float) -> None:
        """Give up now if this much more work, which is still to come, would pass the limit."""
        if self.spent + work > self._max_work:
            raise ConvergenceError("it takes more work than the limit allows")
