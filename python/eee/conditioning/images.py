"""The images that unequal I and Q branches make: x becomes x + ε x*, so X(f) gains ε X*(-f).

A transmitter's spectrum is uncorrelated with its mirror, so the correlation gives ε. In a pair of
tiles with powers p₊ and p₋, Σ X(f) X(-f) / (p₊ + p₋) estimates it with variance
p₊ p₋ / (p₊ + p₋)² a bin. The pairs are weighed by that: a signal opposite mere noise tells most.
"""

import numpy as np
from scipy.special import gammainccinv

from ..core.numeric import Complex, Mask, from_db, power
from ..kernels.tiles import BINS, ROUNDING, mirror_products

# AM or BPSK at 0 Hz is its own mirror, and gives 0.5.
_STRONGEST = 0.3  # derived: a pair's estimate, which chance moves by 0.09
_MOST_IMAGE = from_db(-18)  # physical: the worst image rejection of a working receiver
_FALSE_IMAGE = 1e-6  # rate: the share of windows in which chance is taken for an image


def image_gains(spectra: Complex) -> Complex:
    """Each channel's ε (W, P), from spectra (W, F, P, L); zeros where no image is evident."""
    windows, frames, channels, length = spectra.shape
    flat = np.ascontiguousarray(spectra.reshape(-1, channels, length), np.complex64)
    products, upper, lower = (
        each.reshape(windows, frames, *each.shape[1:]) for each in mirror_products(flat)
    )
    total = upper + lower + np.finfo(float).tiny
    estimates = products / total
    weights = BINS / np.maximum(upper / total * lower / total, ROUNDING)
    weights *= power(estimates) < _STRONGEST**2
    weight = weights.sum(axis=(1, 3)) + np.finfo(float).tiny
    gains = (weights * estimates).sum(axis=(1, 3)) / weight
    evident = (power(gains) * weight).sum(axis=1) > gammainccinv(channels, _FALSE_IMAGE)
    evident &= power(gains).mean(axis=1) < _MOST_IMAGE
    return gains * evident[:, None]


def remove_images(spectra: Complex, gains: Complex) -> Mask:
    """Subtract ε X*(-f) from the spectra (W, F, P, L), in place. Returns which windows had any."""
    found = gains.any(axis=1)
    for row in np.flatnonzero(found):
        gain = gains[row, :, None].astype(spectra.dtype)
        for frame in spectra[row]:  # one at a time stays in the cache
            mirrored = np.concatenate([frame[:, :1], frame[:, :0:-1]], axis=1)
            mirrored.imag *= -1
            mirrored *= gain
            frame -= mirrored
    return found
