"""Passing a stream on with each window's count, muted where too few sources are heard."""

import numpy as np

from ..core.chunk import Chunk
from ..core.estimate import UNCOUNTED, Estimate
from ..core.numeric import Complex
from .counter import StreamCounter


class Gate:
    """Holds samples until their window is counted. Every sample comes out, in order."""

    def __init__(self, counter: StreamCounter, min_sources: int) -> None:
        self.min_sources = min_sources
        self._counter = counter
        self._held: list[Complex] = []
        self._released = 0

    @property
    def is_holding(self) -> bool:
        return self._released < self._counter.windower.received

    def push(self, chunk: Chunk) -> tuple[list[tuple[Complex, int]], list[Estimate]]:
        """The stretches that are decided, each with its count, and the new estimates."""
        self._held.append(chunk.samples)
        estimates = list(self._counter.each(chunk))
        stretches = []
        for estimate in estimates:
            stretches += self._release(estimate.offset, UNCOUNTED)
            stretches += self._release(estimate.offset + estimate.snapshots, estimate.count)
        return stretches + self._release(self._counter.windower.undecided, UNCOUNTED), estimates

    def flush(self) -> list[tuple[Complex, int]]:
        """What is left at the end, too short for a window."""
        return self._release(self._counter.windower.received, UNCOUNTED)

    def _release(self, end: int, count: int) -> list[tuple[Complex, int]]:
        length = end - self._released
        if length <= 0:
            return []
        held = np.concatenate(self._held, axis=1) if len(self._held) > 1 else self._held[0]
        self._held, self._released = [held[:, length:]], end
        is_open = count >= self.min_sources or not self.min_sources
        return [(held[:, :length] if is_open else np.zeros_like(held[:, :length]), count)]
