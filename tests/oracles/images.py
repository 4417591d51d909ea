"""The formulas of `eee.kernels.images`, in plain numpy."""

import numpy as np

from eee.core.numeric import power
from eee.kernels.images import _CLEAR, _STRONGEST, BINS, ROUNDING


def mirror_correlations(spectra):
    size = max(spectra.shape[2] // 2 - _CLEAR, 0) // BINS
    upper, lower = (
        half[..., : size * BINS].reshape(*spectra.shape[:2], size, BINS).astype(complex)
        for half in (spectra[..., _CLEAR:], spectra[..., -_CLEAR::-1])
    )
    above, below = power(upper).sum(axis=3), power(lower).sum(axis=3)
    total = above + below + np.finfo(float).tiny
    estimates = (upper * lower).sum(axis=3) / total
    weights = BINS / np.maximum(above / total * below / total, ROUNDING)
    weights *= power(estimates) < _STRONGEST**2
    return (weights * estimates).sum(axis=2), weights.sum(axis=2)


def subtract_mirrors(spectra, gains):
    rows = gains.any(axis=1)
    spectra[rows] -= gains[rows, :, None] * np.roll(spectra[rows, :, ::-1], 1, axis=2).conj()
