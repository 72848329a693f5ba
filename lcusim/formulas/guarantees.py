"""The error and cost of the paper's algorithm: Lemmas 8 to 12 and k_opt.

Throughout, H has m terms with ‖H_j‖ ≤ h, and only the size of a time matters. An error may be a
`Fraction`, since the lemmas ask for errors below k^(−4k), which no float holds for k past 43.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from lcusim.errors import InputError, check_integer, check_real
from lcusim.formulas.definition import CRITICAL_GAMMA, paper_formula, sufficient_gamma
from lcusim.formulas.logarithms import ceiling, log, upper
from lcusim.formulas.multiproduct import MultiProductFormula, check_formula
from lcusim.wording import figure, sheet


class Guarantee(NamedTuple):
    """Lemma 12's choices, and N_exp, its bound on the number of exponentials."""

    k: int
    gamma: float
    formula: MultiProductFormula
    segments: int
    exponentials: int

    def __repr__(self) -> str:
        rows = {
            name: str(value) if name == "formula" else figure(value)
            for name, value in self._asdict().items()
        }
        return sheet("Guarantee of Lemma 12", rows)


def step_error_bound(formula: MultiProductFormula, *, m: int, h: float, time: float) -> float:
    """Lemma 8: ‖U(λ) − M_{k,k}(λ)‖ ≤ (2m(5/3)^(k−1) hλ)^(4k+1).

    It needs |C_q| ≤ 2 and hλ ≤ 3 ln 2/(4mk(5/3)^(k−1)).
    """
    k = _diagonal_k("Lemma 8", formula)
    if formula.printed and k > 1:
        raise InputError("Lemma 8 needs the order of Lemma 4, which printed coefficients miss.")
    if max(map(abs, formula.coefficients)) > 2:
        raise InputError(f"Lemma 8 needs every |C_q| ≤ 2, which steps {formula.steps} break.")
    size = _log_size(k, m, h, time)
    _require("Lemma 8", "(4/3)mk(5/3)^(k−1)hλ ≤ ln 2", size + math.log(4 * k / 3), math.log(2))
    return upper((4 * k + 1) * (size + math.log(2)))


def remainder_bound(order: int, durations: Iterable[float], *, h: float, time: float) -> float:
    """Lemma 9: ∏ e^(−i a_j H_j t) is within x^(ℓ+1) e^x/(ℓ+1)! of its Taylor polynomial.

    Here ℓ is the polynomial's `order`, the a_j are the `durations`, and x = Σ|a_j| ht.
    """
    order = check_integer("order", order, minimum=0)
    length = sum(abs(check_real("A duration", a)) for a in durations)
    size = _log_size(1, 1, h, length * check_real("time", time))
    return upper((order + 1) * size + upper(size) - math.lgamma(order + 2))


def correction_error_bound(formula: MultiProductFormula, *, m: int, h: float, time: float) -> float:
    """Lemma 10: a failed subtraction and its correction err by at most x^(4k+2).

    Here x = 2mk(5/3)^(k−1) hλ, which must be at most 1/2. The correction is A(−λ) + B(−λ); with
    the weights |C_q| that the paper prints, the bound is false.
    """
    k = _diagonal_k("Lemma 10", formula)
    size = _log_size(k, m, h, time) + math.log(2 * k)
    _require("Lemma 10", "2mk(5/3)^(k−1)hλ ≤ 1/2", size, 0.5)
    return upper((4 * k + 2) * size)


def sufficient_segments(k: int, *, m: int, h: float, time: float, error: float | Fraction) -> int:
    """Lemma 11: r = ⌈(2m(5/3)^(k−1) ht)^(1+1/4k)/(ε/5)^(1/4k)⌉, for ε ≤ mht·k^(−4k).

    With Corollary 7's γ for δ = 1/2, and no failed addition, r segments then reach the error ε
    in at most 5r subtractions and corrections, with probability at least 1 − e^(−r/13).
    """
    k = check_integer("In Lemma 11, k", k, minimum=1)
    log_error, most = log("error", error), _log_largest_error(k, m, h, time)
    if log_error > most + 1e-12:
        raise InputError(
            f"Lemma 11 needs ε ≤ mht·k^(−4k), which is 10^{most / math.log(10):.4g}, but ε is "
            f"10^{log_error / math.log(10):.4g}."
        )
    return _segments(k, _log_size(k, 2 * m, h, time), log_error)


def optimal_k(*, m: int, h: float, time: float, error: float | Fraction) -> int:
    """k_opt = ⌈½ √(ln(mht/ε)/(γ_c + ln(25/3)))⌉ from the proof of Theorem 1, and at least 1."""
    ratio = max(0.0, _log_size(1, m, h, time) - log("error", error))
    return max(1, math.ceil(math.sqrt(ratio / (CRITICAL_GAMMA + math.log(25 / 3))) / 2))


def guarantee(
    *,
    m: int,
    h: float,
    time: float,
    error: float | Fraction,
    failure: float | Fraction,
    k: int | None = None,
) -> Guarantee:
    """Lemma 12: a run with error at most ε that fails with probability at most β.

    With ε̃ = min(1, ε, β, mht·k^(−4k)), it takes r = ⌈max((4m(5/3)^(k−1) ht)^(1+1/4k)/(ε̃/5)^(1/4k),
    13 ln(2/β))⌉ segments and N_exp ≤ 1000·m·5^(k−1) k^(9/4) e^(γ_c k) r exponentials. The lemma's γ
    makes e^(γk) whole, and not the last step count e^(γ(k+1)), which is rounded up.

    Args:
        k: By default, k_opt for min(1, ε, β).
    """
    log_error, log_failure = log("error", error), log("failure", failure)
    if log_failure > 0:
        raise InputError(f"Lemma 12 needs a probability β ≤ 1, not {failure}.")
    if k is None:
        k = optimal_k(m=m, h=h, time=time, error=min(error, failure))
    k = check_integer("In Lemma 12, k", k, minimum=1)
    gamma = math.log(ceiling(k * sufficient_gamma(k, 0.5))) / k
    target = min(log_error, log_failure, _log_largest_error(k, m, h, time))
    segments = max(
        _segments(k, _log_size(k, 4 * m, h, time), target),
        math.ceil(13 * (math.log(2) - log_failure)),
    )
    count = math.log(1000 * m * 5 ** (k - 1) * segments) + 2.25 * math.log(k) + CRITICAL_GAMMA * k
    return Guarantee(k, gamma, paper_formula(k, k, gamma=gamma), segments, ceiling(count))


def _log_size(k: int, m: int, h: float, time: float) -> float:
    """ln(m (5/3)^(k−1) h|t|), in which every lemma is written."""
    m, time = check_integer("m", m, minimum=1), check_real("time", time)
    if check_real("h", h) < 0:
        raise InputError(f"h bounds the norms of the terms, so it cannot be {h}.")
    if not h or not time:
        return -math.inf
    return math.log(m) + math.log(h) + math.log(abs(time)) + (k - 1) * math.log(5 / 3)


def _log_largest_error(k: int, m: int, h: float, time: float) -> float:
    return _log_size(1, m, h, time) - 4 * k * math.log(k)


def _segments(k: int, log_size: float, log_error: float) -> int:
    if log_size == -math.inf:
        return 1
    return ceiling(log_size + (log_size - log_error + math.log(5)) / (4 * k))


def _diagonal_k(lemma: str, formula: MultiProductFormula) -> int:
    check_formula(formula)
    if formula.base or formula.weights or formula.max_one_norm:
        raise InputError(
            f"{lemma} covers only Suzuki's formulas with the paper's coefficients, not {formula}."
        )
    k = len(formula.steps) - 1
    if formula.chi != k or sorted(formula.steps)[:k] != list(range(1, k + 1)):
        raise InputError(
            f"{lemma} needs M_(k,k) of Definition 1: χ = k, and step counts 1, …, k and one more. "
            f"This has χ = {formula.chi} and steps {formula.steps}."
        )
    return k


def _require(lemma: str, hypothesis: str, log_value: float, limit: float) -> None:
    if log_value > math.log(limit) + 1e-12:
        raise InputError(
            f"{lemma} needs {hypothesis}, but the left side is {upper(log_value):.4g}."
        )
