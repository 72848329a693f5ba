"""From a quantity measured at several noise levels λ to its value at λ = 0, and how sure that is.

Random errors make a mean decay: y(λ) = y(0) − Σ_k a_k (1 − e^(−r_k λ)), where r_k is the expected
number of errors in a shot that disturb the k-th part of y. A few levels cannot fix every a_k and
r_k. A polynomial or one exponential hides that ignorance: its error bar shrinks with the shots, and
its bias does not. So we average over all such curves, each by how well it fits the data.

The curves have rates spread about a typical one, and Gaussian amplitudes of a typical size. For
given typical values that is a Gaussian process, whose prediction is linear algebra. The typical
values are then summed over on a grid. With few shots the result is near a straight line's, and
with many it follows the curvature. Its variance includes what the levels leave undecided.

A coherent error that no twirl has made random adds up like an angle, and makes y oscillate. Where
there can be one, the curves have such a part too.

The constants were chosen on simulated circuits. docs/mitigation.md has the checks on others.
"""

from collections.abc import Sequence

import numpy as np

_RATES = 16
_SPREAD = 0.4  # The standard deviation of the logarithm of a rate, about the typical one.
_OFFSETS = np.linspace(-2.5, 2.5, 11)
_SHARES = np.exp(-(_OFFSETS**2) / 2) / np.exp(-(_OFFSETS**2) / 2).sum()
_UNEVENNESS = 2.0  # How far single amplitudes stray from their mean, which lets them cancel.
_MISMATCH = 0.005  # The share of the noise's effect that folding may fail to multiply.
_SIZES = np.geomspace(1e-5, 2, 20)  # Typical amplitudes, as a share of the quantity's range.
_SIZE_WEIGHTS = _SIZES**0.4


def extrapolate(
    levels: Sequence[float],
    values: np.ndarray,
    covariance: np.ndarray,
    rates: tuple[float, float],
    scale: float = 1.0,
    coherent: bool = False,
) -> tuple[float, float]:
    """The mean and the variance of y(0).

    Args:
        values: y at each level, with their `covariance`.
        rates: The least and the greatest typical rate.
        scale: The most that y can differ from 0.
        coherent: Whether some errors may add up coherently.
    """
    joint = _prior(np.array([0, *levels]), rates, coherent) * scale**2
    joint[:, 1:, 1:] += covariance
    # Nothing is assumed about y(0) itself, so only differences from the first level count.
    contrasts = np.delete(np.eye(len(levels) + 1), 1, axis=0)
    contrasts[:, 1] = -1
    joint = contrasts @ joint @ contrasts.T
    seen, crossed, among = values[1:] - values[0], joint[:, 0, 1:], joint[:, 1:, 1:]

    inverse = np.linalg.inv(among)
    gains = np.einsum("ci,cij->cj", crossed, inverse)
    means, variances = gains @ seen, joint[:, 0, 0] - (gains * crossed).sum(axis=1)
    fit = -(inverse @ seen @ seen + np.linalg.slogdet(among).logabsdet) / 2
    weights = np.exp(fit - fit.max()) * np.tile(_SIZE_WEIGHTS, _RATES)
    mean = np.average(means, weights=weights)
    variance = np.average(variances + (means - mean) ** 2, weights=weights)
    return float(values[0] + mean), max(float(variance), 0.0)


def _prior(levels: np.ndarray, rates: tuple[float, float], coherent: bool) -> np.ndarray:
    """For each typical rate and size, the covariance of y(λ) − y(0) between the levels."""
    typical = np.geomspace(*rates, _RATES)
    spread = np.outer(typical, np.exp(_SPREAD * _OFFSETS))
    curves = -np.expm1(-spread[..., None] * levels)
    mean = np.einsum("k,rki->ri", _SHARES, curves)
    strays = curves - mean[:, None]
    shape = mean[:, :, None] * mean[:, None, :]
    shape += _UNEVENNESS**2 * np.einsum("k,rki,rkj->rij", _SHARES, strays, strays)
    if coherent:
        shape += _oscillation(levels, typical)
    shape[:, 0, 0] += (_MISMATCH * typical) ** 2
    return (shape[:, None] * _SIZES[:, None, None] ** 2).reshape(-1, len(levels), len(levels))


def _oscillation(levels: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """For each rate r, the covariance of cos(ωλ + φ), with a Gaussian ω and any phase φ.

    If the state turns by θ for each level, a mean turns by ω = 2θ. The echo loses (2θ)² of its
    shots, which counts as 2r. So ω² is about 2r.
    """
    return np.exp(-rates[:, None, None] * np.subtract.outer(levels, levels) ** 2)
