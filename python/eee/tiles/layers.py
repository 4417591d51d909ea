"""How strong each layer of a tile is. The tile's eigenvalues go to its layers, in order."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels.compiled import kernel, light_subroutine
from .ranks import Tiles
from .vectors import likeness


class Strengths(NamedTuple):
    """Each is shaped (W, F, S, K), and is 0 for a layer beyond its tile's rank."""

    places: Integer  # which of the tile's eigenvalues is the layer's, from 0
    powers: Real  # that eigenvalue less the noise, over the noise
    levels: Real  # that eigenvalue less the ghosts of stronger layers, over the tile's edge


def strengths_of(signatures: Complex, tiles: Tiles) -> Strengths:
    """Of the layers that have these `signatures` (W, F, S, K, P)."""
    return _strengths(
        signatures,
        tiles.ranks,
        tiles.values,
        tiles.vectors,
        tiles.ghost_free,
        tiles.noise,
        tiles.edge,
    )


@kernel(
    "complex64[:, :, :, :, ::1]",
    "int64[:, :, ::1]",
    "float32[:, :, :, ::1]",
    "complex64[:, :, :, :, ::1]",
    "float32[:, :, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, ::1]",
)
def _strengths(
    signatures: Complex,
    ranks: Integer,
    values: Real,
    vectors: Complex,
    ghost_free: Real,
    noise: Real,
    edge: Real,
) -> Strengths:
    shape = signatures.shape[:4]
    places = np.zeros(shape, np.int64)
    powers = np.zeros(shape, np.float32)
    levels = np.zeros(shape, np.float32)
    heard = np.empty(shape[3])
    for tile in np.ndindex(ranks.shape):
        w, f, s = tile
        if ranks[tile] > 1:
            _order(signatures[tile], ranks[tile], values[tile], vectors[tile], heard, places[tile])
        for k in range(ranks[tile]):
            place = places[w, f, s, k]
            levels[w, f, s, k] = ghost_free[w, f, s, place] / edge[tile]
            powers[w, f, s, k] = max(values[w, f, s, place] / noise[tile] - 1, 0)
    return Strengths(places, powers, levels)


@light_subroutine
def _order(
    signatures: Complex, rank: int, values: Real, vectors: Complex, heard: Real, places: Integer
) -> None:
    """Order one tile's layers by the power aᴴ R a of a beam on each. `heard` is scratch."""
    for k in range(rank):
        heard[k] = 0
        for j in range(rank):
            heard[k] += values[j] * likeness(vectors[j], signatures[k])
    for k in range(rank):
        for j in range(k):
            weaker = j if heard[j] < heard[k] else k
            places[weaker] += 1
