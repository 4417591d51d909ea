"""The formulas of `eee.kernels.channel`, in plain numpy."""

import numpy as np
from scipy import fft

from eee.kernels.channel import _PHASOR_RUN


def delay(signals, taps, shifts, length):
    span = length + taps.shape[1] - 1
    size = fft.next_fast_len(span)
    rows = np.array([signals[r % len(signals), n : n + span] for r, n in enumerate(shifts)])
    return fft.ifft(fft.fft(rows, size) * fft.fft(taps, size).conj())[:, :length]


def fade(paths, gains, lead, step):
    count, length = paths.shape
    spans = -(-(lead + length) // step)
    padded = np.pad(paths, ((0, 0), (lead, spans * step - lead - length)))
    by_span = padded.reshape(count, spans, step).swapaxes(0, 1)
    shares = np.arange(step, dtype=np.float32) / step
    heard = gains[:spans] @ by_span + np.diff(gains[: spans + 1], axis=0) @ (by_span * shares)
    return heard.swapaxes(0, 1).reshape(gains.shape[1], -1)[:, lead : lead + length]


def mix_down(samples, phases, drifts, images):
    rows, length = samples.shape
    rates = 2j * np.pi * drifts[:, None]
    coarse = np.exp(2j * np.pi * phases[:, None] + rates * np.arange(0, length, _PHASOR_RUN))
    fine = np.exp(rates * np.arange(_PHASOR_RUN))
    phasors = coarse.astype(np.complex64)[:, :, None] * fine.astype(np.complex64)[:, None]
    samples *= phasors.reshape(rows, -1)[:, :length]
    samples += images.astype(np.complex64)[:, None] * samples.conj()


def amplify(samples, moments, starts, slopes):
    n = np.arange(samples.shape[1])
    for row, moment, start, slope in zip(samples, moments, starts, slopes, strict=True):
        lengths = np.diff(np.clip(moment, 0, len(n)))
        at_zero = start[: len(lengths)] - slope * moment[:-1]
        row *= (np.repeat(at_zero, lengths) + np.repeat(slope, lengths) * n).astype(np.float32)
