"""Each tile's rank and signal subspace. `kernels.ranks` has the fit."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels.ranks import fit_ranks
from ..kernels.tiles import tile_covariances, tile_eigenpairs
from .grid import Grid
from .noise import channel_gains, tile_levels

LEAST_QUIET = 16  # derived: tiles that give each channel's noise to 0.2 dB


class Tiles(NamedTuple):
    """The tiles of W windows, with F frames of S slices, after the channels have been levelled."""

    grid: Grid
    gains: Real  # (W, P), the amplitudes that level the noise
    covariances: Complex  # (W, F, P, P, S), not levelled
    values: Real  # (W, F, S, P), descending
    vectors: Complex  # (W, F, S, P, P), as rows; the first `ranks` span the sources
    noise: Real  # (W, F, S)
    edge: Real  # (W, F, S), what the eigenvalues of noise and distortion reach
    ranks: Integer  # (W, F, S), at most P - 1
    own: Real  # (W, F, S, P): of each eigenvalue, what the stronger ones leave unexplained
    turns: Real  # (W, F, S, 2): radians that the signatures turn across the tile, in f and in t
    explained: Complex  # (W, F, P, P): what sources and ghosts add to the sum of a frame's tiles
    floor: Real  # (W, F, S), the noise with distortion
    residual: Complex  # (W, P, P), the tiles' levelled mean covariance, less sources and ghosts
    quiet: Real  # (W, P), unlevelled mean power in the tiles of rank 0; NaN if there are too few


def analyse(spectra: Complex, grid: Grid, false_alarm: float, gains: Real | None = None) -> Tiles:
    """Of spectra (W, F, P, L) from `grid.spectra`.

    `false_alarm` is the share of empty tiles that get rank 1. `gains` are measured unless given.
    """
    windows, frames, channels, length = spectra.shape
    flat = spectra.reshape(-1, channels, length)

    def framed(each: Real) -> Real:
        return each.reshape(windows, frames, *each.shape[1:])

    covariances = tile_covariances(flat)
    gains = channel_gains(framed(covariances)) if gains is None else gains.astype(np.float32)
    repeated = np.repeat(gains, frames, axis=0)
    values, vectors = tile_eigenpairs(covariances, repeated)
    powers = np.einsum("bpps->bps", covariances.real) * repeated[..., None] ** 2
    levels = tile_levels(framed(values), framed(powers), grid, false_alarm)
    ranks, own, slopes, explained = fit_ranks(
        *(flat, repeated, values, vectors, levels.reshape(3, -1, grid.slices)),
        *(grid.in_time, grid.in_frequency, grid.freedom),
    )
    turns = slopes * (2 * grid.most_turns).astype(np.float32)
    total = framed(covariances).sum(axis=(1, 4)) * gains[:, :, None] * gains[:, None, :]
    residual = (total - framed(explained).sum(axis=1)) / (frames * grid.slices)
    is_empty = framed(ranks) == 0
    empty = is_empty.sum(axis=(1, 2))
    quiet = np.einsum("wfs,wfpps->wp", is_empty, framed(covariances).real)
    quiet = quiet / np.where(empty < LEAST_QUIET, np.nan, empty)[:, None]
    return Tiles(
        grid,
        gains,
        *map(framed, (covariances, values, vectors)),
        *levels[::2],
        *map(framed, (ranks, own, turns, explained)),
        floor=levels[1],
        residual=residual,
        quiet=quiet,
    )
