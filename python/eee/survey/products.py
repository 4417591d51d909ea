"""Products of intermodulation, which an overdriven receiver makes of the strong signals.

The stronger signals s are taken from the spectra and distorted anew: by s |s|², which is an
amplifier's, and by the signs of I and Q, which hold every product that a limiter makes. A product
is coherent with one of these in its own tiles, and a transmitter is not.
"""

import numpy as np

from ..core.numeric import Integer, Mask, Real, energy, from_db, power
from ..kernels.fourier import fft, inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components

_WEAKER = from_db(-6)  # empirical: a product's power over its parents', at most
_EXPLAINED = 0.3  # empirical: the share of its power that is coherent
_CHANCE = 15.0  # derived: noise explains so many cells' power once in three million times
_FRAMES = (2, 8)  # speed: for a first look, and for proof that it is no carrier close by
_CHANNELS = 2  # speed


def are_products(tiles: TiledBlock, found: Components, owners: Integer, energies: Real) -> Mask:
    """For each transmitter, given its energy (K,) and the owner (n,) of each component."""
    powers = power(found.cells).sum(axis=1)
    real, total = np.zeros(tiles.ranks.shape, bool), np.zeros(len(tiles.ranks))
    products = np.zeros(len(energies), bool)
    for k in np.argsort(-energies):
        rows, own = owners == k, np.zeros_like(real)
        own[found.frames[rows], found.slices[rows]] = True
        levels = np.bincount(found.frames[rows], powers[rows], len(total))
        frames, clear = np.argsort(-levels)[: np.count_nonzero(levels)], own & ~real
        products[k] = (
            levels.sum() < _WEAKER * total[frames].sum()
            and 2 * clear.sum() > own.sum()
            and all(_is_coherent(tiles, frames[:count], real, clear) for count in _FRAMES)
        )
        if not products[k]:
            real |= own
            total += levels
    return products


def _is_coherent(tiles: TiledBlock, frames: Integer, parents: Mask, own: Mask) -> bool:
    """Whether the tiles `own` (F, S) hold, in these frames, what distorting the `parents` gives."""
    if not (own[frames].any() and parents[frames].any()):
        return False
    heard, noise = tiles.spectra[frames, :_CHANNELS].swapaxes(0, 1), tiles.floor[own].mean()
    parents, own = (each[frames].repeat(BINS, axis=1) for each in (parents, own))
    # The spectra are shifted by half the band, which changes every other sample's sign alone.
    s = inverse_fft(heard * parents)
    made = fft(np.array([s * power(s), np.sign(s.view(np.float32)).view(np.complex64)]))
    made, cells = made[..., own].astype(complex), heard[:, own]
    cross, norms = (made.conj() * cells).sum(axis=2), power(made).sum(axis=2) + 1e-30
    is_carrier = np.sort(power(cells[0]))[-3 * len(frames) :].sum() > power(cells[0]).sum() / 2
    if tiles.is_clipped or not is_carrier:
        explained = (power(cross) / norms).sum(axis=1).max()
    elif power(cells).sum() > _WEAKER**3 * energy(s).sum() / s.shape[2]:
        return False  # on a raster of channels, a strong carrier is more likely a transmitter
    else:  # any carrier on a product's frequency is coherent, so its signature must fit too
        explained = (power(cross.sum(axis=1)) / norms.sum(axis=1)).max()
    level = power(cells).mean()
    return bool(explained > max(_CHANCE * level, _EXPLAINED * cells.size * (level - noise)))
