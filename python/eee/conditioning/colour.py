"""How many independent snapshots a window of filtered noise is worth."""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, diagonal, power, rows_of
from ..kernels.covariance import eigen_signals
from ..kernels.fourier import fft
from ..kernels.products import scatter
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # empirical: with fewer, the weakest eigen-signal is fitted
_GLANCE = 1024  # speed: samples that tell whether the noise is coloured at all
_PROBE = 8192  # speed: samples that give the correlation length to a few percent
_BINS = 4  # derived: the next two constants hold for this many bins in a covariance
_WHITE_SCATTER = 27 / 22  # derived: mean square over squared mean of det / trace, for noise
_WHITE_SHARE = 1 / 6  # derived: the mean of det / trace over that of the trace
_COHERENT = 0.5  # empirical: of that share; less says that half of the power is signals
_LIKE_NOISE = 2.0  # empirical: times the weakest eigenvalue
_CHANCE = 4.0  # derived: standard errors; white noise looks coloured once in 30,000
_STEPS_PER_OCTAVE = 8  # speed: results are rounded, so that windows share their thresholds


def discount_colour(batch: Batch) -> Real:
    """Count only the snapshots that are independent.

    Returns the weakest eigenvalue (W,) where that "noise" is really signals, and else infinity.
    """
    batch.snapshots, coherent = _examine(
        batch.samples, batch.eigenvalues, batch.eigenvectors, int(batch.snapshots[0])
    )
    coherent &= batch.options.calibration is None  # which leaves the receiver's spurs down there
    return np.where(coherent, batch.eigenvalues[:, -1], np.inf)


def independent_snapshots(windows: Complex, values: Real, vectors: Complex, most: int) -> Integer:
    """`most` over the correlation length of the weakest eigen-signals, shape (W,)."""
    return _examine(windows, values, vectors, most)[0]


def _examine(windows: Complex, values: Real, vectors: Complex, most: int) -> tuple[Integer, Mask]:
    """The independent snapshots, and whether the two weakest eigen-signals are mostly coherent."""
    count, channels, length = windows.shape
    coherent = np.zeros(count, bool)
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.full(count, most), coherent
    glance = eigen_signals(windows[:, :, :_GLANCE], vectors[:, :, -1:], values[:, -1:])
    correlation_length = _correlation_length(fft(glance[:, 0]))
    rows = correlation_length > 1
    if rows.any():
        weak = values[rows, -2:]
        probe = rows_of(windows[:, :, :_PROBE], rows)
        spectra = fft(eigen_signals(probe, vectors[rows, :, -2:], weak))
        lengths = _correlation_length(spectra[:, 1])
        incoherent, total = _incoherent_power(spectra)
        shared = (incoherent**2).mean(axis=1) / incoherent.mean(axis=1) ** 2 / _WHITE_SCATTER
        shared[weak[:, 0] >= _LIKE_NOISE * weak[:, 1]] = np.inf
        correlation_length[rows] = np.clip(shared, 1, lengths)
        coherent[rows] = incoherent.sum(axis=1) < _COHERENT * _WHITE_SHARE * total.sum(axis=1)
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return np.maximum(most / 2**octaves, min(most, channels)).astype(int), coherent


def _correlation_length(spectra: Complex) -> Real:
    """The sum of squared autocorrelations; exactly 1 where white noise could explain it."""
    density = power(spectra) + np.finfo(np.float32).tiny
    density /= density.mean(axis=1, keepdims=True)
    # By Parseval's theorem; a periodogram's scatter doubles its mean square.
    length = np.einsum("wf,wf->w", density, density) / (2 * spectra.shape[1])
    return np.where(length < 1 + _CHANCE / np.sqrt(spectra.shape[1]), 1, length)


def _incoherent_power(pairs: Complex) -> tuple[Real, Real]:
    """Determinant over trace, and trace, of two spectra's covariance in each few bins.

    A filter colours every dimension of the noise. A spur or a transmitter fills only one at its
    frequency, and drops out of the determinant.
    """
    products = scatter(pairs[:, :, : pairs.shape[2] // _BINS * _BINS], _BINS)[0]
    own = diagonal(products) + np.finfo(np.float32).tiny
    determinants = np.maximum(own[..., 0] * own[..., 1] - power(products[..., 1, 0]), 0)
    traces = own[..., 0] + own[..., 1]
    return determinants / traces + np.finfo(np.float32).tiny, traces
