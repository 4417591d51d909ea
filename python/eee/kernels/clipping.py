"""The extremes of a converter's values."""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel


def _peak_loops(windows: Complex) -> tuple[Real, Integer]:
    count, channels, _ = windows.shape
    peaks, repeats = np.empty((count, channels), np.int32), np.empty((count, channels), np.int64)
    magnitude = np.int32(0x7FFFFFFF)
    for w in range(count):
        for channel in range(channels):
            # Floats of one sign sort as their bits do, with NaN last, and integers vectorise.
            bits = np.ascontiguousarray(windows[w, channel]).view(np.int32)
            peak = equal = np.int32(0)
            for n in range(len(bits)):
                peak = max(peak, np.int32(bits[n] & magnitude))
            for n in range(len(bits)):
                equal = np.int32(equal + (np.int32(bits[n] & magnitude) == peak))
            peaks[w, channel], repeats[w, channel] = peak, equal * (peak < 0x7F800000)
    return peaks.view(np.float32), repeats


@kernel(_peak_loops, "complex64[:, :, :]")
def peaks(windows: Complex) -> tuple[Real, Integer]:
    """Each channel's largest |I| or |Q| (W, P), and how many values reach it if it is finite."""
    magnitudes = np.abs(np.ascontiguousarray(windows).view(windows.real.dtype))
    largest = magnitudes.max(axis=2)
    return largest, (magnitudes == largest[:, :, None]).sum(axis=2) * np.isfinite(largest)
