"""The latest samples of a stream, addressed by their number."""

from bisect import bisect_right

import numpy as np

from .numeric import Complex, Integer


class SampleBuffer:
    """Holds samples `start` to `end` of every channel, in the pieces in which they came.

    A piece is not copied when it is appended, and never written to. So what `read` returns stays
    valid, and a long input costs no memory. Call `keep_from` before the caller gets its array back.
    """

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.start = self.end = 0
        self._pieces: list[Complex] = []
        self._firsts: list[int] = []  # the number of each piece's first sample
        self._borrowed = 0  # so many of the latest pieces are still the caller's

    def append(self, samples: Complex) -> None:
        """Add (channels, n) samples after `end`."""
        if samples.shape[1]:
            self._pieces.append(samples)
            self._firsts.append(self.end)
            self._borrowed += 1
            self.end += samples.shape[1]

    def keep_from(self, first: int, copy: bool = True) -> None:
        """Drop the samples before `first`, and `copy` those of the rest that are the caller's."""
        self.start = min(max(first, self.start), self.end)
        spent = len(self._pieces) if self.start == self.end else self._piece_at(self.start)
        del self._pieces[:spent], self._firsts[:spent]
        if not copy:
            return
        for index in range(max(0, len(self._pieces) - self._borrowed), len(self._pieces)):
            unwanted = max(0, self.start - self._firsts[index])
            self._pieces[index] = self._pieces[index][:, unwanted:].copy()
            self._firsts[index] += unwanted
        self._borrowed = 0

    def read(self, first: int, stop: int, channels: slice = slice(None)) -> Complex:
        """Samples `first` to `stop`, as a view if one piece has them. Those not held are zeros."""
        held_first, held_stop = max(first, self.start), min(stop, self.end)
        if held_first >= held_stop:
            return np.zeros((self.channels, stop - first), np.complex64)[channels]
        parts = []
        for index in range(self._piece_at(held_first), self._piece_at(held_stop - 1) + 1):
            origin = self._firsts[index]
            parts.append(
                self._pieces[index][channels, max(held_first - origin, 0) : held_stop - origin]
            )
        samples = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        if (held_first, held_stop) == (first, stop):
            return samples
        return np.pad(samples, ((0, 0), (held_first - first, stop - held_stop)))

    def read_delayed(self, first: int, stop: int, lags: Integer) -> Complex:
        """As `read`, with each channel delayed: y[p, n] = x[p, n - lags[p]]."""
        if not lags.any():
            return self.read(first, stop)
        rows = [
            self.read(first - lag, stop - lag, slice(channel, channel + 1))
            for channel, lag in enumerate(lags.tolist())
        ]
        return np.concatenate(rows)

    def _piece_at(self, sample: int) -> int:
        return bisect_right(self._firsts, sample) - 1
