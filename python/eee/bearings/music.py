"""MUSIC: a steering vector that lies in the sources' subspace points at a source.

The null spectrum is the share of a steering vector's power outside that subspace, from 0 to 1,
and the pseudo-spectrum is its inverse. R. O. Schmidt, "Multiple emitter location and signal
parameter estimation", IEEE Trans. Antennas Propag. 34 (3), 1986.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real, to_db
from .manifold import Manifold

DEFAULT_POINTS = 360
DEEPEST_NULL = 1e-12


class Peaks(NamedTuple):
    """The K deepest nulls of each of W windows, deepest first."""

    angles: Real  # (W, K), degrees
    is_repeat: Mask  # (W, K): there were too few nulls, and this is the first again
    rival_depth: Real  # (W,), of the next null; infinite if there is none
    cosines: Real  # (W, K), of the elevations


def null_spectrum(basis: Complex, steering: Complex) -> Real:
    """(W, G), from orthonormal signal subspaces (W, P, K) and steering vectors (P, G)."""
    windows, channels, sources = basis.shape
    rows = basis.conj().swapaxes(1, 2).reshape(-1, channels) / np.sqrt(channels)
    parts = (rows @ steering).view(float)
    parts *= parts
    inside = parts.reshape(windows, sources, -1).sum(axis=1)
    return np.maximum(1 - inside[:, ::2] - inside[:, 1::2], DEEPEST_NULL)


def pseudo_spectrum(nulls: Real) -> Real:
    """In dB below each window's peak."""
    return to_db(nulls.min(axis=1, keepdims=True) / nulls)


def find_peaks(nulls: Real, sources: int, manifold: Manifold) -> Peaks:
    """From the null spectrum on an even grid over the manifold's range."""
    # Past end-fire a line's pattern is its own mirror image.
    ends = (1, -2) if manifold.is_line else (-1, 0)
    padded = np.concatenate([nulls[:, ends[0], None], nulls, nulls[:, ends[1], None]], axis=1)
    is_null = (nulls <= padded[:, :-2]) & (nulls < padded[:, 2:])
    is_null[np.arange(len(nulls)), nulls.argmin(axis=1)] = True  # a flat spectrum has one too
    window, place = np.divmod(np.flatnonzero(is_null), nulls.shape[1])

    # The vertex of the parabola through each null and its neighbours.
    before, lowest, after = (padded[window, place + i] for i in range(3))
    shift = 0.5 * (before - after) / np.maximum(before + after - 2 * lowest, DEEPEST_NULL)
    depths = lowest - 0.25 * (before - after) * shift

    order = np.lexsort((depths, window))
    starts = np.searchsorted(window, np.arange(len(nulls)))[:, None]
    ranks = np.arange(sources + 1)
    exists = ranks < np.bincount(window)[:, None]
    chosen = order[starts + ranks * exists]
    angles = manifold.angles((place + shift)[chosen[:, :-1]] / (nulls.shape[1] - manifold.is_line))
    rival_depth = np.where(exists[:, -1], depths[chosen[:, -1]], np.inf)
    return Peaks(angles, ~exists[:, :-1], rival_depth, np.ones(angles.shape))
