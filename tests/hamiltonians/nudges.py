"""Inputs as another machine might have rounded them."""

import numpy as np

SIZES = (2e-16, 2e-15, 1e-14)


def nudged(values, size, rng):
    """Each real number on its own, by up to `size` of itself."""
    return values * (1 + size * rng.uniform(-1, 1, np.shape(values)))


def computed(matrix, size, rng):
    """As `nudged`, with phases moved too, and zeros filled with noise."""
    real, imaginary, *noise = rng.uniform(-1, 1, (4, *np.shape(matrix)))
    filling = 3e-17 * np.abs(matrix).max() * (noise[0] + 1j * noise[1])
    return matrix * (1 + size * (real + 1j * imaginary)) + filling
