"""A long block of samples as tiles, for the survey.

    live frames ─► spectra ─► images out ─► mixture of channels ─► tiles' ranks ─► background

Unlike a counter's window, the block's slices run from the lowest frequency up, and its channels
are scaled so that their noise has unit power.
"""

from typing import NamedTuple

import numpy as np

from ..conditioning.calibration import Calibration
from ..conditioning.front_end import ConditionedBlock
from ..conditioning.images import remove_images
from ..core.estimate import BIT
from ..core.numeric import Complex, Integer, Mask, Real, median
from ..kernels.fourier import frame_spectra
from ..kernels.tiles import BINS
from .background import over_the_background
from .grid import Grid, grid_for
from .mixing import channel_mixer
from .ranks import analyse

_PROBES = 32  # speed: snapshots that show whether a frame is live


class TiledBlock(NamedTuple):
    """F frames of L bins, or S slices, on P levelled channels or mixtures of them."""

    spectra: Complex  # (F, P, L); bin 0 is at minus half the sample rate
    starts: Integer  # (F,), each frame's first sample
    taper: Real  # (L,), of unit energy
    ranks: Integer  # (F, S)
    values: Real  # (F, S, P), the eigenvalues, descending
    vectors: Complex  # (F, S, P, P), as rows
    floor: Real  # (F, S), the power of noise and distortion
    colourer: Complex  # (channels, P), carries a signature back to the receiver's channels
    is_clipped: bool
    usable: float  # the share of the frames that were not silent, frozen or NaN

    def cells(self, frames: Integer, place: int) -> Complex:
        """The bins (frames, P, 32) of the slice at `place`."""
        return self.spectra[frames, :, place * BINS : (place + 1) * BINS]


def tile_block(
    block: ConditionedBlock,
    sample_rate: float | None,
    frame: int,
    false_alarm: float,
    calibration: Calibration | None = None,
) -> TiledBlock | None:
    """The tiles of a block, or None if it has no live frame on two working channels.

    Parameters
    ----------
    block
        From the front end.
    sample_rate
        In Hz, if it is known.
    frame
        About how many samples a frame should have.
    false_alarm
        The share of empty tiles that get rank 1.
    calibration
        The receiver's noise, by which the channels are whitened.
    """
    grid = grid_for(block.given.shape[1], sample_rate, frame=frame)
    starts = grid.starts[_live_frames(block, grid)]
    if block.working.sum() < 2 or len(starts) == 0:
        return None
    samples = block.samples if len(starts) == len(grid.starts) else _only_live_snapshots(block)

    spectra = _centred_spectra(samples, starts, grid.taper)
    remove_images(spectra)  # a block is long enough to need no memory
    colourer = np.eye(len(block.working), dtype=complex)[:, block.working]
    mixer = channel_mixer(spectra[0], calibration, block.working)
    if mixer is not None:
        spectra = mixer.astype(np.complex64) @ spectra
        colourer = colourer @ np.linalg.pinv(mixer)

    tiles = analyse(spectra, grid, false_alarm)
    noise = float(median(tiles.noise.ravel()))
    is_clipped = bool(block.flags & BIT["clipped"])
    judged = over_the_background(tiles, noise, is_clipped)

    to_unit_noise = (tiles.gains[0] / np.sqrt(noise)).astype(np.float32)
    parts = spectra.view(np.float32)  # twice as quick as a complex product
    parts *= to_unit_noise[:, None]
    return TiledBlock(
        spectra=spectra[0],
        starts=starts,
        taper=grid.taper,
        ranks=judged.ranks,
        values=judged.values,
        vectors=tiles.vectors[0],
        floor=judged.floor,
        colourer=colourer / to_unit_noise,
        is_clipped=is_clipped,
        usable=len(starts) / len(grid.starts),
    )


def _centred_spectra(samples: Complex, starts: Integer, taper: Real) -> Complex:
    """The spectra (1, F, P, L) of the frames of samples (P, N), with 0 Hz in the middle."""
    alternating = taper.copy()
    alternating[1::2] *= -1  # a shift by half the sample rate
    return frame_spectra(samples[None], np.arange(1), starts, alternating)


def _live_frames(block: ConditionedBlock, grid: Grid) -> Mask:
    """Which frames (F,) are mostly live. In eight bits, a few snapshots repeat by chance."""
    length = len(grid.taper)
    probes = grid.starts[:, None] + np.arange(0, length - 1, length // _PROBES)
    snapshots = block.given[:, probes][block.working]
    following = block.given[:, probes + 1][block.working]
    return np.asarray(_is_live(snapshots, following).mean(axis=1) > 0.5)


def _only_live_snapshots(block: ConditionedBlock) -> Complex:
    """The block's samples, with zeros where they are not live, and less the mean of the rest."""
    given = block.given[block.working]
    is_live = _is_live(given, np.roll(given, -1, axis=1))
    mean = block.samples[:, is_live].mean(axis=1, keepdims=True)
    return np.asarray((block.samples - mean) * is_live)


def _is_live(snapshots: Complex, following: Complex) -> Mask:
    """Which snapshots (P, ...) are finite and unlike the next. A muted or frozen stream repeats."""
    differs = (snapshots != following).any(axis=0)
    return np.asarray(differs & np.isfinite(snapshots).all(axis=0))
