import queue
import threading
from os import PathLike
from typing import Any

from ..io.outputs.count_log import CountLog
from ._base import Block, log
from ._messages import decode_estimate

_BACKLOG = 20000  # estimates, some 30 MB, that may wait for a stalled disk
_STALLED = 2.0  # seconds without progress after which `stop` gives up


class count_log(Block):
    """Writes `estimate` messages to a file, flushed line by line.

    Parameters
    ----------
    path
        CSV if it ends in ``.csv``, else JSON Lines.
    overwrite
        Replace a file of that name.
    """

    def __init__(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        super().__init__()
        self._file = CountLog(path, overwrite)
        self._waiting: queue.Queue[Any] = queue.Queue()
        self._writer: threading.Thread | None = None
        self._dropped = 0
        self._add_input("estimate", self._accept)

    def _accept(self, message: Any) -> None:
        # GNU Radio queues without limit behind a slow handler, so the writing is done elsewhere.
        if self._waiting.qsize() < _BACKLOG:
            self._waiting.put(message)
            return
        self._dropped += 1
        if self._dropped == 1:
            log.warning(f"{self.name()} is losing estimates: the disk is too slow; set a max_rate")

    def _started(self) -> None:
        if self._writer is None or not self._writer.is_alive():
            self._writer = threading.Thread(target=self._write_all, daemon=True)
            self._writer.start()

    def _stopped(self) -> None:
        self._waiting.put(None)
        left = None
        while (
            self._writer is not None and self._writer.is_alive() and left != self._waiting.qsize()
        ):
            left = self._waiting.qsize()
            self._writer.join(_STALLED)
        if lost := self._dropped + max(0, self._waiting.qsize() - 1):
            log.warning(f"{self.name()} could not write {lost} estimates")

    def _write_all(self) -> None:
        while (message := self._waiting.get()) is not None:
            try:
                estimate = decode_estimate(message)
            except Exception as error:
                log.error(f"{self.name()} ignores a message: {error}")
                continue
            if self.error is None:
                self._guarded(self._file.write, estimate.to_dict())
        self._guarded(self._file.close)
