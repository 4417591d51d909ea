"""Steps in a channel's gain, as an AGC makes them. They are too abrupt for a tile's smooth fit.

Let Q be the inverse covariance of one short block, and C the covariance of the next but one. While
nothing changes, tr(Q C) is about P. Real gains h on the channels make it h^T Re(Q ∘ C^T) h. Where
it leaps and such gains bring it back, the gains have stepped: a transmitter that starts, or an
echo, would turn the phases too.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, from_db, power, rows_of, with_rows
from ..kernels import kernel, subroutine
from ..kernels.covariance import covariance
from ..kernels.planar import ranked
from ..kernels.screens import unlikeness
from ..kernels.tiles import BINS, MOST_CHANNELS, tile_covariances, tile_inverses
from .batch import Batch

_BLOCK = 2 * BINS  # derived: samples; enough to invert the covariance of ten channels
_LEAP = 3.0  # empirical: times what the gains leave; they halve a second source by chance
_CALM = 2.0  # derived: times P, the most that they may leave; chance reaches 1.5
_AT_ONCE = 2  # derived: channels; the gains of more could mimic a second source
_STRONG = 30.0  # speed: over the noise; a 3 dB step in less leaves a ghost of under half of it
_PROBE = 256  # speed: samples
_UNLIKE = 0.3  # speed: five times what chance makes of a whitened covariance in a probe
_LEAST_STEP = np.log(from_db(0.3 / 2))  # physical: ln of the amplitude of an AGC's least step
_MOST_STEP = np.log(from_db(10 / 2))  # physical: and of its greatest


class GainSteps(NamedTuple):
    rows: Mask  # (W,), the windows that had any


def undo_gain_steps(batch: Batch) -> GainSteps:
    """Mend the samples of the windows in which a gain steps, and measure those again."""
    batch.samples, rows = without_gain_steps(batch.samples, batch.eigenvalues, batch.eigenvectors)
    if rows.any():
        batch.set_covariances(rows, covariance(rows_of(batch.samples, rows))[0])
        batch.flag(rows, "ghosts")
    return GainSteps(rows)


def without_gain_steps(windows: Complex, values: Real, vectors: Complex) -> tuple[Complex, Mask]:
    """The windows (W, P, N), which have these eigenpairs, with every step undone; and which had
    any. Each channel keeps its mean gain.
    """
    _, channels, length = windows.shape
    blocks, stepped = length // _BLOCK, np.zeros(len(windows), bool)
    if blocks < 3 or not 2 < channels <= MOST_CHANNELS:
        return windows, stepped
    may_have_ghosts = _may_have_ghosts(values)
    if not np.count_nonzero(may_have_ghosts):
        return windows, stepped
    # Before the first step, a ghost is either absent or a mere multiple of its source.
    is_unlike = unlikeness(windows, values, vectors, may_have_ghosts, _PROBE) > _UNLIKE
    if not len(suspected := is_unlike.nonzero()[0]):
        return windows, stepped
    suspects = rows_of(windows, suspected)
    halves = tile_covariances(suspects[..., : blocks * _BLOCK])
    covariances = halves[..., ::2] + halves[..., 1::2]
    inverses = tile_inverses(covariances, np.ones((len(suspects), channels), np.float32))
    gains, steps = _find_steps(covariances, inverses)
    if not len(steps):
        return windows, stepped

    curves: dict[int, Real] = {}  # by suspect: what undoes its steps, (P, N)
    for row, block, channel in steps.tolist():
        first, gain = block * _BLOCK, gains[row, block, channel]
        around = suspects[row, :, first : first + 3 * _BLOCK]
        moment = first + _moment(around, inverses[row, channel, :, block], channel, gain)
        curve = curves.setdefault(row, np.ones((channels, length), np.float32))
        curve[channel, moment:] *= gain
    rows, undoing = suspected[list(curves)], np.array(list(curves.values()))
    mended = windows[rows] * (undoing / undoing.mean(axis=2, keepdims=True))
    # Undoing a true step lowers a ghost, and undoing a false one makes one.
    is_better = np.log(covariance(mended)[1] / values[rows]).sum(axis=1) < 0
    stepped[rows[is_better]] = True
    return with_rows(windows, stepped, mended[is_better]) if is_better.any() else windows, stepped


@kernel("float64[:, :]")
def _may_have_ghosts(values: Real) -> Mask:
    return (values[:, 0] > _STRONG * values[:, -1]) & (values[:, 1] > 2 * values[:, -1])


@kernel("complex64[:, :, :, ::1]", "complex64[:, :, :, ::1]")
def _find_steps(covariances: Complex, inverses: Complex) -> tuple[Real, Integer]:
    """From the `covariances` (W, P, P, B) of B blocks in each window, and their `inverses`.

    Returns the gains (W, B - 2, P) that undo the change from each block to the next but one, and
    the window, block and channel (K, 3) of each step.
    """
    count, channels, _, blocks = covariances.shape
    gains, form = np.ones((count, blocks - 2, channels)), np.empty((channels, channels))
    sizes = np.zeros(gains.shape)  # |ln h|
    for w, block in np.ndindex(count, blocks - 2):
        for p in range(channels):
            for q in range(channels):
                inverse, later = inverses[w, p, q, block], covariances[w, p, q, block + 2]
                form[p, q] = (np.complex128(inverse) * later.conjugate()).real
        if _LEAP * channels < form.sum() < np.inf:
            _fit_gains(form, gains[w, block], sizes[w, block])

    is_step = np.zeros(gains.shape, np.bool_)
    for w, block, p in np.ndindex(gains.shape):
        if sizes[w, block, p] > _LEAST_STEP:
            # Up to three blocks in a row see one step. That which sees the whole of it gives it.
            nearby = sizes[w, max(block - 2, 0) : block + 3, p]
            is_step[w, block, p] = sizes[w, block, p] == nearby.max()
    return gains, np.argwhere(is_step)


@subroutine
def _fit_gains(form: Real, gains: Real, sizes: Real) -> None:
    """Fill the `gains` h (P,) and their `sizes`, if they explain the leap.

    They minimise h^T form h for a fixed Σ h, so h ∝ form⁻¹ 1. They are scaled to a median of 1.
    """
    channels = len(gains)
    # A change that is common to all channels hardly shows, so a small ridge holds it.
    fitted = np.linalg.solve(form + np.eye(channels), np.ones(channels))
    fitted = np.abs(fitted / ranked(fitted, channels // 2))
    logs = np.abs(np.log(fitted))
    least = ranked(logs, channels - _AT_ONCE)
    for p in range(channels):
        if logs[p] < least:
            fitted[p], logs[p] = 1, 0
    left = 0.0
    for p, q in np.ndindex(channels, channels):
        left += fitted[p] * form[p, q] * fitted[q]
    if _LEAP * left < form.sum() and left < _CALM * channels and logs.max() < _MOST_STEP:
        for p in range(channels):
            gains[p], sizes[p] = fitted[p], logs[p]


def _moment(samples: Complex, inverse: Complex, channel: int, gain: float) -> int:
    """From which sample on the gain makes the channel most like what the others predict."""
    errors = (inverse[:, None] * samples).sum(axis=0)
    mended = errors + inverse[channel] * (gain - 1) * samples[channel]
    return int(np.cumsum(power(errors) - power(mended)).argmin()) + 1
