"""Products of intermodulation, which an overdriven receiver makes of the strong signals.

The stronger signals s are taken from the spectra and distorted anew: by s |s|², as an amplifier
does, and by the signs of I and Q, which hold every product that a limiter makes. A product is
coherent with one of these in its own tiles, and a transmitter is not.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, energy, from_db, power
from ..kernels.fourier import fft, inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components

_WEAKER = from_db(-6)  # empirical: a product's power over its parents', at most
_EXPLAINED = 0.3  # empirical: the share of a product's power that is coherent
_EXPLAINED_BY_CHANCE = 15.0  # rate: noise explains so many cells' power once in three million times
_FRAMES = (2, 8)  # speed: for a first look, and for proof that it is no carrier close by
_CHANNELS = 2  # speed: that are distorted anew


def are_products(tiles: TiledBlock, found: Components, owners: Integer, energies: Real) -> Mask:
    """For each transmitter, given its energy (K,) and the owner (n,) of each component."""
    component_energies = energy(found.cells)
    is_product = np.zeros(len(energies), bool)
    # From the strongest down, these gather the transmitters that are real.
    parent_tiles = np.zeros(tiles.ranks.shape, bool)
    parent_levels = np.zeros(len(tiles.ranks))
    for k in np.argsort(-energies):
        rows = np.flatnonzero(owners == k)
        own_tiles = np.zeros_like(parent_tiles)
        own_tiles[found.frames[rows], found.slices[rows]] = True
        levels = np.bincount(found.frames[rows], component_energies[rows], len(parent_levels))
        frames = np.argsort(-levels)[: np.count_nonzero(levels)]  # its strongest first
        clear_tiles = own_tiles & ~parent_tiles

        is_weak = levels.sum() < _WEAKER * parent_levels[frames].sum()
        is_mostly_clear = 2 * np.count_nonzero(clear_tiles) > np.count_nonzero(own_tiles)
        if is_weak and is_mostly_clear:
            is_product[k] = all(
                _is_coherent(tiles, frames[:count], parent_tiles, clear_tiles) for count in _FRAMES
            )
        if not is_product[k]:
            parent_tiles |= own_tiles
            parent_levels += levels
    return is_product


def _is_coherent(tiles: TiledBlock, frames: Integer, parent_tiles: Mask, own_tiles: Mask) -> bool:
    """Whether in these frames `own_tiles` (F, S) hold what distorting the `parent_tiles` gives."""
    if not (own_tiles[frames].any() and parent_tiles[frames].any()):
        return False
    heard = tiles.spectra[frames, :_CHANNELS].swapaxes(0, 1)  # (channels, frames, cells)
    parent_spectra = heard * parent_tiles[frames].repeat(BINS, axis=1)
    is_own = own_tiles[frames].repeat(BINS, axis=1)
    cells = heard[:, is_own]
    cell_powers = power(cells)

    # Any carrier on a product's frequency is coherent with it, so there more is asked for.
    is_doubtful = not tiles.is_clipped and _is_carrier(cell_powers[0], len(frames))
    made = _distorted(parent_spectra)[..., is_own].astype(complex)  # (2, channels, own cells)
    overlaps = (made.conj() * cells).sum(axis=2)
    norms = energy(made) + 1e-30
    if is_doubtful:  # one gain for all the channels, so that its signature must fit too
        explained = (power(overlaps.sum(axis=1)) / norms.sum(axis=1)).max()
    else:
        explained = (power(overlaps) / norms).sum(axis=1).max()

    level, noise = cell_powers.mean(), tiles.floor[own_tiles].mean()
    is_significant = explained > _EXPLAINED_BY_CHANCE * level
    return bool(is_significant and explained > _EXPLAINED * cells.size * (level - noise))


def _is_carrier(cell_powers: Real, frames: int) -> bool:
    """Whether three cells a frame hold most of the power."""
    return bool(np.sort(cell_powers)[-3 * frames :].sum() > cell_powers.sum() / 2)


def _distorted(spectra: Complex) -> Complex:
    """(2, ...): the spectra of these signals after an amplifier, and after a limiter."""
    # The spectra are shifted by half the band, which only changes every other sample's sign.
    signals = inverse_fft(spectra)
    distorted = np.empty((2, *signals.shape), np.complex64)
    np.multiply(signals, power(signals), out=distorted[0])
    np.sign(signals.view(np.float32), out=distorted[1].view(np.float32))
    return fft(distorted, overwrite=True)
