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
    """Holds the samples that no block has finished with, as a list of arrays."""

    def __init__(self, channels: int, sample_rate: float | None) -> None:
        wanted = 2 ** round(np.log2((sample_rate or NOMINAL_RATE) * _FRAME))
        most = 2 ** int(np.log2(_MOST_SAMPLES / (channels * _FRAMES)))
        self.frame = int(max(_SHORTEST, min(wanted, _LONGEST, most)))
        self.restart()

    def restart(self) -> None:
        self.received = self._first = self._answered = 0
        self._held: list[Complex] = []
        self._held_from = 0

    def push(self, samples: Complex, may_change: bool = True) -> Iterator[SampleBlock]:
        """Samples that are still needed afterwards are copied, if the caller `may_change` them."""
        length, end = _FRAMES * self.frame, self.received + samples.shape[1]
        self._held.append(samples)
        while (stop := self._first + length) < end:  # and more follow, so it is not the last
            self.received = stop
            yield self._block(self.frame, self._first, stop - self.frame // 2)
            self._first = stop - self.frame
            # A short last block reaches back into this one.
            self._held = self._between(stop - _REACH * self.frame, end)
            self._held_from = stop - _REACH * self.frame
        self.received = end
        if may_change and self._held:
            self._held[-1] = self._held[-1].copy()

    def last(self) -> SampleBlock | None:
        """What is left, in shorter frames if need be; None if the whole stream was too short."""
        if self.received < LEAST_SAMPLES:
            return None
        frame = min(self.frame, 2 ** int(np.log2(self.received / 2)))
        first = max(0, min(self._first, self.received - _REACH * self.frame))
        return self._block(frame, first, self.received)

    def _between(self, first: int, stop: int) -> list[Complex]:
        ends = self._held_from + np.cumsum([each.shape[1] for each in self._held])
        return [
            each[:, max(first - begin, 0) : stop - begin]
            for each, end in zip(self._held, ends.tolist(), strict=True)
            if end > first and (begin := end - each.shape[1]) < stop
        ]

    def _block(self, frame: int, first: int, stop: int) -> SampleBlock:
        start, self._answered = self._answered, stop
        parts = self._between(first, self.received)
        samples = parts[0] if len(parts) == 1 else np.hstack(parts)
        return SampleBlock(samples, frame, first, start, stop)
