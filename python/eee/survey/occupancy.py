"""When each bin is occupied, by its energy at several scales of time and frequency.

This only says where to look. A burst's covariance is then taken over its own frames, and the
count decides whether anything is there.
"""

import numpy as np
from scipy.special import gammainccinv

from ..core.numeric import Complex, Mask, Real
from ..kernels.cells import add_tile_powers
from .noise import Noise
from .spectrogram import INDEPENDENT_SHARE

TILE = 4  # empirical: frames; under a millisecond, so that a burst of 2 ms fills one

_FALSE_ALARM = 1e-7  # empirical: of each test
FLOOR_ERROR = 1.15  # empirical: the true noise power over its estimate, at most
_STEADY_CAP = 2.0  # empirical: with tiles limited to this, no burst can pass for a steady signal
_STEADY = 1.25  # empirical: the mean of those limited tiles, over the noise
_MOST_IMPULSIVE = 4.0  # empirical: a higher rise of the whole band is a transmission
_TIME_STEPS = (1, 6)  # empirical: tiles; each test covers two steps in time and two in frequency
_BIN_STEPS = (2, 8, 32)  # empirical: bins


def tile_levels(cells: Complex, usable: Mask, noise: Noise) -> Real:
    """Power over the noise, shaped (tiles, bins)."""
    frames = frames_in_tiles(usable)
    levels = np.zeros((len(frames), cells.shape[2]), np.float32)
    add_tile_powers(cells, noise.weights.astype(np.float32), TILE, levels)
    levels /= noise.floor.astype(np.float32)
    levels += (TILE - frames).astype(np.float32)[:, None]  # a missing frame counts as noise
    return levels / np.float32(TILE)


def frames_in_tiles(usable: Mask) -> Real:
    """How many of each tile's frames are usable, shaped (tiles,)."""
    return np.add.reduceat(usable.astype(float), np.arange(0, len(usable), TILE))


def occupied(levels: Real, channels: int, impulsive: bool) -> Mask:
    """Which tiles (tiles, bins) to take each bin's covariance over, from `tile_levels`."""
    steady = np.minimum(levels, _STEADY_CAP).mean(axis=0) > _STEADY
    found = np.tile(steady, (len(levels), 1))
    for tiles in _TIME_STEPS:
        # What a shorter scale has found must not raise the longer ones.
        pooled = _pooled(np.where(found, np.float32(1), levels), tiles)
        if impulsive and tiles == 1:  # a few impulses in a row look like a burst in any band
            pooled /= np.median(levels[:, ::8] / levels[:, ::8].mean(axis=0), axis=1).clip(
                1, _MOST_IMPULSIVE
            )[:, None]
        pooled = np.ascontiguousarray(((pooled[1:] + pooled[:-1]) / 2).T)
        width, marks = 1, np.zeros((len(pooled) // _BIN_STEPS[0], pooled.shape[1]), bool)
        for bins in _BIN_STEPS:
            pooled, width = _pooled(pooled, bins // width), bins
            hits = pooled[1:] + pooled[:-1] > 2 * _limit(4 * tiles * TILE * bins * channels)
            marks |= _widened(hits).repeat(bins // _BIN_STEPS[0], axis=0)[: len(marks)]
        steps = _widened(marks.repeat(_BIN_STEPS[0], axis=0).T)
        found |= steps.repeat(tiles, axis=0)[: len(found)]
    return found


def _limit(cells: int) -> float:
    """The mean power that so many cells of noise do not reach."""
    independent = INDEPENDENT_SHARE * cells
    return float(FLOOR_ERROR * gammainccinv(independent, _FALSE_ALARM) / independent)


def _pooled(levels: Real, rows: int) -> Real:
    """The mean of each group of rows. A last, short group is filled up with noise."""
    if rows == 1:
        return levels
    if short := -len(levels) % rows:
        levels = np.concatenate([levels, np.ones((short, levels.shape[1]), levels.dtype)])
    return levels.reshape(len(levels) // rows, rows, -1).sum(axis=1) / np.float32(rows)


def _widened(hits: Mask) -> Mask:
    """From tests that each cover two rows, to those rows."""
    rows = np.zeros((len(hits) + 1, hits.shape[1]), bool)
    rows[:-1] = hits
    rows[1:] |= rows[:-1].copy()
    return rows
