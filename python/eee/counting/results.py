"""Gathering the counted parts of a batch into one `Estimate`."""

from functools import lru_cache

import numpy as np

from ..cleaning.batch import Batch
from ..core.estimate import BIT, UNCOUNTED, Estimate, Estimates, tuples
from ..core.numeric import Complex, Integer, Mask, Real
from .settings import Settings


class Results:
    """A batch is counted in parts, one for each set of working channels. The rest get no count."""

    def __init__(
        self, batch: Batch, raw_eigenvalues: Real, length: int, settings: Settings
    ) -> None:
        self._batch, self._settings = batch, settings
        self._raw_eigenvalues, self._length = raw_eigenvalues, length
        self._parts: list[tuple[Integer, Mask, Batch]] = []
        self.working = np.ones(raw_eigenvalues.shape, bool)

    def add(self, rows: Integer, channels: Mask, part: Batch) -> None:
        self._parts.append((rows, channels, part))

    def signatures(self) -> Complex:
        """Shaped (W, P, P), with zeros for what was not used."""
        signatures = np.zeros((*self.working.shape, self._batch.channels), complex)
        for rows, channels, part in self._parts:
            used = np.arange(part.signatures.shape[1])
            signatures[np.ix_(rows, np.flatnonzero(channels)[used], used)] = part.signatures
        return signatures

    def estimate(self) -> Estimates:
        windows, flags = len(self._batch), self._batch.flags.copy()
        count, effective = np.full(windows, UNCOUNTED), np.zeros(windows, int)
        values, scores = np.full((2, *self.working.shape), np.nan)
        noise_power = np.full(windows, np.nan)
        for rows, _, part in self._parts:
            size, snapshots = part.counted_eigenvalues.shape[1], part.effective_snapshots
            most = np.minimum(size, snapshots) - self._settings.estimator.spare_channels
            part.flag(part.count >= most, "ceiling")
            part.flag(snapshots < size, "few_snapshots")
            count[rows], effective[rows], flags[rows] = part.count, snapshots, part.flags
            values[rows] = 0
            values[rows, :size], scores[rows, :size] = part.counted_eigenvalues, part.scores
            noise_power[rows] = _noise_power(part)

        bad_channels = tuples([()] * windows)
        for row in np.flatnonzero(~self.working.all(axis=1)):
            bad_channels[row] = tuple(np.flatnonzero(~self.working[row]).tolist())
            flags[row] |= BIT["bad_channels"]
        return Estimate(
            count=count,
            eigenvalues=values,
            raw_eigenvalues=np.maximum(self._raw_eigenvalues, 0),
            scores=scores,
            noise_power=noise_power,
            flags=tuples([_flag_names(bits) for bits in flags.tolist()]),
            bad_channels=bad_channels,
            method=self._settings.method.name,
            snapshots=self._length,
            effective_snapshots=effective,
        )


def _noise_power(batch: Batch) -> Real:
    """The mean noise eigenvalue, over 1 - K / N: the sources draw that share of the noise."""
    size = batch.counted_eigenvalues.shape[1]
    is_noise = np.arange(size) >= batch.count[:, None]
    left = (size - batch.count) * (1 - batch.count / batch.effective_snapshots)
    total = (batch.counted_eigenvalues * is_noise).sum(axis=1)
    return np.divide(total, left, np.full(len(batch), np.nan), where=left > 0)


@lru_cache(maxsize=4096)
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BIT.items() if bits & bit)
