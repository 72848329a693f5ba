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
    """The choices that Lemma 12 makes for a run, and its bound on the cost.

    `guarantee` returns one.

    Attributes:
        k: The formula has k + 1 branches, each made of Suzuki's formula of order 2k.
        gamma: The γ of Definition 1, which sets the last step count to e^(γ(k+1)), rounded up.
        formula: The formula M_{k,k} that each segment applies.
        segments: The number r of equal parts into which the time is split.
        exponentials: N_exp, an upper bound on the exponentials of single terms that a run applies.
    """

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
    """Bound the error of one step of the paper's formula (Lemma 8).

    The bound is ‖e^(−iHλ) − M_{k,k}(λ)‖ ≤ (2m(5/3)^(k−1) hλ)^(4k+1). It needs every |C_q| ≤ 2, and
    a step so short that hλ ≤ 3 ln 2/(4mk(5/3)^(k−1)).

    Args:
        formula: M_{k,k}, such as `paper_formula` gives with `chi=k`. It must have χ = k, Suzuki's
            base, the default weights, and the step counts 1, …, k and one more.
        m: The number of terms in the Hamiltonian.
        h: An upper bound on the norm of each term.
        time: The length λ of the step. Its sign is ignored.

    Returns:
        The upper bound on the error, as an operator norm.

    Raises:
        InputError: If an argument is out of range, or a hypothesis of the lemma fails. For k > 1
            that includes a formula with `printed=True`, for which the lemma is false.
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
    """Bound how far a product of exponentials lies from its Taylor polynomial (Lemma 9).

    The product is ∏ e^(−i a_j H_j t). With x = Σ|a_j| ht, it differs from its Taylor polynomial of
    degree ℓ in t by at most x^(ℓ+1) e^x/(ℓ+1)!.

    Args:
        order: The degree ℓ of the polynomial, 0 or more.
        durations: The a_j, one for each exponential.
        h: An upper bound on the norm of each H_j.
        time: The time t. Its sign is ignored.

    Returns:
        The upper bound on the remainder, as an operator norm.

    Raises:
        InputError: If `order` is not a whole number of at least 0, `h` is negative, or a number is
            not finite and real.
    """
    order = check_integer("order", order, minimum=0)
    length = sum(abs(check_real("A duration", a)) for a in durations)
    size = _log_size(1, 1, h, length * check_real("time", time))
    return upper((order + 1) * size + upper(size) - math.lgamma(order + 2))


def correction_error_bound(formula: MultiProductFormula, *, m: int, h: float, time: float) -> float:
    """Bound the error that a failed subtraction leaves once it has been corrected (Lemma 10).

    A failed subtraction applies A + B, where A and B are the weighted means of the positive and of
    the negative branches. The correction A(−λ) + B(−λ) undoes that up to an error of x^(4k+2),
    where x = 2mk(5/3)^(k−1) hλ must be at most 1/2. The paper prints a correction with the weights
    |C_q| instead, and for that one the bound is false.

    Args:
        formula: M_{k,k}, such as `paper_formula` gives with `chi=k`. It must have χ = k, Suzuki's
            base, no cap or weights of your own, and the step counts 1, …, k and one more.
        m: The number of terms in the Hamiltonian.
        h: An upper bound on the norm of each term.
        time: The length λ of the step. Its sign is ignored.

    Returns:
        The upper bound x^(4k+2).

    Raises:
        InputError: If an argument is out of range, the formula is not M_{k,k}, or x > 1/2.
    """
    k = _diagonal_k("Lemma 10", formula)
    size = _log_size(k, m, h, time) + math.log(2 * k)
    _require("Lemma 10", "2mk(5/3)^(k−1)hλ ≤ 1/2", size, 0.5)
    return upper((4 * k + 2) * size)


def sufficient_segments(k: int, *, m: int, h: float, time: float, error: float | Fraction) -> int:
    """Find how many segments are enough to reach a target error (Lemma 11).

    A segment is one of r equal parts of the time. The lemma takes r = ⌈(2m(5/3)^(k−1)
    ht)^(1+1/(4k)) / (ε/5)^(1/(4k))⌉. It assumes that the formula has the γ of Corollary 7 for δ =
    1/2, and that no addition fails. With probability at least 1 − e^(−r/13), a run then reaches the
    error ε in at most 5r subtractions and corrections.

    Args:
        k: The k of the formula M_{k,k}, which has k + 1 branches. It is at least 1.
        m: The number of terms in the Hamiltonian.
        h: An upper bound on the norm of each term.
        time: The total time t. Its sign is ignored.
        error: The target error ε, at most mht·k^(−4k). Pass a `Fraction` if it is too small for a
            float.

    Returns:
        The number of segments r.

    Raises:
        InputError: If an argument is out of range, or ε is larger than the lemma allows.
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
    """Choose the k for which the paper's cost bound grows most slowly (proof of Theorem 1).

    A larger k needs fewer segments, but makes each one longer. The proof balances the two with
    k_opt = ⌈½ √(ln(mht/ε)/(γ_c + ln(25/3)))⌉, where γ_c is `CRITICAL_GAMMA`.

    Args:
        m: The number of terms in the Hamiltonian.
        h: An upper bound on the norm of each term.
        time: The total time t. Its sign is ignored.
        error: The target error ε. Pass a `Fraction` if it is too small for a float.

    Returns:
        k_opt, or 1 if that would be smaller. The formula M_{k,k} has k + 1 branches.

    Raises:
        InputError: If `m` is not a whole number of at least 1, `h` is negative, `error` is not
            positive, or a number is not finite and real.
    """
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
    """Choose a formula and segments that are proved to reach a target error (Lemma 12).

    A run with these choices errs by at most ε, and is aborted with probability at most β. The lemma
    sets the number of segments r, and bounds the number of exponentials N_exp:

    ```text
    e     = min(1, ε, β, mht·k^(−4k))
    r     = ⌈max((4m(5/3)^(k−1) ht)^(1+1/(4k)) / (e/5)^(1/(4k)), 13 ln(2/β))⌉
    N_exp ≤ 1000·m·5^(k−1) k^(9/4) exp(γ_c k) r
    ```

    The lemma's γ makes exp(γk) a whole number, but not the last step count exp(γ(k+1)), so that
    count is rounded up.

    Args:
        m: The number of terms in the Hamiltonian.
        h: An upper bound on the norm of each term.
        time: The total time t. Its sign is ignored.
        error: The target error ε. Pass a `Fraction` if it is too small for a float.
        failure: The allowed probability β of an aborted run, above 0 and at most 1.
        k: The k of the formula M_{k,k}. By default it is `optimal_k` for the smaller of ε and β.

    Returns:
        A `Guarantee` with the fields `k`, `gamma`, `formula`, `segments` (r) and `exponentials`
        (N_exp).

    Raises:
        InputError: If an argument is out of range.

    Examples:
        >>> from lcusim.formulas import guarantee
        >>> lemma = guarantee(m=2, h=1, time=10, error=1e-6, failure=1e-6)
        >>> lemma.formula.steps, lemma.segments
        ((1, 2, 83), 1691)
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
