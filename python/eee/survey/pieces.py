"""Regions, cut apart at the valleys of their spectra, and what is measured of each piece."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from ..core.numeric import Complex, Integer, Mask, Real, from_db
from ..kernels.fourier import inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components

POOL = 4  # speed: a transform's bins in one of a piece's spectrum, which is about 1.2 kHz wide
STEPS = 14  # derived: of an envelope in a frame; 16 less the two in the taper's ends
SPUR = from_db(-30)  # empirical: channels on one mast differ by less

_VALLEY = from_db(13)  # empirical: between two channels, under the weaker one's peak
_EDGE = from_db(-13)  # empirical: of a main lobe, under its peak
_DEEPEST_FADE = 0.01  # empirical: of its power while it is keyed
_ON = 3.0  # empirical: standard deviations of the noise
_TRUST = 0.01  # empirical: the weight of a signature that was measured beside another


@dataclass(frozen=True)
class Pieces:
    """One row a piece. All are sums over its components, so that pieces are joined by adding.

    Attributes
    ----------
    spectra, envelopes, noise
        Its energy by frequency, less the noise; its power (K, frames × STEPS); and the noise's
        share of that (K, frames).
    covariances, covariance_noise
        Σ energy × a aᴴ over its signatures a, flattened, and what noise adds to each eigenvalue.
    tiles, ranks, lone_energy
        How many tiles it is in, the sum of their ranks, and its energy in those of rank one.
    shared
        (K, K): the tiles in which two pieces are different transmitters.
    """

    spectra: Real
    envelopes: Real
    noise: Real
    covariances: Complex
    covariance_noise: Real
    spread_energy: Real
    tiles: Real
    ranks: Real
    lone_energy: Real
    shared: Real

    def __len__(self) -> int:
        return len(self.tiles)

    def joined(self, groups: Integer) -> "Pieces":
        """Piece k becomes part of piece `groups[k]`, or is dropped if that is -1."""
        adding = (np.arange(groups.max() + 1)[:, None] == groups).astype(np.float32)
        added = {each.name: adding @ getattr(self, each.name) for each in fields(self)}
        return Pieces(**{**added, "shared": adding @ added["shared"].T})

    @cached_property
    def energy(self) -> Real:
        return np.maximum(self.spectra.sum(axis=1), 1e-9)

    @cached_property
    def snr(self) -> Real:
        """In its beam, over all its tiles."""
        return self.energy / (BINS * self.noise.sum(axis=1))

    @cached_property
    def is_hidden(self) -> Mask:
        """Whether it is mostly heard together with others."""
        return self.lone_energy < self.energy / 2

    @cached_property
    def densities(self) -> Real:
        """The spectra, smoothed so that a carrier does not tower over a voice."""
        return np.maximum(uniform_filter1d(self.spectra, 4, axis=1, mode="wrap"), np.float32(1e-9))

    @cached_property
    def lobes(self) -> tuple[Integer, Integer]:
        """The first bin of each one's main lobes, and the bin after their last."""
        inside = self.densities >= _EDGE * self.densities.max(axis=1, keepdims=True)
        return inside.argmax(axis=1), inside.shape[1] - inside[:, ::-1].argmax(axis=1)

    @cached_property
    def powers(self) -> Real:
        """The envelopes less the noise."""
        return self.envelopes - self.noise.repeat(STEPS, axis=1)

    @cached_property
    def keyed(self) -> Mask:
        """When each is on, shaped like the envelopes."""
        smooth = uniform_filter1d(self.powers, 3, axis=1)
        squares = np.square(smooth, dtype=float).sum(axis=1)
        level = (squares / (np.abs(smooth).sum(axis=1) + 1e-9))[:, None]
        cells = 6 * self.tiles / np.count_nonzero(self.noise, axis=1)  # two a step in each tile
        chance = _ON * self.noise.repeat(STEPS, axis=1) / np.sqrt(cells)[:, None]
        # Within a frame some power leaks into a pause, so there the edge is at half the amplitude.
        edge = np.maximum(
            maximum_filter1d(smooth, 2 * STEPS + 1, axis=1) / 4, _DEEPEST_FADE * level
        )
        return smooth > np.maximum(edge, np.minimum(chance, level / 2))


def cut_at_valleys(found: Components, slices: int) -> Components:
    """Channels on one mast have one signature, so a region may hold several.

    A component that is cut in two becomes two rows, each with zeros for the other's cells.
    """
    count, keys = found.regions.max() + 1, found.regions * slices + found.slices
    spectra = sums(
        keys, count * slices, _pooled(found.cells.view(np.float32) ** 2, 2 * POOL)
    ).reshape(count, -1)
    noise = POOL * np.bincount(keys, found.noise, count * slices).reshape(count, -1)
    floors = noise.sum(axis=1) / np.count_nonzero(noise, axis=1)
    cuts = np.zeros(spectra.shape, bool)
    cuts[:, 0] = True
    firsts, lasts = (
        BINS // POOL * each
        for each in ((noise > 0).argmax(axis=1), slices - (noise > 0)[:, ::-1].argmax(axis=1))
    )
    for k in np.flatnonzero(spectra.max(axis=1) > _VALLEY * floors).tolist():
        level = np.maximum(np.convolve(spectra[k, firsts[k] : lasts[k]], (0.5, 0.5)), floors[k])
        level[0] = level[-1] = floors[k]
        least = SPUR * level.max()
        banks = np.minimum(np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1])
        if (banks > np.maximum(_VALLEY * level, least)).any():
            peaks = find_peaks(np.log(level), np.log(least), prominence=np.log(_VALLEY))[0]
            for low, high in pairwise(peaks):
                cuts[k, firsts[k] + low + level[low:high].argmin()] = True
    if not cuts[:, 1:].any():
        return found
    labels = (cuts.cumsum() - 1).reshape(count * slices, -1)[keys]
    rows, columns = np.nonzero(np.diff(labels, prepend=-1))
    found, regions = found[rows], labels[rows, columns]
    divided = np.flatnonzero(labels[rows, 0] != labels[rows, -1])
    own = labels[rows[divided]] == regions[divided, None]
    found.cells[divided] *= own.repeat(POOL, axis=1)
    found.noise[divided] *= own.mean(axis=1)
    return replace(found, regions=np.unique(regions, return_inverse=True)[1])


def measure_pieces(found: Components, tiles: TiledBlock) -> Pieces:
    """One for each region."""
    (frames, slices), taper = tiles.ranks.shape, tiles.taper
    regions, count, width = found.regions, found.regions.max() + 1, found.cells.shape[1]
    spectra = _pooled(found.cells.view(np.float32) ** 2, 2 * POOL)
    is_own = spectra > 0
    spectra -= is_own * (width * found.noise / np.maximum(is_own.sum(axis=1), 1))[:, None]
    energy = np.maximum(spectra.sum(axis=1), 1e-9)

    # Transformed back, a tile's cells are its samples in time.
    keys = regions * frames + found.frames
    envelopes = sums(keys, count * frames, inverse_fft(found.cells).view(np.float32) ** 2)
    gains = len(taper) * taper[:: len(taper) // width] ** 2
    envelopes = _pooled(envelopes[:, 4:-4] / (2 * width * gains[2:-2].repeat(2)), 4)

    trust = np.where(found.ranks == 1, np.float32(1), np.float32(_TRUST))
    weighted = found.signatures * (trust * energy)[:, None]
    outer = (weighted[:, :, None] * found.signatures.conj()[:, None]).reshape(len(regions), -1)
    return Pieces(
        sums(regions * slices + found.slices, count * slices, spectra).reshape(count, -1),
        envelopes.reshape(count, -1),
        sums(keys, count * frames, found.noise).reshape(count, -1),
        sums(regions, count, outer),
        np.bincount(regions, trust * found.noise),
        np.bincount(regions, energy * found.spreads * (found.ranks == 1)),
        np.bincount(regions).astype(float),
        np.bincount(regions, found.ranks),
        np.bincount(regions, energy * (found.ranks == 1)),
        _meetings(found, count, frames, slices),
    )


def step_edges(starts: Integer, length: int) -> Real:
    """The samples between the steps of an envelope, for frames of `length` at `starts`."""
    inner = (starts[:, None] + length * (np.arange(STEPS) + 0.75) / 16).ravel()[1:]
    return np.maximum.accumulate(np.r_[starts[0], inner, starts[-1] + length])


def sums(groups: Integer, count: int, rows: Any) -> Any:
    """Row k is the sum of the `rows` whose group is k."""
    ones, columns = np.ones(len(groups), np.float32), np.arange(len(groups) + 1)
    return sparse.csc_matrix((ones, groups, columns), (count, len(groups))) @ rows


def _meetings(found: Components, count: int, frames: int, slices: int) -> Real:
    """In how many tiles each two regions are different layers."""
    grid = np.full((found.layers.max() + 1, frames, slices), -1)
    grid[found.layers, found.frames, found.slices] = found.regions
    shared = np.zeros((count, count))
    for one, other in combinations(grid, 2):
        both = (one >= 0) & (other >= 0)
        shared += np.bincount(one[both] * count + other[both], minlength=count**2).reshape(
            count, -1
        )
    return shared + shared.T


def _pooled(rows: Real, size: int) -> Real:
    return (rows.reshape(-1, size) @ np.ones(size, np.float32)).reshape(len(rows), -1)
