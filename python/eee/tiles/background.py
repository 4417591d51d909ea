"""The ranks of a long block's tiles, over a background that changes from frame to frame.

`analyse` takes the noise to be steady. But an impulse, a step in gain and what is left of clipping
all raise the whole band for a frame or two, and the survey must not list those as transmissions.
Powers here are in units of the block's median noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from ..core.numeric import Integer, Real, from_db
from ..kernels.tiles import BINS
from .ranks import Tiles

_QUIET = 0.3  # empirical: the share of a frame's tiles that show its background
_HIGHEST_LASTING = 3.0  # empirical: over the noise; a higher eigenvalue across the band is a signal
_HIGHEST_BRIEF = 12.0  # empirical: the same, if it lasts for fewer than `_LASTING` frames
_LASTING = 3  # derived: frames; they overlap, so one impulse can raise two
_DISTORTION = from_db(-22)  # empirical: of a clipped signal, what restoring it may leave
_LONGEST_GAP = 8  # empirical: frames in which a source at the limit may fail to show
_SAMPLED = 128  # speed: a frame's background is measured on at most so many slices


class BlockRanks(NamedTuple):
    """Of F frames of S slices."""

    ranks: Integer  # (F, S)
    values: Real  # (F, S, P), the eigenvalues, descending
    floor: Real  # (F, S), the power of noise, distortion and background


def over_the_background(tiles: Tiles, noise: float, is_clipped: bool) -> BlockRanks:
    """Judge again the `tiles` of one block, whose median noise is `noise`."""
    values = tiles.values[0] / np.float32(noise)
    edge_per_floor = tiles.edge[0, 0, 0] / tiles.floor[0, 0, 0]  # the same in every tile
    floor = np.maximum(tiles.floor[0] / np.float32(noise), _background(values, is_clipped))
    if is_clipped:
        floor = np.maximum(floor, _DISTORTION / edge_per_floor * values[..., 0])

    # A rank can only fall, so the other slices stay empty.
    ranks = tiles.ranks[0].copy()
    used = np.flatnonzero(ranks.any(axis=0))
    hiding = tiles.ghost_free[0][:, used] / (noise * edge_per_floor)
    ranks[:, used] = _ranks_over(floor[:, used], hiding, ranks[:, used])
    return BlockRanks(ranks, values, floor)


def _ranks_over(floor: Real, hiding: Real, most: Integer) -> Integer:
    """Each tile's rank, up to `most`, from the floors (F, S, P) that would hide each eigenvalue."""
    ranks = np.minimum(most, np.count_nonzero(hiding > floor[..., None], axis=2))

    # A source at the limit comes and goes. Between two frames that show it, half as much will do.
    is_in_gap = grey_closing(ranks, size=(_LONGEST_GAP + 1, 1)) > ranks
    following = np.take_along_axis(hiding, ranks[..., None], axis=2)[..., 0]
    is_nearly_shown = following > np.maximum(floor / 2, _HIGHEST_BRIEF)
    return ranks + (is_in_gap & is_nearly_shown)


def _background(values: Real, is_clipped: bool) -> Real:
    """Each frame's floor (F, 1) in its noisiest direction, from the eigenvalues (F, S, P)."""
    _, slices, channels = values.shape
    sampled = values[:, :: slices // _SAMPLED + 1]
    place = int(_QUIET * sampled.shape[1])
    across_band = np.partition(sampled, place, axis=1)[:, place]  # (F, P)

    # An eigenvalue that stands too high is a signal that fills the band, and the next is taken.
    lasting = grey_opening(across_band, size=(_LASTING, 1), mode="mirror")
    highest = np.where(lasting < _HIGHEST_LASTING, _HIGHEST_BRIEF, _HIGHEST_LASTING)
    least = np.zeros(1, np.float32)
    if is_clipped:
        strongest = values[..., 0].max(axis=1, keepdims=True)
        highest = np.maximum(highest, _DISTORTION * strongest)
        least = (_DISTORTION / 2) ** 2 * strongest  # what reaches the whole band
    noisiest = np.where(across_band < highest, across_band, 0).max(axis=1, keepdims=True)

    # Chance alone puts a tile's largest eigenvalue about so far above its noise.
    return np.maximum(noisiest / np.float32(1 + np.sqrt(channels / BINS)), least)
