"""Learning a receiver's steady lines, which a survey then leaves out."""

import numpy as np

from ..core.numeric import Complex, power
from ..kernels.fourier import fft

_BINS = 1024
_WINDOW = np.sin(np.pi * np.arange(_BINS) / _BINS) ** 2
_SURROUNDINGS = 15  # bins on each side give the floor under a line
_LEAST_RISE = 0.12  # of that floor; half of what a survey notices
_CHANCE = 7.0  # standard deviations


class SpurLearner:
    """Averages the spectrum of windows that hold nothing but the receiver's own noise."""

    def __init__(self, channels: int) -> None:
        self._sum = np.zeros((channels, _BINS))
        self._frames = 0

    def add(self, window: Complex) -> None:
        """Take in finite (channels, samples)."""
        count = window.shape[1] // _BINS
        frames = window[:, : count * _BINS].reshape(len(window), count, _BINS)
        self._sum += power(fft(frames * _WINDOW)).sum(axis=1)
        self._frames += count

    def spurs(self) -> tuple[float, ...]:
        """Their offsets from the centre, in cycles a sample."""
        typical = np.median(self._sum, axis=1)
        working = typical > 0
        if not working.any():
            return ()
        spectrum = np.fft.fftshift((self._sum[working] / typical[working, None]).mean(axis=0))
        around = [np.roll(spectrum, shift) for shift in range(-_SURROUNDINGS, _SURROUNDINGS + 1)]
        rise = spectrum / np.median(around, axis=0) - 1
        below, above = np.roll(rise, 1).clip(0), np.roll(rise, -1).clip(0)
        least = max(_LEAST_RISE, _CHANCE / np.sqrt(self._frames * working.sum()))
        peaks = np.flatnonzero((rise > least) & (rise > below) & (rise >= above))
        centroids = peaks + (above - below)[peaks] / (below + rise + above)[peaks]
        return tuple((centroids / _BINS - 0.5).clip(-0.5, 0.5).tolist())
