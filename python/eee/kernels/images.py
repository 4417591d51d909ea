"""Passes over spectra (B, P, L) that pair each frequency with its mirror."""

import numpy as np

from ..core.numeric import Complex, Real
from .compiled import kernel
from .tiles import BINS, ROUNDING

# AM or BPSK at 0 Hz is its own mirror, and gives 0.5.
_STRONGEST = 0.3  # derived: a pair's estimate, which chance moves by 0.09
_CLEAR = 5  # derived: bins from 0 Hz, within which a carrier leaks into its own mirror


@kernel("complex64[:, :, ::1]")
def mirror_correlations(spectra: Complex) -> tuple[Complex, Real]:
    """Σ w ε and Σ w (B, P), over the pairs of tiles at f and -f.

    With powers p₊ and p₋, ε = Σ X(f) X(-f) / (p₊ + p₋) has variance 1 / w, which is
    p₊ p₋ / (p₊ + p₋)² a bin. So a signal opposite mere noise tells most.
    """
    frames, channels, length = spectra.shape
    sums, weights = np.zeros((frames, channels), np.complex128), np.zeros((frames, channels))
    for f in range(frames):
        for p in range(channels):
            parts = spectra[f, p].view(np.float32)
            for first in range(_CLEAR, length // 2 - BINS + 1, BINS):
                re = im = above = below = np.float32(0)
                up, down = np.uint64(2 * first), np.uint64(2 * (length - first))
                for m in range(BINS):
                    i, j, one = up + np.uint64(2 * m), down - np.uint64(2 * m), np.uint64(1)
                    a, b, c, d = parts[i], parts[i + one], parts[j], parts[j + one]
                    re += a * c - b * d
                    im += a * d + b * c
                    above += a * a + b * b
                    below += c * c + d * d
                unit = 1 / (above + below + 1e-100)  # the compiler may square it
                if (re * unit) ** 2 + (im * unit) ** 2 < _STRONGEST**2:
                    weight = BINS / np.maximum(above * unit * (below * unit), ROUNDING)
                    sums[f, p] += complex(re, im) * (unit * weight)
                    weights[f, p] += weight
    return sums, weights


@kernel("out complex64[:, :, ::1]", "complex128[:, ::1]")
def subtract_mirrors(spectra: Complex, gains: Complex) -> None:
    """X(f) becomes X(f) - ε X*(-f), in place, for each channel's ε (B, P)."""
    frames, channels, length = spectra.shape
    mirror = np.empty(length, np.complex64)
    for f in range(frames):
        for p in range(channels):
            row, gain = spectra[f, p], np.complex64(gains[f, p])
            if gain != 0:
                given, turned = row.view(np.int64), mirror.view(np.int64)  # these vectorise
                turned[0] = given[0]
                for n in range(1, length):
                    turned[np.uint64(n)] = given[np.uint64(length - n)]
                for n in range(length):
                    row[n] -= gain * mirror[n].conjugate()
