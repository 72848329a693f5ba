"""Suzuki's recursion for product formulas of any even order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from lcusim.formulas.products import Base


@dataclass(frozen=True, repr=False)
class Suzuki(Base):
    """S_χ, of order 2χ. It has 5^(χ−1) cycles, so its shares are listed only when they are read."""

    chi: int

    def __post_init__(self) -> None:
        vars(self).update(
            name=f"suzuki_{2 * self.chi}", order=2 * self.chi, cycles=5 ** (self.chi - 1)
        )

    @cached_property
    def shares(self) -> Sequence[float]:  # type: ignore[override]
        return [duration / 2 for duration in stages(self.chi)]


def outer_share(chi: int) -> float:
    """The s of S_χ(t) = S_{χ−1}(st)² S_{χ−1}((1 − 4s)t) S_{χ−1}(st)², 1/(4 − 4^(1/(2χ−1)))."""
    return 1 / (4 - 4 ** (1 / (2 * chi - 1)))


def stages(chi: int, steps: int = 1) -> list[float]:
    """The durations d such that S_χ(t/ℓ)^ℓ = ∏ S₁(d·t), for ℓ = `steps`. They sum to 1."""
    durations = [1 / steps]
    for s in map(outer_share, range(2, chi + 1)):
        durations = [factor * d for factor in (s, s, 1 - 4 * s, s, s) for d in durations]
    return durations * steps


def exponentials(num_terms: int, chi: int, steps: int = 1) -> Iterator[tuple[int, float]]:
    return Suzuki(chi).exponentials(num_terms, steps)


def count_exponentials(num_terms: int, chi: int, steps: int = 1) -> int:
    return Suzuki(chi).count(num_terms, steps)
