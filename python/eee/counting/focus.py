"""The step that replaces each window's covariance by its tiles', focused.

    spectra ─► images out ─► tiles' ranks ─► link, join ─► sources ─► tracks ─► focus

A window by itself has no tracks: its own sources are focused.
"""

from typing import NamedTuple

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.images import remove_images
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, median
from ..kernels.tiles import MOST_CHANNELS
from ..tiles.focusing import Focused, Heard, focus
from ..tiles.grid import LEAST_FRAME, Grid, grid_for
from ..tiles.ranks import Tiles, analyse
from ..tiles.sources import Sources, find_sources
from .plain import plain_windows
from .settings import Settings
from .tile_memory import TileMemory

__all__ = ["TileMemory", "Tiled", "focus_tiles"]

_FALSE_TILE = 1e-5  # rate: the share of empty tiles that are given a source

# A voice channel is plain on a waterfall, though it is a speck in the whole band. But one window
# is little evidence, so it must stand well clear of a receiver's lines and of others' remnants.
_CERTAIN_SNR = from_db(7)  # empirical: in a tile, at one antenna


class Tiled(NamedTuple):
    """What the tiles showed, in the windows that needed them."""

    rows: Integer
    images: Complex  # (rows, P), each channel's ε
    tiles: Tiles
    sources: Sources
    focused: Focused
    floors: Real  # (rows, P): the channels' noise over its median; NaN if too few tiles are empty
    shown: Integer  # (rows,): how many sources were focused


def focus_tiles(
    batch: Batch,
    settings: Settings,
    decimation: float,
    always: Mask | bool,
    memory: TileMemory | None = None,
    starts: Integer | None = None,
) -> Tiled | None:
    """Take out images, spurs and ghosts, raise narrow sources, and level the noise.

    The windows of a stream come with its `memory`, in order and each once. `starts` (W,) are
    their first samples in true time, at the input's rate.

    A window by itself gets no tiles if it is plain, unless `always`. The taper costs snapshots, so
    any window keeps its own covariance if its tiles find nothing to change.
    """
    length = batch.samples.shape[2]
    if length < LEAST_FRAME:
        return None
    grid = grid_for(length, settings.sample_rate, decimation)
    if memory is None:
        is_plain, floors = plain_windows(batch, grid)
        rows = np.flatnonzero(always | ~is_plain)
    else:
        floors, rows = np.empty(batch.scales.shape), np.arange(len(batch))

    tiled, changed = None, np.zeros(len(batch), bool)
    if len(rows):
        tiled = _tiled(batch, settings, grid, decimation, rows, memory, starts)
        focused, floors[rows] = tiled.focused, tiled.floors
        batch.flag(rows[focused.had_ghosts], "ghosts")
        changed[rows] = focused.had_ghosts | focused.raised
        batch.covariances[changed] = focused.covariances[changed[rows]]

    most_spread = from_db(settings.noise_tolerance_db / 2) if batch.may_level else np.inf
    is_unequal = floors.max(axis=1) / most_spread > floors.min(axis=1)
    if (changed := changed | is_unequal).any():
        batch.level(changed, np.where(is_unequal[:, None], floors, 1)[changed])
    return tiled


def _tiled(
    batch: Batch,
    settings: Settings,
    grid: Grid,
    decimation: float,
    rows: Integer,
    memory: TileMemory | None,
    starts: Integer | None,
) -> Tiled:
    spectra = grid.spectra(batch.samples, rows)
    if settings.bandwidth is None:
        images = remove_images(spectra, None if memory is None else memory.images)
    else:  # the band was cut without them
        images = np.zeros((len(rows), batch.channels), complex)
    # A calibration hides the receiver's own lines, and gives the sensitivity by itself.
    is_calibrated = settings.calibration is not None
    if batch.channels <= MOST_CHANNELS:
        tiles = analyse(spectra, grid, _FALSE_TILE)
        sources = find_sources(spectra, tiles, without_spurs=not is_calibrated)
        gains, residuals, quiet = tiles.gains.astype(float), tiles.residual, tiles.quiet
    else:
        values, vectors = batch.eigenvalues[rows], batch.eigenvectors[rows]
        tiles, sources, residuals = _of_strongest(spectra, grid, values, vectors)
        gains, quiet = np.ones(values.shape), np.full(values.shape, np.nan)

    length = batch.samples.shape[2]
    if memory is None or starts is None:
        is_certain = sources.snr > _CERTAIN_SNR
        heard = Heard(residuals, sources.signatures, sources.leading, sources.covered, is_certain)
    else:
        input_rate = grid.sample_rate * decimation
        are_clipped = batch.flagged("clipped")
        heard = memory.follow(
            sources, residuals, starts, length * decimation, input_rate, are_clipped
        )
        memory.note(gains, sources.spurs)
    if is_calibrated:
        heard.certain[:] = False

    levelling = gains[:, :, None] * gains[:, None, :]
    focused = focus(heard, batch.covariances[rows] * levelling, length)
    focused.covariances[:] /= levelling
    floors = quiet / median(quiet)[:, None]
    shown = np.count_nonzero(heard.leading + heard.covered, axis=1)
    return Tiled(rows, images, tiles, sources, focused, floors, shown)


def _of_strongest(
    spectra: Complex, grid: Grid, values: Real, vectors: Complex
) -> tuple[Tiles, Sources, Complex]:
    """The tiles of a large array's strongest eigen-signals, from its eigenpairs.

    The sources and the residuals (W, P, P) are carried back to the channels.
    """
    strongest, rest = vectors[:, :, :MOST_CHANNELS], vectors[:, :, MOST_CHANNELS:]
    projected = adjoint(strongest).astype(np.complex64)[:, None] @ spectra
    tiles = analyse(projected, grid, _FALSE_TILE, np.ones((len(spectra), MOST_CHANNELS)))
    sources = find_sources(projected, tiles, without_spurs=False)
    signatures = sources.signatures @ strongest.swapaxes(1, 2)
    residuals = strongest @ tiles.residual @ adjoint(strongest)
    residuals += (rest * values[:, None, MOST_CHANNELS:]) @ adjoint(rest)
    return tiles, sources._replace(signatures=signatures), residuals
