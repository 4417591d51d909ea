"""Learning a noise calibration from a quiet stretch of a stream."""

import numpy as np
from numpy.typing import ArrayLike

from ..cleaning.calibration import Calibration
from ..cleaning.colour import independent_snapshots
from ..cleaning.impulses import has_impulses, without_impulses
from ..core.hermitian import decompose
from ..core.limits import DEFAULT_WINDOW
from ..core.numeric import Complex
from ..counting.inputs import as_window
from ..kernels.covariance import covariance, means

CALIBRATION_SAMPLES = 2**20  # leaves five channels' floors uncertain by 0.02 dB


class NoiseLearner:
    """Averages the covariances of windows, cleaned as the robust method cleans them."""

    def __init__(self, channels: int, wanted: int) -> None:
        self._wanted = wanted
        self.samples = 0
        self._independent = 0
        self._sum = np.zeros((channels, channels), complex)

    @property
    def is_done(self) -> bool:
        return self.samples >= self._wanted

    def add(self, windows: Complex) -> None:
        """Take in (windows, channels, samples), passing over any that cannot be counted."""
        windows = windows[: max(0, -((self.samples - self._wanted) // windows.shape[2]))]
        with np.errstate(invalid="ignore"):
            windows = windows - means(windows)
        covariances, values = covariance(windows)
        windows, covariances = windows[values[:, 0] > 0], covariances[values[:, 0] > 0]
        values, vectors = decompose(covariances)
        impulsive = has_impulses(windows, values, vectors)
        if impulsive.any():
            windows[impulsive], covariances[impulsive] = without_impulses(
                windows[impulsive], values[impulsive], vectors[impulsive], recentre=True
            )
            values[impulsive], vectors[impulsive] = decompose(covariances[impulsive])
        length = windows.shape[2]
        worth = independent_snapshots(windows, values, vectors, length - 1)
        self._independent += int(worth.sum())
        self._sum += covariances.sum(axis=0) * length
        self.samples += len(windows) * length

    def calibration(self) -> Calibration:
        if not self.samples:
            raise ValueError("there was no window of finite, non-zero samples to calibrate from")
        return Calibration(self._sum / self.samples, self._independent)


def calibrate(x: ArrayLike) -> Calibration:
    """Learn a receiver's noise from (channels, snapshots) taken with nothing on the air.

    Whatever is steady in them, the receiver's own spurs included, is not counted afterwards.
    """
    samples = as_window(x)
    learner = NoiseLearner(*samples.shape)
    for part in np.array_split(samples, max(1, samples.shape[1] // DEFAULT_WINDOW), axis=1):
        learner.add(part[None])
    return learner.calibration()
