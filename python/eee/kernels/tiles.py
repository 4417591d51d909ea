"""The covariances of tiles and their inverses, for a group of sixteen tiles at a time.

Each tile of a group has one of the `lanes`, so a matrix of lanes (P, P) is sixteen matrices. That
is fifty times as quick as LAPACK on matrices so small. The T = F S tiles of F frames are numbered
frame by frame, and tile t is in lane t % 16 of group t // 16.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel, subroutine
from .lanes import (
    GATHERED,
    LANES,
    LaneArray,
    Lanes,
    complex_lanes,
    conjugate,
    from_parts,
    gather,
    spread,
)

BINS = 32  # derived: in a tile; the fewest that leave noise to test after a fit of three sources
MOST_CHANNELS = 10  # derived: a tile's bins cannot tell the noise of more; project on so many
ROUNDING = 1e-6  # derived: of a tile's power; what single precision leaves in each eigenvalue
TINY = 1e-30  # derived: keeps a silent tile from dividing by zero


@subroutine
def groups_for(tiles: int) -> int:
    """How many groups hold so many tiles."""
    return (tiles + LANES - 1) // LANES


@subroutine
def tile_starts(spectra: Complex) -> Integer:
    """Where each tile begins on channel 0, as an index into the flattened spectra (F, P, L).

    The last tile is repeated, to fill the last group.
    """
    frames, channels, length = spectra.shape
    slices = length // BINS
    starts = np.empty(groups_for(frames * slices) * LANES, np.int64)
    for frame in range(frames):
        for place in range(slices):
            starts[frame * slices + place] = frame * channels * length + place * BINS
    for spare in range(frames * slices, len(starts)):
        starts[spare] = starts[spare - 1]
    return starts


@subroutine
def gather_bins(spectra: Complex, starts: Integer, count: int, bins: LaneArray, at: int) -> None:
    """bins[p, at + n] becomes bin n of channel p, counted from each lane's start, for n < count.

    `count` is a multiple of `GATHERED`.
    """
    _, channels, length = spectra.shape
    for p in range(channels):
        for n in range(0, count, GATHERED):
            gather(spectra, starts, p * length + n, bins, (p, at + n))


@subroutine
def covariances_in_lanes(spectra: Complex, starts: Integer) -> LaneArray:
    """R = Σ X X^H / 32 over each tile's bins, as (groups, P, P), from spectra (F, P, L)."""
    channels = spectra.shape[1]
    groups = len(starts) // LANES
    covariances = complex_lanes((groups, channels, channels))
    bins = complex_lanes((channels, BINS))
    for group in range(groups):
        gather_bins(spectra, starts[group * LANES :], BINS, bins, 0)
        for i in range(channels):
            for j in range(i + 1):
                even = odd = from_parts(0, 0)  # two sums, so that neither waits for the other
                for n in range(0, BINS, 2):
                    even += bins[i, n] * conjugate(bins[j, n])
                    odd += bins[i, n + 1] * conjugate(bins[j, n + 1])
                mean = (even + odd) * (1 / BINS)
                covariances[group, j, i] = conjugate(mean)
                covariances[group, i, j] = mean
            covariances[group, i, i] = covariances[group, i, i].real
    return covariances


@subroutine
def normalise(covariances: LaneArray, group: int, gains: Real, matrix: LaneArray) -> Lanes:
    """Fill `matrix` (P, P) with G R G / trace + ROUNDING I, and return the trace of G R G.

    R is one group's covariance, and G has the amplitudes `gains` (P,) on its diagonal.
    """
    channels = len(gains)
    trace = spread(TINY)
    for i in range(channels):
        trace += covariances[group, i, i].real * gains[i] * gains[i]
    scale = 1 / trace
    for i in range(channels):
        for j in range(channels):
            matrix[i, j] = covariances[group, i, j] * (gains[i] * gains[j] * scale)
        matrix[i, i] += ROUNDING
    return trace


@subroutine
def invert(matrix: LaneArray, size: int) -> None:
    """Replace a normalised matrix by its inverse, by Gauss and Jordan's elimination."""
    for k in range(size):
        # No pivot is truly under ROUNDING, but rounding may put it there.
        reciprocal = 1 / (abs(matrix[k, k].real - ROUNDING) + ROUNDING)
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= reciprocal
        for i in range(size):
            if i != k:
                multiple = matrix[i, k]
                matrix[i, k] = 0
                for j in range(size):
                    matrix[i, j] -= multiple * matrix[k, j]


@kernel("complex64[:, :, ::1]")
def tile_covariances(spectra: Complex) -> Complex:
    """The mean of X X^H over each tile's bins, as (B, P, P, S), from spectra (B, P, L)."""
    frames, channels, length = spectra.shape
    slices = length // BINS
    parts = covariances_in_lanes(spectra, tile_starts(spectra)).numbers
    matrices = np.empty((frames, channels, channels, slices), np.complex64)
    for frame in range(frames):
        for i in range(channels):
            for j in range(channels):
                for place in range(slices):
                    group, lane = divmod(frame * slices + place, LANES)
                    real, imag = parts[group, i, j, 0, lane], parts[group, i, j, 1, lane]
                    matrices[frame, i, j, place] = complex(real, imag)
    return matrices


@kernel("complex64[:, :, :, ::1]", "float32[:, ::1]")
def tile_inverses(matrices: Complex, gains: Real) -> Complex:
    """(G R G)⁻¹, for covariances R (B, P, P, S) and amplitudes G (B, P)."""
    frames, channels, _, slices = matrices.shape
    inverses = np.empty(matrices.shape, np.complex64)
    given = complex_lanes((1, channels, channels))
    inverse = complex_lanes((channels, channels))
    given_parts, inverse_parts = given.numbers, inverse.numbers
    for frame in range(frames):
        for first in range(0, slices, LANES):
            taken = min(LANES, slices - first)
            for i in range(channels):
                for j in range(channels):
                    given[0, i, j] = 0
                    for lane in range(taken):
                        value = matrices[frame, i, j, first + lane]
                        given_parts[0, i, j, 0, lane] = value.real
                        given_parts[0, i, j, 1, lane] = value.imag
            scale = 1 / normalise(given, 0, gains[frame], inverse)
            invert(inverse, channels)
            for i in range(channels):
                for j in range(channels):
                    inverse[i, j] *= scale
                    for lane in range(taken):
                        real, imag = inverse_parts[i, j, 0, lane], inverse_parts[i, j, 1, lane]
                        inverses[frame, i, j, first + lane] = complex(real, imag)
    return inverses
