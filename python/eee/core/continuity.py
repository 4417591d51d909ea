"""Where a stream is broken, and what time it is at each sample."""

from dataclasses import replace
from typing import Any

from .chunk import Chunk

_CLOCK_ERROR = 1e-6  # seconds; a Unix time in a float is good to a quarter of this


class Continuity:
    """Follows a stream's chunks, in order."""

    def __init__(self) -> None:
        self.received = 0
        self.frequency: float | None = None
        self.sample_rate: float | None = None
        self._clock: tuple[int, float] | None = None  # a sample, and its time

    def follow(self, chunk: Chunk, sample_rate: float | None = None) -> Chunk:
        """The chunk, marked as a gap if it brings a retune, a new rate or a jump in time.

        `sample_rate` overrides the stream's own.
        """
        rate = sample_rate or chunk.sample_rate or self.sample_rate
        expected = self.time_of(self.received)
        if self.received and not chunk.gap:
            chunk = self._marked(chunk, rate, expected)
        if chunk.time is not None:
            self._clock = self.received, chunk.time
        elif chunk.gap and expected is not None and chunk.lost is not None and rate:
            self._clock = self.received, expected + chunk.lost / rate
        elif chunk.gap:
            self._clock = None
        self.sample_rate = rate
        self.frequency = self.frequency if chunk.frequency is None else chunk.frequency
        self.received += chunk.samples.shape[1]
        return chunk

    def time_of(self, samples: Any) -> Any:
        """Unix time at these sample numbers since the last gap; None if unknown."""
        if self._clock is None or self.sample_rate is None:
            return None
        return self._clock[1] + (samples - self._clock[0]) / self.sample_rate

    def _marked(self, chunk: Chunk, rate: float | None, expected: float | None) -> Chunk:
        if chunk.time is not None:
            if expected is None or rate is None:
                return replace(chunk, gap=True)
            jump = chunk.time - expected
            if abs(jump) > max(_CLOCK_ERROR, 0.5 / rate):
                return replace(chunk, gap=True, lost=round(jump * rate) if jump > 0 else None)
        retuned = chunk.frequency not in (None, self.frequency)
        resampled = self.sample_rate not in (None, rate)
        return replace(chunk, gap=True, lost=0) if retuned or resampled else chunk
