"""The images that unequal I and Q branches make: x becomes x + ε x*, so X(f) gains ε X*(-f).

A transmitter's spectrum is uncorrelated with its mirror, so the correlation gives ε. A tile at f
with power p₊, and its mirror at -f with power p₋, give the estimate

    ε = Σ X(f) X(-f) / (p₊ + p₋)

Its variance is 1 / w, with the weight w = 32 (p₊ + p₋)² / (p₊ p₋). So a signal that lies opposite
mere noise tells most. Each channel's ε is the weighted mean Σ w ε / Σ w over such pairs.
"""

import math

import numpy as np

from ..core.numeric import Complex, Real, from_db
from ..core.pacing import NOMINAL_RATE
from ..kernels import kernel, subroutine
from ..kernels.lanes import (
    GATHERED,
    LANES,
    complex_lanes,
    from_parts,
    gather,
    maximum,
    real_lanes,
    spread,
    squared,
    summed,
    where,
)
from ..kernels.tiles import BINS, ROUNDING, TINY
from .offsets import MEMORY

_MOST_IMAGE = from_db(-18)  # physical: the worst image rejection of a working receiver
_FALSE_IMAGE = 1e-6  # rate: the share of windows in which chance is taken for an image
# AM or BPSK at 0 Hz is its own mirror, and gives 0.5.
_STRONGEST = 0.3  # derived: the largest credible |ε| of one pair, which chance moves by 0.09
_LOWEST_BIN = 5  # derived: nearer to 0 Hz, a carrier leaks into its own mirror


class ImageMemory:
    """What the windows of one stream have shown of its receiver's images.

    It begins anew when the number of channels changes, or when a window contradicts it.

    Attributes
    ----------
    images
        Each channel's ε (P,), as it was removed from the latest window. It is zero while no image
        is evident, and empty before the first window.
    """

    def __init__(self, sample_rate: float | None = None) -> None:
        self.samples_remembered = MEMORY * (sample_rate or NOMINAL_RATE)
        self.forget()

    def forget(self, channels: int = 0) -> None:
        """Begin anew, as after a retune."""
        self.images: Complex = np.zeros(channels, complex)
        self.sums: Complex = np.zeros(channels, complex)  # Σ w ε
        self.weights: Real = np.zeros(channels)  # Σ w


def remove_images(spectra: Complex, memory: ImageMemory | None = None) -> Complex:
    """Take the images out of spectra (W, F, P, L), in place.

    Without a `memory`, each window is judged alone. With one, the windows are a stream's, in
    order and each once, and each is judged with those before it.

    Returns the ε (W, P) that was removed, which is zero where no image is evident.
    """
    windows, frames, channels, length = spectra.shape
    limit = _chance_limit(channels)
    if memory is None:
        return _remove(spectra, np.zeros(channels, complex), np.zeros(channels), 0.0, limit)
    if len(memory.images) != channels:
        memory.forget(channels)
    kept = math.exp(-frames * length / memory.samples_remembered)
    images = _remove(spectra, memory.sums, memory.weights, kept, limit)
    if windows:
        memory.images = images[-1].copy()
    return images


def _chance_limit(channels: int) -> float:
    """What the sum over the channels of |error|² / variance passes at the rate `_FALSE_IMAGE`.

    Each term is exponential. Under one strong source all are the same, which is the worst case.
    """
    return -channels * math.log(_FALSE_IMAGE)


@kernel(
    "out complex64[:, :, :, ::1]", "out complex128[::1]", "out float64[::1]", "float64", "float64"
)
def _remove(spectra: Complex, sums: Complex, weights: Real, kept: float, limit: float) -> Complex:
    """`sums` and `weights` (P,) hold the past, of which each window keeps the share `kept`."""
    windows, frames, channels, _ = spectra.shape
    images = np.zeros((windows, channels), np.complex128)
    for w in range(windows):
        new_sums, new_weights = _correlate_mirrors(spectra[w])
        has_changed = _disagreement(sums, weights, new_sums, new_weights) > limit
        share = 0.0 if has_changed else kept
        for p in range(channels):
            sums[p] = share * sums[p] + new_sums[p]
            weights[p] = share * weights[p] + new_weights[p]

        evidence = mean_square = 0.0
        for p in range(channels):
            square = (abs(sums[p]) / (weights[p] + TINY)) ** 2
            evidence += square * weights[p]
            mean_square += square / channels
        if evidence > limit and mean_square < _MOST_IMAGE:
            for p in range(channels):
                images[w, p] = sums[p] * (1 / (weights[p] + TINY))
                for frame in range(frames):
                    _subtract_mirror(spectra[w, frame, p], images[w, p])
    return images


@subroutine
def _correlate_mirrors(spectra: Complex) -> tuple[Complex, Real]:
    """Σ w ε and Σ w (P,), over the pairs of tiles in spectra (F, P, L). Each lane has a pair."""
    frames, channels, length = spectra.shape
    sums, weights = np.zeros(channels, np.complex128), np.zeros(channels)
    pairs = max(length // 2 - _LOWEST_BIN, 0) // BINS  # in a frame
    upper_starts, lower_starts = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    upper, lower = complex_lanes((BINS,)), complex_lanes((BINS,))
    is_used = real_lanes((1,))
    used_flags = is_used.numbers
    for first in range(0, frames * pairs, LANES):
        for lane in range(LANES):
            used_flags[0, lane] = first + lane < frames * pairs
            frame, pair = divmod(min(first + lane, frames * pairs - 1), pairs)
            lowest = _LOWEST_BIN + pair * BINS
            upper_starts[lane] = frame * channels * length + lowest
            lower_starts[lane] = frame * channels * length + length - (lowest + BINS - 1)

        for p in range(channels):
            for n in range(0, BINS, GATHERED):
                gather(spectra, upper_starts, p * length + n, upper, (n,))
                gather(spectra, lower_starts, p * length + n, lower, (n,))
            correlation = from_parts(0, 0)
            above = below = spread(0)
            for n in range(BINS):
                correlation += upper[n] * lower[BINS - 1 - n]
                above += squared(upper[n])
                below += squared(lower[BINS - 1 - n])
            per_power = 1 / (above + below + TINY)
            estimate = correlation * per_power
            share_above = above * per_power
            weight = BINS / maximum(share_above * (1 - share_above), ROUNDING)
            # A silent pair tells nothing, and one that holds NaN fails both comparisons.
            is_heard = above + below > TINY
            counts = is_used[0] * is_heard * (squared(estimate) < _STRONGEST**2)
            weighted = where(counts, estimate * weight, 0)
            sums[p] += complex(summed(weighted.real), summed(weighted.imag))
            weights[p] += summed(where(counts, weight, 0))
    return sums, weights


@subroutine
def _disagreement(sums: Complex, weights: Real, new_sums: Complex, new_weights: Real) -> float:
    """The sum over the channels of |ε - ε'|² / (1 / w + 1 / w'), for two weighted means."""
    total = 0.0
    for p in range(len(sums)):
        if weights[p] > TINY and new_weights[p] > TINY:
            difference = sums[p] * (1 / weights[p]) - new_sums[p] * (1 / new_weights[p])
            total += abs(difference) ** 2 / (1 / weights[p] + 1 / new_weights[p])
    return total


@subroutine
def _subtract_mirror(spectrum: Complex, image: complex) -> None:
    """X(f) becomes X(f) - ε X*(-f), in place."""
    length = len(spectrum)
    factor = np.complex64(image)
    mirror = np.empty(length, np.complex64)
    # The compiler vectorises the reversal if each bin is one word, and the indices are unsigned.
    given, reversed_bins = spectrum.view(np.int64), mirror.view(np.int64)
    reversed_bins[0] = given[0]
    for n in range(1, length):
        reversed_bins[np.uint64(n)] = given[np.uint64(length - n)]
    for n in range(length):
        spectrum[n] -= factor * mirror[n].conjugate()
