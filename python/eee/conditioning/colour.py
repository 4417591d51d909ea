"""How many independent snapshots a window of filtered noise is worth."""

from collections import deque
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, constant, rows_of
from ..kernels import kernel
from ..kernels.covariance import eigen_signals
from ..kernels.fourier import fft
from .batch import Batch
from .channels import SNAPSHOTS_PER_CHANNEL

_FIRST_PROBE = 1024  # speed: samples that tell whether the noise is coloured at all
_SLIGHT = 1.5  # speed: samples of correlation length; a receiver's band edges give 1.1
_PROBE = 8192  # speed: samples that give the correlation length to a few percent
_BINS = 4  # derived: the next constant holds for this many bins in a covariance
_WHITE_SCATTER = 27 / 22  # derived: mean square over squared mean of det / trace, for noise
_LIKE_NOISE = 2.0  # empirical: times the weakest eigenvalue
_CHANCE = 4.0  # derived: standard errors; white noise looks coloured once in 30,000
_STEPS_PER_OCTAVE = 8  # speed: results are rounded, so that windows share their thresholds
_PAUSE = 0.04  # speed: seconds between two measurements of a stream
_MEASUREMENTS = 3  # speed: the latest, whose median is taken
_TINY = float(np.finfo(np.float32).tiny)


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
    if length < SNAPSHOTS_PER_CHANNEL * channels:
        return Colour(np.full(count, most), np.zeros(count, bool))
    weakest = eigen_signals(windows[:, :, :_FIRST_PROBE], vectors[:, :, -1:], values[:, -1:])
    correlation_length = _correlation_length(fft(weakest[:, 0], overwrite=True))
    if tolerant and length >= _FIRST_PROBE:
        correlation_length[correlation_length < _SLIGHT] = 1
    rows, has_lines = correlation_length > 1, correlation_length > _LIKE_NOISE
    if not np.count_nonzero(rows):
        return Colour(constant(count, most), has_lines)

    weak = values[rows, -2:]
    probe = rows_of(windows[:, :, :_PROBE], rows)
    spectra = fft(eigen_signals(probe, vectors[rows, :, -2:], weak))
    shared = np.where(weak[:, 0] < _LIKE_NOISE * weak[:, 1], _shared_colour(spectra), np.inf)
    correlation_length[rows] = np.minimum(np.maximum(shared, 1), _correlation_length(spectra[:, 1]))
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
            end = int(starts.searchsorted(self._due))
            # A transmitter can colour the weakest eigen-signal for a while.
            snapshots[row:end], row = round(most * median_high(self._shares)), end
        return snapshots


@kernel("complex64[:, ::1]")
def _correlation_length(spectra: Complex) -> Real:
    """The sum of squared autocorrelations (W,); exactly 1 where white noise could explain it."""
    count, bins = spectra.shape
    lengths = np.empty(count)
    for w in range(count):
        total = total_of_squares = 0.0
        for n in range(bins):
            density = _TINY + spectra[w, n].real ** 2 + spectra[w, n].imag ** 2
            total += density
            total_of_squares += density**2
        # By Parseval's theorem; a periodogram's scatter doubles its mean square.
        length = bins * total_of_squares / total**2 / 2
        lengths[w] = 1 if length < 1 + _CHANCE / np.sqrt(bins) else length
    return lengths


@kernel("complex64[:, :, ::1]")
def _shared_colour(pairs: Complex) -> Real:
    """The correlation length (W,) that two spectra (W, 2, N) have in common.

    Their density is taken as the determinant over the trace of their covariance in each few bins.
    A filter colours every dimension of the noise. A spur or a transmitter fills only one at its
    frequency, and drops out of the determinant.
    """
    count, _, bins = pairs.shape
    lengths = np.empty(count)
    for w in range(count):
        total = total_of_squares = 0.0
        for start in range(0, bins - _BINS + 1, _BINS):
            first, second, product = _TINY, _TINY, 0j
            for n in range(start, start + _BINS):
                a, b = pairs[w, 0, n], pairs[w, 1, n]
                first += a.real**2 + a.imag**2
                second += b.real**2 + b.imag**2
                product += a * b.conjugate()
            determinant = max(first * second - product.real**2 - product.imag**2, 0)
            density = determinant / (first + second) + _TINY
            total += density
            total_of_squares += density**2
        lengths[w] = bins // _BINS * total_of_squares / total**2 / _WHITE_SCATTER
    return lengths
