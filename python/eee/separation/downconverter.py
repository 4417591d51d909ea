"""One band of a stream, moved to 0 Hz, filtered and decimated; and the way back.

A short polyphase filter does as much of the decimation as it can, at the cost of one matrix
product. A sharp one follows, by overlap-save. Both are Kaiser-windowed sincs, and add no delay:
output sample m stands for input sample m times the decimation.

Every `offset` and `width` here is in cycles a sample of the filter's own input.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.numeric import Complex, Integer, Real
from ..counting.band_filter import TRANSITION
from ..kernels.fourier import fast_length, fft, inverse_fft

_KAISER_BETA = 6.8  # derived: Kaiser's 0.1102 (A - 8.7), for a stop band A = 70 dB down
_REACH = 2.2  # derived: half a filter's length times its transition's width; (A - 8) / 28.7
_WIDEST = 1 / (1 + TRANSITION / 2)  # derived: of the output's rate, so that nothing aliases
_FIRST_FILL = 0.7  # speed: the share of its output's rate that the short filter can protect
_LEAST_FIRST = 4  # speed: the least decimation for which the short filter pays
_WORTH_A_SEAM = 8  # speed: blocks
_BLOCK = 12  # speed: over the sharp filter's reach


class Downconverter:
    """Cuts out a band. `fill` is the share of the output's spectrum that it takes."""

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        self.fill = 1.0
        self._channels = channels
        self._filters: list[_Filter] = []
        if width > _WIDEST and decimation == 1 and not offset:
            return
        width = min(width, _WIDEST / decimation)
        self.fill = width * decimation
        most = min(decimation, int(_FIRST_FILL / width))
        first = max((d for d in range(_LEAST_FIRST, most + 1) if decimation % d == 0), default=1)
        if first > 1:
            self._filters.append(_Polyphase(channels, offset, width, first))
        folded_offset = offset * first % 1
        self._filters.append(
            _OverlapSave(channels, folded_offset, width * first, decimation // first)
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


class Upconverter:
    """Puts a `Downconverter`'s output back where it was, by polyphase interpolation."""

    def __init__(self, offset: float, width: float, decimation: int) -> None:
        self._offset = offset
        self._decimation = decimation
        self._reach = 0
        self._phases: Complex = np.ones((1, 1), np.complex64)
        if decimation > 1:
            self._reach = _short_reach(width * decimation)
            self._phases = decimation * _polyphase_taps(offset, decimation, self._reach)

    def add(self, signal: Complex, start: int, total: Complex) -> None:
        """Add to `total`, at the full rate, a decimated signal that begins at sample `start`."""
        times = self._decimation * (start + np.arange(len(signal)))
        if self._offset:
            signal = signal * np.exp(2j * np.pi * (self._offset * times % 1)).astype(np.complex64)
        taps = len(self._phases)
        newest_first = sliding_window_view(np.pad(signal, taps - 1), taps)[:, ::-1]
        raised = (np.ascontiguousarray(newest_first) @ self._phases).ravel()
        first = (start - self._reach) * self._decimation
        inside = raised[max(-first, 0) : len(total) - first]
        total[max(first, 0) :][: len(inside)] += inside


class _LowPass(NamedTuple):
    lags: Integer  # from minus the reach to the reach
    taps: Real


def _low_pass(width: float, reach: int) -> _LowPass:
    lags = np.arange(-reach, reach + 1)
    return _LowPass(lags, width * np.sinc(width * lags) * np.kaiser(len(lags), _KAISER_BETA))


def _short_reach(fill: float) -> int:
    """In decimated samples, of a filter whose transition runs from a band to its first alias."""
    return int(np.ceil(_REACH / (1 - fill * (1 + TRANSITION))))


def _polyphase_taps(offset: float, decimation: int, reach: int) -> Complex:
    """The impulse response (2 reach, decimation) of a filter around `offset`, row after row."""
    lags, taps = _low_pass(1 / decimation, reach * decimation)
    band_pass = taps * np.exp(2j * np.pi * offset * lags)
    return band_pass[:-1].reshape(-1, decimation).astype(np.complex64)  # the last tap is a zero


class _Filter:
    """Gathers blocks of `size` output samples, of which `reach` at each end are lost."""

    _held: list[Complex]
    _gathered: int  # input samples that are held
    _written: int  # output samples

    def __init__(self, channels: int, decimation: int, reach: int, size: int) -> None:
        self._decimation = decimation
        self._reach = reach
        self._size = size
        self._channels = channels
        self._start_anew()

    def push(self, samples: Complex) -> Complex:
        if not samples.size:
            return samples
        block = self._size * self._decimation
        if self._held and samples.shape[1] > _WORTH_A_SEAM * block:
            # Only its first block is joined to what is held, and the rest is filtered in place.
            seam = self.push(samples[:, :block])
            rest = samples[:, block - self._gathered :]
            self._held, self._gathered = [], 0
            return np.concatenate([seam, self.push(rest)], axis=1)
        self._held.append(samples)
        self._gathered += samples.shape[1]
        if self._gathered < block:
            return samples[:, :0]
        held = np.concatenate(self._held, axis=1) if len(self._held) > 1 else samples
        with np.errstate(invalid="ignore", over="ignore"):
            output = self._filtered(held)
        rest = held[:, output.shape[1] * self._decimation :].copy()
        self._held, self._gathered = [rest], rest.shape[1]
        self._written += output.shape[1]
        return output

    def flush(self) -> Complex:
        owed = -(-self._gathered // self._decimation) - self._reach
        rest = self.push(self._silence(self._size + self._reach))[:, :owed]
        self._start_anew()
        return rest

    def _start_anew(self) -> None:
        self._held = [self._silence(self._reach)]
        self._gathered = self._reach * self._decimation
        self._written = 0

    def _silence(self, outputs: int) -> Complex:
        return np.zeros((self._channels, outputs * self._decimation), np.complex64)

    def _filtered(self, held: Complex) -> Complex:
        raise NotImplementedError


class _Polyphase(_Filter):
    """Leaves the band wherever the decimation folds it to."""

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        reach = _short_reach(width * decimation)
        super().__init__(channels, decimation, reach, size=2 * reach + 64)
        self._phases = _polyphase_taps(offset, decimation, reach).conj()  # to correlate with

    def _filtered(self, held: Complex) -> Complex:
        rows = held.shape[1] // self._decimation
        folded = held[:, : rows * self._decimation].reshape(len(held), rows, self._decimation)
        products = self._phases @ folded.swapaxes(1, 2)  # (channels, taps, rows)
        length = rows - len(self._phases)
        output = products[:, 0, :length].copy()
        for tap in range(1, len(self._phases)):
            output += products[:, tap, tap : tap + length]
        return output


class _OverlapSave(_Filter):
    """Keeps the band's bins of each block's spectrum, and transforms only those back."""

    def __init__(self, channels: int, offset: float, width: float, decimation: int) -> None:
        reach = int(np.ceil(_REACH / (TRANSITION * width * decimation)))
        size = fast_length(_BLOCK * reach)
        super().__init__(channels, decimation, reach, size)
        self._offset = offset
        length = size * decimation
        lags, taps = _low_pass(width, reach * decimation)
        response = np.zeros(length)
        response[lags] = taps
        bins = np.fft.ifftshift(np.arange(size) - size // 2)
        centre = round(offset * length)
        self._bins = (centre + bins) % length
        self._gains = (fft(response).real[bins] / length).astype(np.float32)
        # Whole bins are shifted in the spectrum, and the rest by this mixer.
        kept = decimation * np.arange(size - 2 * reach)
        turns = centre / length * (kept + reach * decimation) - offset * kept
        self._mixer = np.exp(2j * np.pi * turns)

    def _filtered(self, held: Complex) -> Complex:
        hop = len(self._mixer) * self._decimation
        blocks = sliding_window_view(held, self._size * self._decimation, axis=1)[:, ::hop]
        band = inverse_fft(fft(blocks).take(self._bins, axis=2) * self._gains, overwrite=True)
        starts = self._written * self._decimation + hop * np.arange(blocks.shape[1])
        mixer = np.outer(np.exp(-2j * np.pi * (self._offset * starts % 1)), self._mixer)
        kept = band[:, :, self._reach : -self._reach]
        return (kept * mixer.astype(np.complex64)).reshape(len(held), -1)
