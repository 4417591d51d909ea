"""Cutting a stream into overlapping blocks, the same however it arrives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..conditioning.aligned_stream import AlignedStream
from ..conditioning.front_end import BlockOptions, ConditionedBlock, condition
from ..conditioning.memory import ReceiverMemory
from ..conditioning.received import Earlier
from ..core.numeric import Complex
from ..core.pacing import NOMINAL_RATE

LEAST_SAMPLES = 136

_FRAME = 3.4e-3  # empirical: seconds; its tiles are then 9 kHz wide, under one voice channel
_SHORTEST, _LONGEST = 256, 2**15  # speed: samples in a frame, whatever the sample rate
_FRAMES = 32  # speed: a block's length in frames, about a tenth of a second
_REACH = 8  # derived: frames; with fewer, keying and noise cannot be measured
_MOST_SAMPLES = 2**23  # speed: in a block, over all channels


class SampleBlock(NamedTuple):
    """A block. `samples` begin at sample `first`, and it answers for `start` to `stop`.

    Samples are numbered from the start of the unbroken stretch.
    """

    samples: Complex
    frame: int
    first: int
    start: int
    stop: int


class Blocks:
    """Cuts each unbroken stretch into blocks, with the channels in step.

    Attributes
    ----------
    stream, memory
        The samples with their delays, and what else has been learnt of the receiver.
    """

    def __init__(self, channels: int, sample_rate: float | None, align: bool = True) -> None:
        self.stream, self._channels = AlignedStream(channels, align), channels
        self._lost = 0
        self.restart(sample_rate, has_changed=True)

    @property
    def received(self) -> int:
        """Samples in this stretch."""
        return self.stream.received - self._origin

    @property
    def size(self) -> int:
        """Samples in a block, over all channels."""
        return _FRAMES * self.frame * self._channels

    def restart(self, sample_rate: float | None, has_changed: bool, lost: int = 0) -> None:
        """Begin a stretch, after `lost` samples. If the receiver `has_changed`, learn it anew."""
        wanted = 2 ** round(np.log2((sample_rate or NOMINAL_RATE) * _FRAME))
        most = 2 ** int(np.log2(_MOST_SAMPLES / (self._channels * _FRAMES)))
        self.frame = int(max(_SHORTEST, min(wanted, _LONGEST, most)))
        self._sample_rate, self._origin = sample_rate, self.stream.received
        self._first = self._answered = 0  # of the next block
        self._lost += lost
        self.stream.interrupt(has_changed)
        if has_changed:
            self.memory = ReceiverMemory(self._channels)

    def push(self, samples: Complex, may_change: bool = True) -> Iterator[SampleBlock]:
        """Samples that are still needed afterwards are copied, if the caller `may_change` them."""
        length = _FRAMES * self.frame
        while samples.shape[1]:
            # A block is cut once a sample follows it, which shows that it is not the last.
            room = self._first + length - self.received
            if not room:
                stop = self.received
                yield self._block(self.frame, self._first, stop - self.frame // 2)
                self._first, room = stop - self.frame, length - self.frame
            self.stream.append(samples[:, :room], self._sample_rate)
            samples = samples[:, room:]
        # A short last block reaches back into the one before.
        needed = self._first - (_REACH - 1) * self.frame
        self.stream.keep_from(self._origin + needed, copy=may_change)

    def last(self) -> SampleBlock | None:
        """What is left, in shorter frames if need be; None if the whole stream was too short."""
        if self.received < LEAST_SAMPLES:
            return None
        frame = min(self.frame, 2 ** int(np.log2(self.received / 2)))
        first = max(0, min(self._first, self.received - _REACH * self.frame))
        return self._block(frame, first, self.received)

    def conditioned(self, block: SampleBlock) -> ConditionedBlock:
        """The latest block after the front end, which learns from it. Blocks must come in order."""
        starts = np.array([self._origin + self._lost + block.first])
        options = BlockOptions(sample_rate=self._sample_rate)
        return condition(block.samples, options, Earlier(self.memory, starts))

    def _block(self, frame: int, first: int, stop: int) -> SampleBlock:
        start, self._answered = self._answered, stop
        samples = self.stream.read(self._origin + first, self.stream.received)
        return SampleBlock(samples, frame, first, start, stop)
