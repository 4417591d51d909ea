"""Cutting an unbroken stream into overlapping blocks, the same however it arrives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex
from .scan import LEAST_FRAMES

NOMINAL_RATE = 2.4e6  # a stream of unknown rate is surveyed as if it had a KrakenSDR's

_BIN_WIDTH = 2400.0  # Hz: five to a narrow voice channel, and a frame every 0.2 ms
_FEWEST_BINS, _MOST_BINS = 64, 4096
_MOST_SAMPLES = 2**23  # in a block, over all channels
_HOPS = 512  # in a block; a hop is half a frame
_MARGIN = 16  # hops at each end, which the neighbouring block answers for
_LEAST_HOPS = 128  # a shorter stream is surveyed in shorter frames
_SHORTEST_FRAME = 16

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
        while samples.shape[1]:
            filled = self.received - self._first
            if filled == length:  # and more follow, so it is not the last
                yield self._block(self._first, self.bins, self.received - margin)
                kept = self._kept + 2 * margin
                self._buffer[:, :kept] = self._buffer[:, -kept:]
                self._first, filled = self.received - 2 * margin, 2 * margin
            part, samples = np.split(samples, [length - filled], axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                self._buffer[:, self._kept + filled :][:, : part.shape[1]] = part
            self.received += part.shape[1]

    def last(self) -> Block | None:
        """What is left; None if the whole stream was too short."""
        if self.received < LEAST_SAMPLES:
            return None
        fitting = 2 ** int(np.log2(max(4 * self.received / _LEAST_HOPS, _SHORTEST_FRAME)))
        first = max(0, min(self._first, self.received - self._kept))
        return self._block(first, min(self.bins, fitting), self.received)

    def _block(self, first: int, bins: int, stop: int) -> Block:
        offset = self._kept - self._first
        start, self._answered = self._answered, stop
        return Block(
            self._buffer[:, first + offset : self.received + offset], bins, first, start, stop
        )
