"""The sources that the tiles of each window show: its regions, less spurs and echoes, joined."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels.compiled import kernel, light_subroutine
from .echoes import find_echoes
from .joining import join
from .layers import strengths_of
from .linking import NO_REGION, STEP_OVER_SPREAD, link
from .ranks import Tiles
from .region_sums import IN_TIME, Layers
from .spurs import NO_SPUR, find_spurs
from .vectors import assign

MOST_SOURCES = 16  # speed: in a window; a tile holds at most 9, so the weaker change no count
_BY_CHANCE = 4.0  # empirical: the best of many tiles of a faint line passes its mean by less


class Sources(NamedTuple):
    """The M strongest sources of each of W windows, strongest first. Spare rows are zeros.

    Powers are shares of the whole window's levelled covariance.
    """

    labels: Integer  # (W, F, S, K): each layer's source, or NO_REGION
    spurs: Integer  # (W, F, S, K): the channel whose spur a layer is, or NO_SPUR
    occupancy: Real  # (W, S): by slice, the highest Σ ln(1 + level × floor / noise) of a tile
    counts: Integer  # (W,)
    signatures: Complex  # (W, M, P): the mean of each, as a unit vector
    leading: Real  # (W, M): its power in the tiles in which it is the strongest
    covered: Real  # (W, M): its power under stronger ones, at right angles to their signatures
    levels: Real  # (W, M, S): by slice, its highest level, as in `Strengths`
    snr: Real  # (W, M): at one antenna, in its best two slices; over all frames, but for a burst


def find_sources(spectra: Complex, tiles: Tiles, without_spurs: bool = True) -> Sources:
    """Of `spectra` (W, F, P, L) and their `tiles`."""
    regions = link(tiles.ranks, tiles.values, tiles.vectors, tiles.floor)
    places, powers, levels = strengths = strengths_of(regions.signatures, tiles)
    if regions.labels.shape[3] > 1:
        powers[find_echoes(spectra, tiles, regions.labels, strengths)] = 0
    if without_spurs:
        spurs = find_spurs(spectra, tiles.gains, tiles.noise, regions)
        powers[spurs != NO_SPUR] = 0
    else:
        spurs = np.full(powers.shape, NO_SPUR)
    # A brief signal's slope in time is ill defined. It counts only if it has made ghosts.
    squared_turns = tiles.turns**2
    in_time = squared_turns[..., IN_TIME]
    np.minimum(in_time, STEP_OVER_SPREAD * regions.spreads, out=in_time)
    return _joined(
        regions.labels,
        regions.signatures,
        regions.errors,
        spurs,
        places,
        powers,
        levels,
        squared_turns,
        tiles.noise,
        tiles.floor,
        tiles.edge,
    )


@kernel(
    "int64[:, :, :, ::1]",
    "complex64[:, :, :, :, ::1]",
    "float32[:, :, ::1]",
    "int64[:, :, :, ::1]",
    "int64[:, :, :, ::1]",
    "float32[:, :, :, ::1]",
    "float32[:, :, :, ::1]",
    "float32[:, :, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, ::1]",
)
def _joined(
    regions: Integer,
    signatures: Complex,
    errors: Real,
    spurs: Integer,
    places: Integer,
    powers: Real,
    levels: Real,
    squared_turns: Real,
    noise: Real,
    floor: Real,
    edge: Real,
) -> Sources:
    """Join the regions of each window, and sum each source's layers. Those without power go."""
    windows, frames, slices, depth, channels = signatures.shape
    tiles = frames * slices
    found = Sources(
        labels=np.where(powers > 0, regions, NO_REGION),
        spurs=spurs.copy(),
        occupancy=np.zeros((windows, slices), np.float32),
        counts=np.zeros(windows, np.int64),
        signatures=np.zeros((windows, MOST_SOURCES, channels), np.complex64),
        leading=np.zeros((windows, MOST_SOURCES)),
        covered=np.zeros((windows, MOST_SOURCES)),
        levels=np.zeros((windows, MOST_SOURCES, slices), np.float32),
        snr=np.zeros((windows, MOST_SOURCES)),
    )
    for w in range(windows):
        labels = found.labels[w]
        layers = Layers(
            slices=slices,
            labels=labels.reshape(tiles, depth),
            signatures=signatures[w].reshape(tiles, depth, channels),
            powers=powers[w].reshape(tiles, depth),
            errors=errors[w].reshape(tiles),
            squared_turns=squared_turns[w].reshape(tiles, 2),
        )
        means = join(layers).signatures
        found.counts[w] = min(len(means), MOST_SOURCES)
        for m in range(found.counts[w]):
            assign(found.signatures[w, m], means[m])
        _measure_occupancy(levels[w], noise[w], floor[w], found.occupancy[w])
        slice_snr = np.zeros((found.counts[w], slices))
        _measure_sources(layers, places[w], levels[w], noise[w], edge[w], slice_snr, found, w)
    return found


@light_subroutine
def _measure_occupancy(levels: Real, noise: Real, floor: Real, occupancy: Real) -> None:
    """Fill in one window's `occupancy` (S,), from its `levels` (F, S, K).

    A strong source raises its tile's floor. The levels are carried back to the noise, so that the
    occupancy falls by that source's whole share when it stops.
    """
    for f in range(levels.shape[0]):
        for s in range(levels.shape[1]):
            product = 1.0
            for level in levels[f, s]:
                product *= 1 + level * floor[f, s] / noise[f, s]
            if product > 1:
                occupancy[s] = max(occupancy[s], np.log(product))


@light_subroutine
def _measure_sources(
    layers: Layers,
    places: Integer,
    levels: Real,
    noise: Real,
    edge: Real,
    slice_snr: Real,
    found: Sources,
    w: int,
) -> None:
    """Fill in the powers, levels and SNRs of the sources in row `w`.

    `places` and `levels` are (F, S, K), and `noise` and `edge` (F, S). `slice_snr` (M, S) is
    zeroed scratch.
    """
    frames, slices, depth = places.shape
    channels = layers.signatures.shape[2]
    for tile in range(frames * slices):
        f, s = tile // slices, tile % slices
        for k in range(depth):
            m = layers.labels[tile, k]
            if m == NO_REGION or m >= MOST_SOURCES:
                layers.labels[tile, k] = NO_REGION
                continue
            power, level = layers.powers[tile, k], levels[f, s, k]
            share_of_window = power * noise[f, s] / (frames * slices)
            if places[f, s, k]:
                found.covered[w, m] += share_of_window
            else:
                found.leading[w, m] += share_of_window
            found.levels[w, m, s] = max(found.levels[w, m, s], level)

            snr = (level * edge[f, s] / noise[f, s] - 1) / channels
            slice_snr[m, s] += snr / frames
            beside = max(slice_snr[m, s - 1], slice_snr[m, (s + 1) % slices]) * (slices > 1)
            in_two_slices = slice_snr[m, s] + beside  # as a line may lie between them
            found.snr[w, m] = max(found.snr[w, m], in_two_slices, snr / _BY_CHANCE)
