"""The step that replaces a window's covariance by its tiles', focused."""

from typing import NamedTuple

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.images import remove_images
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db
from ..kernels.products import mix
from ..kernels.tiles import MOST_CHANNELS
from ..tiles.focusing import Focused, focus
from ..tiles.grid import LEAST_FRAME, Grid, grid_for
from ..tiles.ranks import Tiles, analyse
from .plain import plain_windows
from .settings import Settings

_FALSE_TILE = 1e-5  # rate: the share of empty tiles that are given a source


class Tiled(NamedTuple):
    """What the tiles showed, in the windows that needed them."""

    rows: Integer
    images: Complex  # (rows, P), each channel's ε
    tiles: Tiles
    focused: Focused


class TileMemory:
    """What the tiles of a stream's earlier windows have shown."""

    def forget(self, since: int) -> None:
        """Drop what a slip, which began at this true sample, has made untrue."""


def focus_tiles(
    batch: Batch,
    settings: Settings,
    decimation: float,
    always: Mask | bool,
    memory: TileMemory | None = None,
    starts: Integer | None = None,
) -> Tiled | None:
    """Take out images and ghosts, raise narrow sources, and level the noise by the empty tiles.

    Windows that are plain get no tiles, unless `always`. The taper costs snapshots, so a window
    in which nothing is found keeps its own covariance.

    The windows of a stream come with its `memory`, in order and each once. `starts` (W,) are
    their first samples in true time, at the input's rate.
    """
    if batch.samples.shape[2] < LEAST_FRAME:
        return None
    grid = grid_for(batch.samples.shape[2], settings.sample_rate, decimation)
    (plain, floors), tiled = plain_windows(batch, grid), None
    changed = np.zeros(len(batch), bool)
    if len(rows := np.flatnonzero(always | ~plain)):
        tiled = _tiled(batch, settings, grid, rows)
        focused, floors[rows] = tiled.focused, tiled.focused.floors
        batch.flag(rows[focused.haunted], "ghosts")
        batch.flag(rows[focused.filled], "ceiling")
        changed[rows] = focused.haunted | focused.raised | focused.filled
        batch.covariances[changed] = focused.covariances[changed[rows]]
    most = from_db(settings.noise_tolerance_db / 2) if batch.may_level else np.inf
    unequal = floors.max(axis=1) / most > floors.min(axis=1)
    if (changed := changed | unequal).any():
        batch.level(changed, np.where(unequal[:, None], floors, 1)[changed])
    return tiled


def _tiled(batch: Batch, settings: Settings, grid: Grid, rows: Integer) -> Tiled:
    spectra = grid.spectra(batch.samples, rows)
    in_band = settings.bandwidth is not None  # which was cut without its images
    images = np.zeros(spectra.shape[::2], complex) if in_band else remove_images(spectra)
    # A calibration hides the receiver's own lines, and gives the sensitivity by itself.
    raises = ~batch.flagged("clipped")[rows] & (settings.calibration is None)
    if batch.channels <= MOST_CHANNELS:
        tiles = analyse(spectra, grid, _FALSE_TILE)
        focused = focus(tiles, batch.covariances[rows], raises)
    else:
        values, vectors = batch.eigenvalues[rows], batch.eigenvectors[rows]
        tiles, focused = _focus_strongest(spectra, grid, values, vectors, raises)
    return Tiled(rows, images, tiles, focused)


def _focus_strongest(
    spectra: Complex, grid: Grid, values: Real, vectors: Complex, raises: Mask
) -> tuple[Tiles, Focused]:
    """For a large array: only its strongest eigen-signals are tiled, and the rest stay."""
    windows, frames, channels, length = spectra.shape
    weights = np.repeat(adjoint(vectors[:, :, :MOST_CHANNELS]), frames, axis=0)[:, None]
    projected = mix(spectra.reshape(-1, channels, length), weights, length)
    equal = np.ones((windows, MOST_CHANNELS))
    tiles = analyse(projected.reshape(windows, frames, -1, length), grid, _FALSE_TILE, equal)
    focused = focus(tiles, values[:, None, :MOST_CHANNELS] * np.eye(MOST_CHANNELS), raises)
    matrices = (values + focused.added[:, None])[:, None] * np.eye(channels, dtype=complex)
    matrices[:, :MOST_CHANNELS, :MOST_CHANNELS] = focused.covariances
    covariances, floors = vectors @ matrices @ adjoint(vectors), np.full(values.shape, np.nan)
    return tiles, focused._replace(covariances=covariances, floors=floors)
