"""Suppressing impulses, which would otherwise pass for sources or bury them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ..core.hermitian import floored, noise_spread
from ..core.numeric import Complex, Mask, Real, diagonal, median, power, rows_of, with_rows
from ..kernels.covariance import (
    centred,
    decomposed,
    eigen_signals,
    mahalanobis,
    moments,
    whitened_covariance,
)
from ..kernels.impulses import mend_outliers
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 3  # derived: with fewer, no snapshot can stand out
_FALSE_TRIGGER = 1e-3  # speed: the share of Gaussian windows that are treated
_OUTLIER = 1e-3  # rate: the share of Gaussian snapshots that a treated window limits
_GLANCE = 512  # speed: snapshots of a long window that are looked at in every dimension
_STEADY = 0.8  # speed: the share of an eigenvalue that the glance must show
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
    windows: Complex  # (W, P, N), all of them
    rows: Mask  # (W,), those that held impulses
    covariances: Complex  # (rows, P, P)
    spared: Mask  # (rows, N), the snapshots that lie out but are a transmitter's


class Impulses(NamedTuple):
    rows: Mask  # (W,), the windows that had any


def mend_impulses(batch: Batch) -> Impulses:
    """Mend the samples of the windows that hold impulses, and measure those again."""
    batch.samples, rows, covariances, spared = without_impulses(
        batch.samples,
        batch.eigenvalues,
        batch.eigenvectors,
        batch.has_own_mean_out,
        batch.is_tolerant,
    )
    if rows.any():
        batch.set_covariances(rows, covariances)
        batch.flag(rows, "impulses")
        batch.kurtosis[rows] = noise_kurtosis(
            rows_of(batch.samples, rows), batch.eigenvalues[rows], batch.eigenvectors[rows], spared
        )
    return Impulses(rows)


def without_impulses(
    windows: Complex, values: Real, vectors: Complex, recentre: Mask | bool, tolerant: bool = False
) -> Mended:
    """Of windows with these eigenpairs. The originals are left as they are.

    In those that are to `recentre` the mean is removed again, as impulses have pulled it aside.
    """
    rows = has_impulses(windows, values, vectors, tolerant)
    covariances = vectors[:0]
    spared: Mask = np.empty((0, windows.shape[2]), bool)
    if rows.any():
        recentre = np.broadcast_to(recentre, len(rows))[rows]
        mended, hit, spared = _mended(windows[rows], values[rows], vectors[rows], recentre)
        rows[rows], mended, spared = hit, rows_of(mended, hit), spared[hit]
        if hit.any():
            covariances, means, _ = moments(mended)
            if recentre[hit].any():
                means = means[:, :, 0]
                centring = centred(mended, covariances, means, means * recentre[hit, None])
                mended, covariances = centring.samples, centring.covariances
            windows = with_rows(windows, rows, mended)
    return Mended(windows, rows, covariances, spared)


def has_impulses(windows: Complex, values: Real, vectors: Complex, tolerant: bool = False) -> Mask:
    """Whether some snapshot lies further out than Gaussian samples of this covariance reach.

    A `tolerant` count is not moved by a few percent, so impulses that add no more may be missed.
    """
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.zeros(len(windows), bool)
    values = floored(values, _ROUNDING)
    if length <= 2 * _GLANCE:
        return _lies_out(windows, values, vectors, length)
    # Frequent impulses show at a glance. Rare ones matter only if they are strong, and then show
    # in an eigenvalue that they have raised above the noise, or in the noise's strongest.
    glance = windows[:, :, :_GLANCE]
    found = _lies_out(glance, values, vectors, length)
    flat = values[:, -1:] * noise_spread(channels, length)
    raised = np.count_nonzero(values > _LIKE_NOISE * flat, axis=1)
    # They have raised none if the glance holds every eigenvalue's power, over flat noise.
    glimpsed = diagonal(whitened_covariance(glance, values, vectors))
    steady = (glimpsed > _STEADY).all(axis=1) & (raised < channels - 1) & tolerant
    if (rows := ~found & ~steady).any():
        most = raised[rows].max() + 1
        # Infinite power gives a dimension no weight, so no window's result depends on the batch.
        watched = np.where(np.arange(channels) <= raised[:, None], values, np.inf)[:, :most]
        found |= rows & _lies_out(windows, watched, vectors[:, :, :most], length)
    return found


def _lies_out(windows: Complex, values: Real, vectors: Complex, length: int) -> Mask:
    dimensions = np.isfinite(values).sum(axis=1).tolist()
    reach = [_gaussian_distance(size, length, _FALSE_TRIGGER / length) for size in dimensions]
    return mahalanobis(windows, values, vectors).max(axis=1) > reach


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
