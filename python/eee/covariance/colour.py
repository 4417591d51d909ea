"""How many independent snapshots a window of filtered noise is worth."""

import numpy as np
from scipy import fft

from ..numeric import Complex, Integer, Real, power
from .sample import eigen_signals

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # with fewer, the weakest eigen-signal is fitted, not noise
_GLANCE = 1024  # samples that tell whether the noise is coloured at all
_PROBE = 8192  # samples that give the correlation length to a few percent
_WEAKEST = 3
_LIKE_NOISE = 2.0  # times the weakest eigenvalue
_CHANCE = 4.0  # standard errors by which white noise may look coloured
_STEPS_PER_OCTAVE = 8  # results are rounded, so that windows share their thresholds


def independent_snapshots(windows: Complex, values: Real, vectors: Complex, most: int) -> Integer:
    """`most` over the correlation length of the weakest eigen-signals, which are noise."""
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.full(len(windows), most)
    glance = eigen_signals(windows[:, :, :_GLANCE], vectors[:, :, -1:], values[:, -1:])
    correlation_length = _correlation_lengths(glance)[:, 0]
    rows = correlation_length > 1
    if rows.any():
        # A spur at the level of the noise fills one eigen-signal; a filter colours them all.
        weak = values[rows, -_WEAKEST:]
        signals = eigen_signals(windows[rows, :, :_PROBE], vectors[rows, :, -_WEAKEST:], weak)
        lengths = np.where(weak < _LIKE_NOISE * weak[:, -1:], _correlation_lengths(signals), np.inf)
        correlation_length[rows] = lengths.min(axis=1)
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return np.maximum(most / 2**octaves, min(most, channels)).astype(int)


def _correlation_lengths(signals: Complex) -> Real:
    """The sum of squared autocorrelations; exactly 1 where white noise could explain it."""
    spectrum = power(fft.fft(signals)).astype(float) + np.finfo(np.float32).tiny
    # By Parseval's theorem; a periodogram's scatter doubles its mean square.
    length = (spectrum**2).mean(axis=2) / (2 * spectrum.mean(axis=2) ** 2)
    return np.where(length < 1 + _CHANCE / np.sqrt(signals.shape[2]), 1, length)
