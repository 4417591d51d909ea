"""The extremes of a converter's values, and the values that they hide."""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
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


def _fill_loops(values: Real, missing: Mask, precisions: Real, draws: Real) -> tuple[Real, Real]:
    count, length, size = values.shape
    filled, unexplained = values.copy(), np.zeros((count, size, size))
    lost, root = np.empty(size, np.int64), np.zeros((size, size))
    conditional, predictor = np.empty((size, size)), np.empty((size, size))
    for w in range(count):
        start = 0
        while start < length:
            end, same = start, True
            while same and end + 1 < length:  # one factorisation serves a run of one pattern
                for i in range(size):
                    same &= missing[w, end + 1, i] == missing[w, start, i]
                end += same
            end += 1
            m = 0
            for i in range(size):
                lost[m] = i
                m += missing[w, start, i]
            for i in range(m):  # Cholesky's factor L
                for j in range(i + 1):
                    total = precisions[w, lost[i], lost[j]]
                    for k in range(j):
                        total -= root[i, k] * root[j, k]
                    root[i, j] = np.sqrt(total) if i == j else total / root[j, j]
            for j in range(m):  # its inverse, in place
                root[j, j] = 1 / root[j, j]
                for i in range(j + 1, m):
                    total = 0.0
                    for k in range(j, i):
                        total -= root[i, k] * root[k, j]
                    root[i, j] = total / root[i, i]
            predictor[:m] = 0
            for i in range(m):
                for j in range(m):
                    total = 0.0
                    for k in range(max(i, j), m):
                        total += root[k, i] * root[k, j]
                    conditional[i, j] = total
                    unexplained[w, lost[i], lost[j]] += (end - start) * total
                    for k in range(size):
                        predictor[i, k] -= total * precisions[w, lost[j], k]
                for j in range(m):
                    predictor[i, lost[j]] = 0
            for n in range(start, end):
                for i in range(m):
                    total = 0.0
                    for k in range(size):
                        total += predictor[i, k] * values[w, n, k]
                    for k in range(i, m):
                        total += root[k, i] * draws[n, lost[k]]
                    filled[w, n, lost[i]] = total
            start = end
    return filled, unexplained


@kernel(
    _fill_loops, "float64[:, :, ::1]", "boolean[:, :, ::1]", "float64[:, :, ::1]", "float64[:, ::1]"
)
def fill_missing(values: Real, missing: Mask, precisions: Real, draws: Real) -> tuple[Real, Real]:
    """Draw the `missing` of Gaussian vectors (W, N, D) given the rest of each.

    With the precision Λ (W, D, D) split into missing and observed parts, and Λ_mm = L L^T,
    x_m = -Λ_mm⁻¹ Λ_mo x_o + L⁻ᵀ ε, where ε comes from the unit normal `draws` (N, D).
    Also returns the sum of Λ_mm⁻¹ (W, D, D). Runs of one pattern of `missing` are quickest.
    """
    filled, unexplained = values.copy(), np.zeros(precisions.shape)
    for w, precision in enumerate(precisions):
        starts = np.r_[True, (missing[w, 1:] != missing[w, :-1]).any(axis=1)]
        patterns, run = missing[w, starts], np.cumsum(starts) - 1
        both = patterns[:, :, None] & patterns[:, None, :]
        roots = np.linalg.inv(np.linalg.cholesky(np.where(both, precision, np.eye(len(precision)))))
        spread = (roots * both).swapaxes(1, 2)
        conditional = spread @ spread.swapaxes(1, 2)
        pull = np.where(missing[w], 0, values[w]) @ precision
        drawn = spread[run] @ draws[:, :, None] - conditional[run] @ pull[:, :, None]
        filled[w] = np.where(missing[w], drawn[:, :, 0], values[w])
        unexplained[w] = np.tensordot(np.bincount(run), conditional, 1)
    return filled, unexplained
