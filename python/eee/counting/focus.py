"""The step that replaces a window's covariance by its tiles', focused."""

from typing import NamedTuple

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.images import image_gains, remove_images
from ..core.hermitian import eigenvalues, noise_spread
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, rows_of
from ..kernels.products import mix
from ..tiles.focusing import Focused, focus
from ..tiles.grid import LEAST_FRAME, Grid, grid_for
from ..tiles.ranks import MOST_CHANNELS, Tiles, analyse
from .settings import Settings

_FALSE_TILE = 1e-5  # rate: the share of empty tiles that are given a source
_FLAT = 1.05  # speed: beyond the spread of white noise's eigenvalues
_NOTABLE = 0.75  # derived: an eigenvalue that falls by less was within the tolerance


class Tiled(NamedTuple):
    """What the tiles showed, in the windows that needed them."""

    rows: Integer
    images: Complex  # (rows, P), each channel's ε
    tiles: Tiles
    focused: Focused


def focus_tiles(batch: Batch, settings: Settings, decimation: float, always: bool) -> Tiled | None:
    """Take out images and ghosts, raise narrow sources, and level the noise by the empty tiles.

    The taper costs snapshots, so a window in which nothing is found keeps its own covariance.
    """
    length = batch.samples.shape[2]
    rows = np.flatnonzero(always | ~_plainly_one_or_none(batch))
    if length < LEAST_FRAME or not len(rows):
        return None
    grid = grid_for(length, settings.sample_rate, decimation)
    spectra = grid.spectra(rows_of(batch.samples, rows))
    images = image_gains(spectra) * (settings.bandwidth is None)
    remove_images(spectra, images)
    values, vectors = batch.eigenvalues[rows], batch.eigenvectors[rows]
    # A calibration hides the receiver's own lines, and gives the sensitivity by itself.
    raises = ~batch.flagged("clipped")[rows] & (settings.calibration is None)
    if batch.channels <= MOST_CHANNELS:
        tiles = analyse(spectra, grid, _FALSE_TILE)
        focused = focus(tiles, raises)
    else:
        tiles, focused = _focus_strongest(spectra, grid, values, vectors, raises)

    after = eigenvalues(focused.covariances) - focused.added[:, None]
    haunted = (after < _NOTABLE * values)[:, 1:].any(axis=1) & (values[:, 1] > 0)
    batch.flag(rows[haunted], "ghosts")
    if (found := haunted | focused.raised).any():
        batch.set_covariances(rows[found], focused.covariances[found])
    if batch.may_level:
        spread = np.ptp(np.log(np.nan_to_num(focused.floors, nan=1)), axis=1)
        if (unequal := spread > np.log(from_db(settings.noise_tolerance_db)) / 2).any():
            batch.replace_rows(
                rows[unequal], batch.levelled(rows[unequal], focused.floors[unequal])
            )
    return Tiled(rows, images, tiles, focused)


def _plainly_one_or_none(batch: Batch) -> Mask:
    """White noise, and at most one eigenvalue well above it."""
    values, snapshots = batch.eigenvalues, np.maximum(batch.snapshots, 4 * batch.channels)
    flat = values < _FLAT * values[:, -1:] * noise_spread(batch.channels, snapshots)[:, None]
    return flat[:, 1] & (flat[:, 0] | (values[:, 0] > 4 * values[:, -1]))


def _focus_strongest(
    spectra: Complex, grid: Grid, values: Real, vectors: Complex, raises: Mask
) -> tuple[Tiles, Focused]:
    """For a large array: only its strongest eigen-signals are tiled, and the rest stay."""
    windows, frames, channels, length = spectra.shape
    weights = np.repeat(adjoint(vectors[:, :, :MOST_CHANNELS]), frames, axis=0)[:, None]
    projected = mix(spectra.reshape(-1, channels, length), weights, length)
    equal = np.ones((windows, MOST_CHANNELS))
    tiles = analyse(projected.reshape(windows, frames, -1, length), grid, _FALSE_TILE, equal)
    focused = focus(tiles, raises)
    matrices = (values + focused.added[:, None])[:, None] * np.eye(channels, dtype=complex)
    matrices[:, :MOST_CHANNELS, :MOST_CHANNELS] = focused.covariances
    covariances, floors = vectors @ matrices @ adjoint(vectors), np.full(values.shape, np.nan)
    return tiles, focused._replace(covariances=covariances, floors=floors)
