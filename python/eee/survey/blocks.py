"""Cutting an unbroken stream into overlapping blocks, the same however it arrives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex
from .scan import LEAST_FRAMES

NOMINAL_RATE = 2.4e6  # a stream of unknown rate is surveyed as if it had a KrakenSDR's

_BIN_WIDTH = 2400.0  # empirical: Hz; five to a narrow voice channel, and a frame every 0.2 ms
_FEWEST_BINS, _MOST_BINS = 64, 4096  # speed: in a frame, whatever the sample rate
_MOST_SAMPLES = 2**23  # speed: in a block, over all channels
_HOPS = 512  # empirical: in a block; a hop is half a frame
_MARGIN = 16  # derived: hops at each end, for the neighbour to judge; half the longest smoothing
_LEAST_HOPS = 128  # empirical: a shorter stream is surveyed in shorter frames
_SHORTEST_FRAME = 16  # empirical: samples

LEAST_SAMPLES = (LEAST_FRAMES + 1) * _SHORTEST_FRAME // 2


class Block(NamedTuple):
    """`samples` begin at sample `first`, and the block answers for those from `start` to `stop`."""

    samples: Complex
    bins: int
    first: int
    start: int
    stop: int


class Blocks:
    """A block's samples are valid until the next block is asked for."""

    def __init__(self, channels: int, sample_rate: float | None) -> None:
        wanted = 2 ** round(np.log2((sample_rate or NOMINAL_RATE) / _BIN_WIDTH))
        most = 2 ** int(np.log2(2 * _MOST_SAMPLES / (channels * _HOPS)))
        self.bins = int(max(_FEWEST_BINS, min(wanted, _MOST_BINS, most)))
        self._hop = self.bins // 2
        # Room for a short last block to reach back into the one before.
        self._kept = _LEAST_HOPS * self._hop
        self._buffer = np.empty((channels, self._kept + _HOPS * self._hop), np.complex64)
        self.restart()

    def restart(self) -> None:
        self.received = 0
        self._first = 0
        self._answered = 0

    def push(self, samples: Complex) -> Iterator[Block]:
        length, margin = _HOPS * self._hop, _MARGIN * self._hop
        begin, end = self.received, self.received + samples.shape[1]
        needs_no_copy = samples.dtype == np.complex64 and samples.strides[1] == samples.itemsize
        while self._first + length < end:  # and more follow, so it is not the last
            first, stop = self._first, self._first + length
            if needs_no_copy and first >= begin:
                whole = samples[:, first - begin : stop - begin]
            else:
                self._fill(samples, begin, stop)
                whole = self._buffer[:, self._kept :]
            self.received = stop
            yield self._block(whole, self.bins, first, stop - margin)
            self._first = stop - 2 * margin
            if not (needs_no_copy and self._first >= begin and self._first + length < end):
                self._buffer[:, : self._kept + 2 * margin] = whole[:, -self._kept - 2 * margin :]
        self._fill(samples, begin, end)

    def last(self) -> Block | None:
        """What is left; None if the whole stream was too short."""
        if self.received < LEAST_SAMPLES:
            return None
        fitting = 2 ** int(np.log2(max(4 * self.received / _LEAST_HOPS, _SHORTEST_FRAME)))
        first = max(0, min(self._first, self.received - self._kept))
        offset = self._kept - self._first
        samples = self._buffer[:, first + offset : self.received + offset]
        return self._block(samples, min(self.bins, fitting), first, self.received)

    def _fill(self, samples: Complex, begin: int, stop: int) -> None:
        """Hold the stream up to `stop`, from `samples` that start at `begin`."""
        offset = self._kept - self._first
        with np.errstate(over="ignore", invalid="ignore"):
            part = samples[:, self.received - begin : stop - begin]
            self._buffer[:, self.received + offset : stop + offset] = part
        self.received = stop

    def _block(self, samples: Complex, bins: int, first: int, stop: int) -> Block:
        start, self._answered = self._answered, stop
        return Block(samples, bins, first, start, stop)
