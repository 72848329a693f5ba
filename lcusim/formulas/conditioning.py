"""A search for step counts whose coefficients have a small 1-norm."""

import math
from functools import cache

import numpy as np
import scipy.optimize

from lcusim.errors import InputError, check_integer, check_real
from lcusim.formulas.multiproduct import MultiProductFormula, float_coefficients
from lcusim.rounding import ROUNDING, first_least

MAX_BRANCHES = 20


def well_conditioned_steps(
    branches: int, chi: int = 1, *, one_norm: float = 2.0
) -> tuple[int, ...]:
    """Search for step counts whose weights have a small 1-norm Σ|C_q|.

    The circuit succeeds about 1/(Σ|C_q|)² of the time, so a small 1-norm saves shots. The idea is
    from Low, Kliuchnikov and Wiebe (arXiv:1907.11679). The search looks for the fewest steps in
    all. It is local, so it need not find the very best counts.

    Args:
        branches: How many step counts to find, from 1 to 20.
        chi: χ, half the order of the product formula in each branch.
        one_norm: The largest acceptable Σ|C_q|, at least 1.001. The default of 2 is the most that
            one round of amplitude amplification allows.

    Returns:
        The step counts in increasing order, to be passed to `MultiProductFormula` with the same
        `chi`.

    Raises:
        InputError: If an argument is out of range.

    Examples:
        >>> from lcusim.formulas import well_conditioned_steps
        >>> well_conditioned_steps(4)
        (1, 2, 3, 7)
    """
    branches = check_integer("branches", branches, minimum=1)
    chi = check_integer("chi", chi, minimum=1)
    if branches > MAX_BRANCHES:
        raise InputError(f"The search takes at most {MAX_BRANCHES} branches, not {branches}.")
    if branches == 1:
        return (1,)
    # A 1-norm such as 5/3 is met exactly, whichever way the limit was rounded.
    limit = check_real("one_norm", one_norm) * (1 + ROUNDING)
    if limit < 1.001:
        raise InputError(
            f"Σ|C_q| is always above 1, and the search needs one_norm ≥ 1.001, not {one_norm}."
        )

    @cache
    def last(lower: tuple[int, ...]) -> float:
        """The least last count, left fractional so that the descent meets no plateaus."""

        def excess(count: float) -> float:
            return 1 / limit - 1 / np.abs(float_coefficients(np.array([*lower, count]), chi)).sum()

        low = high = lower[-1] + 1.0
        while excess(high) > 0:
            low, high = high, 2 * high
        return scipy.optimize.brentq(excess, low, high) if low < high else low

    lower, previous = tuple(range(1, branches)), None
    while lower != previous:
        previous, options = lower, [lower, *_neighbours(lower)]
        lower = options[first_least([sum(counts) + last(counts) for counts in options])]
    count = math.floor(last(lower))
    while MultiProductFormula((*lower, count), chi).one_norm > limit:
        count += 1
    return (*lower, count)


def _neighbours(counts: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The increasing counts that result from moving one run of `counts` up or down by one."""
    moved = (
        (*counts[:start], *(count + shift for count in counts[start:stop]), *counts[stop:])
        for stop in range(1, len(counts) + 1)
        for start in range(stop)
        for shift in (1, -1)
    )
    return [each for each in moved if each[0] > 0 and len(set(each)) == len(each)]
