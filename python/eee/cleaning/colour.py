"""How many independent snapshots a window of filtered noise is worth."""

import numpy as np
from scipy import fft

from ..core.numeric import Complex, Integer, Real, power
from ..kernels.covariance import eigen_signals
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # with fewer, the weakest eigen-signal is fitted, not noise
_GLANCE = 1024  # samples that tell whether the noise is coloured at all
_PROBE = 8192  # samples that give the correlation length to a few percent
_BINS = 4
_WHITE_SCATTER = 27 / 22  # mean square over squared mean of det / trace, for a 2 × 4 Wishart matrix
_LIKE_NOISE = 2.0  # times the weakest eigenvalue
_CHANCE = 4.0  # standard errors by which white noise may look coloured
_STEPS_PER_OCTAVE = 8  # results are rounded, so that windows share their thresholds


def discount_colour(batch: Batch) -> None:
    """Count only the snapshots that are independent."""
    if batch.has_samples:
        batch.snapshots = independent_snapshots(
            batch.samples, batch.eigenvalues, batch.eigenvectors, batch.snapshots[0]
        )


def independent_snapshots(windows: Complex, values: Real, vectors: Complex, most: int) -> Integer:
    """`most` over the correlation length of the weakest eigen-signals, which are noise."""
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.full(len(windows), most)
    glance = eigen_signals(windows[:, :, :_GLANCE], vectors[:, :, -1:], values[:, -1:])
    correlation_length = _correlation_length(fft.fft(glance[:, 0]))
    rows = correlation_length > 1
    if rows.any():
        weak = values[rows, -2:]
        spectra = fft.fft(eigen_signals(windows[rows, :, :_PROBE], vectors[rows, :, -2:], weak))
        lengths = _correlation_length(spectra[:, 1])
        shared = np.where(weak[:, 0] < _LIKE_NOISE * weak[:, 1], _shared_colour(spectra), np.inf)
        correlation_length[rows] = np.clip(shared, 1, lengths)
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return np.maximum(most / 2**octaves, min(most, channels)).astype(int)


def _correlation_length(spectra: Complex) -> Real:
    """The sum of squared autocorrelations; exactly 1 where white noise could explain it."""
    density = power(spectra) + np.finfo(np.float32).tiny
    density /= density.mean(axis=1, keepdims=True)
    # By Parseval's theorem; a periodogram's scatter doubles its mean square.
    length = np.einsum("wf,wf->w", density, density) / (2 * spectra.shape[1])
    return np.where(length < 1 + _CHANCE / np.sqrt(spectra.shape[1]), 1, length)


def _shared_colour(pairs: Complex) -> Real:
    """The correlation length of two eigen-signals, leaving out what is coherent between them.

    A filter colours every dimension of the noise. A spur that a calibration has brought down to
    the noise fills only one, and drops out of the determinant of a few neighbouring bins.
    """
    bins = pairs[:, :, : pairs.shape[2] // _BINS * _BINS].reshape(len(pairs), 2, -1, _BINS)
    bins = bins.astype(complex)
    own = power(bins).sum(axis=3) + np.finfo(np.float32).tiny
    determinants = own.prod(axis=1) - power((bins[:, 0] * bins[:, 1].conj()).sum(axis=2))
    weaker = determinants / own.sum(axis=1) + np.finfo(np.float32).tiny
    return (weaker**2).mean(axis=1) / weaker.mean(axis=1) ** 2 / _WHITE_SCATTER
