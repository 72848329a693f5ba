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
"""η, the maximum of λ²/((1+λ)^(1+λ) (1−λ)^(1−λ)), which lies where λ·artanh λ = 1 (Lemma 5)."""

CRITICAL_GAMMA = 1 + math.log(ETA) / 2
"""γ_c = 1 + ln(η)/2. Above it κ grows exponentially with k; below it κ falls to 1 (Figure 2)."""

_MAX_LOG_STEPS = 1000


def paper_formula(
    k: int,
    chi: int,
    *,
    gamma: float | None = None,
    delta: float | Fraction | None = None,
    printed: bool = False,
) -> MultiProductFormula:
    """Definition 1: M_{k,χ} with step counts 1, …, k and e^(γ(k+1)), rounded up.

    Args:
        gamma: γ. Give either this or `delta`.
        delta: The δ of Corollary 7, which then supplies a γ for which P₋ ≤ δ.
        printed: Use the paper's closed form for C_q, which is right only for χ = 1.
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
    """Lemma 5: |C_q| ≤ √2 k^(3/2) e^(2k(γ_c − γ)) for q ≤ k, if e^(2γ(k+1)) ≥ 2k²."""
    return upper(_log_coefficient_bound("Lemma 5", k, gamma))


def kappa_bound(k: int, gamma: float) -> float:
    """Lemma 6: κ ≥ e^(2k(γ − γ_c))/(√2 k^(5/2)), if e^(2γ(k+1)) ≥ 2k²."""
    return lower(-_log_coefficient_bound("Lemma 6", k, gamma) - math.log(k))


def sufficient_gamma(k: int, delta: float | Fraction) -> float:
    """Corollary 7: P₋ ≤ δ from γ = γ_c + ln((2k)^(5/2)/δ)/(2k) up, for k ≥ 1 and δ ≤ 1."""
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
