"""Suppressing impulses, which would otherwise pass for sources or bury them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ..core.hermitian import floored, noise_spread
from ..core.numeric import Complex, Mask, Real, median, power, rows_of
from ..kernels.covariance import (
    centred,
    decomposed,
    eigen_signals,
    mahalanobis,
    moments,
)
from ..kernels.impulses import mend_outliers
from ..kernels.screens import has_outliers
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 3  # derived: with fewer, no snapshot can stand out
_FALSE_TRIGGER = 1e-3  # speed: the share of Gaussian windows that are treated
_OUTLIER = 1e-3  # rate: the share of Gaussian snapshots that a treated window limits
_LIKE_NOISE = 1.1  # speed: beyond the edge that white noise reaches

_FIT_SNAPSHOTS = 200  # speed: a channel, spread over the window
_MOST_ROUNDS = 8  # speed: each shrinks sparse impulses severalfold
_SETTLED = 2.0  # speed: the fit only has to show where the outliers are
_PULLED = 0.1  # speed: the squared distance of a mean that shifts which snapshots lie out
_STRONG = 30.0  # empirical: times the weakest eigenvalue; more than impulses leave
_MEDIAN_PROBE = 186  # speed: snapshots that give the median to 4%
_KURTOSIS_PROBE = 512  # speed: snapshots
_RUN = 31  # speed: snapshots in a row, in a probe
_ROUNDING = 1e-9  # derived: whitening further would magnify single-precision rounding


class Mended(NamedTuple):
    windows: Complex  # (rows, P, N)
    rows: Mask  # (W,), those that held impulses
    covariances: Complex  # (rows, P, P)
    spared: Mask  # (rows, N), the snapshots that lie out but are a transmitter's


class Impulses(NamedTuple):
    rows: Mask  # (W,), the windows that had any


def mend_impulses(batch: Batch) -> Impulses:
    """Mend the samples of the windows that hold impulses, and measure those again."""
    mended = without_impulses(
        batch.samples,
        batch.eigenvalues,
        batch.eigenvectors,
        recentre=batch.has_own_mean_out,
        tolerant=batch.is_tolerant,
    )
    if (rows := mended.rows).any():
        batch.set_samples(rows, mended.windows)
        batch.set_covariances(rows, mended.covariances)
        batch.flag(rows, "impulses")
        batch.kurtosis[rows] = noise_kurtosis(
            mended.windows, batch.eigenvalues[rows], batch.eigenvectors[rows], mended.spared
        )
    return Impulses(rows)


def without_impulses(
    windows: Complex, values: Real, vectors: Complex, recentre: Mask | bool, tolerant: bool = False
) -> Mended:
    """Of windows with these eigenpairs. The originals are left as they are.

    In those that are to `recentre` the mean is removed again, as impulses have pulled it aside.
    """
    rows = has_impulses(windows, values, vectors, tolerant)
    if not rows.any():
        return Mended(windows[:0], rows, vectors[:0], np.empty((0, windows.shape[2]), bool))
    recentre = np.broadcast_to(recentre, len(rows))[rows]
    mended, matter, spared = _mended(windows[rows], values[rows], vectors[rows], recentre)
    rows[rows], mended, recentre = matter, rows_of(mended, matter), recentre[matter]
    covariances, means, _ = moments(mended)
    if recentre.any():
        centring = centred(mended, covariances, means[:, :, 0], means[:, :, 0] * recentre[:, None])
        mended, covariances = centring.samples, centring.covariances
    return Mended(mended, rows, covariances, spared[matter])


def has_impulses(windows: Complex, values: Real, vectors: Complex, tolerant: bool = False) -> Mask:
    """Whether some snapshot lies further out than Gaussian samples of this covariance reach.

    A `tolerant` count is not moved by a few percent, so impulses that add no more may be missed.
    """
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.zeros(len(windows), bool)
    noise_edge = _LIKE_NOISE * noise_spread(channels, length)
    reach = _reach(channels, length)
    return has_outliers(windows, floored(values, _ROUNDING), vectors, reach, noise_edge, tolerant)


@lru_cache(maxsize=64)
def _reach(channels: int, length: int) -> Real:
    """How far out a Gaussian window's furthest snapshot may lie, in 1 to P dimensions."""
    tail = _FALSE_TRIGGER / length
    return np.array([_gaussian_distance(size, length, tail) for size in range(1, channels + 1)])


def _mended(
    windows: Complex, values: Real, vectors: Complex, recentre: Mask
) -> tuple[Complex, Mask, Mask]:
    """The windows, mended in place; whether that matters (W,); and the snapshots spared (W, N)."""
    windows, (_, channels, length) = np.ascontiguousarray(windows), windows.shape
    probe = _spread_over(windows, _FIT_SNAPSHOTS * channels)
    values, vectors, centres = _huber_fit(probe, values, vectors, recentre)
    pulled = mahalanobis(centres, values, vectors)[:, 0] > _PULLED
    windows[pulled] -= centres[pulled]
    distances = mahalanobis(windows, values, vectors)
    limits = _limits(distances, channels, _FALSE_TRIGGER / length)
    spared = mend_outliers(windows, distances, limits, values, vectors)
    # They matter if they have moved an eigenvalue by more than chance does.
    moved = np.einsum("wn,wn->w", distances, (distances > limits[:, None]) & ~spared) / length
    return windows, moved > np.sqrt(channels / length) / 2, spared


def noise_kurtosis(windows: Complex, values: Real, vectors: Complex, spared: Mask) -> Real:
    """Largest kurtosis κ in the noise subspace (Gaussian: 1), shape (W,)."""
    powers = power(eigen_signals(_spread_over(windows, _KURTOSIS_PROBE), vectors, values))
    powers *= ~_spread_over(spared, _KURTOSIS_PROBE)[:, None]
    kurtosis = (powers**2).mean(axis=2) / (2 * np.maximum(powers.mean(axis=2), 0.5) ** 2)
    peakiest = np.where(values < _STRONG * values[:, -1:], kurtosis, 1).max(axis=1, initial=1)
    return 2 ** (np.round(2 * np.log2(peakiest)) / 2)  # in steps, so that windows share thresholds


def _huber_fit(
    windows: Complex, values: Real, vectors: Complex, recentre: Mask
) -> tuple[Real, Complex, Complex]:
    """The decomposed covariance and mean in which no snapshot weighs more than one at the limit."""
    values, vectors = floored(values, _ROUNDING), vectors.copy()
    least = _ROUNDING**2 * values[:, :1]  # among zeros, the fit would shrink to nothing
    centres = np.zeros_like(windows[:, :, :1])
    rows = np.arange(len(windows))
    for _ in range(_MOST_ROUNDS):
        before = values[rows]
        distances = mahalanobis(windows, before, vectors[rows])
        limits = _limits(distances, windows.shape[1], _OUTLIER)[:, None].astype(distances.dtype)
        weights = limits / np.maximum(distances, limits)
        if recentre[rows].any():
            shares = (weights / weights.sum(axis=1, keepdims=True)).astype(windows.dtype)
            shift = windows @ shares[:, :, None] * recentre[rows, None, None]
            windows -= shift
            centres[rows] += shift
        limited = windows.view(weights.dtype) * np.sqrt(weights).repeat(2, axis=1)[:, None, :]
        limited = limited.view(windows.dtype)
        fitted, vectors[rows] = decomposed(limited, _ROUNDING)
        values[rows] = np.maximum(fitted, least[rows])
        shrinking = (before > _SETTLED * values[rows]).any(axis=1)
        if not shrinking.any():
            break
        rows, windows = rows[shrinking], windows[shrinking]
    return values, vectors, centres


def _limits(distances: Real, channels: int, tail: float) -> Real:
    """What Gaussian snapshots pass at this rate (W,), by the median: impulses inflate the mean."""
    length = distances.shape[1]
    typical = median(_spread_over(distances, _MEDIAN_PROBE))
    # A window that is mostly zeros, or as good as, has no median to go by.
    largest = distances.max(axis=1) + np.finfo(np.float32).tiny
    typical = np.where(typical > _ROUNDING**2 * largest, typical, largest).astype(float)
    ratio = _gaussian_distance(channels, length, tail) / _gaussian_distance(channels, length, 0.5)
    return typical * ratio


def _spread_over(values: Complex, count: int) -> Complex:
    """A copy of `count` or more along the last axis. In runs: a stride can miss symbols' edges."""
    *shape, length = values.shape
    period = length // count * _RUN
    if period <= _RUN:
        return values.copy()
    runs = values[..., : length // period * period].reshape(*shape, -1, period)[..., :_RUN]
    return runs.copy().reshape(*shape, -1)


@lru_cache(maxsize=256)
def _gaussian_distance(channels: int, length: int, tail: float) -> float:
    """Within its own window, a Gaussian snapshot's distance over N follows a beta law."""
    return float(length * (1 - betaincinv(length - channels, channels, tail)))
