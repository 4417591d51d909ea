"""Real time: holding a quick stream to its sample rate, and telling when slow work is behind."""

import time
from collections.abc import Callable

NOMINAL_RATE = 2.4e6  # a stream of unknown rate is taken to have a KrakenSDR's

_STEP = 0.02  # empirical: seconds of samples at a time: smooth to the eye, and quick to stop
_MOST_BEHIND = 1.0  # empirical: seconds that are made up after a stall
_DUTY = 0.8  # empirical: the share of real time that work may take; the rest brings the samples
_SLACK = 0.15  # empirical: seconds of lag that cost nothing
RESERVE = 0.2  # empirical: seconds more for a change; with a 0.44 s frame, the lag stays under 1 s


class Pacer:
    """Lets samples go no faster than their rate, by the clock."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._due: float | None = None  # when the next sample may go

    def allowance(self, wanted: int) -> int:
        """How many samples may go now. It sleeps briefly, and may then answer 0."""
        now = time.monotonic()
        self._due = now if self._due is None else max(self._due, now - _MOST_BEHIND)
        if self._due > now - _STEP:
            time.sleep(_STEP)
        overdue = int((time.monotonic() - self._due) * self._sample_rate)
        return min(wanted, max(0, overdue))

    def spend(self, samples: int) -> None:
        self._due = (self._due or time.monotonic()) + samples / self._sample_rate


class Budget:
    """The time that work on a live stream may take: a leaky bucket.

    The lag grows with the clock inside `with budget:`, and shrinks with the stream that was
    taken, by Lindley's recursion: lag = max(lag, 0) + work - duty * stream. Waiting for samples
    is no work, so neither long frames nor a receiver's slow clock look like falling behind.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._depth = 0  # of nested `with` blocks
        self._since = 0.0  # when the work in hand began
        self._worked = 0.0  # seconds, before that
        self._paid = 0.0  # seconds of work that the stream has earned

    def __enter__(self) -> None:
        if not self._depth:
            self._since = self._clock()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._worked = self.worked
        self._since = self._clock()
        self._depth -= 1

    @property
    def worked(self) -> float:
        """Seconds so far."""
        return self._worked + (self._clock() - self._since if self._depth else 0.0)

    def earn(self, seconds: float) -> None:
        """Take so much of the stream. A long stall has lost its frames, and is not made up."""
        worked = self.worked
        lag = min(max(worked - self._paid, 0.0), _MOST_BEHIND)
        self._paid = worked - lag + _DUTY * seconds

    @property
    def spare(self) -> float:
        """Seconds that routine work may still take; negative when behind."""
        return _SLACK + self._paid - self.worked

    @property
    def utmost(self) -> float:
        """The same, for counting a change or a burst."""
        return self.spare + RESERVE
