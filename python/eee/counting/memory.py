"""What the pipeline remembers of a stream from one window to the next."""

from typing import NamedTuple

import numpy as np

from ..conditioning.memory import ReceiverMemory
from ..core.numeric import Integer, Mask
from .echo_memory import EchoMemory
from .tile_memory import TileMemory


class Memory:
    """Of one tuning, rate, gain, window and band. When any of them changes, make a new one."""

    def __init__(self, channels: int, sample_rate: float | None = None) -> None:
        self.receiver = ReceiverMemory(channels)
        self.echoes = EchoMemory()  # for real-valued samples
        self.tiles, self._sample_rate = TileMemory(sample_rate), sample_rate

    def tiles_for(self, channels: Mask) -> TileMemory:
        """The tiles' memory, which starts afresh when the working `channels` (P,) change."""
        if not np.array_equal(channels, self.receiver.working):
            self.tiles, self.receiver.working = TileMemory(self._sample_rate), channels.copy()
        return self.tiles


class Past(NamedTuple):
    """What ties a batch of windows to the stream that they were cut from."""

    memory: Memory
    starts: Integer  # (W,), rising: each window's first sample in true time, offset + lost
    in_step: Mask  # (W,), the stream is being aligned, and no channel is in doubt

    def select(self, rows: Integer) -> "Past":
        return Past(self.memory, self.starts[rows], self.in_step[rows])
