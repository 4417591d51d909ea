"""The entropies of a spectrum's tails, the splits that robust EEE chooses, and its thresholds."""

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
    entropies = np.empty((count, channels))
    overlaps = np.empty(channels)
    for w in range(count):
        for k in range(channels):
            tail = spectra[w, k:]
            spread = _deviation(tail if len(tail) > 1 else spectra[w])
            least_width = LEAST_BANDWIDTH * tail[0] + _EPSILON * spectra[w, 0] + _TINY
            width = max(1.06 * len(tail) ** -0.2 * spread, least_width)
            entropies[w, k] = _entropy(tail, width, overlaps)
    return entropies


@subroutine
def _deviation(values: Real) -> float:
    mean = variance = 0.0
    for value in values:
        mean += value / len(values)
    for value in values:
        variance += (value - mean) ** 2 / len(values)
    return np.sqrt(variance)


@subroutine
def _entropy(values: Real, width: float, overlaps: Real) -> float:
    """-mean ln p(λ), for the values' Gaussian kernel estimate p. `overlaps` is scratch."""
    size = len(values)
    overlaps[:] = 1  # each value's with itself
    for i in range(size):
        for j in range(i):
            overlap = np.exp(-0.5 * ((values[i] - values[j]) / width) ** 2)
            overlaps[i] += overlap
            overlaps[j] += overlap
    entropy = np.log(width * size * np.sqrt(2 * np.pi))
    for i in range(size):
        entropy -= np.log(overlaps[i]) / size
    return entropy


@kernel("float64[:, :]", "float64[:, :, :, :]", "float64[:, :]")
def split_off_sources(spectra: Real, limits: Real, scores: Real) -> Integer:
    """While a tail of the descending `spectra` (W, P) is not noise, split where `scores` is least.

    `limits` (2, 2, W, P) bound each tail's largest over its mean, and its sphericity: first for
    noise, and then for a tail so flat that no split may go beyond it. The last tail passes both.
    """
    count, size = spectra.shape
    counts = np.zeros(count, np.int64)
    is_noise = np.empty(size, np.bool_)
    for w in range(count):
        total = total_of_logs = 0.0
        first_flat = size
        for k in range(size - 1, -1, -1):
            total += spectra[w, k]
            total_of_logs += np.log(spectra[w, k])
            mean = total / (size - k)
            largest = spectra[w, k] / mean
            sphericity = np.log(mean) - total_of_logs / (size - k)
            is_noise[k] = largest <= limits[0, 0, w, k] and sphericity <= limits[0, 1, w, k]
            if largest <= limits[1, 0, w, k] and sphericity <= limits[1, 1, w, k]:
                first_flat = k
        while counts[w] < first_flat and not is_noise[counts[w]]:
            counts[w] += 1 + np.argmin(scores[w, counts[w] + 1 : first_flat + 1])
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
        total = total_of_logs = 0.0
        for k in range(dimensions - 2, -1, -1):
            size, following = dimensions - k, spectra[w, k + 1]
            total += following
            total_of_logs += np.log(following)
            rest = total / (size - 1)  # the mean of the others
            rest_sphericity = np.log(rest) - total_of_logs / (size - 1)
            allowed = limits[1, w, k] - rest_sphericity * (size - 1) / size
            by_sphericity = _ratio_at_sphericity(size, max(allowed, 1e-12))
            by_largest = limits[0, w, k] * (size - 1) / max(size - limits[0, w, k], 1e-100)
            most[w, k] = max(rest * np.minimum(by_sphericity, by_largest), following)
    return most


@subroutine
def _ratio_at_sphericity(size: int, sphericity: float) -> float:
    """The ratio r of one value to m - 1 equal others, at which ln((r + m - 1) / m) - ln(r) / m
    has this value. That is convex in ln r, so Newton's method comes down to the root from above.
    """
    log_ratio = (sphericity + np.log(size)) * size / (size - 1)
    for _ in range(_NEWTON_ROUNDS):
        total = np.exp(log_ratio) + size - 1
        error = np.log(total / size) - log_ratio / size - sphericity
        slope = 1 - (size - 1) / total - 1 / size
        log_ratio -= error / max(slope, 1e-12)
    return np.exp(log_ratio)
