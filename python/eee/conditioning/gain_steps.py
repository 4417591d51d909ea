"""Steps in a channel's gain, as an AGC makes them. They are too abrupt for a tile's smooth fit.

Let Q be the inverse covariance of one short block, and C the covariance of the next but one. While
nothing changes, tr(Q C) is about P. Real gains h on the channels make it h^T Re(Q ∘ C^T) h. Where
it leaps and such gains bring it back, the gains have stepped: a transmitter that starts, or an
echo, would turn the phases too.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real, from_db, median, power, rows_of, with_rows
from ..kernels.covariance import covariance
from ..kernels.screens import unlikeness
from ..kernels.tiles import BINS, MOST_CHANNELS, tile_covariances, tile_inverses
from .batch import Batch

_BLOCK = 2 * BINS  # derived: samples; enough to invert the covariance of ten channels
_LEAP = 3.0  # derived: times what the gains leave; they halve a second source by chance
_CALM = 2.0  # derived: times P, the most that they may leave; chance reaches 1.5
_AT_ONCE = 2  # derived: channels; the gains of more could mimic a second source
_STRONG = 30.0  # derived: over the noise; the ghost of a step in less is within the tolerance
_GLANCE = 256  # speed: samples
_UNLIKE = 0.3  # speed: five times what chance makes of a whitened covariance in a glance
_STEPS = from_db(0.3 / 2), from_db(10 / 2)  # physical: the least and most amplitude of an AGC's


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
    blocks, noise = length // _BLOCK, values[:, -1]
    stepped = (values[:, 0] > _STRONG * noise) & (values[:, 1] > 2 * noise)
    if blocks < 3 or not 2 < channels <= MOST_CHANNELS or not stepped.any():
        return windows, np.zeros(len(windows), bool)
    # Before the first step, a ghost is either absent or a mere multiple of its source.
    stepped = unlikeness(windows, values, vectors, stepped, _GLANCE) > _UNLIKE
    if not stepped.any():
        return windows, stepped
    suspects = rows_of(windows, stepped)
    halves = tile_covariances(suspects[..., : blocks * _BLOCK].astype(np.complex64, copy=False))
    covariances = halves[..., ::2] + halves[..., 1::2]
    inverses = tile_inverses(covariances, np.ones((len(suspects), channels), np.float32))
    forms = (inverses[..., :-2].astype(complex) * covariances[..., 2:].conj()).real
    row, block = np.nonzero(forms.sum(axis=(1, 2)) > _LEAP * channels)
    gains = _credible_gains(forms[row, :, :, block])
    sizes = np.abs(np.log(gains))
    curves: dict[int, Real] = {}
    for k, channel in zip(*np.nonzero(sizes > np.log(_STEPS[0])), strict=True):
        # Up to three blocks in a row see one step. That which sees the whole of it gives it.
        nearby = (row == row[k]) & (abs(block - block[k]) <= 2)
        if sizes[k, channel] == sizes[nearby, channel].max():
            first, inverse = block[k] * _BLOCK, inverses[row[k], channel, :, block[k]]
            around = suspects[row[k], :, first : first + 3 * _BLOCK]
            moment = first + _moment(around, inverse, channel, gains[k])
            curve = curves.setdefault(row[k], np.ones((channels, length), np.float32))
            curve[channel, moment:] *= gains[k, channel]
    rows = np.flatnonzero(stepped)[list(curves)]
    stepped = np.zeros(len(windows), bool)
    if curves:
        undoing = np.array(list(curves.values()))
        mended = suspects[list(curves)] * (undoing / undoing.mean(axis=2, keepdims=True))
        # Undoing a true step lowers a ghost, and undoing a false one makes one.
        better = np.log(covariance(mended)[1] / values[rows]).sum(axis=1) < 0
        stepped[rows[better]] = True
        windows = with_rows(windows, stepped, mended[better]) if better.any() else windows
    return windows, stepped


def _credible_gains(forms: Real) -> Real:
    """The gains (K, P), of median 1, that minimise each form; 1 where they explain too little."""
    ones = np.ones(forms.shape[:2])
    # A change that is common to all channels hardly shows, so a small ridge holds it.
    gains = np.linalg.solve(forms + np.eye(forms.shape[1]), ones[..., None])[..., 0]
    gains = np.abs(gains / median(gains)[:, None])
    sizes = np.abs(np.log(gains))
    gains[sizes < np.sort(sizes, axis=1)[:, -_AT_ONCE, None]] = 1
    left = np.einsum("kp,kpq,kq->k", gains, forms, gains)
    credible = (_LEAP * left < forms.sum(axis=(1, 2))) & (left < _CALM * forms.shape[1])
    credible &= ((gains < _STEPS[1]) & (gains > 1 / _STEPS[1])).all(axis=1)
    return np.where(credible[:, None], gains, ones)


def _moment(samples: Complex, inverse: Complex, channel: int, gains: Real) -> int:
    """From which sample on the gain makes the channel most like what the others predict."""
    errors = (inverse[:, None] * samples).sum(axis=0)
    mended = errors + inverse[channel] * (gains[channel] - 1) * samples[channel]
    return int(np.cumsum(power(errors) - power(mended)).argmin()) + 1
