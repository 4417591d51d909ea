"""Where in the band each source lies, before anything is known of its direction.

A channel's delay turns each source's signature by a phase that depends on the source's own
frequency. With uncorrelated sources the covariance is M P Mᴴ, and the covariance weighted by
frequency is M P F Mᴴ, where F holds their spectral centroids. Diagonalising both gives M and F.
Sources with one centroid stay mixed, which does no harm: they are turned alike.
"""

import numpy as np
from scipy import fft

from ..core.numeric import Complex, Real, adjoint


def separate(
    signals: Complex, samples: Complex, centre: float, width: float
) -> tuple[Complex, Real]:
    """The sources' signatures (W, P, K), and their centroids (W, K) in cycles a sample.

    Parameters
    ----------
    signals
        (W, P, K), such that ``signals @ adjoint(signals)`` is the sources' covariance.
    samples
        (W, P, N).
    centre, width
        Of the band that was counted, in cycles a sample.
    """
    length = samples.shape[2]
    spectra = fft.fft(np.linalg.pinv(signals).astype(samples.dtype) @ samples, overwrite_x=True)
    offsets = fft.fftfreq(length) - centre
    spectra[:, :, 0] = 0  # a DC offset
    # Noise lies evenly about the centre, and so adds nothing.
    weights = (offsets * (np.abs(offsets) < width / 2) / length**2).astype(spectra.real.dtype)
    centroids, mixing = np.linalg.eigh(np.nan_to_num((spectra * weights) @ adjoint(spectra)))
    return signals @ mixing, centre + np.clip(centroids, -width / 2, width / 2)
