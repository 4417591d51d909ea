"""How many independent snapshots a window of filtered noise is worth."""

import numpy as np
from scipy import fft

from ..numeric import Complex, Integer, Real, power
from .sample import eigen_signals

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # with fewer, the weakest eigen-signal is fitted, not noise
_GLANCE = 1024  # samples that tell whether the noise is coloured at all
_PROBE = 8192  # samples that give the correlation length to a few percent
_CHANCE = 4.0  # standard errors by which white noise may look coloured
_STEPS_PER_OCTAVE = 8  # results are rounded, so that windows share their thresholds


def independent_snapshots(windows: Complex, values: Real, vectors: Complex, most: int) -> Integer:
    """`most` over the correlation length of the weakest eigen-signal, which is all noise."""
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.full(len(windows), most)
    weakest = vectors[:, :, -1:], values[:, -1:]
    correlation_length = _correlation_length(eigen_signals(windows[:, :, :_GLANCE], *weakest))
    rows = correlation_length > 1
    if length > _GLANCE and rows.any():
        noise = eigen_signals(windows[rows, :, :_PROBE], weakest[0][rows], weakest[1][rows])
        correlation_length[rows] = _correlation_length(noise)
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return np.maximum(most / 2**octaves, min(most, channels)).astype(int)


def _correlation_length(signals: Complex) -> Real:
    """The sum of squared autocorrelations; exactly 1 where white noise could explain it."""
    spectrum = power(fft.fft(signals[:, 0])).astype(float) + np.finfo(np.float32).tiny
    # By Parseval's theorem; a periodogram's scatter doubles its mean square.
    length = (spectrum**2).mean(axis=1) / (2 * spectrum.mean(axis=1) ** 2)
    return np.where(length < 1 + _CHANCE / np.sqrt(signals.shape[2]), 1, length)
