"""The search for the base, step counts and segments of least expected cost.

Formulas with the same base and number of branches are a family. A family's errors follow power laws
whose constants come from its latest bounds. The cheapest formula that these laws allow, in any
family, is bounded next, and only a formula whose own bounds pass is ever returned.
"""

import heapq
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from lcusim.formulas import MultiProductFormula
from lcusim.formulas.multiproduct import float_coefficients
from lcusim.formulas.products import Base
from lcusim.planning.plans.bounds import Bounder, Bounds, failure_rates
from lcusim.rounding import coarse

_FIRST_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16)
_LAST_RATIOS = np.geomspace(1, 12, 24)
_MAX_ONE_NORM = 2
_MAX_SEGMENTS = 1e15
_WORTHWHILE = 0.99  # Stop when no family promises less than this share of the best cost.


class Choice(NamedTuple):
    formula: MultiProductFormula
    segments: int
    max_attempts: int
    error: float
    failure: float
    cost: float
    basis: str


def cheapest(
    bounder: Bounder,
    num_terms: int,
    kinds: Iterable[tuple[Base, int]],
    error: float,
    failure: float,
    *,
    check: Bounder | None = None,
    best: Choice | None = None,
) -> Choice | None:
    """The cheapest choice found within `error` and `failure`, of a base and branches in `kinds`.

    Args:
        check: A slower bounder, which has the last word on whatever passes the first.
        best: A choice to beat, which is returned if none does.
    """
    best_cost = best.cost if best else math.inf
    with np.errstate(all="ignore"):
        families = [_Family(base, branches, num_terms) for base, branches in kinds]
        queue = [(*family.propose(error, failure), i) for i, family in enumerate(families)]
        heapq.heapify(queue)
        while queue[0][0] < _WORTHWHILE * best_cost:
            cost, row, segments, i = queue[0]
            formula = MultiProductFormula(families[i].steps[row], base=families[i].base)
            for stage in filter(None, (bounder, check)):
                bounds = stage(formula, segments)
                retries, off, lost = _assess(bounds, float(formula.one_norm), segments, failure)
                if not (off <= error and lost <= failure):
                    families[i].too_few[row] = segments
                    break
            else:
                figures = segments + int(retries), float(off), float(lost), cost, bounds.basis
                best, best_cost = Choice(formula, segments, *figures), cost
            families[i].calibrate(row, segments, bounds)
            heapq.heapreplace(queue, (*families[i].propose(error, failure), i))
    return best


def _assess(bounds: Bounds, one_norm: Any, segments: Any, failure: float) -> tuple[Any, Any, Any]:
    """The failed subtractions to allow, then bounds on a run's error and on its chance to abort.

    A subtraction fails with probability at most b = 1 − 1/(Σ|C_q|)², so the number of failures is
    at worst negative binomial. Each, once corrected, leaves a multiple of 1 + Y with ‖Y‖ ≤ `slip`.
    """
    b = 1 - 1 / np.square(one_norm)
    mean, surprise = segments * b / (1 - b), np.log(2 / failure)
    retries = np.ceil(mean + np.sqrt(2 * surprise * mean / (1 - b)) - surprise / np.log(b))
    slip = bounds.correction / np.maximum(2 - bounds.correction, 0)
    off = bounds.error + bounds.stretch * np.expm1(retries * np.log1p(slip))
    lost = (segments + mean) * bounds.addition + mean * bounds.correction
    lost = lost + scipy.special.betainc(retries + 1, segments, b)
    # A vector within `off` of a unit vector makes an angle of at most arcsin(off) with it.
    return retries, 2 * np.sin(np.arcsin(off) / 2), lost


class _Family:
    """Step counts that are consecutive but for the last, one set to a row."""

    def __init__(self, base: Base, branches: int, num_terms: int) -> None:
        k, chi = branches - 1, base.order // 2
        rows = {
            (*range(first, first + k), round((first + k) * ratio)) if k else (1,)
            for first in _FIRST_COUNTS
            for ratio in _LAST_RATIOS
        }
        steps = np.array(sorted(rows))
        self.base = base
        one_norms = np.abs(float_coefficients(steps, chi)).sum(axis=1)
        self.steps = steps[coarse(one_norms) <= _MAX_ONE_NORM]
        self.too_few = np.zeros(len(self.steps))  # The most segments known to fall short.
        weights, leading = float_coefficients(self.steps, chi), self.steps ** (-2.0 * chi)
        self._one_norms = np.abs(weights).sum(axis=1)
        # Segments of a plain product formula share the exponential where they meet.
        per_attempt = np.vectorize(base.count)(max(2, num_terms), self.steps).sum(1)
        self._costs = (per_attempt - (k == 0)) * (2 * self._one_norms**2 - 1)
        residual = np.abs((weights * self.steps ** (-2.0 * (chi + k))).sum(axis=1))
        rates = failure_rates(weights, leading[:, :, None] - leading[:, None, :])
        self._shapes = np.array([residual, *rates])
        self._orders = np.array([[2.0 * (chi + k)], [4 * chi + 2], [4 * chi + 2]])
        self._constants = np.zeros((3, 1))

    def calibrate(self, row: int, segments: int, bounds: Bounds) -> None:
        """Make the laws agree with `bounds`, which mean nothing above 1 and are cut off there."""
        seen = np.fmin([[bounds.error], [bounds.addition], [bounds.correction]], 1)
        self._constants = np.nan_to_num(seen * segments**self._orders / self._shapes[:, [row]])

    def propose(self, error: float, failure: float) -> tuple[float, int, int]:
        """The cost, row and segments of the cheapest formula that the laws allow."""
        low, high = self.too_few, np.full(len(self.steps), _MAX_SEGMENTS)
        while (open_ := (high - low > 1) & (high > 1.002 * low)).any():
            middle = np.ceil(np.sqrt((low + 1) * (high - 1)))
            off, addition, correction = self._constants * self._shapes / middle**self._orders
            bounds = Bounds(off, 1, addition, correction)
            _, off, lost = _assess(bounds, self._one_norms, middle, failure)
            enough = (off <= error) & (lost <= failure)
            low, high = (
                np.where(open_ & ~enough, middle, low),
                np.where(open_ & enough, middle, high),
            )
        costs = np.where(high < _MAX_SEGMENTS, coarse(self._costs * high), np.inf)
        row = int(costs.argmin())
        return float(costs[row]), row, int(high[row])
