"""Channels that must be left out, and converters that clip."""

import numpy as np

from ..core.hermitian import precision, unit_diagonal
from ..core.numeric import Complex, Mask, Real, diagonal, from_db, power

# Working receivers differ by a few dB in noise. Fading can take 20 dB from one antenna's signal
# too, so up to `_DEAF` a channel is only quiet if its noise is down as well.
_QUIET = from_db(-10)
_DEAF = from_db(-30)
_CHANCE_DEPTH = 6.0  # N snapshots of noise fall exp(-this / sqrt(N)) short about once in 1e5
_COPY_MARGIN = 30.0  # over the rounding floor, in what a copy leaves unexplained

_CLIP_PROBE = 512  # samples looked at in each window
_RUNS = 8
_CLIP_SHARE = 0.01
_PILE_UP = 3.0
_FINE_STEP = 0.9  # a signal of a few converter steps is too weak to be clipping
_LEAST_PILE = 8  # fewer equal peaks happen by chance in rounded samples


def working_channels(covariances: Complex, snapshots: int, floor: float) -> Mask:
    """False for each channel that is dead, very quiet, or a copy of an earlier one."""
    powers = diagonal(covariances)
    alive = powers > floor * powers.max(axis=1, keepdims=True)
    return alive & ~_quiet(covariances, snapshots, floor) & ~_copies(covariances, snapshots, floor)


def _quiet(covariances: Complex, snapshots: int, floor: float) -> Mask:
    level = _over_median(diagonal(covariances)) * np.exp(_CHANCE_DEPTH / np.sqrt(snapshots))
    quiet = level < _QUIET
    doubtful = quiet.any(axis=1)
    if doubtful.any():
        own_noise = 1 / diagonal(precision(covariances[doubtful], floor))
        quiet[doubtful] &= (_over_median(own_noise) < _QUIET) | (level[doubtful] < _DEAF)
    return quiet


def _over_median(levels: Real) -> Real:
    median = np.sort(levels, axis=1)[:, levels.shape[1] // 2, None]
    return levels / np.maximum(median, np.finfo(float).tiny * np.maximum(levels, 1))


def _copies(covariances: Complex, snapshots: int, floor: float) -> Mask:
    unexplained = 1 - power(unit_diagonal(covariances))
    copies = np.tril(unexplained < _COPY_MARGIN * floor, -1).any(axis=2)
    # One source far above the noise makes every channel a copy, and that is no fault.
    distinct = unexplained.max(axis=(1, 2)) > _COPY_MARGIN**2 * floor
    return copies & distinct[:, None] & (snapshots > 2)


def is_clipped(windows: Complex) -> Mask:
    """Whether some channel clips, judged on a few hundred samples spread over each window."""
    count, channels, length = windows.shape
    probe = windows
    if length > _CLIP_PROBE:  # in runs, as scattered samples would each cost a cache line
        runs = windows[:, :, : length // _RUNS * _RUNS].reshape(
            count, channels, _RUNS, length // _RUNS
        )
        probe = runs[..., : _CLIP_PROBE // _RUNS].reshape(count, channels, _CLIP_PROBE)
    return clipped_share(probe).max(axis=1) >= _CLIP_SHARE


def clipped_share(windows: Complex) -> Real:
    """The share of each channel's I or Q values that clip, judged by the positive limit."""
    parts = np.stack([windows.real, windows.imag])
    peak = parts.max(axis=3, keepdims=True)
    at_peak = (parts == peak).sum(axis=3, dtype=np.int32)
    piled = at_peak >= _LEAST_PILE
    if piled.any():
        # Rounded samples repeat their peak too, but less often than the levels just below it.
        next_level = np.where(parts < peak, parts, -np.inf).max(axis=3, keepdims=True)
        at_next = np.count_nonzero(parts == next_level, axis=3)
        piled &= (at_peak > _PILE_UP * at_next) & (next_level > _FINE_STEP * peak)[..., 0]
    return 2 * (piled * at_peak).max(axis=0) / parts.shape[3]
