"""The entropies of a spectrum's tails, the splits that robust EEE chooses, and its thresholds."""

from typing import Any

import numpy as np

from ..core.numeric import Integer, Real
from .compiled import kernel, subroutine

# Derived: equal eigenvalues have no spread. This share of their size stands in: far above
# rounding error, and far below the spread of any real window.
LEAST_BANDWIDTH = 1e-9
_NEWTON_ROUNDS = 8  # derived: each at least halves the error, and the last few square it
_EPSILON, _TINY = float(np.finfo(float).eps), float(np.finfo(float).tiny)


@kernel("float64[:, :]")
def tail_entropies(spectra: Real) -> Real:
    """Element k is the entropy of `spectra[:, k:]`, which are positive and descending, in nats.

    The kernel is Gaussian, and its width is Silverman's 1.06 std n^(-1/5). The last tail has one
    value, and takes the whole spectrum's spread.
    """
    count, channels = spectra.shape
    entropies, densities = np.empty((count, channels)), np.empty(channels)
    for w in range(count):
        for k in range(channels):
            size = channels - k
            first = k if size > 1 else 0
            mean = variance = 0.0
            for i in range(first, channels):
                mean += spectra[w, i] / (channels - first)
            for i in range(first, channels):
                variance += (spectra[w, i] - mean) ** 2 / (channels - first)
            least = LEAST_BANDWIDTH * spectra[w, k] + _EPSILON * spectra[w, 0] + _TINY
            width = max(1.06 * size**-0.2 * np.sqrt(variance), least)
            densities[:] = 1
            for i in range(k, channels):
                for j in range(k, i):
                    overlap = np.exp(-0.5 * ((spectra[w, i] - spectra[w, j]) / width) ** 2)
                    densities[i] += overlap
                    densities[j] += overlap
            entropies[w, k] = np.log(width * size * np.sqrt(2 * np.pi))
            for i in range(k, channels):
                entropies[w, k] -= np.log(densities[i]) / size
    return entropies


@kernel("float64[:, :]", "float64[:, :, :, :]", "float64[:, :]")
def split_off_sources(spectra: Real, limits: Real, scores: Real) -> Integer:
    """While a tail of the descending `spectra` (W, P) is not noise, split where `scores` is least.

    `limits` (2, 2, W, P) bound each tail's largest over its mean, and its sphericity: first for
    noise, and then for a tail so flat that no split may go beyond it. The last tail passes both.
    """
    count, size = spectra.shape
    counts, passes = np.zeros(count, np.int64), np.empty((2, size), np.bool_)
    for w in range(count):
        total, logs, furthest = 0.0, 0.0, size
        for k in range(size - 1, -1, -1):
            total, logs = total + spectra[w, k], logs + np.log(spectra[w, k])
            mean = total / (size - k)
            for test in range(2):
                passes[test, k] = spectra[w, k] / mean <= limits[test, 0, w, k]
                passes[test, k] &= np.log(mean) - logs / (size - k) <= limits[test, 1, w, k]
            furthest = k if passes[1, k] else furthest
        while counts[w] < furthest and not passes[0, counts[w]]:
            counts[w] += 1 + np.argmin(scores[w, counts[w] + 1 : furthest + 1])
    return counts


@kernel("float64[:, :]", "float64[:, :, :]")
def most_for_noise(spectra: Real, limits: Real) -> Real:
    """Element k is the largest `spectra[:, k]` with which `spectra[:, k:]` would pass for noise.

    `limits` (2, W, P) bound each tail's largest over its mean, and its sphericity. The last
    column, which has no tail to stand out from, is NaN.
    """
    count, dimensions = spectra.shape
    most = np.full((count, dimensions), np.nan)
    for w in range(count):
        total = logs = 0.0
        for k in range(dimensions - 2, -1, -1):
            size, following = dimensions - k, spectra[w, k + 1]
            total, logs = total + following, logs + np.log(following)
            rest = total / (size - 1)
            spent = np.log(rest) - logs / (size - 1)
            ratio = _most_ratio(size, spent, limits[0, w, k], limits[1, w, k])
            most[w, k] = max(rest * ratio, following)
    return most


@subroutine
def _most_ratio(size: Any, spent: Any, largest: Any, spherical: Any) -> Any:
    """With r = λ / rest, sphericity is ln((r + m - 1) / m) - ln(r) / m plus the rest's own."""
    allowed = np.maximum(spherical - spent * (size - 1) / size, 1e-12)
    log_ratio = (allowed + np.log(size)) * size / (size - 1)  # above the root of a convex function
    for _ in range(_NEWTON_ROUNDS):
        total = np.exp(log_ratio) + size - 1
        error = np.log(total / size) - log_ratio / size - allowed
        log_ratio -= error / np.maximum(1 - (size - 1) / total - 1 / size, 1e-12)
    by_largest = largest * (size - 1) / np.maximum(size - largest, 1e-100)
    return np.minimum(np.exp(log_ratio), by_largest)
