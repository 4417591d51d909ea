"""Filters that keep their state from one block of samples to the next."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.numeric import Complex, Real
from ..kernels.channel import TAP_GROUP, delay

_KAISER_BETA = 9.0  # side lobes near -90 dB
_LEAST_FFT = 1024  # several short transforms at once are quicker than a long one
SINC_REACH = 32  # samples each side of a fractional delay


def low_pass(bandwidth: float) -> Real:
    """Taps of unit noise gain, passing `bandwidth` of the sample rate around zero."""
    reach = int(np.ceil(SINC_REACH / bandwidth))
    lags = np.arange(-reach, reach + 1)
    taps = np.sinc(bandwidth * lags) * np.kaiser(len(lags), _KAISER_BETA)
    return taps / np.linalg.norm(taps)


def delay_taps(delays: Real, length: int, reach: int = SINC_REACH) -> Real:
    """One row of `length` taps for each delay, which must be `reach` from either end.

    Each row is a sinc under a Kaiser window, both centred on the delay.
    """
    distance = np.arange(length) - delays[:, None]
    inside = np.maximum(1 - (distance / reach) ** 2, 0)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)
    return np.sinc(distance) * window


class FilterBank:
    """Overlap-save convolution of one signal with each row of `taps`."""

    def __init__(self, taps: Complex, history: Complex) -> None:
        """`history` is the signal before the first block: one sample fewer than the taps."""
        self.taps = taps.astype(np.complex64)
        self._history = history
        self._size = max(_LEAST_FFT, 2 ** (2 * taps.shape[1]).bit_length())
        self._response = fft.fft(self.taps, self._size)[:, None, :]

    def __call__(self, block: Complex) -> Complex:
        overlap = len(self._history)
        if not overlap:
            return self.taps * block
        step = self._size - overlap
        padding = np.zeros(-len(block) % step if len(block) else step, np.complex64)
        signal = np.concatenate([self._history, block, padding])
        self._history = signal[len(block) : len(block) + overlap]
        frames = sliding_window_view(signal, self._size)[::step]
        output = fft.ifft(self._response * fft.fft(frames), overwrite_x=True)
        return output[:, :, overlap:].reshape(len(output), -1)[:, : len(block)]


class DelayLines:
    """Gives a row of samples for each delay. It takes one signal for all, or one for each.

    Unless all the delays are zero, each is `SINC_REACH` samples longer.
    """

    def __init__(self, delays: Real, before: Callable[[int], Complex]) -> None:
        """`before` gives so many samples that led up to now."""
        whole = np.floor(delays).astype(np.int64)
        if delays.any():
            taps = delay_taps(SINC_REACH - 1 - (delays - whole), 2 * SINC_REACH)
            taps[abs(taps) < 1e-12] = 0  # a whole delay is one tap, and the kernel skips zeros
            memory = whole.max() + 2 * SINC_REACH - 1
        else:
            taps = np.zeros((len(delays), TAP_GROUP))
            taps[:, -1] = 1  # the newest sample, as it is
            memory = TAP_GROUP - 1
        self._taps = taps.astype(np.float32)
        self._shifts = whole.max() - whole  # where each row starts to read
        self._history = np.atleast_2d(before(int(memory)))

    def __call__(self, block: Complex) -> Complex:
        length = block.shape[-1]
        signals = np.concatenate([self._history, np.atleast_2d(block)], axis=1)
        self._history = signals[:, length:]
        return delay(signals, self._taps, self._shifts, length)
