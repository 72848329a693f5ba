"""Multi-product formulas with exact coefficients."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from lcusim.errors import InputError, check_integer
from lcusim.wording import figure, listed, sheet

_QUICK_BITS = 20_000  # Exact coefficients of about this many bits in all take milliseconds.


@dataclass(frozen=True, init=False)
class MultiProductFormula:
    """M(t) = Σ_q C_q S_χ(t/ℓ_q)^ℓ_q, which errs by O(t^(2(k+χ)+1)) with k + 1 step counts.

    Args:
        steps: The distinct step counts ℓ_q, in any order. One count is a plain product formula.
        chi: χ, half the order of the Suzuki formula in each branch.
        printed: Use the paper's closed form for C_q, which reaches that order only for χ = 1.
    """

    steps: tuple[int, ...]
    chi: int
    printed: bool

    def __init__(self, steps: Iterable[int], chi: int = 1, *, printed: bool = False) -> None:
        if isinstance(steps, str) or not isinstance(steps, Iterable):
            raise InputError(f"steps must list step counts, such as (1, 2, 6), not {steps!r}.")
        counts = tuple(check_integer("A step count", count, minimum=1) for count in steps)
        if not counts or len(set(counts)) < len(counts):
            raise InputError(f"steps must be one or more distinct step counts, not {counts}.")
        object.__setattr__(self, "steps", counts)
        object.__setattr__(self, "chi", check_integer("chi", chi, minimum=1))
        object.__setattr__(self, "printed", bool(printed))

    def __str__(self) -> str:
        steps = listed(map(figure, self.steps), width=36) + "," * (len(self.steps) == 1)
        return f"MultiProductFormula(steps=({steps}), chi={self.chi}, printed={self.printed})"

    def __repr__(self) -> str:
        size = (len(self.steps) + self.chi) * max(self.steps).bit_length()
        if len(self.steps) * size > _QUICK_BITS:
            return str(self)
        rows = {
            "coefficients": listed(map(figure, self.coefficients)),
            "one_norm": figure(self.one_norm),
            "kappa": figure(self.kappa),
        }
        return sheet(str(self), rows)

    @cached_property
    def coefficients(self) -> tuple[Fraction, ...]:
        """C_q ∝ ℓ_q^(2χ−2) ∏_{j≠q} ℓ_q²/(ℓ_q² − ℓ_j²), the solution of Lemma 4's system."""
        power = 2 * (len(self.steps) - 1) + (0 if self.printed else 2 * self.chi - 2)
        raw = [
            Fraction(q**power, math.prod(q * q - j * j for j in self.steps if j != q))
            for q in self.steps
        ]
        total = sum(raw)
        return tuple(weight / total for weight in raw)

    @cached_property
    def one_norm(self) -> Fraction:
        """Σ|C_q|."""
        return sum(map(abs, self.coefficients), Fraction())

    @property
    def kappa(self) -> Fraction | float:
        """κ = Σ₊/Σ₋ as a fraction, or infinity when nothing is subtracted."""
        return (self.one_norm + 1) / (self.one_norm - 1) if self.one_norm > 1 else math.inf

    @cached_property
    def correction_weights(self) -> tuple[Fraction, ...]:
        """The weights of (A + B)/2, which a failed subtraction applies and its correction undoes.

        A and B are the weighted means of the positive and of the negative branches.
        """
        sides = {True: self.one_norm + 1, False: self.one_norm - 1}
        return tuple(abs(weight) / sides[weight > 0] for weight in self.coefficients)


def check_formula(formula: object, *, amplify: bool = False) -> None:
    if not isinstance(formula, MultiProductFormula):
        raise InputError(f"formula must be a MultiProductFormula, not {formula!r}.")
    if amplify and formula.one_norm > 2:
        raise InputError(
            f"One round of amplification needs a 1-norm Σ|C_q| ≤ 2, but steps {formula.steps} give "
            f"{float(formula.one_norm):.4g}. lcusim.formulas.well_conditioned_steps finds better."
        )


def float_coefficients(steps: np.ndarray, chi: int) -> np.ndarray:
    """C_q for each row of step counts, which need not be whole: quick enough to search with."""
    squares = (steps / steps.max(axis=-1, keepdims=True)) ** 2
    own = squares[..., :, None]
    gaps = own - squares[..., None, :] + own * np.eye(steps.shape[-1])
    raw = squares ** (chi - 1) * (own / gaps).prod(axis=-1)
    with np.errstate(divide="ignore"):
        return raw / raw.sum(axis=-1, keepdims=True)
