"""What one window's tiles show, for `explain`. No count depends on it."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real, power
from .focus import Tiled

_ALIKE = 0.8  # derived: squared cosine; pieces this alike add little to a second eigenvalue
UNCOUNTED_SOURCE = -2


class TileMap(NamedTuple):
    """F frames of S slices, in ascending frequency. Its units are cycles a sample, and samples."""

    sources: Integer  # (F, S, P), those in each tile, from 0; -1 for none; or UNCOUNTED_SOURCE
    frequencies: Real  # (S + 1,), the slices' edges
    times: Real  # (F + 1,), the frames' edges


def tile_map(tiled: Tiled, count: int, length: int, centre: float, decimation: float) -> TileMap:
    """Of a window of `length` samples, whose tiles are of a decimated band around `centre`."""
    grid = tiled.tiles.grid
    sources = np.fft.fftshift(_numbered(tiled, count), axes=1)
    edges = (np.arange(grid.slices + 1) - grid.slices // 2) / grid.slices
    starts = grid.starts + np.array([[0], [len(grid.taper)]])
    times = np.array([starts[0, 0], *(starts[0, 1:] + starts[1, :-1]) / 2, starts[1, -1]])
    times = (times - (times[0] + times[-1]) / 2) * decimation + length / 2
    return TileMap(sources, centre + edges / decimation, times)


def _numbered(tiled: Tiled, count: int) -> Integer:
    """Linking names each connected piece. Pieces with one signature are one source to the count,
    unless they share a tile. The strongest `count` sources are numbered.
    """
    tiles, pieces = tiled.tiles, tiled.focused.sources[0]
    weakest = np.take_along_axis(tiles.values[0], np.maximum(tiles.ranks[0] - 1, 0)[..., None], 2)
    places = {name: (pieces == name).any(axis=2) for name in np.unique(pieces[pieces >= 0])}
    projectors = _sum_of_directions(tiled, np.ones(pieces.shape))
    numbered = np.full(pieces.shape, -1)
    sources: list[Complex] = []
    for name in sorted(places, key=lambda name: -weakest[places[name]].sum()):
        here, weights = places[name], weakest[places[name]][..., None]
        mean = (projectors[here] * weights).sum(axis=0) / weights.sum()
        likeness = [
            np.vdot(mean, other).real / min(power(mean).sum(), power(other).sum())
            if not (numbered[here] == number).any()
            else 0
            for number, other in enumerate(sources)
        ]
        if max(likeness, default=0) > _ALIKE:
            numbered[pieces == name] = np.argmax(likeness)
        else:
            numbered[pieces == name] = len(sources)
            sources.append(mean)
    return np.where(numbered < count, numbered, UNCOUNTED_SOURCE)


def ghost_powers(tiled: Tiled) -> Real:
    """The power that signatures lose by changing with frequency, and with time, over the sources'.

    A turn of θ across a tile loses θ² / 12. Tiles that hold the same r sources lose what their sum
    has beyond rank r, less the r (P - r) σ² / n a tile by which noise turns them.
    """
    tiles, pieces = tiled.tiles, np.sort(tiled.focused.sources[0], axis=2)
    ranks, noise, channels = tiles.ranks[0], tiles.noise[0], pieces.shape[2]
    excess = (tiles.values[0] - noise[..., None]) * (np.arange(channels) < ranks[..., None])
    signals, powers = _sum_of_directions(tiled, excess), excess.sum(axis=2)
    lost = (powers[..., None] * tiles.turns[0] ** 2 / 12).sum(axis=(0, 1))
    chance = ranks * (channels - ranks) * noise / tiles.grid.freedom
    for held in np.unique(pieces[ranks > 0], axis=0):
        alike, rank = (pieces == held).all(axis=2), np.count_nonzero(held >= 0)
        for way, axis in enumerate((1, 0)):
            sums = (signals * alike[..., None, None]).sum(axis=axis)
            beyond = np.linalg.eigvalsh(sums)[:, :-rank].sum()
            lost[way] += max(beyond - (chance * alike).sum(), 0)
    return lost / (powers.sum() or 1)


def _sum_of_directions(tiled: Tiled, weights: Real) -> Complex:
    """Σ w v v^H (F, S, P, P) over each tile's signal eigenvectors."""
    vectors, ranks = tiled.tiles.vectors[0].astype(complex), tiled.tiles.ranks[0]
    weights = weights * (np.arange(weights.shape[2]) < ranks[..., None])
    return (vectors.swapaxes(2, 3) * weights[:, :, None]) @ vectors.conj()
