"""The formulas of `eee.kernels.clipping`, in plain numpy."""

import numpy as np

from eee.core.numeric import power
from eee.kernels.clipping import _FILLED, _FINE_STEP, _NEAR, _PILE_UP, _PROBE, _SQUARE


def peaks(windows):
    magnitudes = np.abs(np.ascontiguousarray(windows).view(windows.real.dtype))
    largest = magnitudes.max(axis=2)
    return largest, (magnitudes == largest[:, :, None]).sum(axis=2) * np.isfinite(largest)


def square_angles(windows):
    stride = max(1, windows.shape[2] // _PROBE) | 1
    with np.errstate(all="ignore"):
        centred = windows - windows[..., ::stride].mean(axis=2, keepdims=True, dtype=complex)
        squares = centred * centred
        rough, moments = (
            -(each * each).sum(axis=2) / power(each).sum(axis=2)
            for each in (squares[..., ::stride], squares)
        )
        turned = centred[..., ::stride] * np.exp(-0.25j * np.angle(moments))[..., None]
        sides = np.maximum(np.abs(turned.real), np.abs(turned.imag))
        filled = (sides > _NEAR * sides.max(axis=2, keepdims=True)).mean(axis=2) > _FILLED
        square = filled & (np.minimum(np.abs(rough), np.abs(moments)) > _SQUARE)
    return np.where(square, np.angle(moments) / 4, np.nan)


def clipped_sides(window, rounding):
    parts = np.stack([window.real, window.imag, -window.real, -window.imag], axis=1)
    peak = parts.max(axis=2, keepdims=True)
    at_peak = parts >= peak * (1 - rounding)
    # Rounded samples repeat their peak too, but less often than the level just below it.
    below = np.where(at_peak, -np.inf, parts).max(axis=2, keepdims=True)
    pile = at_peak.sum(axis=2, keepdims=True)
    following = (parts >= below - peak * rounding).sum(axis=2, keepdims=True) - pile
    piled = (at_peak & (pile > _PILE_UP * following) & (below > _FINE_STEP * peak)).view(np.int8)
    return (piled[:, :2] - piled[:, 2:]).swapaxes(1, 2).reshape(len(window), -1)
