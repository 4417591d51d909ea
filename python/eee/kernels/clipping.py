"""The extremes of a converter's values, and those that pile up at its limits."""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel

_PILE_UP = 3.0  # empirical: times as many values at the limit as one step below it
_FINE_STEP = 0.9  # derived: with under ten steps to the peak, the last step is a pile by nature
_PROBE = 256  # speed: snapshots that show whether a channel's values fill a square
_NEAR = 0.85  # speed: of the way to the square's side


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


def _square_loops(windows: Complex) -> tuple[Complex, Real]:
    count, channels, length = windows.shape
    moments, shares = np.zeros((count, channels), np.complex128), np.zeros((count, channels))
    for w in range(count):
        for p in range(channels):
            probe = windows[w, p, :: max(1, length // _PROBE) | 1]
            mean, fourth, total, peak = 0j, 0j, 0.0, 0.0
            for x in probe:
                mean += x * (1 / len(probe))
            for x in probe:
                square = (x - mean) * (x - mean)
                fourth += square * square
                total += square.real**2 + square.imag**2
            if not total > 0:
                continue
            moments[w, p] = -fourth * (1 / total)
            turn = np.exp(-0.25j * np.angle(moments[w, p]))
            for x in probe:
                turned = (x - mean) * turn
                peak = max(peak, abs(turned.real), abs(turned.imag))
            for x in probe:
                turned = (x - mean) * turn
                shares[w, p] += (max(abs(turned.real), abs(turned.imag)) > _NEAR * peak) / len(
                    probe
                )
    return moments, shares


@kernel(_square_loops, "complex64[:, :, :]")
def squareness(windows: Complex) -> tuple[Complex, Real]:
    """-E x⁴ / E |x|⁴ of each channel (W, P), whose angle is four times that by which a square is
    turned; and the share of the samples that lie near the sides of that square.
    """
    probe = windows[..., :: max(1, windows.shape[2] // _PROBE) | 1].astype(complex)
    with np.errstate(all="ignore"):
        probe -= probe.mean(axis=2, keepdims=True)
        moments = np.nan_to_num(-(probe**4).sum(axis=2) / (np.abs(probe) ** 4).sum(axis=2))
        probe *= np.exp(-0.25j * np.angle(moments))[..., None]
        sides = np.maximum(np.abs(probe.real), np.abs(probe.imag))
        return moments, (sides > _NEAR * sides.max(axis=2, keepdims=True)).mean(axis=2)


def _side_loops(window: Complex, rounding: float) -> Integer:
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


@kernel(_side_loops, "complex64[:, ::1]", "float64")
def clipped_sides(window: Complex, rounding: float) -> Integer:
    """For each I and Q (P, 2 N): 1 if it piles up at its channel's upper limit, -1 at the lower.

    Values within `rounding` of each other, relative to the limit, are equal.
    """
    parts = np.stack([window.real, window.imag, -window.real, -window.imag], axis=1)
    peak = parts.max(axis=2, keepdims=True)
    at_peak = parts >= peak * (1 - rounding)
    # Rounded samples repeat their peak too, but less often than the level just below it.
    below = np.where(at_peak, -np.inf, parts).max(axis=2, keepdims=True)
    pile = at_peak.sum(axis=2, keepdims=True)
    following = (parts >= below - peak * rounding).sum(axis=2, keepdims=True) - pile
    piled = (at_peak & (pile > _PILE_UP * following) & (below > _FINE_STEP * peak)).view(np.int8)
    return (piled[:, :2] - piled[:, 2:]).swapaxes(1, 2).reshape(len(window), -1)
