"""Learning a noise calibration from a quiet stretch of a stream."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning.calibration import Calibration
from ..conditioning.colour import colour
from ..conditioning.impulses import without_impulses
from ..core.hermitian import decompose
from ..core.limits import DEFAULT_WINDOW
from ..core.numeric import Complex
from ..counting.inputs import as_window
from ..kernels.covariance import covariance, means
from .health import find_spikes
from .spur_learning import SpurLearner

CALIBRATION_SAMPLES = 2**20  # leaves five channels' floors uncertain by 0.02 dB


class NoiseLearner:
    """Averages the covariances of windows, cleaned as the robust method cleans them."""

    def __init__(self, channels: int, wanted: int) -> None:
        self._wanted = wanted
        self.samples = 0
        self._independent = 0
        self._sum = np.zeros((channels, channels), complex)
        self._spurs = SpurLearner(channels)

    @property
    def is_done(self) -> bool:
        return self.samples >= self._wanted

    def add(self, windows: Complex) -> None:
        """Take in (windows, channels, samples), passing over any that cannot be counted."""
        windows = windows[: max(0, -((self.samples - self._wanted) // windows.shape[2]))]
        length = windows.shape[2]
        # A muted stretch is no noise, and a spike would swamp the window's mean.
        heard = 2 * windows.any(axis=1).sum(axis=1) > length
        windows = windows[heard & np.isfinite(windows).all(axis=(1, 2))]
        windows[find_spikes(windows)] = 0
        for window in windows:
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                self._add_one(window[None])

    def _add_one(self, window: Complex) -> None:
        length = window.shape[2]
        window = window - means(window)
        matrix, values = covariance(window)
        if not values[0, 0] > 0:
            return
        values, vectors = decompose(matrix)
        mended = without_impulses(window, values, vectors, recentre=np.ones(1, bool))
        if mended is not None:
            window, matrix = mended.windows, mended.covariances
            if not (np.isfinite(matrix).all() and matrix.any()):
                return
            values, vectors = mended.eigenvalues, mended.eigenvectors
        independent = colour(window, values, vectors, length - 1).snapshots[0]
        self._independent += int(np.clip(independent, 1, length))
        self._sum += matrix[0] * length
        self._spurs.add(window[0])
        self.samples += length

    def calibration(self) -> Calibration:
        if not self.samples:
            raise ValueError(
                "there was no window of finite, non-zero samples to calibrate from: "
                "check the source, or raise the gain"
            )
        return Calibration(self._sum / self.samples, self._independent, self._spurs.spurs())


def calibrate(x: ArrayLike) -> Calibration:
    """Learn a receiver's noise from (channels, snapshots) taken with nothing on the air.

    Whatever is steady in them, the receiver's own spurs included, is not counted afterwards.
    """
    samples = as_window(x)
    learner = NoiseLearner(*samples.shape)
    for part in np.array_split(samples, max(1, samples.shape[1] // DEFAULT_WINDOW), axis=1):
        learner.add(part[None])
    return learner.calibration()
