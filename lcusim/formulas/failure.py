"""How often adding and subtracting unitaries fails: Lemma 2 and Theorems 3 and 13."""

import math
from fractions import Fraction

from lcusim.errors import InputError, check_integer, check_real


def pair_failure_bound(kappa: float | Fraction, delta: float) -> float:
    """Lemma 2: κU_a + U_b fails with probability at most Δ²κ/(κ+1)², where Δ = ‖U_a − U_b‖."""
    return _check_delta(delta) ** 2 * subtraction_bound(kappa) / 4


def addition_bound(k: int, delta: float) -> float:
    """Theorem 3: P₊ ≤ kΔ²/4 for k + 1 unitaries within Δ of each other. It can exceed 1."""
    return check_integer("k", k, minimum=0) * _check_delta(delta) ** 2 / 4


def subtraction_bound(kappa: float | Fraction) -> float:
    """Theorem 3: P₋ ≤ 4κ/(κ+1)².

    By Theorem 13 this is also the least failure probability of any general circuit as Δ → 0.
    """
    if not kappa >= 0:
        raise InputError(f"Lemma 2 and Theorem 3 need κ ≥ 0, not {kappa}.")
    if kappa == math.inf:
        return 0.0
    return float(4 * Fraction(kappa) / (Fraction(kappa) + 1) ** 2)


def _check_delta(delta: float) -> float:
    if not 0 <= check_real("delta", delta) <= 2:
        raise InputError(f"Δ is a distance between unitaries, so 0 ≤ Δ ≤ 2, not {delta}.")
    return delta
