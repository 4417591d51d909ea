"""The picture of a block that a display shows, and a cheap look at a block."""

import numpy as np
from scipy import fft

from ..core.numeric import Complex, Real, power, to_db

COLUMNS = 512

_ROWS = 8  # speed: to a block
_DARKEST = 0.01  # speed: of the noise
_GLANCE = 64  # speed: bins, and frames that are averaged


def waterfall(spectra: Complex) -> Real:
    """Rows of dB (rows, COLUMNS), from spectra (frames, P, bins) with noise of unit power."""
    frames, channels, bins = spectra.shape
    levels = power(spectra).sum(axis=1) / channels
    edges = np.unique(np.arange(_ROWS + 1) * frames // _ROWS)
    levels = np.add.reduceat(levels, edges[:-1]) / np.diff(edges)[:, None]
    starts = np.ceil((np.arange(COLUMNS + 1) - 0.5) * bins / COLUMNS).clip(0, bins - 1).astype(int)
    columns = np.add.reduceat(levels, starts, axis=1)[:, :-1] / np.maximum(np.diff(starts), 1)
    return to_db(np.maximum(columns, _DARKEST)).astype(np.float32)


def glance(samples: Complex) -> Real:
    """The highest level (bins,) in dB that the first channel reaches in a few milliseconds."""
    whole = samples[0, : samples.shape[1] // _GLANCE**2 * _GLANCE**2]
    window = np.hanning(_GLANCE).astype(np.float32)
    with np.errstate(all="ignore"):
        levels = power(fft.fft(whole.reshape(-1, _GLANCE, _GLANCE) * window)).mean(axis=1)
        return to_db(levels.max(axis=0, initial=0))
