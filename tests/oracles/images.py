"""What `eee.conditioning.images` does to windows that have no memory, in plain numpy."""

import numpy as np

from eee.conditioning.images import _FALSE_IMAGE, _LOWEST_BIN, _MOST_IMAGE, _STRONGEST
from eee.core.numeric import power
from eee.kernels.tiles import BINS, ROUNDING


def without_images(spectra):
    """Spectra (W, F, P, L) without their images, and each channel's ε."""
    channels, length = spectra.shape[2:]
    mirror = np.roll(spectra[..., ::-1], 1, axis=3)
    pairs = (length // 2 - _LOWEST_BIN) // BINS
    bins = _LOWEST_BIN + np.arange(pairs * BINS).reshape(pairs, BINS)
    upper, lower = spectra[..., bins].astype(complex), mirror[..., bins].astype(complex)
    above, below = power(upper).sum(axis=4), power(lower).sum(axis=4)
    estimates = (upper * lower).sum(axis=4) / (above + below)
    weights = BINS / np.maximum(above * below / (above + below) ** 2, ROUNDING)
    weights *= power(estimates) < _STRONGEST**2
    total = weights.sum(axis=(1, 3))
    images = (weights * estimates).sum(axis=(1, 3)) / total
    is_evident = (power(images) * total).sum(axis=1) > -channels * np.log(_FALSE_IMAGE)
    is_credible = power(images).mean(axis=1) < _MOST_IMAGE
    images[~(is_evident & is_credible)] = 0
    return spectra - images[:, None, :, None] * mirror.conj(), images
