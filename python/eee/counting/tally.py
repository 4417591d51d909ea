"""Collecting the verdicts on groups of windows into one batch `Estimate`."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..estimate import UNCOUNTED, Estimate
from ..numeric import Integer, Mask, Real
from .settings import Settings
from .verdict import BIT, Verdict


class Tally:
    """The results for a batch. A window that gets no verdict stays uncounted."""

    def __init__(self, raw_eigenvalues: Real, snapshots: int, settings: Settings) -> None:
        windows, channels = raw_eigenvalues.shape
        self._raw_eigenvalues = np.maximum(raw_eigenvalues, 0)
        self._snapshots = snapshots
        self._settings = settings
        self._eigenvalues = np.full((windows, channels), np.nan)
        self._scores = np.full((windows, channels), np.nan)
        self._noise_power = np.full(windows, np.nan)
        self._independent = np.zeros(windows, int)
        self._flags = np.zeros(windows, int)
        self.count = np.full(windows, UNCOUNTED)
        self.working = np.ones((windows, channels), bool)
        # For bearings: the rows, their channels, and the span of their sources on those.
        self.subspaces: list[tuple[Integer, Integer, Any]] = []

    def flag(self, rows: Mask | Integer, name: str) -> None:
        self._flags[rows] |= BIT[name]

    def record(self, rows: Integer, channels: Mask, verdict: Verdict) -> None:
        """Enter the verdict on windows `rows`, which used `channels`."""
        size = verdict.eigenvalues.shape[1]
        self.count[rows] = verdict.count
        self._eigenvalues[rows] = 0
        self._eigenvalues[rows, :size] = verdict.eigenvalues
        self._scores[rows, :size] = verdict.scores
        self._independent[rows] = verdict.snapshots
        self._flags[rows] |= verdict.flags
        self.subspaces.append((rows, np.flatnonzero(channels)[:size], verdict.signatures))

        is_noise = np.arange(size) >= verdict.count[:, None]
        # The sources' eigenvectors draw their share of the snapshots' noise with them.
        left = (size - verdict.count) * (1 - verdict.count / verdict.snapshots)
        self._noise_power[rows] = (verdict.eigenvalues * is_noise).sum(axis=1) / left
        most = np.minimum(size, verdict.snapshots) - self._settings.estimator.spare_channels
        self.flag(rows[verdict.count >= most], "ceiling")
        self.flag(rows[verdict.snapshots < size], "few_snapshots")

    def estimate(self) -> Estimate:
        incomplete = self.working.sum(axis=1) < self.working.shape[1]
        self.flag(incomplete, "bad_channels")
        bad_channels = tuples([()] * len(incomplete))
        for row in np.flatnonzero(incomplete):
            bad_channels[row] = tuple(np.flatnonzero(~self.working[row]).tolist())
        return Estimate(
            count=self.count,
            eigenvalues=self._eigenvalues,
            raw_eigenvalues=self._raw_eigenvalues,
            scores=self._scores,
            noise_power=self._noise_power,
            flags=tuples([_flag_names(bits) for bits in self._flags.tolist()]),
            bad_channels=bad_channels,
            method=self._settings.method,
            snapshots=self._snapshots,
            effective_snapshots=self._independent,
        )


def tuples(items: list[Any]) -> Any:
    """A one-dimensional array of tuples; `np.array` would unpack those of equal length."""
    return np.frompyfunc(items.__getitem__, 1, 1)(np.arange(len(items)))


@lru_cache(maxsize=4096)
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BIT.items() if bits & bit)
