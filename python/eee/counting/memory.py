"""What the pipeline remembers of a stream from one window to the next."""

from typing import NamedTuple

import numpy as np

from ..conditioning.delay_tracker import Alignment
from ..conditioning.memory import ReceiverMemory
from ..core.numeric import Integer, Mask
from .echo_memory import EchoMemory
from .tile_memory import TileMemory


class Memory:
    """Of one tuning, rate, gain, window and band. When any of them changes, make a new one."""

    def __init__(self, channels: int, sample_rate: float | None = None) -> None:
        self.receiver = ReceiverMemory(channels)
        self.echoes = EchoMemory()  # for real-valued samples
        self.tiles, self.sample_rate = TileMemory(sample_rate), sample_rate
        self.alignment: Alignment | None = None  # of the windows that were last tiled


class Past(NamedTuple):
    """What ties a batch of windows to the stream that they were cut from."""

    memory: Memory
    starts: Integer  # (W,), rising: each window's first sample in true time, offset + lost
    in_step: Mask  # (W,), the stream is being aligned, and no channel is in doubt
    alignment: Alignment | None = None  # the delays that were taken out of them
    lost: int = 0  # samples before them

    def select(self, rows: Integer) -> "Past":
        return Past(self.memory, self.starts[rows], self.in_step[rows], self.alignment, self.lost)

    def tiles_for(self, channels: Mask) -> TileMemory:
        """The tiles' memory, less what other working `channels` (P,) or a slip have made untrue."""
        memory = self.memory
        if not np.array_equal(channels, memory.receiver.working):
            memory.tiles, memory.receiver.working = TileMemory(memory.sample_rate), channels.copy()
        if self.alignment is not None and self.alignment is not memory.alignment:
            memory.tiles.forget(since=self.alignment.since + self.lost)
        memory.alignment = self.alignment
        return memory.tiles
