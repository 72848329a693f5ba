"""Symmetric product formulas, given by their coefficients.

For H = H₁ + … + H_m, a formula with the shares c₁ … c_q runs q *cycles*. Cycle i sweeps from H₁ to
H_m for c_i·t each, and back for c_(q+1−i)·t each. The shares sum to 1/2. Every symmetric formula
for two terms can be written so, and then keeps its order for any number of terms (Ostmeyer,
arXiv:2211.02691). S₁ is one cycle, and every cycle takes as many gates as S₁ does.

>>> list(ProductFormula([0.5]).exponentials(num_terms=2))
[(0, 0.5), (1, 1.0), (0, 0.5)]
>>> w = 1 / (2 - 2 ** (1 / 3))
>>> ProductFormula.composition([w]).order  # Forest and Ruth's S₁(wt) S₁((1 − 2w)t) S₁(wt).
4
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from lcusim.errors import InputError, check_integer, check_real
from lcusim.formulas.order import checked_order
from lcusim.wording import figure, listed, plural

MAX_CYCLES = 1000
_LARGEST = 100  # Larger ones would drown the formula's order in rounding.
_LAST_DIGITS = 1e-14


class Base:
    """What the branches of a combination are made of: a symmetric product formula."""

    name: str
    order: int
    cycles: int
    shares: Sequence[float]

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}: order {self.order}, {plural(self.cycles, 'cycle')}>"

    def exponentials(self, num_terms: int, steps: int = 1) -> Iterator[tuple[int, float]]:
        """List the exponentials that make up S(t/ℓ)^ℓ, where S is this formula.

        Args:
            num_terms: The number of terms in the Hamiltonian.
            steps: The number ℓ of equal steps into which the time t is split.

        Yields:
            A pair (j, d) for each factor e^(−i H_j d t) in turn, with the terms counted from 0.
            Neighbouring factors of the same term are merged into one.
        """
        forward, shares = range(num_terms), self.shares
        current, total = 0, 0.0
        for _ in range(steps):
            for there, back in zip(shares, reversed(shares), strict=True):
                for terms, share in (forward, there), (reversed(forward), back):
                    for term in terms:
                        if term != current:
                            yield current, total
                            current, total = term, 0.0
                        total += share / steps
        yield current, total

    def count(self, num_terms: int, steps: int = 1) -> int:
        """Count the exponentials in S(t/ℓ)^ℓ without listing them.

        Args:
            num_terms: The number of terms in the Hamiltonian.
            steps: The number ℓ of equal steps into which the time t is split.

        Returns:
            The number of pairs that `exponentials` yields.
        """
        return 2 * (num_terms - 1) * self.cycles * steps + 1


@dataclass(frozen=True, init=False, repr=False)
class ProductFormula(Base):
    """A symmetric product formula of your own, to use as the `base` of a `MultiProductFormula`.

    For H = H₁ + … + H_m, a formula with the shares c₁ … c_q runs q cycles. Cycle i applies the
    exponentials of H₁ to H_m for a time c_i·t each, and then those of H_m to H₁ for a time
    c_(q+1−i)·t each. The single share 1/2 gives S₁, the usual second-order Trotter formula.
    Published formulas need not be typed in, since `lcusim.formulas.BASES` names several.

    Args:
        shares: The c₁ … c_q, which must sum to 1/2. Give them to at least 13 digits. There may be
            up to 1,000, and none may exceed 100 in size.
        order: The even order that the formula should have, which is checked on its Taylor series.
            By default the order is found from that series. Either works up to order 14.
        name: What tables call the formula. By default they list its first shares.

    Attributes:
        shares: The c₁ … c_q.
        order: The p for which one step of length t errs by O(t^(p+1)).
        name: What tables call the formula.
        cycles: The number of cycles q. The gates of one step grow in proportion to it.

    Raises:
        InputError: If the shares are not such numbers, if `order` is odd or above 14, or if the
            formula misses its order, which can also happen for lack of digits.

    Examples:
        >>> import lcusim
        >>> base = lcusim.ProductFormula([0.2, 0.3])
        >>> base.order, base.cycles
        (2, 2)
        >>> lcusim.MultiProductFormula((1, 2), base=base).order
        4
    """

    shares: tuple[float, ...]
    order: int
    name: str = field(compare=False)

    def __init__(self, shares: Iterable[float], order: int | None = None, name: str = "") -> None:
        given = _numbers("shares", shares)
        if not math.isclose(total := math.fsum(given), 0.5, rel_tol=1e-11):
            hint = " For durations of S₁, use ProductFormula.composition."
            raise InputError(f"A product formula's shares must sum to 1/2, not {total!r}.{hint}")
        if not math.isclose(total, 0.5, rel_tol=_LAST_DIGITS):  # It would evolve for another time.
            given = tuple(share / (2 * total) for share in given)
        if order is not None and check_integer("order", order, minimum=2) % 2:
            raise InputError(f"A symmetric formula has an even order, not {order}.")
        label = name or f"[{listed(map(figure, given), width=30)}]"
        vars(self).update(shares=given, cycles=len(given), name=label)
        vars(self).update(order=checked_order(self.exponentials(num_terms=2), order))

    @classmethod
    def composition(
        cls, weights: Iterable[float], order: int | None = None, name: str = ""
    ) -> "ProductFormula":
        """Build a formula as a symmetric sequence of second-order Trotter steps S₁.

        The formula is S₁(w_m t) … S₁(w₁t) S₁(w₀t) S₁(w₁t) … S₁(w_m t). The middle step takes the
        rest of the time, so w₀ = 1 − 2(w₁ + … + w_m).

        Args:
            weights: The w₁ … w_m, from the middle outward, to at least 13 digits.
            order: The even order that the formula should have. By default it is found.
            name: What tables call the formula.

        Returns:
            The formula, which has 2m + 1 cycles.

        Raises:
            InputError: If `weights` is not a list of finite real numbers, or the constructor
                refuses the formula that they give.

        Examples:
            This is the formula of Forest and Ruth.

            >>> import lcusim
            >>> lcusim.ProductFormula.composition([1 / (2 - 2 ** (1 / 3))]).order
            4
        """
        given = _numbers("weights", weights)
        durations = *reversed(given), 1 - 2 * math.fsum(given), *given
        return cls([duration / 2 for duration in durations], order, name)


def _numbers(what: str, values: Iterable[float]) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"A product formula's {what} must be a list of numbers, not {values!r}.")
    numbers = tuple(check_real(f"Each of the {what}", value) for value in values)
    if not 0 < len(numbers) <= MAX_CYCLES:
        raise InputError(f"Give from 1 to {MAX_CYCLES:,} {what}, not {len(numbers):,}.")
    if max(map(abs, numbers)) > _LARGEST:
        raise InputError(f"None of the {what} may be larger than {_LARGEST}.")
    return numbers
