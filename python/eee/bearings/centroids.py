"""Where in the band each source lies, before anything is known of its direction.

A channel's delay turns each source's signature by a phase that depends on the source's own
frequency. With uncorrelated sources the covariance is A S Aᴴ, and the covariance weighted by
frequency is A S F Aᴴ, where A holds their signatures, S their powers and F their spectral
centroids. Diagonalising both gives A and F. Sources with one centroid stay mixed, which does no
harm: they are turned alike.

Both are measured on the same samples. The counter's own covariance will not do for the first, as
it weighs the sources anew.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real, adjoint, median, power
from ..kernels.fourier import fft
from .subspace import TINY

_OUTLIER = 8.0  # empirical: times the median power outside the sources' span
_LEAST_OUTSIDE = 0.1  # empirical: of an impulse's power; a strong burst leaks less


class ByFrequency(NamedTuple):
    """The sources, such that ``signatures @ mixing`` gives the vectors that they came from."""

    signatures: Complex  # (W, P, K), at any scale
    mixing: Complex  # (W, K, K)
    centroids: Real  # (W, K), in cycles a sample


def unmix_by_frequency(
    vectors: Complex, signatures: Complex, samples: Complex, centre: float, width: float
) -> ByFrequency:
    """Turn vectors that span the sources into each source's own signature.

    Parameters
    ----------
    vectors
        (W, P, K).
    signatures
        (W, P, P), the counter's. The first K span the sources, and along all the noise is white.
    samples
        (W, P, N).
    centre, width
        Of the band that was counted, in cycles a sample.
    """
    sources = vectors.shape[2]
    offsets = np.fft.fftfreq(samples.shape[2], 1.0) - centre
    in_band = np.abs(offsets) < width / 2
    in_band[0] = False  # a DC offset
    working = power(signatures).sum(axis=2) > 0
    analyser = np.linalg.pinv(signatures)
    usable = np.where(working[:, :, None] & np.isfinite(samples), samples, 0)
    eigen_signals = analyser.astype(np.result_type(samples, np.complex64)) @ usable
    is_kept = ~_are_impulses(eigen_signals, sources)
    eigen_signals *= is_kept[:, None, :]
    # A mask as an index would leave each row strided, and OpenBLAS 0.3.21 then reads past its end.
    spectra = np.compress(in_band, fft(eigen_signals, overwrite=True), axis=2)

    inside = spectra[:, :sources]
    plain = (inside @ adjoint(inside)).astype(complex)
    # Noise lies evenly about the centre, and so adds nothing to this one.
    weighted = (inside * offsets[in_band].astype(inside.real.dtype)) @ adjoint(inside)

    # What lies outside the sources' span tells the noise in these samples.
    # It need not be flat, since impulses ring at the band's edges, so its mean is taken. The limit
    # passes over what narrow sources leak there.
    outside = power(spectra[:, sources:])
    levels = np.minimum(outside, _OUTLIER * median(outside)[..., None]).mean(axis=2)
    noise = spectra.shape[2] * levels.sum(axis=1) / (working.sum(axis=1) - sources)
    powers, axes = np.linalg.eigh(plain)
    least = noise / np.sqrt(spectra.shape[2])  # the noise's own fluctuation
    amplitudes = np.sqrt(np.maximum(powers - noise[:, None], least[:, None]) + TINY)

    whitener = adjoint(axes) / amplitudes[:, :, None]
    from_centre, rotation = np.linalg.eigh(whitener @ weighted @ adjoint(whitener))
    # Keeping a share d of the snapshots leaves d² of a source's power in its place, and spreads
    # d (1 - d) evenly, which pulls its centroid to the centre.
    kept = is_kept.mean(axis=1, keepdims=True)
    from_centre = from_centre * (1 + width * (1 - kept) / kept)
    return ByFrequency(
        signatures=signatures[:, :, :sources] @ (axes * amplitudes[:, None, :]) @ rotation,
        mixing=adjoint(rotation) @ whitener @ analyser[:, :sources] @ vectors,
        centroids=centre + np.clip(from_centre, -width / 2, width / 2),
    )


def _are_impulses(eigen_signals: Complex, sources: int) -> Mask:
    """Which snapshots (W, N) stray far from the sources, the first rows of (W, P, N)."""
    powers = power(eigen_signals)
    outside = powers[:, sources:].sum(axis=1)
    is_loud = outside > _OUTLIER * median(outside)[:, None]
    return is_loud & (outside > _LEAST_OUTSIDE * powers.sum(axis=1))
