"""The sources of a signal that is wide for its array, such as sound on microphones.

Such a source's signature is another at every frequency, so no one covariance holds it in one
dimension. But a tile does, if it is narrow enough for the delays. So the window is one frame,
which makes its tiles as narrow as they can be, and a room's echoes become ghosts that they fit.
Where even those tiles are too wide, the strongest source's delays are first taken out.

Focusing turns the k-th source of every tile onto axis k, and averages over the tiles.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import fftfreq, ifft, rfft

from ..core.hermitian import eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, power
from ..estimators.information import sphericity
from ..kernels.tiles import BINS, MOST_CHANNELS, ROUNDING, TINY
from .arrivals import group_by_delays
from .focusing import RAISED
from .ghosts import MOST_FITTED
from .grid import LEAST_FRAME, Grid, grid_for
from .ranks import Tiles, analyse

_FALSE_TILE = 1e-5  # rate: the share of empty tiles that are given a source
_CLEAR = 5.0  # empirical: times the edge; one such tile proves a source
_OWN_SHARE = 0.5  # empirical: of an eigenvalue; if the fit of ghosts leaves less, it is a ghost
_LEAST_TILES = 0.2  # empirical: a source is its own in 0.2 of its tiles or more, and a ghost in few
_GHOSTLY = 0.1  # empirical: of the occupied tiles; brief sounds pass for ghosts in fewer
_GROWTH = 2.5  # derived: half way between 1 for a source, and 4 for a ghost
_MOST_PAIRS = 256  # speed: of tiles, in which that growth is measured
_COMPLEX = 3.0  # empirical: times what noise gives; beyond it the signatures are not real
_EASY_TURN = 0.5  # speed: radians; half of what the fit of ghosts can follow

# The grid of a radio window this much slower lets a signature turn as far as the fit can follow.
_ANY_DELAY = 1e-6  # derived


class WideFrame(NamedTuple):
    """The spectra of a window as one tapered frame, which hold only positive frequencies."""

    samples: Real | Complex  # (P, N)
    spectra: Complex  # (P, L), in the order of the FFT
    grid: Grid
    centre: float  # the frequency of bin 0, in cycles a real sample
    width: float  # that of all the bins

    @classmethod
    def of_real(cls, samples: Real) -> "WideFrame":
        """From (P, N) samples, at least twice `LEAST_FRAME`."""
        grid = _grid(samples.shape[1] // 2)
        bins, start = len(grid.taper), 2 * int(grid.starts[0])
        taper = np.interp(np.arange(2 * bins) / 2 - 0.25, np.arange(bins), grid.taper / np.sqrt(2))
        spectra = rfft(samples[:, start : start + 2 * bins] * taper.astype(np.float32))[:, :bins]
        return cls(samples, np.roll(spectra, bins // 2, axis=1), grid, centre=0.25, width=0.5)

    @classmethod
    def of_band(cls, samples: Complex, centre: float, decimation: float) -> "WideFrame":
        """From a band (P, N) of real samples that has been mixed down and decimated."""
        grid = _grid(samples.shape[1])
        return cls(samples, grid.spectra(samples[None])[0, 0], grid, centre, 1 / decimation)

    def without(self, delays: Integer) -> "WideFrame":
        """With each channel so many samples earlier. A sample here lasts 1 / `width` real ones."""
        is_band = np.iscomplexobj(self.samples)
        starts = (delays - delays.min()) * (1 if is_band else 2)
        length = self.samples.shape[1] - starts.max()
        aligned = np.array(
            [row[start : start + length] for row, start in zip(self.samples, starts, strict=True)]
        )
        if not is_band:
            return self.of_real(aligned)
        # A true delay also turns the frequency that the band was mixed down from.
        carrier = np.exp(2j * np.pi * self.centre * starts / self.width).astype(np.complex64)
        return self.of_band(aligned * carrier[:, None], self.centre, 1 / self.width)


class Wideband(NamedTuple):
    eigenvalues: Real  # (P,), focused and descending; those of noise are equal
    has_delays: bool  # the signatures are not real, so a plain covariance counts too many
    has_ghosts: bool  # the delays are long even for these tiles, and were fitted in many
    may_be_ghost: bool  # some source is taken for a ghost in many of its tiles
    clear: int  # the sources that some tile proves
    dimensions: int  # the channels that were tiled


def focus_wideband(frame: WideFrame) -> Wideband:
    """A large array is tiled on some of its channels, spread evenly."""
    channels = len(frame.spectra)
    chosen = np.linspace(0, channels - 1, min(channels, MOST_CHANNELS)).round().astype(int)
    frame = frame._replace(samples=frame.samples[chosen], spectra=frame.spectra[chosen])
    tiles, was_aligned = _tiles_of(frame), False
    if (delays := _long_delays(frame)) is not None:
        aligned = frame.without(delays)
        aligned_tiles = _tiles_of(aligned)
        if _concentration(aligned_tiles) > _concentration(tiles):
            frame, tiles, was_aligned = aligned, aligned_tiles, True
    grid = frame.grid

    is_source = _sources_in(tiles)  # (S, P)
    is_source[(grid.slices - 1) // 2] = False  # the highest slice holds its own mirror image too
    levels = (tiles.ghost_free / tiles.floor[..., None])[0, 0].astype(float)
    excess = (levels - 1) * is_source
    is_clear = is_source & (tiles.ghost_free > _CLEAR * tiles.edge[..., None])[0, 0]
    has_delays = was_aligned or _has_delays(tiles)
    if has_delays and not is_clear[:, 1:].any():
        # Sources that share no frequency are each the first in their own tiles.
        peaks = _peaks(tiles, is_clear[:, 0])
        frequencies = frame.centre + frame.width * _centroids(frame.spectra)[peaks]
        longest = grid.slices / frame.width / 2  # the delay that turns a tile by half a cycle
        groups = group_by_delays(tiles.vectors[0, 0, peaks, 0], frequencies, longest)
        excess[peaks, 0], excess[peaks, groups] = 0, excess[peaks, 0]
        is_clear[peaks, groups] = True

    focused = np.ones(channels)
    focused[: len(chosen)] += excess.mean(axis=0)
    proven = np.flatnonzero(is_clear.any(axis=0))
    focused[proven] = np.maximum(focused[proven], RAISED)
    in_power = np.sort(focused)[::-1] * float(np.median(tiles.noise))
    is_ghost = _are_ghosts(tiles)
    ghost_shares = is_ghost.sum(axis=0) / np.maximum(is_source.sum(axis=0), 1)
    return Wideband(
        eigenvalues=in_power,
        has_delays=has_delays,
        has_ghosts=bool(is_ghost.any(axis=1).sum() > _GHOSTLY * np.count_nonzero(tiles.ranks)),
        may_be_ghost=bool((ghost_shares[proven] > _GHOSTLY).any()),
        clear=len(proven),
        dimensions=len(chosen),
    )


def _grid(length: int) -> Grid:
    return grid_for(length, None, _ANY_DELAY, frame=length)


def _tiles_of(frame: WideFrame) -> Tiles:
    spectra = frame.spectra[None, None].astype(np.complex64, order="C")
    return analyse(spectra, frame.grid, _FALSE_TILE)


def _long_delays(frame: WideFrame) -> Integer | None:
    """Each channel's delay (P,) behind channel 0, if they are too long for the tiles; else None.

    A delay is the peak of the cross-correlation, in which every bin has the same weight (Knapp
    and Carter's phase transform). Noise alone gives each lag a mean power of 1 / L.
    """
    bins = frame.spectra.shape[1]
    cross = frame.spectra * frame.spectra[0].conj()
    correlations = power(ifft(cross / np.maximum(np.abs(cross), TINY)))
    delays = (correlations.argmax(axis=1) + bins // 2) % bins - bins // 2
    is_proven = correlations.max(axis=1).min() > np.log(bins / _FALSE_TILE) / bins
    turn = np.pi * BINS * np.ptp(delays) / bins  # radians, from a tile's centre to its edge
    leaves_a_frame = bins - np.ptp(delays) >= max(bins / 2, LEAST_FRAME)
    return delays if is_proven and turn > _EASY_TURN and leaves_a_frame else None


def _concentration(tiles: Tiles) -> float:
    """How few dimensions hold the tiles' power. The likelier of two models has the higher."""
    values = tiles.values[0, 0].astype(float)
    return float(sphericity(np.maximum(values, ROUNDING * values[:, :1] + TINY))[:, 0].mean())


def _sources_in(tiles: Tiles) -> Mask:
    """Which eigenvalues (S, P) of each tile are sources.

    Late echoes are more than the fit can take out. But it takes most of what they add, and hardly
    anything of a source. So the k-th eigenvalue is a source only if that is so in many tiles.
    """
    values, own, edge = tiles.values[0, 0], tiles.ghost_free[0, 0], tiles.edge[0, 0, :, None]
    is_in_rank = np.arange(values.shape[1]) < tiles.ranks[0, 0, :, None]
    is_own = is_in_rank & (own > _OWN_SHARE * values)
    may_be_source = is_own.sum(axis=0) > _LEAST_TILES * (values > edge).sum(axis=0)
    unfitted = np.s_[MOST_FITTED + 1 :]
    if may_be_source[unfitted].any():
        may_be_source[unfitted] &= ~_grow_with_width(tiles)[unfitted]
    return is_own & np.logical_and.accumulate(may_be_source)


def _grow_with_width(tiles: Tiles) -> Mask:
    """Which eigenvalues (P,) are ghosts that the fit has left, as it does beyond three sources.

    Across two tiles a signature turns twice as far, which gives a ghost four times the power.
    """
    is_over = tiles.values[0, 0] > tiles.edge[0, 0, :, None]
    firsts = np.arange(0, len(is_over) - 1, 2)
    firsts = firsts[is_over[firsts, 1] & is_over[firsts + 1, 1]]
    pairs = firsts[:: 1 + len(firsts) // _MOST_PAIRS, None] + [0, 1]
    values, vectors = tiles.values[0, 0, pairs].astype(float), tiles.vectors[0, 0, pairs]
    covariances = (vectors.swapaxes(2, 3) * values[:, :, None]) @ vectors.conj()
    growth = eigenvalues(covariances.sum(axis=1)) / values.sum(axis=1)
    in_both = is_over[pairs].all(axis=1)
    return 2 * (in_both & (growth > _GROWTH)).sum(axis=0) > in_both.sum(axis=0)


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


def _are_ghosts(tiles: Tiles) -> Mask:
    """Which eigenvalues (S, P) stand out of the noise, but belong mostly to stronger ones."""
    values = tiles.values[0, 0]
    return (values > tiles.edge[0, 0, :, None]) & (tiles.ghost_free[0, 0] < _OWN_SHARE * values)


def _peaks(tiles: Tiles, among: Mask) -> Integer:
    """The tiles that are stronger than both neighbours, strongest first. The others may leak."""
    levels = tiles.values[0, 0, :, 0]
    peaks = np.flatnonzero(among & (levels >= np.roll(levels, 1)) & (levels > np.roll(levels, -1)))
    return peaks[np.argsort(-levels[peaks])]


def _centroids(spectra: Complex) -> Real:
    """Where the power of each tile lies, in cycles a sample, from spectra (P, L)."""
    powers = power(spectra).sum(axis=0, dtype=float).reshape(-1, BINS) + np.finfo(float).tiny
    frequencies = fftfreq(spectra.shape[1]).reshape(-1, BINS)
    return (powers * frequencies).sum(axis=1) / powers.sum(axis=1)
