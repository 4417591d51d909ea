"""A long block of samples as tiles from the lowest frequency up, with noise of unit power."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from ..conditioning.calibration import Calibration, whitener
from ..conditioning.front_end import Block
from ..conditioning.images import remove_images
from ..core.estimate import BIT
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, power
from ..kernels.fourier import frame_spectra
from ..kernels.tiles import BINS, MOST_CHANNELS
from .grid import grid_for
from .ranks import analyse

_PROBES = 32  # speed: snapshots that show whether a frame is live
_BRIDGED = 9  # speed: frames
_QUIET = 0.3  # empirical: the share of a frame's tiles that show its background
_HIGHEST = 3.0  # empirical: over the noise; a higher eigenvalue across the band is a signal
_DISTORTION = from_db(-22)  # empirical: of a clipped signal, what restoring it may leave


class TiledBlock(NamedTuple):
    """F frames of S slices, on P levelled channels or, of a large array, eigen-signals."""

    spectra: Complex  # (F, P, bins); bin 0 is at minus half the sample rate
    starts: Integer  # (F,), each frame's first sample
    taper: Real  # (bins,), of unit energy
    ranks: Integer  # (F, S)
    values: Real  # (F, S, P), descending
    vectors: Complex  # (F, S, P, P), as rows
    floor: Real  # (F, S), the power of noise and distortion
    colourer: Complex  # (channels, P), carries a signature back to the receiver's channels
    is_clipped: bool
    usable: float  # the share of the frames that were not silent, frozen or NaN

    def cells(self, frames: Integer, place: int) -> Complex:
        """(frames, P, 32), of one slice."""
        return self.spectra[frames, :, place * BINS : (place + 1) * BINS]


def tile_block(
    mended: Block,
    sample_rate: float | None,
    frame: int,
    false_alarm: float,
    calibration: Calibration | None = None,
) -> TiledBlock | None:
    """In frames of about `frame` samples. None if too little of the block is usable."""
    samples = mended.given
    grid = grid_for(samples.shape[1], sample_rate, frame=frame)
    length = len(grid.taper)
    places = grid.starts[:, None] + np.arange(0, length - 1, length // _PROBES)
    probes, following = (samples[:, each][mended.working] for each in (places, places + 1))
    # In eight bits a few snapshots repeat by chance.
    starts = grid.starts[_is_live(probes, following).mean(axis=1) > 0.5]
    if mended.working.sum() < 2 or not len(starts):
        return None
    heard = mended.samples
    if len(starts) < len(grid.starts):  # the repeats have pulled the mean aside
        given = samples[mended.working]
        is_live = _is_live(given, np.roll(given, -1, axis=1))
        heard = (heard - heard[:, is_live].mean(axis=1, keepdims=True)) * is_live

    taper = grid.taper.copy()
    taper[1::2] *= -1  # puts 0 Hz in the middle
    spectra = frame_spectra(heard[None], np.arange(1), starts, taper)
    remove_images(spectra)
    colourer = np.eye(len(samples), dtype=complex)[:, mended.working]
    if (mixer := _mixer(spectra[0], calibration, mended.working)) is not None:
        spectra, colourer = mixer.astype(np.complex64) @ spectra, colourer @ np.linalg.pinv(mixer)
    tiles = analyse(spectra, grid, false_alarm)
    noise, edge = np.median(tiles.noise), tiles.edge[0]
    gains = (tiles.gains[0] / np.sqrt(noise)).astype(np.float32)
    spectra = spectra[0].view(np.float32)
    spectra *= gains[:, None]
    values, is_clipped = tiles.values[0] / noise, bool(mended.flags & BIT["clipped"])
    largest = (edge / tiles.noise[0]).min()  # of unit noise
    floor = np.maximum(edge / (noise * largest), _background(values, is_clipped))
    if is_clipped:
        floor = np.maximum(floor, _DISTORTION / largest * values[..., 0])
    is_source = tiles.own[0] > (noise * largest * floor)[..., None]
    ranks = np.minimum(tiles.ranks[0], is_source.sum(axis=2))
    # A source at the limit comes and goes. Between two frames that show it, half as much will do.
    following = np.take_along_axis(tiles.own[0], ranks[..., None], 2)[..., 0] / (noise * largest)
    is_between = grey_closing(ranks, (_BRIDGED, 1)) > ranks
    ranks += is_between & (following > np.maximum(floor / 2, 4 * _HIGHEST))
    return TiledBlock(
        spectra.view(np.complex64),
        starts,
        grid.taper,
        ranks,
        values,
        tiles.vectors[0],
        floor,
        colourer / gains,
        is_clipped,
        len(starts) / len(grid.starts),
    )


def _is_live(snapshots: Complex, following: Complex) -> Mask:
    """Which snapshots (P, ...) are finite and unlike the next. A muted or frozen stream repeats."""
    return (snapshots != following).any(axis=0) & np.isfinite(snapshots).all(axis=0)


def _background(values: Real, is_clipped: bool) -> Real:
    """Each frame's floor (F, 1) in its noisiest direction.

    An impulse, a step in gain and what is left of clipping all raise some directions across the
    whole band. A greater rise is a signal that fills the band, and the next eigenvalue is taken.
    """
    _, slices, channels = values.shape
    some = values[:, :: slices // 128 + 1]
    quiet = np.partition(some, place := int(_QUIET * some.shape[1]), axis=1)[:, place]
    peaks = values[..., 0].max(axis=1, keepdims=True) * is_clipped
    is_brief = grey_opening(quiet, (3, 1), mode="mirror") < _HIGHEST
    is_noise = quiet < np.maximum(np.where(is_brief, 4 * _HIGHEST, _HIGHEST), _DISTORTION * peaks)
    level = (quiet * is_noise).max(axis=1, keepdims=True) / (1 + np.sqrt(channels / BINS))
    return np.maximum(level, _DISTORTION**2 / 4 * peaks)


def _mixer(spectra: Complex, calibration: Calibration | None, working: Integer) -> Complex | None:
    """What whitens the channels with a calibration, and makes fewer of too many."""
    channels, mixer = spectra.shape[1], None
    if calibration is None and channels <= MOST_CHANNELS:
        return None
    cells = spectra[:: len(spectra) // 8 + 1].swapaxes(0, 1).reshape(channels, -1, BINS)
    powers = power(cells).sum(axis=(0, 2))
    quiet = cells[:, powers <= np.median(powers)].reshape(channels, -1).astype(complex)
    noise = quiet @ adjoint(quiet)
    mixer = np.diag(noise.diagonal().real ** -0.5)
    if calibration is not None:
        # A strong spur fills the calibration, but not the quiet tiles: it may fit them worse.
        choices = mixer, whitener(calibration, working)
        mixer = min(choices, key=lambda each: np.linalg.cond(each @ noise @ adjoint(each)))
    mixer = mixer / np.abs(mixer).max()
    if channels > MOST_CHANNELS:  # each tile weighs alike, so that weak transmitters are kept too
        units = mixer @ (cells / np.sqrt(powers + 1e-30)[:, None]).reshape(channels, -1)
        mixer = adjoint(np.linalg.eigh(units @ adjoint(units))[1][:, -MOST_CHANNELS:]) @ mixer
    return mixer
