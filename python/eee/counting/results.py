"""Gathering the counted parts of a batch into one `Estimate`."""

from functools import lru_cache

import numpy as np

from ..conditioning.batch import Batch
from ..core.estimate import BIT, UNCOUNTED, Estimates, made, tuples
from ..core.numeric import Complex, Integer, Mask, Real, constant
from ..kernels import kernel, subroutine
from .decision import thresholds
from .doubts import is_margin_small
from .settings import Settings

_CEILING, _FEW_SNAPSHOTS, _DOUBTFUL = BIT["ceiling"], BIT["few_snapshots"], BIT["doubtful"]
_COUNT, _SNAPSHOTS = range(2)  # the rows of a batch's whole numbers
_NOISE, _THRESHOLD, _MARGIN = range(3)  # of its levels
_EIGENVALUES, _SCORES = range(2)  # of its vectors


class Results:
    """A batch is counted in parts, one for each set of working channels. The rest get no count."""

    def __init__(
        self, flags: Integer, raw: Real, length: int, settings: Settings, units: Real | None = None
    ) -> None:
        """`raw` are the plain eigenvalues, and `units` what 1 in each window's power stands for."""
        windows, channels = raw.shape
        self._flags, self._settings, self._raw, self._length = flags, settings, raw, length
        self._units = constant(windows, 1.0) if units is None else units
        self.working = constant(raw.shape, True)
        self.signatures: Complex = np.zeros((windows, channels, channels), complex)
        self._wholes = np.zeros((2, windows), np.int64)
        self._wholes[_COUNT] = UNCOUNTED
        self._levels = constant((3, windows), np.nan)
        self._vectors = constant((2, windows, channels), np.nan)

    def add(self, rows: Integer, channels: Mask, part: Batch) -> None:
        """Enter the counted windows `rows`, which used `channels`."""
        self._flags[rows] = _enter(
            rows,
            part.count,
            part.effective_snapshots,
            part.flags,
            part.counted_eigenvalues,
            part.scores,
            thresholds(part, self._settings),
            self._units,
            part.channels,
            self._settings.estimator.spare_channels,
            part.rounding_error,
            self._wholes,
            self._levels,
            self._vectors,
        )
        if not part.signatures.size:
            return
        if part.signatures.shape[1:] == self.signatures.shape[1:]:
            self.signatures[rows] = part.signatures
        else:
            used = np.flatnonzero(channels)[: part.signatures.shape[1]]
            columns = np.arange(part.signatures.shape[2])
            self.signatures[np.ix_(rows, used, columns)] = part.signatures

    def flag(self, rows: Integer | int, name: str) -> None:
        self._flags[rows] |= BIT[name]

    def copy_row(self, row: int, other: "Results") -> None:
        """Enter the results of another batch's only window."""
        self._flags[row], self.working[row] = other._flags[0], other.working[0]
        self.signatures[row] = other.signatures[0]
        self._wholes[:, row] = other._wholes[:, 0]
        self._levels[:, row] = other._levels[:, 0]
        self._vectors[:, row] = other._vectors[:, 0]

    def estimate(self) -> Estimates:
        flags, bad_channels = self._flags.tolist(), tuples([()] * len(self._flags))
        if np.count_nonzero(self.working) < self.working.size:
            for row in np.flatnonzero(~self.working.all(axis=1)):
                bad_channels[row] = tuple(np.flatnonzero(~self.working[row]).tolist())
                flags[row] |= BIT["bad_channels"]
        return made(
            count=self._wholes[_COUNT],
            eigenvalues=self._vectors[_EIGENVALUES],
            raw_eigenvalues=np.maximum(self._raw, 0),
            scores=self._vectors[_SCORES],
            noise_power=self._levels[_NOISE],
            flags=tuples([_flag_names(bits) for bits in flags]),
            bad_channels=bad_channels,
            method=self._settings.method.name,
            snapshots=self._length,
            effective_snapshots=self._wholes[_SNAPSHOTS],
            threshold=self._levels[_THRESHOLD],
            margin_db=self._levels[_MARGIN],
        )


@kernel(
    *("int64[:]",) * 4,
    *("float64[:, :]",) * 3,
    *("float64[:]", "int64", "int64", "float64"),
    *("out int64[:, :]", "out float64[:, :]", "out float64[:, :, :]"),
)
def _enter(
    rows: Integer,
    counts: Integer,
    snapshots: Integer,
    flags: Integer,
    values: Real,
    scores: Real,
    least: Real,
    units: Real,
    channels: int,
    spare_channels: int,
    rounding_error: float,
    wholes: Integer,
    levels: Real,
    vectors: Real,
) -> Integer:
    """Write W counted windows into the `rows` of the last three arrays, and return their flags.

    `values` (W, D) are the eigenvalues that were counted, and `least` what each needed to count.
    """
    size, flags = values.shape[1], flags.copy()
    for w, row in enumerate(rows):
        count, unit = counts[w], units[row]
        noise = _noise_power(values[w], count, snapshots[w])
        # At the ceiling no further source can count, and the threshold is the weakest source's.
        weakest, following = (count - 1) % size, min(count, size - 1)
        threshold = least[w, weakest if np.isnan(least[w, following]) else following]
        small = rounding_error * values[w, 0]
        may_fall_db = (
            _room_db(values[w, weakest], least[w, weakest], noise, small) if count else np.nan
        )
        may_rise_db = -_room_db(values[w, following], least[w, following], noise, small)
        margin_db = np.maximum(np.fmin(may_fall_db, may_rise_db), 0)

        if count >= min(size, snapshots[w]) - spare_channels:
            flags[w] |= _CEILING
        if snapshots[w] < size:
            flags[w] |= _FEW_SNAPSHOTS
        if is_margin_small(may_fall_db, may_rise_db, channels, snapshots[w]):
            flags[w] |= _DOUBTFUL
        wholes[_COUNT, row], wholes[_SNAPSHOTS, row] = count, snapshots[w]
        levels[_NOISE, row], levels[_THRESHOLD, row] = noise * unit, threshold * unit
        levels[_MARGIN, row] = margin_db
        vectors[_EIGENVALUES, row] = 0
        for k in range(size):
            vectors[_EIGENVALUES, row, k], vectors[_SCORES, row, k] = (
                values[w, k] * unit,
                scores[w, k],
            )
    return flags


@subroutine
def _noise_power(values: Real, count: int, snapshots: int) -> float:
    """The mean noise eigenvalue, over 1 - K / N: the sources draw that share of the noise."""
    left = (len(values) - count) * (1 - count / snapshots)
    return values[count:].sum() / left if left > 0 else np.nan


@subroutine
def _room_db(value: float, least: float, noise: float, small: float) -> float:
    """An eigenvalue's excess over the noise, against the excess that it needs to count."""
    return 10 * np.log10(np.maximum(value - noise, small) / np.maximum(least - noise, small))


@lru_cache(maxsize=4096)
def _flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BIT.items() if bits & bit)
