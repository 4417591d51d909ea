"""From spectra to each tile's rank and signal subspace.

    covariances ─► gains ─► eigenpairs ─► noise, floor, edge ─► the fit of ghosts ─► ranks

One compiled loop takes each window through all of these, so no window depends on another.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.cores import CORES, joined_rows
from ..core.numeric import Complex, Integer, Real
from ..kernels import kernel, subroutine
from ..kernels.lanes import (
    LANES,
    LaneArray,
    complex_lanes,
    conjugate,
    from_parts,
    real_lanes,
    summed,
    where,
)
from ..kernels.tiles import BINS, covariances_in_lanes, groups_for, tile_starts
from .eigenpairs import find_eigenpairs
from .ghosts import MOST_FITTED, GhostModel, TileGroup, empty_group, fit_group, gather_tiles
from .grid import Grid
from .noise import Skirt, find_floors, measure_gains, noise_extremes, phase_noise_skirt

LEAST_QUIET = 16  # derived: tiles that give each channel's noise to 0.2 dB

_TO_BE_MEASURED = np.empty((0, 0), np.float32)


class Tiles(NamedTuple):
    """The tiles of W windows on P channels. Each window has F frames of S slices.

    The channels are levelled: each is multiplied by its gain, so that all have the same noise.
    Powers are those of a levelled bin, and white noise has the same power in a bin as in a sample.
    """

    grid: Grid
    gains: Real  # (W, P), the amplitudes that level the noise
    values: Real  # (W, F, S, P), the eigenvalues, descending
    vectors: Complex  # (W, F, S, P, P), as rows; the first `ranks` span the sources
    noise: Real  # (W, F, S)
    floor: Real  # (W, F, S), the noise with distortion
    edge: Real  # (W, F, S), what the eigenvalues of that floor reach
    ranks: Integer  # (W, F, S), at most P - 1
    ghost_free: Real  # (W, F, S, P): of each eigenvalue, what the stronger ones leave unexplained
    turns: Real  # (W, F, S, 2): radians that the signatures turn across the tile, in f and in t
    residual: Complex  # (W, P, P), the tiles' mean covariance, less sources and ghosts
    quiet: Real  # (W, P), unlevelled mean power in the tiles of rank 0; NaN if there are too few


class _TileArrays(NamedTuple):
    """The arrays of `Tiles`, in the same order. Compiled loops cannot hold its `Grid`."""

    gains: Real
    values: Real
    vectors: Complex
    noise: Real
    floor: Real
    edge: Real
    ranks: Integer
    ghost_free: Real
    turns: Real
    residual: Complex
    quiet: Real


class _WindowTiles(NamedTuple):
    """Views of one window's `Tiles`, in which its T = F S tiles are on one axis."""

    gains: Real
    values: Real
    vectors: Complex
    noise: Real
    floor: Real
    ranks: Integer
    ghost_free: Real
    turns: Real


def analyse(spectra: Complex, grid: Grid, false_alarm: float, gains: Real | None = None) -> Tiles:
    """The tiles of spectra (W, F, P, L) from `grid.spectra`.

    `false_alarm` is the share of empty tiles that get rank 1. `gains` (W, P) are the amplitudes
    that level the channels' noise. Unless they are given, each window's are measured.
    """
    windows, _, channels, length = spectra.shape
    if length != len(grid.taper):
        raise ValueError(f"the grid's frames have {len(grid.taper)} bins, and not {length}")
    if gains is not None and gains.shape != (windows, channels):
        raise ValueError(f"gains must be shaped {(windows, channels)}, and not {gains.shape}")
    extremes = noise_extremes(channels, round(grid.freedom), false_alarm)
    skirt = phase_noise_skirt(grid.slices, grid.slice_width)

    def analysed(rows: slice) -> _TileArrays:
        return _analyse_windows(
            spectra[rows],
            _TO_BE_MEASURED if gains is None else gains[rows],
            extremes.smallest,
            extremes.largest,
            skirt.offsets,
            skirt.octaves,
            skirt.shares,
            grid.in_time,
            grid.in_frequency,
            grid.freedom,
            grid.most_turns,
        )

    return Tiles(grid, *joined_rows(CORES.map(analysed, windows, spectra.size)))


@kernel(
    "complex64[:, :, :, ::1]",
    "float32[:, ::1]",
    "float64",
    "float64",
    "int64[::1]",
    "int64[::1]",
    "float32[::1]",
    "complex64[:, ::1]",
    "float32[:, ::1]",
    "float64",
    "float64[::1]",
)
def _analyse_windows(
    spectra: Complex,
    given_gains: Real,
    smallest: float,
    largest: float,
    offsets: Integer,
    octaves: Integer,
    shares: Real,
    in_time: Complex,
    in_frequency: Real,
    freedom: float,
    most_turns: Real,
) -> _TileArrays:
    windows, frames, channels, length = spectra.shape
    slices = length // BINS
    skirt = Skirt(offsets, octaves, shares)
    model = GhostModel(in_time, in_frequency, freedom)
    found = _empty_arrays(windows, frames, slices, channels)
    group = empty_group(channels)
    for w in range(windows):
        tiles = _window_of(found, w)
        starts = tile_starts(spectra[w])
        covariances = covariances_in_lanes(spectra[w], starts)
        if len(given_gains):
            for p in range(channels):
                tiles.gains[p] = given_gains[w, p]
        else:
            measure_gains(covariances, frames, slices, tiles.gains)
        find_eigenpairs(covariances, tiles.gains, tiles.values, tiles.vectors)
        find_floors(
            covariances,
            tiles.gains,
            found.values[w],
            smallest,
            skirt,
            found.noise[w],
            found.floor[w],
        )
        _count_over_the_edge(tiles, largest, found.edge[w].reshape(-1))

        sums = complex_lanes((channels, channels))
        _sum_empty_tiles(covariances, tiles, sums, found.quiet[w])
        occupied = _occupied_tiles(tiles.ranks)
        for first in range(0, len(occupied), LANES):
            chosen = occupied[first : first + LANES]
            _fit_tiles(spectra[w], starts, tiles, chosen, largest, model, most_turns, group, sums)
        for p in range(channels):
            for q in range(channels):
                total = complex(summed(sums[p, q].real), summed(sums[p, q].imag))
                found.residual[w, p, q] = total * (1 / (frames * slices))
    return found


@subroutine
def _empty_arrays(windows: int, frames: int, slices: int, channels: int) -> _TileArrays:
    return _TileArrays(
        gains=np.empty((windows, channels), np.float32),
        values=np.empty((windows, frames, slices, channels), np.float32),
        vectors=np.empty((windows, frames, slices, channels, channels), np.complex64),
        noise=np.empty((windows, frames, slices), np.float32),
        floor=np.empty((windows, frames, slices), np.float32),
        edge=np.empty((windows, frames, slices), np.float32),
        ranks=np.empty((windows, frames, slices), np.int64),
        ghost_free=np.empty((windows, frames, slices, channels), np.float32),
        turns=np.empty((windows, frames, slices, 2), np.float32),
        residual=np.empty((windows, channels, channels), np.complex128),
        quiet=np.empty((windows, channels), np.float64),
    )


@subroutine
def _window_of(found: _TileArrays, w: int) -> _WindowTiles:
    channels = found.gains.shape[1]
    return _WindowTiles(
        gains=found.gains[w],
        values=found.values[w].reshape(-1, channels),
        vectors=found.vectors[w].reshape(-1, channels, channels),
        noise=found.noise[w].reshape(-1),
        floor=found.floor[w].reshape(-1),
        ranks=found.ranks[w].reshape(-1),
        ghost_free=found.ghost_free[w].reshape(-1, channels),
        turns=found.turns[w].reshape(-1, 2),
    )


@subroutine
def _count_over_the_edge(tiles: _WindowTiles, largest: float, edge: Real) -> None:
    """Fill `edge` (T,), and give each tile the rank that it would have if there were no ghosts."""
    values, floor, ranks, ghost_free, turns = (
        tiles.values,
        tiles.floor,
        tiles.ranks,
        tiles.ghost_free,
        tiles.turns,
    )
    count, channels = values.shape
    for tile in range(count):
        edge[tile] = largest * floor[tile]
        over = 0
        for i in range(channels):
            over += values[tile, i] > edge[tile]
            ghost_free[tile, i] = values[tile, i]
        ranks[tile] = min(over, channels - 1)
        turns[tile, 0] = turns[tile, 1] = 0


@subroutine
def _sum_empty_tiles(
    covariances: LaneArray, tiles: _WindowTiles, sums: LaneArray, quiet: Real
) -> None:
    """Fill `sums` (P, P) with the levelled covariances of the tiles of rank 0, and `quiet` (P,)."""
    ranks, gains = tiles.ranks, tiles.gains
    groups = groups_for(len(ranks))
    is_empty = real_lanes((groups,))
    is_empty[groups - 1] = 0
    flags = is_empty.numbers
    empty = 0
    for tile in range(len(ranks)):
        flags[tile // LANES, tile % LANES] = ranks[tile] == 0
        empty += ranks[tile] == 0

    for p in range(len(gains)):
        for q in range(len(gains)):
            total = from_parts(0, 0)
            for group in range(groups):
                total += where(is_empty[group], covariances[group, p, q], 0)
            sums[p, q] = total * (gains[p] * gains[q])
            if p == q:
                quiet[p] = summed(total.real) / empty if empty >= LEAST_QUIET else np.nan


@subroutine
def _occupied_tiles(ranks: Integer) -> Integer:
    """Their numbers, in order of rank: a group costs as much as the highest rank in it."""
    occupied = np.empty(len(ranks), np.int64)
    count = 0
    for fitted in range(1, MOST_FITTED + 1):
        for tile in range(len(ranks)):
            if min(ranks[tile], MOST_FITTED) == fitted:
                occupied[count] = tile
                count += 1
    return occupied[:count]


@subroutine
def _fit_tiles(
    spectra: Complex,
    starts: Integer,
    tiles: _WindowTiles,
    chosen: Integer,
    largest: float,
    model: GhostModel,
    most_turns: Real,
    group: TileGroup,
    sums: LaneArray,
) -> None:
    """Fit the ghosts of up to sixteen `chosen` tiles, and add what is left of them to `sums`."""
    gains, values, vectors, floor = tiles.gains, tiles.values, tiles.vectors, tiles.floor
    channels = len(gains)

    # Put each tile into a lane. Spare lanes repeat the last tile, with rank 0.
    basis = complex_lanes((channels, channels))
    levels = real_lanes((2,))
    lane_starts = np.empty(LANES, np.int64)
    basis_parts, level_numbers = basis.numbers, levels.numbers
    lane_values, lane_ranks = group.values.numbers, group.rank.numbers
    for lane in range(LANES):
        tile = np.uint64(chosen[min(lane, len(chosen) - 1)])
        lane_starts[lane] = starts[tile]
        lane_ranks[0, lane] = tiles.ranks[tile] if lane < len(chosen) else 0
        level_numbers[0, lane] = tiles.noise[tile]
        level_numbers[1, lane] = floor[tile]
        for i in range(channels):
            lane_values[i, lane] = values[tile, i]
            for p in range(channels):
                basis_parts[i, p, 0, lane] = vectors[tile, i, p].real
                basis_parts[i, p, 1, lane] = vectors[tile, i, p].imag
    noise, unit = levels[0], levels[1]
    per_amplitude = 1 / math.sqrt(unit)
    for i in range(channels):
        group.values[i] /= unit
        for p in range(channels):
            group.weights[i, p] = conjugate(basis[i, p]) * (gains[p] * per_amplitude)
    gather_tiles(spectra, lane_starts, group.bins)

    fit_group(group, channels, largest, model)

    lane_ghost_free, lane_slopes = group.ghost_free.numbers, group.slopes.numbers
    for lane in range(len(chosen)):
        tile = np.uint64(chosen[lane])
        tiles.ranks[tile] = lane_ranks[0, lane]
        for i in range(1, min(channels, MOST_FITTED + 1)):
            if lane_ghost_free[i, lane] < lane_values[i, lane]:
                tiles.ghost_free[tile, i] = lane_ghost_free[i, lane] * floor[tile]
        for way in range(2):  # from one edge of the tile to the other
            tiles.turns[tile, way] = 2 * most_turns[way] * lane_slopes[way, lane]

    # Along a source's own direction, only the noise is left.
    residual, rank = group.residual, group.rank[0]
    for i in range(channels):
        for j in range(channels):
            residual[i, j] = where(rank > 0, residual[i, j] * unit, 0)
        residual[i, i] = where(rank > i, noise, residual[i, i])
    _add_on_channels(residual, basis, channels, sums)


@subroutine
def _add_on_channels(matrix: LaneArray, basis: LaneArray, size: int, sums: LaneArray) -> None:
    """Add Σ M_ij v_i v_j^H to `sums`, for the eigenvectors v in the rows of `basis`."""
    for i in range(size):
        for q in range(size):
            product = from_parts(0, 0)
            for j in range(size):
                product += matrix[i, j] * conjugate(basis[j, q])
            for p in range(size):
                sums[p, q] += basis[i, p] * product
