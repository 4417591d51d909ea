"""Cutting an unbroken stream into overlapping blocks, the same however it arrives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex
from ..core.pacing import NOMINAL_RATE

LEAST_SAMPLES = 136

_FRAME = 3.4e-3  # empirical: seconds; its tiles are then 9 kHz wide, under one voice channel
_SHORTEST, _LONGEST = 256, 2**15  # speed: samples in a frame, whatever the sample rate
_FRAMES = 32  # speed: a block's length in frames, about a tenth of a second
_REACH = 8  # derived: frames; with fewer, keying and noise cannot be measured
_MOST_SAMPLES = 2**23  # speed: in a block, over all channels


class SampleBlock(NamedTuple):
    """A block. `samples` begin at sample `first`, and it answers for `start` to `stop`."""

    samples: Complex
    frame: int
    first: int
    start: int
    stop: int


class Blocks:
    """A block's samples are valid until the next block is asked for."""

    def __init__(self, channels: int, sample_rate: float | None) -> None:
        wanted = 2 ** round(np.log2((sample_rate or NOMINAL_RATE) * _FRAME))
        most = 2 ** int(np.log2(_MOST_SAMPLES / (channels * _FRAMES)))
        self.frame = int(max(_SHORTEST, min(wanted, _LONGEST, most)))
        self._kept = _REACH * self.frame  # for a short last block to reach back into
        self._buffer = np.empty((channels, self._kept + _FRAMES * self.frame), np.complex64)
        self.restart()

    def restart(self) -> None:
        self.received = self._first = self._answered = 0

    def push(self, samples: Complex) -> Iterator[SampleBlock]:
        length, begin = _FRAMES * self.frame, self.received
        end = begin + samples.shape[1]
        while (stop := self._first + length) < end:  # and more follow, so it is not the last
            self._fill(samples, begin, stop)
            whole = self._buffer[:, self._kept :]
            yield self._block(whole, self.frame, self._first, stop - self.frame // 2)
            self._first = stop - self.frame
            self._buffer[:, : self._kept + self.frame] = whole[:, -self._kept - self.frame :]
        self._fill(samples, begin, end)

    def last(self) -> SampleBlock | None:
        """What is left, in shorter frames if need be; None if the whole stream was too short."""
        if self.received < LEAST_SAMPLES:
            return None
        frame = min(self.frame, 2 ** int(np.log2(self.received / 2)))
        first = max(0, min(self._first, self.received - self._kept))
        offset = self._kept - self._first
        samples = self._buffer[:, first + offset : self.received + offset]
        return self._block(samples, frame, first, self.received)

    def _fill(self, samples: Complex, begin: int, stop: int) -> None:
        """Hold the stream up to `stop`, from `samples` that start at `begin`."""
        offset = self._kept - self._first
        with np.errstate(over="ignore", invalid="ignore"):
            part = samples[:, self.received - begin : stop - begin]
            self._buffer[:, self.received + offset : stop + offset] = part
        self.received = stop

    def _block(self, samples: Complex, frame: int, first: int, stop: int) -> SampleBlock:
        start, self._answered = self._answered, stop
        return SampleBlock(samples, frame, first, start, stop)
