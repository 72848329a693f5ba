"""How often adding and subtracting unitaries fails: Lemma 2 and Theorems 3 and 13."""

import math
from fractions import Fraction

from lcusim.errors import InputError, check_integer, check_real


def pair_failure_bound(kappa: float | Fraction, delta: float) -> float:
    """Bound the probability that adding two unitaries fails (Lemma 2).

    The circuit applies κU_a + U_b, up to normalisation, if its one ancilla qubit reads 0.

    Args:
        kappa: The ratio κ of the two weights, 0 or more. It may be infinite.
        delta: The distance Δ = ‖U_a − U_b‖, from 0 to 2.

    Returns:
        The upper bound Δ²κ/(κ+1)².

    Raises:
        InputError: If `kappa` or `delta` is out of range.
    """
    return _check_delta(delta) ** 2 * subtraction_bound(kappa) / 4


def addition_bound(k: int, delta: float) -> float:
    """Bound P₊, the probability that any addition in a linear combination fails (Theorem 3).

    Args:
        k: The number of unitaries less one.
        delta: The largest distance Δ = ‖U_q − U_q′‖ between two of them, from 0 to 2.

    Returns:
        The upper bound kΔ²/4. It is not capped, and says nothing once it passes 1.

    Raises:
        InputError: If `k` is not a whole number of at least 0, or `delta` is out of range.
    """
    return check_integer("k", k, minimum=0) * _check_delta(delta) ** 2 / 4


def subtraction_bound(kappa: float | Fraction) -> float:
    """Bound P₋, the probability that the additions succeed and the subtraction fails (Theorem 3).

    By Theorem 13, this is also the least failure probability that any choice of the general circuit
    can have, in the limit where the unitaries become equal.

    Args:
        kappa: κ, the sum of the positive weights over the sum of the negative ones' magnitudes. It
            is infinite if nothing is subtracted.

    Returns:
        The upper bound 4κ/(κ+1)², which is 0 for an infinite κ.

    Raises:
        InputError: If `kappa` is negative or NaN.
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
