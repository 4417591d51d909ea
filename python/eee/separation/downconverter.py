"""One band of a stream, moved to 0 Hz, filtered and decimated, by overlap-save."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import ifftshift, next_fast_len

from ..core.numeric import Complex
from ..kernels.fourier import fft, inverse_fft

# The filter is 6 dB down at the band's edges, and 70 dB down a sixteenth of its width outside.
_KAISER_BETA = 6.8  # derived
_REACH = 17.5  # derived: half the filter's length, times the bandwidth
_WIDEST = 16 / 17  # derived: of the output's rate, so that nothing aliases
_BLOCK = 12  # speed: over the reach


class Downconverter:
    """Output sample m stands for input sample m times `decimation`: the filter adds no delay.

    `offset` and `width` are in cycles an input sample. `fill` is the share of the output's
    spectrum that the band takes.
    """

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        self.is_whole = width > _WIDEST and decimation == 1 and not offset
        width = min(width, _WIDEST / decimation)
        self.fill = 1.0 if self.is_whole else width * decimation
        self._channels, self._offset, self._decimation = channels, offset, decimation
        self._margin = int(np.ceil(_REACH / self.fill))  # output samples
        size = next_fast_len(_BLOCK * self._margin)
        self._length, reach = size * decimation, self._margin * decimation
        taps = np.zeros(self._length)
        lags = np.arange(-reach, reach + 1)
        taps[lags] = width * np.sinc(width * lags) * np.kaiser(len(lags), _KAISER_BETA)
        bins, centre = ifftshift(np.arange(size) - size // 2), round(offset * self._length)
        self._bins = (centre + bins) % self._length
        self._gains = (fft(taps).real[bins] / self._length).astype(np.float32)
        # Whole bins are shifted in the spectrum, and the rest here.
        kept = decimation * np.arange(self._margin, size - self._margin)
        turns = centre / self._length * kept - offset * (kept - reach)
        self._mixer = np.exp(2j * np.pi * turns)
        self._held: list[Complex] = []
        self._size, self._turns = 0, 0.0
        self._restart()

    def push(self, samples: Complex) -> Complex:
        """The output (channels, samples) that this input completes."""
        if self.is_whole:
            return samples
        self._held.append(samples)
        self._size += samples.shape[1]
        if self._size < self._length:
            return samples[:, :0]
        held, hop = np.concatenate(self._held, axis=1), len(self._mixer) * self._decimation
        blocks = sliding_window_view(held, self._length, axis=1)[:, ::hop]
        count = blocks.shape[1]
        self._held, self._size = [held[:, count * hop :]], self._size - count * hop
        turns = self._turns + self._offset * hop * np.arange(count + 1)
        self._turns = turns[-1] % 1
        mixer = np.outer(np.exp(-2j * np.pi * turns[:-1]), self._mixer).astype(np.complex64)
        with np.errstate(invalid="ignore"):
            band = inverse_fft(fft(blocks).take(self._bins, axis=2) * self._gains)
            return (band[:, :, self._margin : -self._margin] * mixer).reshape(len(held), -1)

    def flush(self) -> Complex:
        """The rest, as if silence followed. The next input starts anew."""
        left = 0 if self.is_whole else -(-self._size // self._decimation) - self._margin
        rest = self.push(np.zeros((self._channels, 2 * self._length * bool(left)), np.complex64))
        self._restart()
        return rest[:, :left]

    def _restart(self) -> None:
        self._size, self._turns = self._margin * self._decimation, 0.0
        self._held = [np.zeros((self._channels, self._size), np.complex64)]
