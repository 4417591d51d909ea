"""The images that unequal I and Q branches make: x becomes x + ε x*, so X(f) gains ε X*(-f).

A transmitter's spectrum is uncorrelated with its mirror, so the correlation gives ε.
"""

import numpy as np
from scipy.special import gammainccinv

from ..core.numeric import Complex, from_db, power
from ..kernels.images import mirror_correlations, subtract_mirrors

_MOST_IMAGE = from_db(-18)  # physical: the worst image rejection of a working receiver
_FALSE_IMAGE = 1e-6  # rate: the share of windows in which chance is taken for an image


def remove_images(spectra: Complex) -> Complex:
    """From contiguous spectra (W, F, P, L), in place. Returns each channel's ε (W, P), which is
    zero where no image is evident.
    """
    windows, frames, channels, length = spectra.shape
    flat = spectra.reshape(-1, channels, length)
    sums, weights = (
        each.reshape(windows, frames, channels).sum(axis=1) for each in mirror_correlations(flat)
    )
    gains = sums / (weights + np.finfo(float).tiny)
    evident = (power(gains) * weights).sum(axis=1) > gammainccinv(channels, _FALSE_IMAGE)
    gains[~evident | ~(power(gains).sum(axis=1) < _MOST_IMAGE * channels)] = 0
    subtract_mirrors(flat, np.repeat(gains, frames, axis=0))
    return gains
