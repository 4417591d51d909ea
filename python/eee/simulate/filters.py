"""Filters that keep their state from one block of samples to the next."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.numeric import Complex, Real

_KAISER_BETA = 9.0  # side lobes near -90 dB
_LEAST_FFT = 1024  # several short transforms at once are quicker than a long one
SINC_REACH = 32  # samples each side of a fractional delay


def low_pass(bandwidth: float) -> Real:
    """Taps of unit noise gain, passing `bandwidth` of the sample rate around zero."""
    reach = int(np.ceil(SINC_REACH / bandwidth))
    taps = np.sinc(bandwidth * np.arange(-reach, reach + 1)) * np.kaiser(
        2 * reach + 1, _KAISER_BETA
    )
    return taps / np.linalg.norm(taps)


def delay_taps(delays: Real, length: int, reach: int = SINC_REACH) -> Real:
    """One row of `length` taps for each delay, which must be `reach` from either end."""
    distance = np.arange(length) - delays[:, None]
    inside = np.maximum(1 - (distance / reach) ** 2, 0)
    window = np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)
    return np.sinc(distance) * window


class Filter:
    """Overlap-save convolution with each row of `taps`: of one signal, or of one a row."""

    def __init__(self, taps: Complex, history: Complex) -> None:
        """`history` is the signal before the first block: one sample fewer than the taps."""
        self._taps = taps.astype(np.complex64)
        self._history = history
        self._size = max(_LEAST_FFT, 2 ** (2 * taps.shape[1]).bit_length())
        self._response = fft.fft(self._taps, self._size)[:, None, :]

    @classmethod
    def delaying(cls, delays: Real, before: Callable[[int], Complex]) -> "Filter":
        """One row a delay. Unless all are zero, each is `SINC_REACH` samples later still."""
        if not delays.any():
            return cls(np.ones((len(delays), 1)), before(0))
        length = int(np.ceil(delays.max())) + 2 * SINC_REACH + 1
        return cls(delay_taps(SINC_REACH + delays, length), before(length - 1))

    def __call__(self, block: Complex) -> Complex:
        overlap, length = self._history.shape[-1], block.shape[-1]
        if not overlap:
            return self._taps * block
        step = self._size - overlap
        padding = np.zeros((*block.shape[:-1], -length % step if length else step), np.complex64)
        signal = np.concatenate([self._history, block, padding], axis=-1)
        self._history = signal[..., length : length + overlap]
        frames = sliding_window_view(signal, self._size, axis=-1)[..., ::step, :]
        output = fft.ifft(self._response * fft.fft(frames), overwrite_x=True)
        return output[:, :, overlap:].reshape(len(output), -1)[:, :length]
