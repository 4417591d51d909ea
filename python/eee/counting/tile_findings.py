"""What one window's tiles show, for `explain`. No count depends on it."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Integer, Real
from .focus import Tiled

UNCOUNTED_SOURCE = -2


class TileMap(NamedTuple):
    """F frames of S slices, in ascending frequency. Its units are cycles a sample, and samples."""

    sources: Integer  # (F, S, K), those in each tile, from 0; -1 for none; or UNCOUNTED_SOURCE
    frequencies: Real  # (S + 1,), the slices' edges
    times: Real  # (F + 1,), the frames' edges


def tile_map(tiled: Tiled, count: int, length: int, centre: float, decimation: float) -> TileMap:
    """Of a window of `length` samples, whose tiles are of a decimated band around `centre`."""
    grid = tiled.tiles.grid
    labels = np.fft.fftshift(tiled.sources.labels[0], axes=1)
    sources = np.where(labels < count, labels, UNCOUNTED_SOURCE)
    edges = (np.arange(grid.slices + 1) - grid.slices // 2) / grid.slices
    starts = grid.starts + np.array([[0], [len(grid.taper)]])
    times = np.array([starts[0, 0], *(starts[0, 1:] + starts[1, :-1]) / 2, starts[1, -1]])
    times = (times - (times[0] + times[-1]) / 2) * decimation + length / 2
    return TileMap(sources, centre + edges / decimation, times)


def ghost_powers(tiled: Tiled) -> Real:
    """The power that signatures lose by changing with frequency, and with time, over the sources'.

    A turn of θ across a tile loses θ² / 12. Tiles that hold the same r sources lose what their sum
    has beyond rank r, less the r (P - r) σ² / n a tile by which noise turns them.
    """
    tiles = tiled.tiles
    held = np.sort(tiled.sources.labels[0], axis=2)  # (F, S, K), the sources in each tile
    ranks = np.count_nonzero(held >= 0, axis=2)
    noise, vectors = tiles.noise[0], tiles.vectors[0].astype(complex)
    channels = vectors.shape[3]
    is_signal = np.arange(channels) < ranks[..., None]
    excess = (tiles.values[0] - noise[..., None]) * is_signal
    signals = (vectors.swapaxes(2, 3) * excess[:, :, None]) @ vectors.conj()  # Σ (λ - σ²) v vᴴ
    powers = excess.sum(axis=2)

    lost = (powers[..., None] * tiles.turns[0] ** 2 / 12).sum(axis=(0, 1))
    by_chance = ranks * (channels - ranks) * noise / tiles.grid.freedom
    for sources in np.unique(held[ranks > 0], axis=0):
        holds_them = (held == sources).all(axis=2)
        rank = np.count_nonzero(sources >= 0)
        for way, summed_axis in enumerate((1, 0)):  # over the slices, and over the frames
            sums = (signals * holds_them[..., None, None]).sum(axis=summed_axis)
            beyond_rank = np.linalg.eigvalsh(sums)[:, :-rank].sum()
            lost[way] += max(beyond_rank - by_chance[holds_them].sum(), 0)
    return lost / (powers.sum() or 1)
