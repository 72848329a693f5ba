"""The same formulas in 80-digit arithmetic."""

import mpmath

from tests.exact import reference

mp = mpmath.mp.clone()
mp.dps = 80


def branches(terms, formula, time):
    terms, time = [mp.matrix(term.tolist()) for term in terms], mp.mpf(time)
    return [
        reference.suzuki(terms, formula.chi, time / n, mp.expm, mp.mpf) ** n for n in formula.steps
    ]


def evolution(terms, time):
    return mp.expm(-1j * mp.mpf(time) * total(mp.matrix(term.tolist()) for term in terms))


def combined(weights, unitaries):
    pairs = zip(weights, unitaries, strict=True)
    return total(mp.mpf(w.numerator) / w.denominator * u for w, u in pairs)


def total(matrices):
    first, *rest = matrices
    return sum(rest, first)


def norm(matrix):
    return float(max(mp.svd_c(matrix, compute_uv=False)))


def order(error, time=1e-3):
    """The power of the time with which `error` falls."""
    return round(float(mp.log(error(time) / error(time / 2), 2)))


def random_terms(rng, count=2, size=2):
    """Hermitian matrices of norm 1."""
    draws = rng.normal(size=(count, size, size, 2)) @ [1, 1j]
    return [(d + d.conj().T) / reference.norm(d + d.conj().T) for d in draws]
