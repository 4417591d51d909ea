"""What the pipeline remembers of a stream from one window to the next."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Integer, Mask
from .focus import TileMemory


class Memory:
    """Of one tuning, rate, gain, window and band. When any of them changes, make a new one."""

    def __init__(self) -> None:
        self.tiles = TileMemory()
        self._channels: Mask | None = None

    def tiles_for(self, channels: Mask) -> TileMemory:
        """The tiles' memory, which starts afresh when the working `channels` (P,) change."""
        if self._channels is not None and not np.array_equal(channels, self._channels):
            self.tiles = TileMemory()
        self._channels = channels.copy()
        return self.tiles


class Past(NamedTuple):
    """What ties a batch of windows to the stream that they were cut from."""

    memory: Memory
    starts: Integer  # (W,), rising: each window's first sample in true time, offset + lost

    def select(self, rows: Integer) -> "Past":
        return Past(self.memory, self.starts[rows])
