"""Linking the tiles of each source, and summing them as if its signature stood still.

    R' = R - Σ (sources and their ghosts) + Σ (λ - σ²) v v^H

The sums run over the tiles, and v is an eigenvector's image under `kernels.linking`. Whatever is
too weak to show in a tile stays where it was, with the noise.
"""

from typing import NamedTuple

import numpy as np

from ..core.hermitian import DOUBLE_ROUNDING, eigenvalues, floored
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, median
from ..kernels.focusing import gather, top_up
from ..kernels.linking import link
from ..kernels.tiles import BINS, ROUNDING
from .ranks import Tiles

_SAME = 0.3  # empirical: radians; signatures nearer than this are one transmitter's
_SLACK = 2.0  # empirical: times the measured turn from tile to tile, which is only its slope
_SCATTER = 0.3  # derived: at the edge, sin² of the angle by which noise turns a direction
_CLEAR = 2.0  # empirical: times the edge, or the noise
_TRUSTED = 5.0  # empirical: times the edge; here a mixture of two sources would show as two
_LEFT = 0.01  # empirical: of the ghosts, which is put back as noise, as no fit is exact
_NOTABLE = 0.1  # derived: an eigenvalue that falls by less than this was within the tolerance
_BY_TAPER = 3.0  # derived: over √N; the taper alone moves an eigenvalue by a sixth of that
LEAST_QUIET = 16  # derived: tiles that give each channel's noise to 0.2 dB

# A voice channel is plain on a waterfall, though it is a speck in the whole band. The steady
# lines of the recorded receivers reach 3 dB in a tile.
_PLAIN = from_db(7)  # empirical: SNR in a tile, at one antenna
_NEAR_ITS_TOP = from_db(-15)  # empirical: of its tile's strongest; less may be that one's remnant
_RAISED = 3.0  # derived: times the noise; clear of the estimator's tolerance by its margin


class Focused(NamedTuple):
    """Of W windows. Matrices are on the channels' own scales."""

    covariances: Complex  # (W, P, P)
    haunted: Mask  # (W,), ghosts or images were taken out
    removed: Real  # (W, P), by how much that lowered each eigenvalue
    pieces: Integer  # (W,), the linked sets of tiles that are clear of the noise
    filled: Mask  # (W,), sources fill every dimension, so the weakest was lowered to the noise
    added: Real  # (W,), the noise that was put in their place
    raised: Mask  # (W,), a narrow source was given the gain of its own channel
    floors: Real  # (W, P), the channels' noise over its median; NaN if too few tiles are empty
    sources: Integer  # (W, F, S, P), those in each tile, strongest first; -1 for none


def focus(tiles: Tiles, plain: Complex, raises: Mask) -> Focused:
    """Of windows whose `plain` covariances are (W, P, P). Narrow sources are raised if `raises`."""
    windows, frames, slices, channels = tiles.values.shape
    shape = windows, frames * slices, channels
    vectors = tiles.vectors.reshape(*shape, channels)
    own = (tiles.own / tiles.edge[..., None]).reshape(shape)
    ranks = tiles.ranks.reshape(shape[:2])
    trusted = np.minimum((own > _TRUSTED).sum(axis=2), ranks)
    turns = np.float32(_SLACK) * tiles.turns.reshape(*shape[:2], 2)
    gates = np.float32(_SAME**2) + np.float32(_SCATTER) / own
    images, sources = link(
        vectors, np.array([trusted, ranks]), own, turns, gates, slices, 2 * _TRUSTED
    )

    powers = np.maximum(tiles.values - tiles.noise[..., None], 0).reshape(shape)
    signals, pairs = gather(images, vectors, powers, ranks) / shape[1]
    # The images lie where each source was first met. Turn them to the mean signatures.
    left, _, right = np.linalg.svd(pairs + ROUNDING * signals)
    turn = left @ right

    products = (tiles.gains[:, :, None] * tiles.gains[:, None, :]).astype(float)
    total = tiles.covariances.sum(axis=(1, 4)) * products / shape[1]
    focused = total - tiles.explained.sum(axis=1) / shape[1] + turn @ signals @ adjoint(turn)
    before, after = floored(eigenvalues(plain * products), DOUBLE_ROUNDING), eigenvalues(focused)
    kept = 1 - max(_NOTABLE, _BY_TAPER / np.sqrt(shape[1] * BINS))
    haunted = np.asarray((after < kept * before)[:, 1:].any(axis=1))
    # A ghost's eigenvalue all but vanishes, whereas a source's changes little.
    ghosts = (np.maximum(before - after, 0) ** 2 / before)[:, 1:].sum(axis=1)
    added = _LEFT * ghosts + ROUNDING * 10 * before[:, 0]

    pieces, noise = _count_pieces(sources, own), np.maximum(after[:, -1], 0)
    measured = tiles.noise.mean(axis=(1, 2))
    filled = (pieces >= channels) & (noise > _CLEAR * measured) & raises
    for w in np.flatnonzero(filled):
        weakest = np.linalg.eigh(focused[w])[1][:, :1]
        focused[w] -= (noise[w] - measured[w]) * weakest @ adjoint(weakest)
        noise[w] = measured[w]

    narrow = _narrow_sources(tiles, images, sources, noise, added, raises)
    floors = _quiet_floors(tiles)
    spread = np.where(np.isnan(floors), 1, floors * tiles.gains**2)
    focused += added[:, None, None] * spread[:, None] * np.eye(channels)
    focused += turn @ narrow @ adjoint(turn)
    sources = sources.reshape(tiles.values.shape)
    raised = np.asarray(narrow.any(axis=(1, 2)))
    found = haunted, before - after, pieces, filled, added, raised
    return Focused(focused / products, *found, floors, sources)


def _count_pieces(sources: Integer, own: Real) -> Integer:
    seen = np.zeros((len(sources), sources.max() + 2), bool)
    places = np.flatnonzero(own > _CLEAR)
    seen[places // own[0].size, sources.ravel()[places]] = True
    return seen[:, :-1].sum(axis=1)


def _narrow_sources(
    tiles: Tiles, images: Complex, sources: Integer, noise: Real, added: Real, raises: Mask
) -> Complex:
    """What to add (W, P, P) for the sources that are plain in a tile and weak in the whole band."""
    windows, size, channels = sources.shape
    least = np.maximum(
        _PLAIN * channels * (tiles.noise + added[:, None, None]), _TRUSTED * tiles.edge
    )
    least = np.maximum(least, _NEAR_ITS_TOP * tiles.values[..., 0])
    least[..., [0, -1]] = least[~raises] = np.inf  # the first holds what is left of the DC offset
    least = least.astype(np.float32).reshape(windows, size)
    return top_up(
        images, sources, tiles.own.reshape(sources.shape), least, _RAISED * (noise + added)
    )


def _quiet_floors(tiles: Tiles) -> Real:
    quiet = tiles.ranks == 0
    floors = np.einsum("wfs,wfpps->wp", quiet.astype(np.float32), tiles.covariances.real)
    floors = floors.astype(float)
    floors[(quiet.sum(axis=(1, 2)) < LEAST_QUIET) | ~floors.all(axis=1)] = np.nan
    return floors / median(floors)[:, None]
