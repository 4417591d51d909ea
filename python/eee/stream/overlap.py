"""Counting a recording on two cores."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from ..core.chunk import Chunk
from ..core.cores import usable_cores
from ..core.estimate import Estimates
from .counter import StreamCounter

_AHEAD = 2  # speed: batches that may wait for the second thread


class Overlapped:
    """Runs a counter's front end here, and the rest of each batch's count on a second thread.

    Each half sees the batches in order and has its own memory, so the counts are those of one
    thread. They come up to two batches late: call `rest` at the end. It is for input that is
    already there, and does not suit `keep_up`.
    """

    def __init__(self, counter: StreamCounter) -> None:
        self._counter = counter
        self._thread = ThreadPoolExecutor(1) if usable_cores() > 1 else None
        self._waiting: deque[Future[Estimates]] = deque()

    def push(self, chunk: Chunk) -> Iterator[Estimates]:
        """The batches that are finished."""
        for finish in self._counter.begun(chunk):
            if self._thread is None:
                yield finish()
                continue
            self._waiting.append(self._thread.submit(finish))
            while len(self._waiting) > _AHEAD:
                yield self._waiting.popleft().result()

    def rest(self) -> Iterator[Estimates]:
        while self._waiting:
            yield self._waiting.popleft().result()
