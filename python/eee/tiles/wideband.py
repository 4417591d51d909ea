"""The sources of a signal that is wide for its array, such as sound on microphones.

Such a source's signature is another at every frequency, so no one covariance holds it in one
dimension. But a tile does, if it is narrow enough for the delays. So the window is one frame,
which makes its tiles as narrow as they can be, and a room's echoes become ghosts that they fit.

Focusing turns the k-th source of every tile onto axis k, and averages over the tiles.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, power
from ..kernels.tiles import BINS, MOST_CHANNELS
from .arrivals import group_by_delays
from .grid import grid_for
from .ranks import Tiles, analyse

_FALSE_TILE = 1e-5  # rate: the share of empty tiles that are given a source
_CLEAR = 5.0  # empirical: times the edge; one such tile proves a source
_OWN_SHARE = 0.5  # empirical: of an eigenvalue; if the fit of ghosts leaves less, it is a ghost
_LEAST_TILES = 0.5  # derived: a majority
_RAISED = 3.0  # derived: times the noise; clear of the estimator's tolerance by its margin
_COMPLEX = 3.0  # empirical: times what noise gives; beyond it the signatures are not real

# The grid of a radio window this much slower lets a signature turn as far as the fit can follow.
_ANY_DELAY = 1e-6  # derived


class Baseband(NamedTuple):
    """Complex samples that hold the positive frequencies of real ones, or a band of those."""

    samples: Complex  # (P, N)
    centre: float  # the frequency that is now at 0, in cycles a real sample
    decimation: float  # real samples for each of these


class Wideband(NamedTuple):
    eigenvalues: Real  # (P,), focused and descending; those of noise are equal
    has_delays: bool  # the signatures are not real, so a plain covariance counts too many
    clear: int  # the sources that some tile proves
    dimensions: int  # the channels that were tiled


def positive_half(samples: Real) -> Baseband:
    """The analytic signal of (P, N) real samples, at half their rate and with their power."""
    half = samples.shape[1] // 4 * 2
    spectra = np.fft.rfft(samples[:, : 2 * half])[:, :half]
    shifted = np.fft.ifft(np.fft.ifftshift(spectra, axes=1)) / np.sqrt(2)
    return Baseband(shifted.astype(np.complex64), centre=0.25, decimation=2.0)


def focus_wideband(band: Baseband) -> Wideband:
    """Of at least `LEAST_FRAME` samples. A large array is tiled on some of its channels."""
    channels, length = band.samples.shape
    chosen = np.linspace(0, channels - 1, min(channels, MOST_CHANNELS)).round().astype(int)
    grid = grid_for(length, None, _ANY_DELAY, frame=length)
    spectra = grid.spectra(band.samples[None, chosen])
    tiles = analyse(spectra, grid, _FALSE_TILE)

    is_source = _sources_in(tiles)  # (S, P)
    levels = (tiles.own / tiles.floor[..., None])[0, 0].astype(float)
    excess = (levels - 1) * is_source
    is_clear = is_source & (tiles.own > _CLEAR * tiles.edge[..., None])[0, 0]
    has_delays = _has_delays(tiles)
    if has_delays and not is_clear[:, 1:].any():
        # Sources that share no frequency are each the first in their own tiles.
        peaks = _peaks(tiles, is_clear[:, 0])
        frequencies = band.centre + _centroids(spectra[0, 0])[peaks] / band.decimation
        longest = band.decimation * grid.slices / 2
        groups = group_by_delays(tiles.vectors[0, 0, peaks, 0], frequencies, longest)
        excess[peaks, 0], excess[peaks, groups] = 0, excess[peaks, 0]
        is_clear[peaks, groups] = True

    focused = np.ones(channels)
    focused[: len(chosen)] += excess.mean(axis=0)
    proven = np.flatnonzero(is_clear.any(axis=0))
    focused[proven] = np.maximum(focused[proven], _RAISED)
    eigenvalues = np.sort(focused)[::-1] * float(np.median(tiles.noise))
    return Wideband(eigenvalues, has_delays, len(proven), len(chosen))


def _sources_in(tiles: Tiles) -> Mask:
    """Which eigenvalues (S, P) of each tile are sources.

    Late echoes are more than the fit can take out. But it takes most of what they add, and hardly
    anything of a source. So the k-th eigenvalue is a source only if that is so in most tiles.
    """
    values, own, edge = tiles.values[0, 0], tiles.own[0, 0], tiles.edge[0, 0, :, None]
    is_in_rank = np.arange(values.shape[1]) < tiles.ranks[0, 0, :, None]
    is_own = is_in_rank & (own > _OWN_SHARE * values)
    mostly = is_own.sum(axis=0) > _LEAST_TILES * (values > edge).sum(axis=0)
    return is_own & np.logical_and.accumulate(mostly)


def _has_delays(tiles: Tiles) -> bool:
    """Whether the sources' signatures are complex. Sensors that hear all at once have real ones.

    The conjugate of a real signature stays in the signal subspace. From n snapshots, noise moves
    a share 2 λ_i λ_j / (n (λ_i - λ_j)²) of eigenvector i's conjugate into the weaker dimension j.
    """
    occupied = np.flatnonzero(tiles.ranks[0, 0])
    if not len(occupied):
        return False
    values = tiles.values[0, 0, occupied].astype(float)
    vectors, ranks = tiles.vectors[0, 0, occupied], tiles.ranks[0, 0, occupied]
    is_signal = np.arange(values.shape[1]) < ranks[:, None]
    tile, i, j = np.nonzero(is_signal[:, :, None] & ~is_signal[:, None, :])
    strong, weak = values[tile, i], np.maximum(values[tile, j], tiles.floor[0, 0, occupied[tile]])
    moved = strong * power(vectors @ vectors.swapaxes(1, 2))[tile, i, j]
    gaps = np.maximum(1 - weak / strong, 1 / tiles.grid.freedom)
    by_chance = 2 * weak / (tiles.grid.freedom * gaps**2)
    return bool((np.bincount(tile, moved) / np.bincount(tile, by_chance)).mean() > _COMPLEX)


def _peaks(tiles: Tiles, among: Mask) -> Integer:
    """The tiles that are stronger than both neighbours, strongest first. The others may leak."""
    levels = tiles.values[0, 0, :, 0]
    peaks = np.flatnonzero(among & (levels >= np.roll(levels, 1)) & (levels > np.roll(levels, -1)))
    return peaks[np.argsort(-levels[peaks])]


def _centroids(spectra: Complex) -> Real:
    """Where the power of each tile lies, in cycles a sample, from spectra (P, L)."""
    powers = power(spectra).sum(axis=0, dtype=float).reshape(-1, BINS) + np.finfo(float).tiny
    frequencies = np.fft.fftfreq(spectra.shape[1]).reshape(-1, BINS)
    return (powers * frequencies).sum(axis=1) / powers.sum(axis=1)
