"""Suppressing impulses, which would otherwise pass for sources or bury them."""

from functools import lru_cache

import numpy as np
from scipy.special import betaincinv

from ..core.hermitian import decompose, floored, noise_spread
from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, power, with_rows
from ..kernels.covariance import covariance, eigen_signals, mahalanobis, moments, without_means
from ..kernels.products import scatter
from .batch import Batch
from .bursts import short_bursts

_LEAST_SNAPSHOTS_PER_CHANNEL = 3  # derived: with fewer, no snapshot can stand out
_FALSE_TRIGGER = 1e-3  # speed: the share of Gaussian windows that are treated
_OUTLIER = 1e-3  # empirical: the share of Gaussian snapshots that a treated window limits
_GLANCE = 512  # speed: snapshots of a long window that are looked at in every dimension
_STEADY = 0.8  # speed: the share of an eigenvalue that the glance must show
_LIKE_NOISE = 1.1  # speed: beyond the edge that white noise reaches

_FIT_SNAPSHOTS = 200  # speed: a channel, spread over the window
_MOST_ROUNDS = 8  # speed: each shrinks sparse impulses severalfold
_SETTLED = 2.0  # speed: the fit only has to show where the outliers are
_PULLED = 0.1  # speed: the squared distance of a mean that shifts which snapshots lie out
_STRONG = 30.0  # empirical: times the weakest eigenvalue; more than impulses leave
_STRETCHES = 32  # empirical: so that a burst of a tenth of the window fills several
_LEAST_BURST = 24  # empirical: samples; a receiver's filters ring this long after an impulse
_BURST_PEAK = 10.0  # derived: a Gaussian source passes this times its median power once in 1000
_MEDIAN_PROBE = 512  # speed: snapshots that give the median to 3%
_ROUNDING = 1e-9  # derived: whitening further would magnify single-precision rounding


def mend_impulses(batch: Batch) -> None:
    """Mend the samples of the windows that hold impulses, and measure those again."""
    if not batch.has_samples:
        return
    tolerant = batch.options.calibration is None and batch.options.tolerance_db is None
    rows = has_impulses(batch.samples, batch.eigenvalues, batch.eigenvectors, tolerant)
    if not rows.any():
        return
    mended, covariances, bursts = _without_impulses(
        batch.samples[rows],
        batch.eigenvalues[rows],
        batch.eigenvectors[rows],
        batch.options.recentres,
    )
    batch.unmended_samples, batch.unmended_covariances = batch.samples, batch.covariances.copy()
    batch.replace_rows(rows, batch.with_covariances(rows, covariances))
    batch.flag(rows, "impulses")
    batch.samples = with_rows(batch.samples, rows, mended)
    batch.kurtosis[rows] = noise_kurtosis(
        mended, batch.eigenvalues[rows], batch.eigenvectors[rows], bursts
    )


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
    glimpsed = diagonal(adjoint(vectors) @ scatter(glance, _GLANCE)[0][:, 0] @ vectors) / _GLANCE
    steady = (glimpsed > _STEADY * values).all(axis=1) & (raised < channels - 1) & tolerant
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


def without_impulses(
    windows: Complex, values: Real, vectors: Complex, recentre: bool
) -> tuple[Complex, Complex]:
    """The windows, whose outlying snapshots are mended in place, and their new covariances.

    With `recentre` the mean is removed again, as the impulses have pulled it aside.
    """
    return _without_impulses(windows, values, vectors, recentre)[:2]


def _without_impulses(
    windows: Complex, values: Real, vectors: Complex, recentre: bool
) -> tuple[Complex, Complex, Mask]:
    probe = windows[:, :, :: max(1, windows.shape[2] // (_FIT_SNAPSHOTS * windows.shape[1]))]
    values, vectors, centres = _huber_fit(probe.copy(), values, vectors, recentre)
    pulled = mahalanobis(centres, values, vectors)[:, 0] > _PULLED
    windows[pulled] -= centres[pulled]
    bursts = _mend_outliers(windows, values, vectors)
    plain = moments(windows)
    windows, covariances = without_means(windows, *plain)[:2] if recentre else (windows, plain[0])
    return windows, covariances, bursts


def _mend_outliers(windows: Complex, values: Real, vectors: Complex) -> Mask:
    """Returns the snapshots (W, N) that lie out but were spared, as short bursts."""
    distances = mahalanobis(windows, values, vectors)
    excess = _excess(distances, windows.shape[1])
    outliers = np.flatnonzero(excess > 1)
    bursts = short_bursts(windows, outliers, values, vectors)
    window, place = np.divmod(outliers[~bursts.ravel()[outliers]], windows.shape[2])
    # Each window's outliers side by side, padded to the most that any has.
    slot = np.arange(len(window)) - np.searchsorted(window, window)
    snapshots = np.zeros((len(windows), slot.max(initial=0) + 1, windows.shape[1]), complex)
    limits = np.ones(snapshots.shape[:2])
    snapshots[window, slot] = windows[window, :, place]
    limits[window, slot] = distances[window, place] / excess[window, place]
    # A peak along a strong source is that source's own, as in OFDM, and must not count.
    lenient = values * np.maximum(values / (_STRONG * values[:, -1:]), 1)
    inverses = (vectors / lenient[:, None, :]) @ adjoint(vectors)
    windows[window, :, place] = _mended(snapshots, inverses, limits)[window, slot]
    return bursts


def noise_kurtosis(windows: Complex, values: Real, vectors: Complex, bursts: Mask) -> Real:
    """Largest kurtosis κ in the noise subspace (Gaussian: 1), shape (W,)."""
    stride = max(1, windows.shape[2] // _MEDIAN_PROBE)
    powers = power(eigen_signals(windows[:, :, ::stride], vectors, values))
    powers *= ~bursts[:, None, ::stride]
    kurtosis = (powers**2).mean(axis=2) / (2 * np.maximum(powers.mean(axis=2), 0.5) ** 2)
    peakiest = np.where(values < _STRONG * values[:, -1:], kurtosis, 1).max(axis=1, initial=1)
    return 2 ** (np.round(2 * np.log2(peakiest)) / 2)  # in steps, so that windows share thresholds


def _huber_fit(
    windows: Complex, values: Real, vectors: Complex, recentre: bool
) -> tuple[Real, Complex, Complex]:
    """The decomposed covariance and mean in which no snapshot weighs more than one at the limit."""
    values, vectors = floored(values, _ROUNDING), vectors.copy()
    centres = np.zeros_like(windows[:, :, :1])
    rows = np.arange(len(windows))
    for _ in range(_MOST_ROUNDS):
        before = values[rows]
        excess = _excess(mahalanobis(windows, before, vectors[rows]), windows.shape[1])
        weights = 1 / np.maximum(excess, 1)
        if recentre:
            shares = (weights / weights.sum(axis=1, keepdims=True)).astype(windows.dtype)
            shift = windows @ shares[:, :, None]
            windows -= shift
            centres[rows] += shift
        limited = windows * np.sqrt(weights).astype(windows.dtype)[:, None, :]
        values[rows], vectors[rows] = decompose(covariance(limited)[0], _ROUNDING)
        shrinking = (before > _SETTLED * values[rows]).any(axis=1)
        if not shrinking.any():
            break
        rows, windows = rows[shrinking], windows[shrinking]
    return values, vectors, centres


def _mended(snapshots: Complex, inverses: Complex, limits: Real) -> Complex:
    """Replace each snapshot's most surprising channel by what the others predict for it.

    Unlike a weight this leaves the sources intact, so their spectra stay clean for the ghost
    test. A snapshot that is still too far out was hit on several channels: the further, the
    less of it is kept.
    """
    errors = snapshots @ inverses.conj()
    distances = np.einsum("wnc,wnc->wn", snapshots.view(float), errors.view(float))
    own = diagonal(inverses)
    surprises = power(errors) / own[:, None, :]
    window, slot = np.ogrid[: len(snapshots), : snapshots.shape[1]]
    channel = surprises.argmax(axis=2)
    worst = window, slot, channel
    snapshots[worst] -= (distances > limits) / own[window, channel] * errors[worst]
    return snapshots * (1 / np.maximum((distances - surprises[worst]) / limits, 1))[:, :, None]


def _excess(distances: Real, channels: int) -> Real:
    """Distances over the limit of outliers, which follows the median: impulses inflate the mean."""
    length = distances.shape[1]
    median = _median(distances[:, :: max(1, length // _MEDIAN_PROBE)])
    # A window that is mostly zeros, or as good as, has no median to go by.
    largest = distances.max(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    median = np.where(median > _ROUNDING**2 * largest, median, largest)
    reach = _gaussian_distance(channels, length, _OUTLIER) / _gaussian_distance(
        channels, length, 0.5
    )
    excess = distances / (median * reach)

    # Impulses are brief. A stretch made mostly of outliers is a burst, with a median of its own.
    span = max(_LEAST_BURST, length // _STRETCHES)
    stretches = excess[:, : length // span * span].reshape(len(excess), -1, span)
    bursts = np.count_nonzero(stretches > 1, axis=2) > span // 2
    stretches[bursts] /= _median(stretches[bursts]) * _BURST_PEAK
    return excess


def _median(values: Real) -> Real:
    middle = values.shape[1] // 2
    return np.partition(values, middle, axis=1)[:, middle, None]


@lru_cache(maxsize=256)
def _gaussian_distance(channels: int, length: int, tail: float) -> float:
    """Within its own window, a Gaussian snapshot's distance over N follows a beta law."""
    return float(length * (1 - betaincinv(length - channels, channels, tail)))
