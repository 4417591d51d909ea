"""Gathering the counted parts of a batch into one `Estimate`."""

from functools import lru_cache

import numpy as np

from ..conditioning.batch import Batch
from ..core.estimate import BIT, UNCOUNTED, Estimate, Estimates, tuples
from ..core.numeric import Complex, Integer, Mask, Real, to_db
from .decision import thresholds
from .doubts import flag_small_margins
from .settings import Settings


class Results:
    """A batch is counted in parts, one for each set of working channels. The rest get no count."""

    def __init__(
        self, flags: Integer, raw: Real, length: int, settings: Settings, units: Real | float = 1.0
    ) -> None:
        """`raw` are the plain eigenvalues, and `units` what 1 in each window's power stands for."""
        windows, channels = raw.shape
        self._flags, self._settings, self._raw, self._length = flags, settings, raw, length
        self._units = np.full(windows, units)
        self.working = np.ones(raw.shape, bool)
        self.signatures: Complex = np.zeros((windows, channels, channels), complex)
        self._fields = {
            "count": np.full(windows, UNCOUNTED),
            "effective_snapshots": np.zeros(windows, int),
            **{name: np.full(raw.shape, np.nan) for name in ("eigenvalues", "scores")},
            **{
                name: np.full(windows, np.nan) for name in ("noise_power", "threshold", "margin_db")
            },
        }

    def add(self, rows: Integer, channels: Mask, part: Batch) -> None:
        """Enter the counted windows `rows`, which used `channels`."""
        size, snapshots = part.counted_eigenvalues.shape[1], part.effective_snapshots
        noise = _noise_power(part)
        threshold, may_fall_db, may_rise_db = _margins(
            part, thresholds(part, self._settings), noise
        )
        most = np.minimum(size, snapshots) - self._settings.estimator.spare_channels
        part.flag(part.count >= most, "ceiling")
        part.flag(snapshots < size, "few_snapshots")
        flag_small_margins(part, may_fall_db, may_rise_db)
        margin_db = np.maximum(np.fmin(may_fall_db, may_rise_db), 0)
        self._flags[rows] = part.flags

        fields, units = self._fields, self._units[rows]
        fields["count"][rows], fields["effective_snapshots"][rows] = part.count, snapshots
        fields["noise_power"][rows], fields["threshold"][rows] = noise * units, threshold * units
        fields["margin_db"][rows], fields["scores"][rows, :size] = margin_db, part.scores
        fields["eigenvalues"][rows] = 0
        fields["eigenvalues"][rows, :size] = part.counted_eigenvalues * units[:, None]
        if part.signatures.size:
            used = np.flatnonzero(channels)[: part.signatures.shape[1]]
            self.signatures[np.ix_(rows, used, np.arange(size))] = part.signatures

    def flag(self, rows: Integer | int, name: str) -> None:
        self._flags[rows] |= BIT[name]

    def copy_row(self, row: int, other: "Results") -> None:
        """Enter the results of another batch's only window."""
        self._flags[row], self.working[row] = other._flags[0], other.working[0]
        self.signatures[row] = other.signatures[0]
        for name, values in self._fields.items():
            values[row] = other._fields[name][0]

    def estimate(self) -> Estimates:
        flags, bad_channels = self._flags.copy(), tuples([()] * len(self._flags))
        for row in np.flatnonzero(~self.working.all(axis=1)):
            bad_channels[row] = tuple(np.flatnonzero(~self.working[row]).tolist())
            flags[row] |= BIT["bad_channels"]
        return Estimate(
            raw_eigenvalues=np.maximum(self._raw, 0),
            flags=tuples([_flag_names(bits) for bits in flags.tolist()]),
            bad_channels=bad_channels,
            method=self._settings.method.name,
            snapshots=self._length,
            **self._fields,
        )


def _noise_power(batch: Batch) -> Real:
    """The mean noise eigenvalue, over 1 - K / N: the sources draw that share of the noise."""
    size = batch.counted_eigenvalues.shape[1]
    is_noise = np.arange(size) >= batch.count[:, None]
    left = (size - batch.count) * (1 - batch.count / batch.effective_snapshots)
    total = (batch.counted_eigenvalues * is_noise).sum(axis=1)
    return np.divide(total, left, np.full(len(batch), np.nan), where=left > 0)


def _margins(batch: Batch, least: Real, noise: Real) -> tuple[Real, Real, Real]:
    """Each window's threshold, and the dB by which its last source may fall and its noise rise.

    At the ceiling no further source can count, and the threshold is the weakest source's.
    """
    windows, last = np.arange(len(batch)), least.shape[1] - 1
    weakest, following = (windows, batch.count - 1), (windows, np.minimum(batch.count, last))
    small = batch.rounding_error * batch.counted_eigenvalues[:, :1]
    excess, needed = (
        np.maximum(each - noise[:, None], small) for each in (batch.counted_eigenvalues, least)
    )
    room_db = to_db(excess / needed)
    falling = np.where(batch.count > 0, room_db[weakest], np.nan)
    threshold = np.where(np.isnan(least[following]), least[weakest], least[following])
    return threshold, falling, -room_db[following]


@lru_cache(maxsize=4096)
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BIT.items() if bits & bit)
