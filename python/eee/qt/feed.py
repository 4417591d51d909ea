"""The bounded buffer between a producing thread and the GUI thread."""

import logging
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

_CAPACITY = 256
_LEAST_SILENCE = 2.0  # seconds

WAITING, LIVE, STALE = "no data yet", "", "no data any more"


class Feed:
    """`put` is safe in any thread, and costs next to nothing.

    `decode` is applied in the GUI thread, to at most `most` items a frame.
    """

    def __init__(self, most: int | None = None) -> None:
        self.ended = False
        self.decode: Callable[[Any], Any] = lambda item: item
        self._most = most or _CAPACITY
        self._items: deque[tuple[float, Any]] = deque(maxlen=_CAPACITY)
        self._last: float | None = None
        self._interval = 0.0
        self._complained = False

    def put(self, item: Any) -> None:
        self._items.append((time.monotonic(), item))

    def take(self) -> list[tuple[float, Any]]:
        """Items since the last call, with their arrival times: the first, the last, and between."""
        items = [self._items.popleft() for _ in range(len(self._items))]
        taken = []
        for index in np.linspace(0, len(items) - 1, min(len(items), self._most)).round():
            arrival, item = items[int(index)]
            try:
                taken.append((arrival, self.decode(item)))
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
