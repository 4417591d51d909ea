"""The sources that the tiles of each window show: its regions, less spurs and echoes, joined."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels.compiled import kernel
from .echoes import find_echoes
from .joining import join
from .layers import strengths_of
from .linking import NO_REGION, STEP_OVER_SPREAD, link
from .ranks import Tiles
from .region_sums import Layers
from .spurs import NO_SPUR, find_spurs
from .vectors import assign

MOST_SOURCES = 16  # speed: in a window; a tile holds at most 9, so the weaker change no count
_BY_CHANCE = 4.0  # derived: the best of many tiles of a faint line passes its mean by less


class Sources(NamedTuple):
    """The M strongest sources of each of W windows, strongest first. Spare rows are zeros.

    Powers are shares of the whole window's levelled covariance.
    """

    labels: Integer  # (W, F, S, K): each layer's source, or NO_REGION
    spurs: Integer  # (W, F, S, K): the channel whose spur a layer is, or NO_SPUR
    occupancy: Real  # (W, S): by slice, the highest Σ ln(1 + level) of a tile, whatever it holds
    counts: Integer  # (W,)
    signatures: Complex  # (W, M, P): the mean of each, as a unit vector
    leading: Real  # (W, M): its power in the tiles in which it is the strongest
    covered: Real  # (W, M): its power under stronger ones, at right angles to their signatures
    levels: Real  # (W, M, S): by slice, its highest level, as in `Strengths`
    snr: Real  # (W, M): at one antenna, in its best two slices; over all frames, but for a burst
    depths: Real  # (W, M): in its best tile, its power over that of the tile's strongest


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
    # The slope of a narrow or brief signal is ill defined. It counts only if it has made ghosts.
    turns = np.minimum(tiles.turns**2, STEP_OVER_SPREAD * regions.spreads[..., None])
    return _joined(
        regions.labels,
        regions.signatures,
        regions.errors,
        spurs,
        places,
        powers,
        levels,
        turns,
        tiles.noise,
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
)
def _joined(
    regions: Integer,
    signatures: Complex,
    errors: Real,
    spurs: Integer,
    places: Integer,
    powers: Real,
    levels: Real,
    turns: Real,
    noise: Real,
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
        depths=np.zeros((windows, MOST_SOURCES)),
    )
    for w in range(windows):
        labels = found.labels[w]
        layers = Layers(
            slices=slices,
            labels=labels.reshape(tiles, depth),
            signatures=signatures[w].reshape(tiles, depth, channels),
            powers=powers[w].reshape(tiles, depth),
            levels=levels[w].reshape(tiles, depth),
            errors=errors[w].reshape(tiles),
            turns=turns[w].reshape(tiles, 2),
        )
        means = join(layers).signatures
        found.counts[w] = min(len(means), MOST_SOURCES)
        for m in range(found.counts[w]):
            assign(found.signatures[w, m], means[m])

        for f, s in np.ndindex(frames, slices):
            product = 1.0
            for k in range(depth):
                product *= 1 + levels[w, f, s, k]
            if product > 1:
                found.occupancy[w, s] = max(found.occupancy[w, s], np.log(product))

        mean_snr, best_snr = np.zeros((found.counts[w], slices)), np.zeros(found.counts[w])
        for f, s, k in np.ndindex(frames, slices, depth):
            m = labels[f, s, k]
            if m == NO_REGION or m >= MOST_SOURCES:
                labels[f, s, k] = NO_REGION
                continue
            power, level = powers[w, f, s, k], levels[w, f, s, k]
            if places[w, f, s, k]:
                found.covered[w, m] += power * noise[w, f, s] / tiles
            else:
                found.leading[w, m] += power * noise[w, f, s] / tiles
            found.levels[w, m, s] = max(found.levels[w, m, s], level)
            snr = (level * edge[w, f, s] / noise[w, f, s] - 1) / channels
            mean_snr[m, s] += snr / frames
            neighbour = max(mean_snr[m, s - 1], mean_snr[m, (s + 1) % slices]) * (slices > 1)
            in_two_slices = mean_snr[m, s] + neighbour  # as a line may lie between them
            found.snr[w, m] = max(found.snr[w, m], in_two_slices, snr / _BY_CHANCE)
            if snr > best_snr[m]:
                best_snr[m] = snr
                found.depths[w, m] = power / powers[w, f, s].max()
    return found
