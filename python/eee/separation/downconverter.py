"""One band of a stream, moved to 0 Hz, filtered and decimated.

A short polyphase filter does as much of the decimation as it can, at the cost of one matrix
product. A sharp one follows, by overlap-save. Both are Kaiser-windowed sincs, and add no delay:
output sample m stands for input sample m times the decimation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import ifftshift, next_fast_len

from ..core.numeric import Complex, Integer, Real
from ..kernels.fourier import fft, inverse_fft

_KAISER_BETA = 6.8  # derived: 70 dB
_REACH = 2.2  # derived: half a filter's length, times the width of its transition
_TRANSITION = 1 / 8  # of the band's width, about its edges; as the counter's
_WIDEST = 1 / (1 + _TRANSITION / 2)  # derived: of the output's rate, so that nothing aliases
_FIRST_FILL = 0.7  # speed: the share of its output's rate that the short filter can protect
_WORTH_A_SEAM = 8  # speed: blocks
_BLOCK = 12  # speed: over the sharp filter's reach


class Downconverter:
    """`offset` and `width` are in cycles an input sample.

    `fill` is the share of the output's spectrum that the band takes.
    """

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        self.fill, self._channels = 1.0, channels
        self._filters: list[_Filter] = []
        if width > _WIDEST and decimation == 1 and not offset:
            return
        width = min(width, _WIDEST / decimation)
        self.fill = width * decimation
        most = min(decimation, int(_FIRST_FILL / width))
        first = max((d for d in range(4, most + 1) if decimation % d == 0), default=1)
        if first > 1:
            self._filters.append(_Polyphase(channels, offset, width, first))
        self._filters.append(
            _OverlapSave(channels, offset * first % 1, width * first, decimation // first)
        )

    def push(self, samples: Complex) -> Complex:
        """The output (channels, samples) that this input completes."""
        for each in self._filters:
            samples = each.push(samples)
        return samples

    def flush(self) -> Complex:
        """The rest, as if silence followed. The next input starts anew."""
        rest: Complex = np.zeros((self._channels, 0), np.complex64)
        for each in self._filters:
            rest = np.concatenate([each.push(rest), each.flush()], axis=1)
        return rest


class _Filter:
    """Gathers blocks of `size` output samples, of which `reach` at each end are lost."""

    def __init__(self, channels: int, decimation: int, reach: int, size: int) -> None:
        self._decimation, self._reach, self._size = decimation, reach, size
        self._silence = np.zeros((channels, reach * decimation), np.complex64)
        self._held: list[Complex] = [self._silence]
        self._gathered, self._done = reach * decimation, 0

    def push(self, samples: Complex) -> Complex:
        if not samples.size:
            return samples
        block = self._size * self._decimation
        if self._held and samples.shape[1] > _WORTH_A_SEAM * block:
            # Only its first block is joined to what is held, and the rest is filtered in place.
            seam = self.push(samples[:, :block])
            rest, self._held, self._gathered = samples[:, block - self._gathered :], [], 0
            return np.concatenate([seam, self.push(rest)], axis=1)
        self._held.append(samples)
        self._gathered += samples.shape[1]
        if self._gathered < block:
            return samples[:, :0]
        held = np.concatenate(self._held, axis=1) if self._held[1:] else samples
        with np.errstate(invalid="ignore", over="ignore"):
            output = self._filtered(held)
        rest = held[:, output.shape[1] * self._decimation :].copy()
        self._held, self._gathered = [rest], rest.shape[1]
        self._done += output.shape[1]
        return output

    def flush(self) -> Complex:
        left = -(-self._gathered // self._decimation) - self._reach
        rest = self.push(np.tile(self._silence, 2 * self._size // self._reach))[:, :left]
        self._held, self._gathered, self._done = [self._silence], self._silence.shape[1], 0
        return rest

    def _filtered(self, held: Complex) -> Complex:
        raise NotImplementedError

    def _low_pass(self, width: float) -> tuple[Integer, Real]:
        """The lags and their taps."""
        lags = np.arange(-self._reach * self._decimation, self._reach * self._decimation + 1)
        return lags, width * np.sinc(width * lags) * np.kaiser(len(lags), _KAISER_BETA)


class _Polyphase(_Filter):
    """Leaves the band wherever the decimation folds it to."""

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        reach = int(np.ceil(_REACH / (1 - width * decimation * (1 + _TRANSITION))))
        super().__init__(channels, decimation, reach, 2 * reach + 64)
        lags, taps = self._low_pass(1 / decimation)
        band_pass = (taps * np.exp(-2j * np.pi * offset * lags))[:-1]  # the last is a zero
        self._phases = band_pass.reshape(-1, decimation).astype(np.complex64)

    def _filtered(self, held: Complex) -> Complex:
        rows = held.shape[1] // self._decimation
        folded = held[:, : rows * self._decimation].reshape(len(held), rows, -1)
        parts, length = self._phases @ folded.swapaxes(1, 2), rows - len(self._phases)
        return np.sum([parts[:, i, i : i + length] for i in range(len(self._phases))], axis=0)


class _OverlapSave(_Filter):
    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        reach = int(np.ceil(_REACH / (_TRANSITION * width * decimation)))
        size = next_fast_len(_BLOCK * reach)
        super().__init__(channels, decimation, reach, size)
        self._offset, length = offset, size * decimation
        lags, taps = self._low_pass(width)
        response = np.zeros(length)
        response[lags] = taps
        bins, centre = ifftshift(np.arange(size) - size // 2), round(offset * length)
        self._bins = (centre + bins) % length
        self._gains = (fft(response).real[bins] / length).astype(np.float32)
        # Whole bins are shifted in the spectrum, and the rest here.
        kept = decimation * np.arange(size - 2 * reach)
        turns = centre / length * (kept + reach * decimation) - offset * kept
        self._mixer = np.exp(2j * np.pi * turns)

    def _filtered(self, held: Complex) -> Complex:
        hop = len(self._mixer) * self._decimation
        blocks = sliding_window_view(held, self._size * self._decimation, axis=1)[:, ::hop]
        starts = self._done * self._decimation + hop * np.arange(blocks.shape[1])
        mixer = np.outer(np.exp(-2j * np.pi * (self._offset * starts % 1)), self._mixer)
        band = inverse_fft(fft(blocks).take(self._bins, axis=2) * self._gains)
        kept = band[:, :, self._reach : -self._reach]
        return (kept * mixer.astype(np.complex64)).reshape(len(held), -1)
