"""Where a stream is broken, and what time it is at each sample."""

from dataclasses import replace
from typing import Any

from .chunk import Chunk

_CLOCK_ERROR = 1e-6  # seconds; a Unix time in a float is good to a quarter of this
_MOST_LOST = 2**62  # whatever a broken clock says, the total fits a message


class Continuity:
    """Follows a stream's chunks, in order."""

    def __init__(self) -> None:
        self.received = 0
        self.lost = 0  # samples a channel known to be missing since the first one received
        self.changes = 0  # gaps at which the receiver may have changed, and not only lost samples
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
        if self.received and chunk.gap:
            lost = _missed(chunk.time, expected, rate) if chunk.lost is None else chunk.lost
            is_retuned = chunk.frequency not in (None, self.frequency) or rate != self.sample_rate
            self.changes += is_retuned or not lost
            self.lost = min(self.lost + max(int(lost or 0), 0), _MOST_LOST)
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
            if (lost := _missed(chunk.time, expected, rate)) != 0:
                return replace(chunk, gap=True, lost=lost)
        retuned = chunk.frequency not in (None, self.frequency)
        resampled = self.sample_rate not in (None, rate)
        return replace(chunk, gap=True, lost=0) if retuned or resampled else chunk


def _missed(time: float | None, expected: float | None, rate: float | None) -> int | None:
    """The samples that a jump in time passes over; None if unknown, or if time ran backwards."""
    if time is None or expected is None or rate is None:
        return None
    jump = time - expected
    if abs(jump) <= max(_CLOCK_ERROR, 0.5 / rate):
        return 0
    return round(jump * rate) if 0 < jump * rate < _MOST_LOST else None
