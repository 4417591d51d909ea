"""The bounded buffer between a producing thread and the GUI thread."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any

_CAPACITY = 256
_DECODED_AT_ONCE = 4  # a frame; more could not be told apart on the screen
_LEAST_SILENCE = 2.0  # seconds

WAITING, LIVE, STALE = "no data yet", "", "no data any more"


class Feed:
    """`put` is safe in any thread, and costs next to nothing."""

    def __init__(self, decode: Callable[[Any], Any]) -> None:
        self.ended = False
        self._decode = decode
        self._items: deque[tuple[float, Any]] = deque(maxlen=_CAPACITY)
        self._last: float | None = None
        self._interval = 0.0
        self._complained = False

    def put(self, item: Any) -> None:
        self._items.append((time.monotonic(), item))

    def take(self) -> list[tuple[float, Any]]:
        """A few of the items since the last call, with their arrival times; the newest last."""
        items = [self._items.popleft() for _ in range(len(self._items))]
        taken = []
        for arrival, item in items[:: -(len(items) // _DECODED_AT_ONCE + 1)][::-1]:
            try:
                taken.append((arrival, self._decode(item)))
            except Exception as error:  # in a Qt slot it would abort the program
                self.complain(error)
        if taken:
            # Frames come in bursts, so it is the longer pauses that count as normal.
            self._interval = max(0.9 * self._interval, taken[0][0] - (self._last or taken[0][0]))
            self._last = taken[-1][0]
        return taken

    def complain(self, error: Exception) -> None:
        if not self._complained:
            logging.getLogger("eee").error(f"the display ignores a message: {error}")
        self._complained = True

    def state(self) -> str:
        if self._last is None:
            return WAITING
        silence = time.monotonic() - self._last
        return STALE if self.ended or silence > max(_LEAST_SILENCE, 3 * self._interval) else LIVE
