"""The mixture of a block's channels that is tiled: whitened, and no more than a tile can hold."""

import numpy as np

from ..conditioning.calibration import Calibration, whitener
from ..core.numeric import Complex, Mask, adjoint, power
from ..kernels.tiles import BINS, MOST_CHANNELS, TINY

_SAMPLED = 8  # speed: the mixture is chosen from at most so many frames


def channel_mixer(
    spectra: Complex, calibration: Calibration | None, working: Mask
) -> Complex | None:
    """The matrix (at most MOST_CHANNELS, P) by which to multiply spectra (F, P, L).

    The P channels are those of the receiver that are `working`. None if they can stay as they are.
    """
    frames, channels, _ = spectra.shape
    if calibration is None and channels <= MOST_CHANNELS:
        return None
    some_frames = spectra[:: frames // _SAMPLED + 1]
    tiles = some_frames.swapaxes(0, 1).reshape(channels, -1, BINS)
    tile_powers = power(tiles).sum(axis=(0, 2))

    quieter_half = tiles[:, tile_powers <= np.median(tile_powers)]
    mixer = _whitening(quieter_half.reshape(channels, -1), calibration, working)
    if channels <= MOST_CHANNELS:
        return mixer

    # Each tile weighs alike, so that the directions of weak transmitters are kept too.
    equalised = tiles / np.sqrt(tile_powers + TINY)[:, None]
    whitened = mixer @ equalised.reshape(channels, -1)
    _, ascending = np.linalg.eigh(whitened @ adjoint(whitened))
    return adjoint(ascending[:, -MOST_CHANNELS:]) @ mixer


def _whitening(quiet_bins: Complex, calibration: Calibration | None, working: Mask) -> Complex:
    """The matrix (P, P) that best whitens these bins (P, N). Its largest element has size 1."""
    quiet_bins = quiet_bins.astype(complex)
    noise = quiet_bins @ adjoint(quiet_bins)
    best = np.diag(noise.diagonal().real ** -0.5)
    if calibration is not None:
        # A strong spur fills the calibration, but not the quiet tiles: it may fit them worse.
        choices = best, whitener(calibration, working)
        best = min(choices, key=lambda each: np.linalg.cond(each @ noise @ adjoint(each)))
    return best / np.abs(best).max()
