"""Where in the band each source lies, before anything is known of its direction.

A channel's delay turns each source's signature by a phase that depends on the source's own
frequency. With uncorrelated sources the covariance is A S Aᴴ, and the covariance weighted by
frequency is A S F Aᴴ, where A holds their signatures, S their powers and F their spectral
centroids. Diagonalising both gives A and F. Sources with one centroid stay mixed, which does no
harm: they are turned alike.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, adjoint
from ..kernels.fourier import fft


class ByFrequency(NamedTuple):
    vectors: Complex  # (W, P, K): each source's signature, times its amplitude
    centroids: Real  # (W, K), in cycles a sample


def unmix_by_frequency(
    vectors: Complex, samples: Complex, centre: float, width: float
) -> ByFrequency:
    """Turn a square root of the sources' covariance so that each column is one source.

    Parameters
    ----------
    vectors
        (W, P, K), such that ``vectors @ adjoint(vectors)`` is the sources' covariance.
    samples
        (W, P, N).
    centre, width
        Of the band that was counted, in cycles a sample.
    """
    length = samples.shape[2]
    whitened = np.linalg.pinv(vectors).astype(np.result_type(samples, np.complex64)) @ samples
    spectra = fft(whitened, overwrite=True)
    spectra[:, :, 0] = 0  # a DC offset

    # Noise lies evenly about the centre, and so adds nothing.
    offsets = np.fft.fftfreq(length) - centre
    weights = np.where(np.abs(offsets) < width / 2, offsets / length**2, 0)
    weighted = (spectra * weights.astype(spectra.real.dtype)) @ adjoint(spectra)
    from_centre, rotation = np.linalg.eigh(np.nan_to_num(weighted))
    return ByFrequency(vectors @ rotation, centre + np.clip(from_centre, -width / 2, width / 2))
