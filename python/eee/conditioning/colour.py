"""How many independent snapshots a window of filtered noise is worth."""

from collections import deque
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, diagonal, power, rows_of
from ..kernels.covariance import eigen_signals
from ..kernels.fourier import fft
from ..kernels.products import scatter
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 4  # empirical: with fewer, the weakest eigen-signal is fitted
_GLANCE = 1024  # speed: samples that tell whether the noise is coloured at all
_SLIGHT = 1.5  # speed: samples of correlation length; a receiver's band edges give 1.1
_PROBE = 8192  # speed: samples that give the correlation length to a few percent
_BINS = 4  # derived: the next constant holds for this many bins in a covariance
_WHITE_SCATTER = 27 / 22  # derived: mean square over squared mean of det / trace, for noise
_LIKE_NOISE = 2.0  # empirical: times the weakest eigenvalue
_CHANCE = 4.0  # derived: standard errors; white noise looks coloured once in 30,000
_STEPS_PER_OCTAVE = 8  # speed: results are rounded, so that windows share their thresholds
_PAUSE = 0.04  # speed: seconds between two measurements of a stream
_MEASUREMENTS = 3  # speed: the latest, whose median is taken


class Colour(NamedTuple):
    snapshots: Integer  # (W,), independent ones
    has_lines: Mask  # (W,), the weakest eigen-signal is far from white, for a filter or a signal


def colour(
    windows: Complex, values: Real, vectors: Complex, most: int, tolerant: bool = False
) -> Colour:
    """The snapshots are `most` over the correlation length of the weakest eigen-signals.

    A `tolerant` count of a long window is not moved by a slight colour, which is then ignored.
    """
    count, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return Colour(np.full(count, most), np.zeros(count, bool))
    glance = eigen_signals(windows[:, :, :_GLANCE], vectors[:, :, -1:], values[:, -1:])
    correlation_length = _correlation_length(fft(glance[:, 0]))
    if tolerant and length >= _GLANCE:
        correlation_length[correlation_length < _SLIGHT] = 1
    rows, has_lines = correlation_length > 1, correlation_length > _LIKE_NOISE
    if rows.any():
        weak = values[rows, -2:]
        probe = rows_of(windows[:, :, :_PROBE], rows)
        spectra = fft(eigen_signals(probe, vectors[rows, :, -2:], weak))
        incoherent = _incoherent_power(spectra)
        shared = (incoherent**2).mean(axis=1) / incoherent.mean(axis=1) ** 2 / _WHITE_SCATTER
        shared[weak[:, 0] >= _LIKE_NOISE * weak[:, 1]] = np.inf
        correlation_length[rows] = np.clip(shared, 1, _correlation_length(spectra[:, 1]))
    octaves = np.round(np.log2(correlation_length) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE
    return Colour(np.maximum(most / 2**octaves, min(most, channels)).astype(int), has_lines)


class ColourMemory:
    """A stream's correlation length. It is the receiver's filter's, so it is seldom measured."""

    def __init__(self) -> None:
        self._shares: deque[float] = deque(maxlen=_MEASUREMENTS)  # of independent snapshots
        self._due = 0

    def snapshots(self, batch: Batch, starts: Integer, input_rate: float) -> Integer:
        """The independent ones (W,) of the next windows, which start at these samples."""
        most, snapshots = int(batch.snapshots[0]), np.empty(len(batch), int)
        row = 0
        while row < len(batch):
            if starts[row] >= self._due:
                one = np.s_[row : row + 1]
                eigenpairs = batch.eigenvalues[one], batch.eigenvectors[one]
                found = colour(batch.samples[one], *eigenpairs, most, batch.is_tolerant)
                self._shares.append(found.snapshots[0] / most)
                self._due = starts[row] + max(1, round(_PAUSE * input_rate))
            end = int(np.searchsorted(starts, self._due))
            # A transmitter can colour the weakest eigen-signal for a while.
            snapshots[row:end], row = round(most * median_high(self._shares)), end
        return snapshots


def _correlation_length(spectra: Complex) -> Real:
    """The sum of squared autocorrelations; exactly 1 where white noise could explain it."""
    density = power(spectra) + np.finfo(np.float32).tiny
    density /= density.mean(axis=1, keepdims=True)
    # By Parseval's theorem; a periodogram's scatter doubles its mean square.
    length = np.einsum("wf,wf->w", density, density) / (2 * spectra.shape[1])
    return np.where(length < 1 + _CHANCE / np.sqrt(spectra.shape[1]), 1, length)


def _incoherent_power(pairs: Complex) -> Real:
    """Determinant over trace of two spectra's covariance in each few bins.

    A filter colours every dimension of the noise. A spur or a transmitter fills only one at its
    frequency, and drops out of the determinant.
    """
    products = scatter(pairs[:, :, : pairs.shape[2] // _BINS * _BINS], _BINS)[0]
    own = diagonal(products) + np.finfo(np.float32).tiny
    determinants = np.maximum(own[..., 0] * own[..., 1] - power(products[..., 1, 0]), 0)
    return determinants / (own[..., 0] + own[..., 1]) + np.finfo(np.float32).tiny
