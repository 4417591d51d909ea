"""Suppressing impulses, which would otherwise pass for sources or bury them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ..core.cores import CORES, joined_rows
from ..core.hermitian import DOUBLE_ROUNDING, floored, noise_spread
from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels import kernel, subroutine
from ..kernels.covariance import fill_whitening, measure_eigenpairs
from ..kernels.impulses import mend_outliers
from ..kernels.planar import median_power
from ..kernels.products import fill_squared_norms, subtract
from ..kernels.screens import has_outliers
from .batch import Batch

_LEAST_SNAPSHOTS_PER_CHANNEL = 3  # derived: with fewer, no snapshot can stand out
_FALSE_TRIGGER = 1e-3  # speed: the share of Gaussian windows that are treated
_OUTLIER = 1e-3  # rate: the share of Gaussian snapshots that a treated window limits
_LIKE_NOISE = 1.1  # speed: beyond the edge that white noise reaches

_FIT_SNAPSHOTS = 200  # speed: a channel, spread over the window
_MOST_ROUNDS = 8  # speed: each shrinks sparse impulses severalfold
_SETTLED = 2.0  # speed: the fit only has to show where the outliers are
_STRONG = 30.0  # empirical: times the weakest eigenvalue; more than impulses leave
_MEDIAN_PROBE = 186  # speed: snapshots that give the median to 4%
_KURTOSIS_PROBE = 512  # speed: snapshots
_RUN = 31  # speed: snapshots in a row, in a probe
_ROUNDING = 1e-9  # derived: whitening further would magnify single-precision rounding
_TINY = float(np.finfo(np.float32).tiny)


class Mended(NamedTuple):
    """The M windows that held impulses, without them."""

    rows: Integer  # (M,)
    windows: Complex  # (M, P, N)
    covariances: Complex  # (M, P, P)
    eigenvalues: Real  # (M, P)
    eigenvectors: Complex  # (M, P, P)
    kurtosis: Real  # (M,), the largest in the noise subspace, over a Gaussian's


class Impulses(NamedTuple):
    rows: Mask  # (W,), the windows that had any


def mend_impulses(batch: Batch) -> Impulses:
    """Mend the samples of the windows that hold impulses, and measure those again."""
    had_any = np.zeros(len(batch), bool)
    mended = without_impulses(
        batch.samples,
        batch.eigenvalues,
        batch.eigenvectors,
        recentre=batch.has_own_mean_out,
        tolerant=batch.is_tolerant,
    )
    if mended is not None:
        rows = mended.rows
        had_any[rows] = True
        batch.set_samples(rows, mended.windows)
        batch.covariances[rows], batch.kurtosis[rows] = mended.covariances, mended.kurtosis
        batch.eigenvalues[rows], batch.eigenvectors[rows] = mended.eigenvalues, mended.eigenvectors
        batch.flag(rows, "impulses")
    return Impulses(had_any)


def without_impulses(
    windows: Complex, values: Real, vectors: Complex, recentre: Mask, tolerant: bool = False
) -> Mended | None:
    """Of windows with these eigenpairs; None if none had any. The originals are left as they are.

    Those (W,) that are to `recentre` lose their mean again, as impulses have pulled it aside.
    """
    rows = has_impulses(windows, values, vectors, tolerant).nonzero()[0]
    if not len(rows):
        return None
    _, channels, length = windows.shape
    fitted = _probe_length(length, _FIT_SNAPSHOTS * channels)
    in_the_fit = _over_the_median(channels, fitted, _OUTLIER)
    at_last = _over_the_median(channels, length, _FALSE_TRIGGER / length)

    def mend(some: slice) -> Mended:
        return _mend(windows, rows[some], values, vectors, recentre, in_the_fit, at_last)

    mended: Mended = joined_rows(CORES.map(mend, len(rows), len(rows) * channels * length))
    return mended if len(mended.rows) else None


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


def _over_the_median(channels: int, length: int, tail: float) -> float:
    """The distance that Gaussian snapshots pass at the rate `tail`, over their median distance."""
    return _gaussian_distance(channels, length, tail) / _gaussian_distance(channels, length, 0.5)


@lru_cache(maxsize=256)
def _gaussian_distance(channels: int, length: int, tail: float) -> float:
    """Within its own window, a Gaussian snapshot's distance over N follows a beta law."""
    return float(length * (1 - betaincinv(length - channels, channels, tail)))


@kernel(
    "complex64[:, :, :]",
    "int64[:]",
    "float64[:, :]",
    "complex128[:, :, :]",
    "bool[:]",
    "float64",
    "float64",
)
def _mend(
    windows: Complex,
    rows: Integer,
    given_values: Real,
    given_vectors: Complex,
    recentre: Mask,
    limit_in_the_fit: float,
    limit_at_last: float,
) -> Mended:
    """Of the suspected `rows`, those in which impulses matter. The limits are over the median."""
    most, (_, channels, length) = len(rows), windows.shape
    kept, samples = np.empty(most, np.int64), np.empty((most, channels, length), np.complex64)
    matrices = np.empty((most, channels, channels), np.complex128)
    values, vectors, kurtosis = np.empty((most, channels)), np.empty_like(matrices), np.empty(most)
    m = 0
    for row in rows:
        window = samples[m]
        for k in range(channels):
            values[m, k] = max(given_values[row, k], _ROUNDING * given_values[row, 0])
            for p in range(channels):
                vectors[m, p, k] = given_vectors[row, p, k]
        probe = _spread_over(windows[row], _FIT_SNAPSHOTS * channels)
        centre = _huber_fit(probe, recentre[row], limit_in_the_fit, values[m], vectors[m])
        subtract(windows[row], centre, window)

        distances = _distances(window, values[m], vectors[m])
        limit = _typical(distances) * limit_at_last
        spared = mend_outliers(window, distances, limit, values[m], vectors[m])
        moved = np.float32(0)
        for n in range(length):
            moved += distances[n] if (distances[n] > limit) & ~spared[n] else np.float32(0)
        # They matter if they have moved an eigenvalue by more than chance does.
        if moved / length > np.sqrt(channels / length) / 2:
            if recentre[row]:
                subtract(window, _weighted_mean(window, np.ones(length, np.float32)), window)
            measure_eigenpairs(window, DOUBLE_ROUNDING, matrices[m], values[m], vectors[m])
            kept[m], kurtosis[m] = row, _noise_kurtosis(window, values[m], vectors[m], spared)
            m += 1
    return Mended(kept[:m], samples[:m], matrices[:m], values[:m], vectors[:m], kurtosis[:m])


@subroutine
def _huber_fit(
    probe: Complex, recentre: bool, over_the_median: float, values: Real, vectors: Complex
) -> Complex:
    """Refine the eigenpairs, so that no snapshot weighs more than one at the limit.

    Returns the mean (P,) that is then found, or zeros unless it is to `recentre`.
    """
    channels, length = probe.shape
    least = _ROUNDING**2 * values[0]  # among zeros, the fit would shrink to nothing
    centre, matrix = np.zeros(channels, np.complex128), np.empty_like(vectors)
    limited, weights = np.empty_like(probe), np.empty(length, np.float32)
    for _ in range(_MOST_ROUNDS):
        distances = _distances(probe, values, vectors)
        limit = np.float32(_typical(distances) * over_the_median)
        for n in range(length):
            weights[n] = limit / max(distances[n], limit)
        if recentre:
            shift = _weighted_mean(probe, weights)
            subtract(probe, shift, probe)
            centre += shift
        amplitudes = np.sqrt(weights)
        for p in range(channels):
            given, scaled = probe[p].view(np.float32), limited[p].view(np.float32)
            for n in range(length):
                scaled[2 * n] = given[2 * n] * amplitudes[n]
                scaled[2 * n + 1] = given[2 * n + 1] * amplitudes[n]

        before, is_shrinking = values.copy(), False
        measure_eigenpairs(limited, _ROUNDING, matrix, values, vectors)
        for k in range(channels):
            values[k] = max(values[k], least)
            is_shrinking |= before[k] > _SETTLED * values[k]
        if not is_shrinking:
            break
    return centre


@subroutine
def _weighted_mean(window: Complex, weights: Real) -> Complex:
    mean, total = np.empty(len(window), np.complex128), weights.sum()
    for p in range(len(window)):
        parts = window[p].view(np.float32)
        real = imag = np.float32(0)
        for n in range(len(weights)):
            real += weights[n] * parts[2 * n]
            imag += weights[n] * parts[2 * n + 1]
        mean[p] = complex(real / total, imag / total)
    return mean


@subroutine
def _distances(window: Complex, values: Real, vectors: Complex) -> Real:
    """Each snapshot's squared Mahalanobis distance (N,), along these eigenvectors (P, K)."""
    whitening = np.empty((len(values), len(window)), np.complex128)
    fill_whitening(values, vectors, whitening)
    distances = np.empty(window.shape[1], np.float32)
    fill_squared_norms(window, whitening, distances)
    return distances


@subroutine
def _typical(distances: Real) -> float:
    """Their median, as impulses inflate the mean; the largest if the window is mostly zeros."""
    median = median_power(_spread_over(distances.reshape(1, -1), _MEDIAN_PROBE)[0])
    beyond = 0
    for distance in distances:
        beyond += distance * np.float32(_ROUNDING**2) >= median
    return float(distances.max()) + _TINY if beyond else float(median)


@subroutine
def _noise_kurtosis(window: Complex, values: Real, vectors: Complex, spared: Mask) -> float:
    """The largest κ = E|y|⁴ / (2 E²|y|²) of the weak eigen-signals y, less the `spared` samples."""
    probe = _spread_over(window, _KURTOSIS_PROBE)
    is_spared = _spread_over(spared.reshape(1, -1), _KURTOSIS_PROBE)[0]
    largest = 1.0
    for k in range(len(values)):
        if values[k] < _STRONG * values[-1]:
            powers = _distances(probe, values[k : k + 1], vectors[:, k : k + 1])
            mean = mean_square = 0.0
            for n in range(len(powers)):
                share = 0.0 if is_spared[n] else powers[n] / len(powers)
                mean += share
                mean_square += share * powers[n]
            largest = max(largest, mean_square / (2 * max(mean, 0.5) ** 2))
    return 2 ** (np.rint(2 * np.log2(largest)) / 2)  # in steps, so that windows share thresholds


@subroutine
def _probe_length(length: int, wanted: int) -> int:
    """How many of `length` samples `_spread_over` takes."""
    period = length // wanted * _RUN
    return length if period <= _RUN else length // period * _RUN


@subroutine
def _spread_over(rows: Complex, wanted: int) -> Complex:
    """A copy of about `wanted` columns. They are in runs, as a stride can miss symbols' edges."""
    length = rows.shape[1]
    taken, period = _probe_length(length, wanted), max(length // wanted, 1) * _RUN
    probe = np.empty((len(rows), taken), rows.dtype)
    for p in range(len(rows)):
        row = np.ascontiguousarray(rows[p])
        for run, first in enumerate(range(0, taken, _RUN)):
            for n in range(min(_RUN, taken - first)):
                probe[p, np.uint64(first + n)] = row[np.uint64(run * period + n)]
    return probe
