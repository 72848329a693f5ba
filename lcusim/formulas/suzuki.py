"""Suzuki's product formulas as plain indices and numbers."""

from collections.abc import Iterator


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
    """The factors e^(−i H_j d t) of S_χ(t/ℓ)^ℓ as pairs (j, d), equal neighbours merged.

    S₁ runs from the first term to the last and back, so the sequence is a palindrome.
    """
    sweep = [*range(num_terms), *reversed(range(num_terms))]
    current, total = 0, 0.0
    for duration in stages(chi, steps):
        for term in sweep:
            if term != current:
                yield current, total
                current, total = term, 0.0
            total += duration / 2
    yield current, total


def count_exponentials(num_terms: int, chi: int, steps: int = 1) -> int:
    """The length of `exponentials`, without listing them."""
    return 2 * (num_terms - 1) * 5 ** (chi - 1) * steps + 1
