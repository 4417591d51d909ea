"""The extremes of a converter's values, and those that pile up at its limits."""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel, subroutine

_PILE_UP = 3.0  # empirical: times as many values at the limit as one step below it
_FINE_STEP = 0.9  # derived: with under ten steps to the peak, the last step is a pile by nature
_PROBE = 256  # speed: snapshots that show whether a channel's values fill a square
_SQUARE = 0.2  # speed: |E x⁴| / E |x|⁴, which round samples seldom reach
_FILLED = 0.05  # speed: the share of samples near the square's sides, which impulses leave empty
_NEAR = 0.85  # speed: of the way to the square's side


@kernel("complex64[:, :, :]")
def peaks(windows: Complex) -> tuple[Real, Integer]:
    """Each channel's largest |I| or |Q| (W, P), and how many values reach it if it is finite."""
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


@subroutine
def _fourth_moment(samples: Complex, mean: complex) -> complex:
    re = im = total = np.float32(0)
    x, y, scale = np.float32(mean.real), np.float32(mean.imag), np.float32(0)
    for value in samples[:_PROBE]:
        scale += abs(value.real - x) + abs(value.imag - y)
    scale = np.float32(_PROBE) / scale  # or the fourth powers could overflow
    for n in range(len(samples)):
        a, b = (samples[n].real - x) * scale, (samples[n].imag - y) * scale
        a, b = a * a - b * b, (a + a) * b
        re, im, total = re + a * a - b * b, im + (a + a) * b, total + a * a + b * b
    return complex(-re / total, -im / total)


@kernel("complex64[:, :, :]")
def square_angles(windows: Complex) -> Real:
    """The angle (W, P) of the square that each channel's samples may fill, or NaN if none.

    It is a quarter of that of -E x⁴ / E |x|⁴.
    """
    count, channels, length = windows.shape
    stride = max(1, length // _PROBE) | 1
    angles, probe = np.full((count, channels), np.nan), np.empty(-(-length // stride), np.complex64)
    for w in range(count):
        for p in range(channels):
            row = np.ascontiguousarray(windows[w, p])
            for n in range(len(probe)):
                probe[n] = row[n * stride]
            mean = probe.mean()
            if not abs(_fourth_moment(probe, mean)) > _SQUARE:
                continue
            moment = _fourth_moment(row, mean)
            if abs(moment) > _SQUARE:
                turned = (probe - mean) * np.exp(-0.25j * np.angle(moment))
                sides = np.maximum(np.abs(turned.real), np.abs(turned.imag))
                if (sides > _NEAR * sides.max()).mean() > _FILLED:
                    angles[w, p] = np.angle(moment) / 4
    return angles


@kernel("complex64[:, ::1]", "float64")
def clipped_sides(window: Complex, rounding: float) -> Integer:
    """For each I and Q (P, 2 N): 1 if it piles up at its channel's upper limit, -1 at the lower.

    Values within `rounding` of each other, relative to the limit, are equal.
    """
    channels, length = window.shape
    sides, part = np.zeros((channels, 2 * length), np.int8), np.empty(length, np.float32)
    for p in range(channels):
        values = window[p].view(np.float32)
        for way in range(4):
            first, sign = way % 2, np.float32(1 - way // 2 * 2)
            # Positive floats sort as their bits do, and integers vectorise.
            bits, peak = part.view(np.int32), np.int32(0)
            for n in range(length):
                part[n] = sign * values[2 * n + first]
            for n in range(length):
                peak = max(peak, bits[n])
            top = np.array([peak, 0], np.int32).view(np.float32)
            limit = np.array([top[0] * (1 - rounding)], np.float32).view(np.int32)[0]
            below = pile = following = np.int32(0)
            for n in range(length):
                below = max(below, bits[n] if bits[n] < limit else np.int32(0))
                pile = np.int32(pile + (bits[n] >= limit))
            top.view(np.int32)[1] = below
            step = np.float32(top[1] - top[0] * rounding)
            for n in range(length):
                following = np.int32(following + (part[n] >= step))
            if pile > _PILE_UP * (following - pile) and top[1] > _FINE_STEP * top[0]:
                for n in range(length):
                    sides[p, 2 * n + first] += np.int8(sign) * np.int8(bits[n] >= limit)
    return sides
