"""Holding a stream to its sample rate."""

import time

_STEP = 0.02  # seconds of samples at a time: smooth to the eye, and quick to stop
_MOST_BEHIND = 1.0  # seconds that are made up after a stall


class Pacer:
    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._due: float | None = None

    def allowance(self, wanted: int) -> int:
        """How many samples may go now. It sleeps briefly, and may then answer 0."""
        now = time.monotonic()
        self._due = now if self._due is None else max(self._due, now - _MOST_BEHIND)
        if self._due > now - _STEP:
            time.sleep(_STEP)
        return min(wanted, max(0, int((time.monotonic() - self._due) * self._sample_rate)))

    def spend(self, samples: int) -> None:
        self._due = (self._due or time.monotonic()) + samples / self._sample_rate
