"""How many independent snapshots a window of filtered noise is worth."""

import numpy as np
from scipy import fft

from ..numeric import Complex, Integer, Real, power
from .sample import eigen_signals

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # with fewer, the weakest eigen-signal is fitted, not noise
_PROBE = 4096  # samples that give the correlation length to a few percent
_CHANCE = 4.0  # standard errors by which white noise may look coloured
_STEPS_PER_OCTAVE = 8  # results are rounded, so that windows share their thresholds


def independent_snapshots(windows: Complex, values: Real, vectors: Complex, most: int) -> Integer:
    """`most` over the correlation length of the weakest eigen-signal, which is all noise."""
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.full(len(windows), most)
    noise = eigen_signals(windows[:, :, :_PROBE], vectors[:, :, -1:], values[:, -1:])[:, 0]
    spectrum = power(fft.fft(noise)).astype(float) + np.finfo(np.float32).tiny
    # The sum of squared autocorrelations, by Parseval; a periodogram doubles the mean square.
    correlation_length = (spectrum**2).mean(axis=1) / (2 * spectrum.mean(axis=1) ** 2)
    is_white = correlation_length < 1 + _CHANCE / np.sqrt(noise.shape[1])
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return np.where(is_white, most, np.maximum(most / 2**octaves, min(most, channels))).astype(int)
