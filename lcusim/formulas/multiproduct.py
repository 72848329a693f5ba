"""Multi-product formulas with exact coefficients."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from lcusim.errors import InputError, check_integer, check_real
from lcusim.formulas.catalogue import BaseLike, as_base
from lcusim.formulas.least_squares import least_error
from lcusim.formulas.products import Base
from lcusim.formulas.suzuki import Suzuki
from lcusim.wording import figure, listed, sheet

MAX_SOLVED_BRANCHES = 12
"""Exact least squares takes seconds at this size."""

_QUICK_BITS = 20_000  # Exact coefficients of about this many bits in all take milliseconds.
_WEIGHTS_SUM = 1e-6  # How far from 1 a sum of weights may be, for the digits that they lack.


@dataclass(frozen=True, init=False)
class MultiProductFormula:
    """A weighted sum of product formulas that approximates e^(−iHt).

    The sum is M(t) = Σ C_q S(t/ℓ_q)^ℓ_q. Each summand is called a branch. It splits the time into
    ℓ_q steps of the base S, a symmetric product formula of order 2χ. The weights C_q sum to 1, and
    by default they cancel the branches' leading errors. With k + 1 branches, that leaves an error
    of O(t^(2(k+χ)+1)) (Lemma 4).

    A formula holds no Hamiltonian and no time. Pass it with those to `predict` or
    `compile_program`. Give at most one of `printed`, `max_one_norm` and `weights`.

    Args:
        steps: The distinct step counts ℓ_q, in any order. A single count gives a plain product
            formula.
        chi: χ, half the order of Suzuki's formula. Leave it out if you give a `base`.
        printed: Use the closed form that the paper prints for C_q. It reaches the order above only
            for χ = 1, where it equals the default.
        base: S, if it is not Suzuki's formula. Give a name from `lcusim.formulas.BASES`, a
            `ProductFormula`, or the shares of one.
        max_one_norm: A cap of at least 1 on Σ|C_q|, for up to 12 branches. If the default weights
            exceed it, they are replaced by those within it that come closest to cancelling the same
            errors. Fewer shots then fail, but the order falls to 2χ.
        weights: C_q of your own, one for each step count. They must sum to 1 within 10⁻⁶.

    Attributes:
        steps: The step counts ℓ_q, in the order given.
        chi: χ, half the order of the base.
        printed: Whether the paper's closed form gives the weights.
        base: The base, or None if it is Suzuki's. `product` gives it in either case.
        max_one_norm: The cap on Σ|C_q|, or None.
        weights: The weights that were given or fitted, scaled to sum to exactly 1, or None.
            `coefficients` gives the C_q in every case.

    Raises:
        InputError: If an argument is out of range or unknown, a step count is repeated, `chi`
            contradicts `base`, or more than one argument chooses the weights.

    Examples:
        >>> import lcusim
        >>> formula = lcusim.MultiProductFormula(steps=(1, 2, 6))
        >>> print(*formula.coefficients)
        1/105 -1/6 81/70
        >>> print(formula.order, formula.one_norm, formula.kappa)
        6 4/3 7
    """

    steps: tuple[int, ...]
    chi: int
    printed: bool
    base: Base | None = None  # The defaults also serve formulas that 0.1.0 pickled.
    max_one_norm: float | None = None
    weights: tuple[Fraction, ...] | None = None

    discarded_weight = 0.0
    """The most squared norm that truncation dropped from a state in `fit_formula`, or else 0."""

    def __init__(
        self,
        steps: Iterable[int],
        chi: int = 1,
        *,
        printed: bool = False,
        base: BaseLike | None = None,
        max_one_norm: float | None = None,
        weights: Iterable[float | Fraction] | None = None,
    ) -> None:
        if isinstance(steps, str) or not isinstance(steps, Iterable):
            raise InputError(f"steps must list step counts, such as (1, 2, 6), not {steps!r}.")
        counts = tuple(check_integer("A step count", count, minimum=1) for count in steps)
        if not counts or len(set(counts)) < len(counts):
            raise InputError(f"steps must be one or more distinct step counts, not {counts}.")
        if bool(printed) + (max_one_norm is not None) + (weights is not None) > 1:
            raise InputError("printed, max_one_norm and weights each choose the C_q. Give one.")
        check_cap(max_one_norm, len(counts))
        chi, product = _order_and_base(chi, base)
        vars(self).update(
            steps=counts,
            chi=chi,
            printed=bool(printed),
            base=product,
            max_one_norm=None if max_one_norm is None else float(max_one_norm),
            weights=None if weights is None else _checked_weights(weights, len(counts)),
        )

    def __str__(self) -> str:
        steps = listed(map(figure, self.steps), width=36) + "," * (len(self.steps) == 1)
        parts = [f"steps=({steps})", f"base={self.base}" if self.base else f"chi={self.chi}"]
        if self.weights:
            parts.append(f"weights=({listed(map(figure, self.weights), width=24)})")
        elif self.max_one_norm:
            parts.append(f"max_one_norm={self.max_one_norm:g}")
        else:
            parts.append(f"printed={self.printed}")
        return f"MultiProductFormula({', '.join(parts)})"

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
    def product(self) -> Base:
        """The product formula S that each branch repeats, whether it is Suzuki's or another."""
        return self.base or Suzuki(self.chi)

    @cached_property
    def coefficients(self) -> tuple[Fraction, ...]:
        """The weights C_q as exact fractions, in the order of `steps`."""
        if self.weights:
            return self.weights
        if (cap := check_cap(self.max_one_norm, len(self.steps))) and self._is_capped:
            # Branch q errs by a series in 1/ℓ_q², of which the usual C_q cancel k terms.
            powers = range(2 * self.chi, 2 * (self.chi + len(self.steps) - 1), 2)
            return least_error([[Fraction(1, q**p) for p in powers] for q in self.steps], cap)
        return self._extrapolating

    @property
    def order(self) -> int:
        """The p for which M(t) is known to err by O(t^(p+1))."""
        cancels = not (self.printed or self._is_capped or self.weights)
        return 2 * (self.chi + cancels * (len(self.steps) - 1))

    def pruned(self) -> "MultiProductFormula":
        """Drop the branches to which a cap, a fit or `weights` gave a weight of zero.

        Returns:
            A formula with the same sum and no such branch. If there is none to drop, it is this
            formula itself.
        """
        if not (self.weights or self.max_one_norm) or all(self.coefficients):
            return self
        kept = {q: c for q, c in zip(self.steps, self.coefficients, strict=True) if c}
        return replace(self, steps=tuple(kept), max_one_norm=None, weights=tuple(kept.values()))

    @property
    def _is_capped(self) -> bool:
        cap = check_cap(self.max_one_norm, len(self.steps))
        return cap is not None and sum(map(abs, self._extrapolating)) > cap

    @cached_property
    def _extrapolating(self) -> tuple[Fraction, ...]:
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
        """The 1-norm Σ|C_q|. The circuit succeeds about 1/(Σ|C_q|)² of the time."""
        return sum(map(abs, self.coefficients), Fraction())

    @property
    def kappa(self) -> Fraction | float:
        """κ, the sum of the positive weights over the sum of the negative ones' magnitudes.

        It is an exact fraction, or infinity when no weight is negative.
        """
        return (self.one_norm + 1) / (self.one_norm - 1) if self.one_norm > 1 else math.inf

    @cached_property
    def correction_weights(self) -> tuple[Fraction, ...]:
        """The weights of (A + B)/2, which a failed subtraction applies and its correction undoes.

        A and B are the weighted means of the positive and of the negative branches. With no
        negative ones nothing is ever corrected, and these are the weights of A/2.
        """
        sides = {True: self.one_norm + 1, False: self.one_norm - 1}
        return tuple(abs(weight) / sides[weight >= 0] for weight in self.coefficients)


def check_formula(formula: object, *, amplify: bool = False) -> MultiProductFormula:
    """`formula` as it is run: without branches of no weight."""
    if not isinstance(formula, MultiProductFormula):
        raise InputError(f"formula must be a MultiProductFormula, not {formula!r}.")
    if amplify and formula.one_norm > 2:
        raise InputError(
            f"One round of amplification needs a 1-norm Σ|C_q| ≤ 2, but steps {formula.steps} give "
            f"{float(formula.one_norm):.4g}. Set max_one_norm = 2, or find better steps with "
            "lcusim.formulas.well_conditioned_steps."
        )
    return formula.pruned()


def check_cap(max_one_norm: float | None, branches: int) -> Fraction | None:
    """The cap as the decimal number that was written."""
    if max_one_norm is None:
        return None
    if (cap := check_real("max_one_norm", max_one_norm)) < 1:
        raise InputError(f"The C_q sum to 1, so max_one_norm must be at least 1, not {cap:g}.")
    if branches > MAX_SOLVED_BRANCHES:
        raise InputError(f"A cap takes at most {MAX_SOLVED_BRANCHES} branches, not {branches}.")
    return Fraction(repr(cap))


def _order_and_base(chi: int, base: BaseLike | None) -> tuple[int, Base | None]:
    """χ, and the base unless it is Suzuki's."""
    chi = check_integer("chi", chi, minimum=1)
    if base is None:
        return chi, None
    if isinstance(base, numbers.Number):
        raise InputError(f"base takes a name such as 'blanes_moan_4', or shares, not {base!r}.")
    product = as_base(base)
    if chi not in (1, product.order // 2):
        raise InputError(f"{product} has order {product.order}, not 2χ = {2 * chi}. Leave chi out.")
    return product.order // 2, None if isinstance(product, Suzuki) else product


def _checked_weights(weights: Iterable[float | Fraction], count: int) -> tuple[Fraction, ...]:
    """Scaled to sum to exactly 1."""
    given = [] if isinstance(weights, str) or not isinstance(weights, Iterable) else list(weights)
    if len(given) != count:
        raise InputError(f"weights must list {count} numbers, one for each step count.")
    exact = [
        it if isinstance(it, Fraction) else Fraction(repr(check_real("A weight", it)))
        for it in given
    ]
    total = sum(exact, Fraction())
    if abs(total - 1) > _WEIGHTS_SUM:
        raise InputError(f"The weights must sum to 1, not {float(total):.8g}.")
    return tuple(weight / total for weight in exact)


def float_coefficients(steps: np.ndarray, chi: int) -> np.ndarray:
    """C_q for each row of step counts, which need not be whole: quick enough to search with."""
    squares = (steps / steps.max(axis=-1, keepdims=True)) ** 2
    own = squares[..., :, None]
    gaps = own - squares[..., None, :] + own * np.eye(steps.shape[-1])
    raw = squares ** (chi - 1) * (own / gaps).prod(axis=-1)
    with np.errstate(divide="ignore"):
        return raw / raw.sum(axis=-1, keepdims=True)
