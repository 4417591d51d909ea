"""Suppressing impulses, which would otherwise pass for sources or bury them."""

from functools import lru_cache

import numpy as np
from scipy.special import betaincinv

from ..numeric import Complex, Mask, Real, adjoint, diagonal, power
from .sample import decompose, eigen_signals, scatter

_LEAST_SNAPSHOTS_PER_CHANNEL = 3  # with fewer, a snapshot cannot stand out from the rest
_FALSE_TRIGGER = 1e-3  # share of Gaussian windows that are treated
_OUTLIER = 1e-3  # share of Gaussian snapshots that a treated window limits

# Each round shrinks sparse impulses several times over. More rounds would also wear down a
# source that is on for a small part of the window.
_ROUNDS = 2
_MEDIAN_PROBE = 512  # snapshots that give the median to 3%
_FLOOR = 1e-9  # whitening further would magnify the rounding error of single-precision samples


def has_impulses(windows: Complex, covariances: Complex) -> Mask:
    """Whether some snapshot lies further out than Gaussian samples of this covariance reach."""
    _, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return np.zeros(len(windows), bool)
    furthest = _distances(windows, *decompose(covariances, _FLOOR)).max(axis=1)
    return furthest > _gaussian_distance(channels, length, _FALSE_TRIGGER / length)


def suppress_impulses(windows: Complex, covariances: Complex) -> Complex:
    """The windows with outlying snapshots mended, or else limited by Huber's weights."""
    for _ in range(_ROUNDS):
        distances = _distances(windows, *decompose(covariances, _FLOOR))
        gains = np.sqrt(1 / np.maximum(distances / _limit(distances, windows.shape[1]), 1))
        covariances = scatter(windows * gains[:, None, :]) / windows.shape[2]

    values, vectors = decompose(covariances, _FLOOR)
    distances = _distances(windows, values, vectors)
    limits = _limit(distances, windows.shape[1])
    window, instant = np.nonzero(distances > limits)
    cleaned = windows.copy()
    inverses = (vectors / values[:, None, :]) @ adjoint(vectors)
    starts = np.searchsorted(window, np.arange(len(windows) + 1))
    for i, inverse in enumerate(inverses):
        outliers = instant[starts[i] : starts[i + 1]]
        cleaned[i][:, outliers] = _mended(windows[i][:, outliers], inverse, limits[i])
    return cleaned


def _mended(snapshots: Complex, inverse: Complex, limit: Real) -> Complex:
    """Replace each snapshot's most surprising channel by what the others predict for it.

    Unlike a weight this leaves the sources intact, so their spectra stay clean for the ghost
    test. A snapshot that is still too far out was hit on several channels, and is scaled down.
    """
    snapshots = snapshots.astype(complex)
    errors = inverse @ snapshots
    distances = (snapshots.conj() * errors).real.sum(axis=0)
    own = diagonal(inverse)
    surprises = power(errors) / own[:, None]
    worst, each = surprises.argmax(axis=0), np.arange(snapshots.shape[1])
    snapshots[worst, each] -= errors[worst, each] / own[worst]
    return snapshots / np.sqrt(np.maximum((distances - surprises[worst, each]) / limit, 1))


def _distances(windows: Complex, values: Real, vectors: Complex) -> Real:
    """The squared Mahalanobis distance of each snapshot."""
    parts = eigen_signals(windows, vectors, values).view(windows.real.dtype)
    squares = np.einsum("wcn,wcn->wn", parts, parts)
    return squares[:, ::2] + squares[:, 1::2]


def _limit(distances: Real, channels: int) -> Real:
    """Where outliers begin, scaled by the median because impulses inflate the covariance."""
    length = distances.shape[1]
    probe = distances[:, :: max(1, length // _MEDIAN_PROBE)]
    median = np.partition(probe, probe.shape[1] // 2, axis=1)[:, probe.shape[1] // 2, None]
    # A window that is mostly exact zeros has no median to go by.
    median = np.where(median > 0, median, distances.max(axis=1, keepdims=True))
    reach = _gaussian_distance(channels, length, _OUTLIER)
    return median * (reach / _gaussian_distance(channels, length, 0.5))


@lru_cache(maxsize=256)
def _gaussian_distance(channels: int, length: int, tail: float) -> float:
    """Within its own window, a Gaussian snapshot's distance over N follows a beta law."""
    return float(length * (1 - betaincinv(length - channels, channels, tail)))
