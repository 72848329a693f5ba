"""The paper's own step counts and what they do for κ: Definition 1, Lemmas 5 and 6, Corollary 7.

The lemmas are about the coefficients as printed, `printed=True`.
"""

import math
from fractions import Fraction

import scipy.optimize

from lcusim.errors import InputError, check_integer, check_real
from lcusim.formulas.logarithms import ceiling, log, lower, upper
from lcusim.formulas.multiproduct import MultiProductFormula

_PEAK: float = scipy.optimize.brentq(lambda x: x * math.atanh(x) - 1, 0.5, 0.99, xtol=1e-16)

ETA: float = _PEAK**2 / ((1 + _PEAK) ** (1 + _PEAK) * (1 - _PEAK) ** (1 - _PEAK))
"""The constant η ≈ 0.3081 in Lemma 5's bound on the weights.

It is the maximum of λ²/((1+λ)^(1+λ) (1−λ)^(1−λ)), which lies where λ·artanh λ = 1.
"""

CRITICAL_GAMMA = 1 + math.log(ETA) / 2
"""The threshold γ_c = 1 + ln(η)/2 ≈ 0.4114 for the γ of `paper_formula` (Figure 2).

With the paper's printed weights and a larger γ, κ grows exponentially with the number of branches,
so the subtraction rarely fails. With a smaller γ, κ falls to 1 and it nearly always fails.
"""

_MAX_LOG_STEPS = 1000


def paper_formula(
    k: int,
    chi: int,
    *,
    gamma: float | None = None,
    delta: float | Fraction | None = None,
    printed: bool = False,
) -> MultiProductFormula:
    """Build the paper's own multi-product formula M_{k,χ} (Definition 1).

    Its step counts are 1, …, k and e^(γ(k+1)), rounded up. A larger γ makes the last branch longer,
    and the subtraction less likely to fail. Give either `gamma` or `delta`.

    Args:
        k: The number of branches less one.
        chi: χ. Each branch repeats Suzuki's formula of order 2χ.
        gamma: The exponent γ that sets the last step count.
        delta: The largest acceptable probability δ that the subtraction fails. Corollary 7 then
            supplies γ, as in `sufficient_gamma`. This needs k ≥ 1.
        printed: Use the closed form that the paper prints for the weights C_q. It reaches the
            claimed order only for χ = 1.

    Returns:
        The formula, with k + 1 branches.

    Raises:
        InputError: If both or neither of `gamma` and `delta` are given, an argument is out of
            range, the last step count would not exceed k, or γ(k+1) is above 1000.

    Examples:
        >>> from lcusim.formulas import paper_formula
        >>> paper_formula(k=2, chi=2, delta=0.5).steps
        (1, 2, 78)
    """
    k = check_integer("k", k, minimum=0)
    if delta is not None and gamma is None:
        gamma = sufficient_gamma(k, delta)
    elif delta is not None or gamma is None:
        raise InputError("Definition 1 needs either gamma or delta, and not both.")
    exponent = check_real("gamma", gamma) * (k + 1)
    if exponent > _MAX_LOG_STEPS:
        raise InputError(f"γ(k+1) is {exponent:.4g}, past the limit of {_MAX_LOG_STEPS}.")
    if (last := ceiling(exponent)) <= k:
        raise InputError(
            f"Definition 1 needs distinct step counts, so e^(γ(k+1)) > k, but it is "
            f"{math.exp(exponent):.4g} for k = {k}."
        )
    return MultiProductFormula((*range(1, k + 1), last), chi, printed=printed)


def coefficient_bound(k: int, gamma: float) -> float:
    """Bound the weights of the k short branches of the paper's formula (Lemma 5).

    For q ≤ k the lemma gives |C_q| ≤ √2 k^(3/2) e^(2k(γ_c − γ)), where γ_c is `CRITICAL_GAMMA`. It
    is a statement about the weights as the paper prints them (`printed=True`).

    Args:
        k: The number of branches less one, at least 1.
        gamma: The γ of `paper_formula`. The lemma needs e^(2γ(k+1)) ≥ 2k².

    Returns:
        The upper bound on each of those |C_q|.

    Raises:
        InputError: If `k` is not a whole number of at least 1, or `gamma` is not finite or is too
            small for the lemma.
    """
    return upper(_log_coefficient_bound("Lemma 5", k, gamma))


def kappa_bound(k: int, gamma: float) -> float:
    """Bound κ from below for the paper's formula (Lemma 6).

    κ is the sum of the positive weights over the sum of the negative ones' magnitudes. The larger
    it is, the less often the subtraction fails. The lemma gives κ ≥ e^(2k(γ − γ_c))/(√2 k^(5/2)),
    where γ_c is `CRITICAL_GAMMA`. It is a statement about the weights as the paper prints them
    (`printed=True`).

    Args:
        k: The number of branches less one, at least 1.
        gamma: The γ of `paper_formula`. The lemma needs e^(2γ(k+1)) ≥ 2k².

    Returns:
        The lower bound on κ.

    Raises:
        InputError: If `k` is not a whole number of at least 1, or `gamma` is not finite or is too
            small for the lemma.
    """
    return lower(-_log_coefficient_bound("Lemma 6", k, gamma) - math.log(k))


def sufficient_gamma(k: int, delta: float | Fraction) -> float:
    """Find a γ for which the subtraction fails with probability at most δ (Corollary 7).

    Args:
        k: The number of branches less one, at least 1.
        delta: The largest acceptable probability δ, above 0 and at most 1.

    Returns:
        γ = γ_c + ln((2k)^(5/2)/δ)/(2k), where γ_c is `CRITICAL_GAMMA`. With this γ or any larger
        one, `paper_formula` has P₋ ≤ δ.

    Raises:
        InputError: If `k` or `delta` is out of range.
    """
    k = check_integer("In Corollary 7, k", k, minimum=1)
    if (log_delta := log("delta", delta)) > 0:
        raise InputError(f"Corollary 7 needs δ ≤ 1, not {delta}.")
    return CRITICAL_GAMMA + (2.5 * math.log(2 * k) - log_delta) / (2 * k)


def _log_coefficient_bound(lemma: str, k: int, gamma: float) -> float:
    k = check_integer(f"In {lemma}, k", k, minimum=1)
    least = math.log(2 * k * k) / (2 * k + 2)
    if check_real("gamma", gamma) < least:
        raise InputError(
            f"{lemma} needs e^(2γ(k+1)) ≥ 2k², so γ ≥ {least:.6g} for k = {k}, not {gamma}."
        )
    return math.log(2 * k**3) / 2 + 2 * k * (CRITICAL_GAMMA - gamma)
