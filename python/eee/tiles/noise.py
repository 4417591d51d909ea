"""The noise of each channel, and the level that a tile's noise and distortion can reach."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real, from_db
from ..estimators import tracy_widom
from ..kernels import kernel, subroutine
from ..kernels.lanes import (
    LANES,
    LaneArray,
    complex_lanes,
    load,
    maximum,
    spread,
    store,
)
from ..kernels.planar import median_power
from ..kernels.tiles import BINS, covariances_in_lanes, groups_for, invert, normalise, tile_starts

_PHASE_NOISE = from_db(-30)  # physical: of a carrier; 2° RMS between the tuners' oscillators
_LINE_WIDTH = 20e3  # physical: Hz either side, within which a tuner's loop keeps that noise
_MODEL_ERROR = from_db(-35)  # empirical: of a tile's power; what two orders of the fit leave
_UNEVEN = 4.0  # empirical: fading lets phase noise stand this far above the weakest eigenvalue
_SCATTER = 1.6  # derived: three tiles' smallest eigenvalues exceed their median so once in 1000
_SAMPLED = 64  # speed: tiles, which give a channel's noise to 0.15 dB
_RUNS_AN_OCTAVE = 32  # speed: a far slice's share of phase noise is then right to 3%
_STRIDE = 4 * LANES  # speed: four sums at a time, so that none waits for another
_LEAST = float(np.finfo(np.float32).tiny)


class Extremes(NamedTuple):
    """The eigenvalues of a tile that holds only noise of unit power."""

    smallest: float  # the median of the smallest
    largest: float  # what the largest passes at the false-alarm rate


class Skirt(NamedTuple):
    """The phase noise that a slice gets from the others, which are pooled into K runs.

    Run k begins `offsets[k]` slices above it, round the circle, and is 2^`octaves[k]` slices long.
    Near runs are single slices, and far ones grow with their distance, so K grows as log S.
    """

    offsets: Integer  # (K,)
    octaves: Integer  # (K,)
    shares: Real  # (K,), of the run's power


@lru_cache(maxsize=64)
def noise_extremes(channels: int, freedom: int, false_alarm: float) -> Extremes:
    """For a tile of `freedom` independent bins.

    Both follow Tracy and Widom's law, the smallest about the lower edge of the spectrum.
    """
    centre, scale = tracy_widom.centre_and_scale(freedom, channels)
    highest = centre + scale * tracy_widom.quantile(false_alarm)
    gap = np.sqrt(freedom) - np.sqrt(channels)
    lowest = gap**2 - tracy_widom.MEAN * gap * np.cbrt(channels**-0.5 - freedom**-0.5)
    return Extremes(smallest=lowest / freedom, largest=highest / freedom)


@lru_cache(maxsize=64)
def phase_noise_skirt(slices: int, slice_width: float) -> Skirt:
    """A Lorentzian line, integrated over each of the slices, which are `slice_width` Hz wide."""
    apart = np.minimum(np.arange(slices), slices - np.arange(slices))
    upper = np.arctan((apart + 0.5) * slice_width / _LINE_WIDTH)
    lower = np.arctan((apart - 0.5) * slice_width / _LINE_WIDTH)
    shares = _PHASE_NOISE * (upper - lower) / np.pi

    offsets, octaves, means = [], [], []
    offset = 0
    while offset < slices:
        longest = max(1, int(apart[offset] - 1) // _RUNS_AN_OCTAVE)
        octave = longest.bit_length() - 1
        offsets.append(offset)
        octaves.append(octave)
        means.append(shares[offset : offset + 2**octave].mean())
        offset += 2**octave
    return Skirt(np.array(offsets), np.array(octaves), np.array(means, np.float32))


@kernel("complex64[:, :, ::1]")
def channel_gains(spectra: Complex) -> Real:
    """The amplitudes (P,) that level the channels' noise, from one window's spectra (F, P, L)."""
    frames, channels, length = spectra.shape
    gains = np.empty(channels, np.float32)
    covariances = covariances_in_lanes(spectra, tile_starts(spectra))
    measure_gains(covariances, frames, length // BINS, gains)
    return gains


@subroutine
def measure_gains(covariances: LaneArray, frames: int, slices: int, gains: Real) -> None:
    """Fill `gains` (P,) with the amplitudes that give every channel the median channel's noise.

    What the other channels cannot predict of channel p is its noise, whatever is on the air. In a
    tile whose covariance is R, that has the power 1 / (R⁻¹)_pp.
    """
    channels = len(gains)
    parts = covariances.numbers
    powers = np.zeros(channels)
    for tile in range(frames * slices):
        for p in range(channels):
            powers[p] += parts[tile // LANES, p, p, 0, tile % LANES]
    for p in range(channels):
        powers[p] /= frames * slices
        gains[p] = 1 / np.sqrt(powers[p] + _LEAST)  # for now, so that the inverses are accurate

    sampled = min(frames * slices, _SAMPLED)
    some = _sample_of_tiles(covariances, channels, frames, slices, sampled)
    shares = np.empty((channels, groups_for(sampled) * LANES), np.float32)
    inverse = complex_lanes((channels, channels))
    for group in range(groups_for(sampled)):
        normalise(some, group, gains, inverse)
        invert(inverse, channels)
        mean = spread(0)
        for p in range(channels):
            unpredicted = maximum(1 / inverse[p, p].real, _LEAST)  # a silent tile has no inverse
            store(shares, (p, group * LANES), unpredicted)
            mean += unpredicted / channels
        for p in range(channels):
            store(shares, (p, group * LANES), load(shares, (p, group * LANES)) / mean)

    noise = np.empty(channels, np.float32)
    for p in range(channels):
        noise[p] = median_power(shares[p, :sampled]) * powers[p] + _LEAST
    typical = np.float64(median_power(noise))
    for p in range(channels):
        gains[p] = np.sqrt(typical / noise[p])


@subroutine
def _sample_of_tiles(
    covariances: LaneArray, channels: int, frames: int, slices: int, count: int
) -> LaneArray:
    """The covariances of `count` tiles, in groups of their own.

    They are spread over the band as well as the frames, so that no tuner's own line is in many.
    """
    groups = groups_for(count)
    some = complex_lanes((groups, channels, channels))
    for i in range(channels):
        for j in range(channels):
            some[groups - 1, i, j] = 0
    given = covariances.numbers.reshape(-1, 2 * channels * channels, LANES)
    taken = some.numbers.reshape(-1, 2 * channels * channels, LANES)
    visited = min(frames, count)  # frames, which take turns
    for n in range(count):
        frame = n % visited * frames // visited
        tile = frame * slices + n * slices // count
        group, lane = np.uint64(tile // LANES), np.uint64(tile % LANES)
        new_group, new_lane = np.uint64(n // LANES), np.uint64(n % LANES)
        for part in range(np.uint64(given.shape[1])):
            taken[new_group, part, new_lane] = given[group, part, lane]
    return some


@subroutine
def find_floors(
    covariances: LaneArray,
    gains: Real,
    values: Real,
    smallest: float,
    skirt: Skirt,
    noise: Real,
    floor: Real,
) -> None:
    """Fill each tile's `noise`, and its `floor`, which includes distortion. Both are (F, S).

    `values` (F, S, P) are the tiles' levelled eigenvalues, and `smallest` is from `Extremes`.
    """
    frames, slices, channels = values.shape
    weakest = np.empty(frames * slices, np.float32)  # the noise, as each tile alone would have it
    for frame in range(frames):
        for place in range(slices):
            weakest[frame * slices + place] = values[frame, place, channels - 1] / smallest
    typical = median_power(weakest)

    for frame in range(frames):
        first = frame * slices
        skirts = _phase_noise(covariances, gains, first, slices, skirt)
        for place in range(slices):
            below = place - 1 if place > 0 else slices - 1
            above = place + 1 if place < slices - 1 else 0
            nearby = (weakest[first + below] + weakest[first + place] + weakest[first + above]) / 3
            level = nearby if nearby > _SCATTER * typical else typical
            noise[frame, place] = level

            # Each tuner spreads what its own antenna hears, so skirts are as uneven as the fading.
            least, most, mean = np.inf, 0.0, 0.0
            for p in range(channels):
                with_skirt = level + skirts[place * channels + p]
                least, most = min(least, with_skirt), max(most, with_skirt)
                mean += with_skirt / channels
            # A receiver with less phase noise than we allow for shows it in `nearby`.
            credible = min(most / least, _UNEVEN) * max(nearby, level)
            floor[frame, place] = max(min(mean, credible), _MODEL_ERROR * values[frame, place, 0])


@subroutine
def _phase_noise(
    covariances: LaneArray, gains: Real, first: int, slices: int, skirt: Skirt
) -> Real:
    """What the frame that begins at tile `first` spreads into each slice, on each channel.

    It is the circular convolution of the levelled powers with the skirt, flattened from (S, P).
    """
    channels = len(gains)
    size = slices * channels
    parts = covariances.numbers
    offsets, octaves, shares = skirt

    # Row n of `runs` sums 2^n slices from each slice on. It goes round the circle twice.
    runs = np.zeros((octaves.max() + 1, 2 * size + _STRIDE), np.float32)
    for place in range(slices):
        group, lane = divmod(first + place, LANES)
        for p in range(channels):
            levelled = parts[group, p, p, 0, lane] * gains[p] * gains[p]
            runs[0, place * channels + p] = runs[0, size + place * channels + p] = levelled
    for octave in range(1, len(runs)):
        half = channels << (octave - 1)
        for n in range(0, 2 * size - half, LANES):
            both = load(runs, (octave - 1, n)) + load(runs, (octave - 1, n + half))
            store(runs, (octave, n), both)

    skirts = np.empty(size + _STRIDE, np.float32)
    for n in range(0, size, _STRIDE):
        a = b = c = d = spread(0)
        for k in range(len(shares)):
            octave, at = octaves[k], n + offsets[k] * channels
            a += shares[k] * load(runs, (octave, at))
            b += shares[k] * load(runs, (octave, at + LANES))
            c += shares[k] * load(runs, (octave, at + 2 * LANES))
            d += shares[k] * load(runs, (octave, at + 3 * LANES))
        store(skirts, (n,), a)
        store(skirts, (n + LANES,), b)
        store(skirts, (n + 2 * LANES,), c)
        store(skirts, (n + 3 * LANES,), d)
    return skirts
