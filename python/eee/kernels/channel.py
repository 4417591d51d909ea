"""The simulator's delays, mixers and changing gains, on signals shaped (rows, samples)."""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel
from .planar import RUN, split

TAP_GROUP = 8  # speed: taps that are applied in one pass
_PHASOR_RUN = 128  # speed: a phasor is the product of one from a table and one for its run


@kernel("complex64[:, ::1]", "float32[:, ::1]", "int64[::1]", "int64")
def delay(signals: Complex, taps: Real, shifts: Integer, length: int) -> Complex:
    """y[r, n] = sum over k of taps[r, k] x[r, shifts[r] + n + k], for `length` values of n.

    One signal may serve all rows. The number of taps is a multiple of `TAP_GROUP`.
    """
    rows, count = taps.shape
    delayed = np.zeros((rows, length), np.complex64)
    for row in range(rows):
        # The taps are real, so I and Q are filtered as one row, in which a sample is two values.
        parts = signals[row % len(signals), shifts[row] :].view(np.float32)
        for start in range(0, 2 * length, 4 * RUN):
            sums = delayed[row].view(np.float32)[start : start + 4 * RUN]
            for k in range(0, count, TAP_GROUP):
                a, b, c, d, e, f, g, h = taps[row, k : k + TAP_GROUP]
                if a == b == c == d == e == f == g == h == 0:
                    continue
                x = parts[start + 2 * k :]
                for n in range(len(sums)):
                    early = a * x[n] + b * x[n + 2] + c * x[n + 4] + d * x[n + 6]
                    sums[n] += early + e * x[n + 8] + f * x[n + 10] + g * x[n + 12] + h * x[n + 14]
    return delayed


@kernel("complex64[:, :]", "complex64[:, :, :]", "int64", "int64")
def fade(paths: Complex, gains: Complex, lead: int, step: int) -> Complex:
    """The sum of L paths on each of P channels, with gains that change along straight lines.

    `gains` (knots, P, L) holds them every `step` samples, from `lead` samples before the first.
    """
    count, length = paths.shape
    heard = np.empty((gains.shape[1], length), np.complex64)
    real, imag = np.empty((count, step), np.float32), np.empty((count, step), np.float32)
    re, im = np.empty(step, np.float32), np.empty(step, np.float32)
    shares = (np.arange(step) / step).astype(np.float32)  # of the way from one knot to the next
    for knot in range(-(-(lead + length) // step)):
        start = max(0, knot * step - lead)
        run = min(length, (knot + 1) * step - lead) - start
        share = shares[start + lead - knot * step :]
        split(paths[:, : start + run], start, real, imag)
        for channel in range(len(heard)):
            re[:] = im[:] = 0
            for path in range(count):
                gain = gains[knot, channel, path]
                change = gains[knot + 1, channel, path] - gain
                for n in range(run):
                    a, b = gain.real + change.real * share[n], gain.imag + change.imag * share[n]
                    re[n] += a * real[path, n] - b * imag[path, n]
                    im[n] += a * imag[path, n] + b * real[path, n]
            row = heard[channel, start : start + run]
            for n in range(run):
                row[n] = np.complex64(complex(re[n], im[n]))
    return heard


@kernel("out complex64[:, ::1]", "float64[:]", "float64[:]", "complex128[:]")
def mix_down(samples: Complex, phases: Real, drifts: Real, images: Complex) -> None:
    """Each row x becomes y + image conj(y) in place, for y = x exp(2 pi j (phase + drift n))."""
    table = np.empty(_PHASOR_RUN, np.complex64)  # exp(2 pi j drift n) within one run
    for row in range(len(samples)):
        turn, phasor = np.exp(2j * np.pi * drifts[row]), 1 + 0j
        for n in range(_PHASOR_RUN):
            table[n] = phasor
            phasor *= turn
        leap = phasor  # from one run to the next
        image = np.complex64(images[row])
        phasor = np.exp(2j * np.pi * phases[row])
        for start in range(0, samples.shape[1], _PHASOR_RUN):
            run, first = samples[row, start : start + _PHASOR_RUN], np.complex64(phasor)
            for n in range(len(run)):
                mixed = run[n] * (first * table[n])
                run[n] = mixed + image * mixed.conjugate()
            phasor *= leap


@kernel("out complex64[:, ::1]", "int64[:, :]", "float64[:, :]", "float64[:, :]")
def amplify(samples: Complex, moments: Integer, starts: Real, slopes: Real) -> None:
    """From each of a row's ascending `moments`, scale it in place by start + slope * elapsed.

    The first moment must not lie after sample 0, nor the last before the end.
    """
    for row in range(len(samples)):
        for piece in range(moments.shape[1] - 1):
            first, end = max(0, moments[row, piece]), max(0, moments[row, piece + 1])
            slope = np.float32(slopes[row, piece])
            start = np.float32(starts[row, piece] + slope * (first - moments[row, piece]))
            parts = samples[row, first:end].view(np.float32)
            for n in range(len(parts)):
                elapsed = np.float32(np.int32(n) >> 1)  # a sample is two values
                parts[n] *= start + slope * elapsed
