"""A fresh map each second, made on a thread of its own so that no samples wait for it."""

import threading
from collections.abc import Callable

from .locator import Locator
from .results import TransmitterMap

_INTERVAL = 0.75  # speed: seconds of rest between two maps
_WORK = 0.25  # speed: seconds of solving for each; the channels that have waited longest come first


class LiveMap:
    """Hands maps to `show` from `start` until `close`.

    A failure on the thread ends it, and is raised by `close`.
    """

    def __init__(self, locator: Locator, show: Callable[[TransmitterMap], object]) -> None:
        self._locator, self._show = locator, show
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._error: Exception | None = None

    def start(self) -> "LiveMap":
        self._thread.start()
        return self

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        try:
            while not self._stopping.wait(_INTERVAL):
                self._show(self._locator.map(_WORK))
        except Exception as error:
            self._error = error
