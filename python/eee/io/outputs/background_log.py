"""A log whose writer is never held up by the disk."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any

from ..formats.recording import log
from .guard import Name
from .kinds import ESTIMATES, Kind
from .log_file import LogFile

_BACKLOG = 20000  # speed: lines, some 15 MB, that may wait for the disk
_BATCH = 2000  # speed: lines in one write; each gives up the GIL, which is dear to get back
_STALLED = 2.0  # empirical: seconds that one write may take before the disk counts as stalled


class BackgroundLog:
    """Writes on a thread of its own, and drops lines only while the disk is stalled.

    `guarded(action, *arguments)` runs each operation on the files, and deals with its errors.
    """

    def __init__(self, path: Name, overwrite: bool, guarded: Callable[..., Any]) -> None:
        self._first = LogFile(path, overwrite, ESTIMATES)
        self._files: dict[Kind, LogFile] = {}
        self._overwrite, self._guarded = overwrite, guarded
        self._waiting: deque[tuple[LogFile, str]] = deque()
        self._news = threading.Event()  # there are lines to write, or it is time to stop
        self._progress = threading.Event()  # some have been written
        self._writer: threading.Thread | None = None
        self._is_running = self._is_stalled = False
        self._dropped = 0

    def start(self) -> None:
        self._is_running = True
        if self._writer is None or not self._writer.is_alive():
            self._writer = threading.Thread(target=self._write_all, daemon=True)
            self._writer.start()

    def put(self, kind: Kind, record: Mapping[str, Any]) -> None:
        file = self._files.get(kind) or self._guarded(self._file_for, kind)
        if file is None:
            return
        if self._drains_to(_BACKLOG - 1):
            self._waiting.append((file, file.line(record, kind)))
            self._news.set()
            return
        self._dropped += 1
        if self._dropped == 1:
            log.warning(f"{file.path} is losing records: its disk has stalled")

    def stop(self) -> int:
        """Finish writing, unless the disk stalls. Returns how many records were not written."""
        self._is_running = False
        self._news.set()
        if self._writer is not None and self._drains_to(0):
            self._writer.join(_STALLED)
        lost = self._dropped + len(self._waiting)
        self._dropped = 0
        return lost

    def _file_for(self, kind: Kind) -> LogFile:
        """The first kind takes the named file. A CSV holds only one, so others go beside it."""
        file = self._first
        if not self._files:
            file.kind = kind
        elif file.is_csv:
            path = file.path.with_suffix(f".{kind.name}{file.path.suffix}")
            log.warning(f"{file.path} holds {file.kind.name}, so the {kind.name} go to {path}")
            file = LogFile(path, self._overwrite, kind)
        self._files[kind] = file
        return file

    def _drains_to(self, most: int) -> bool:
        """Wait until at most so many lines are unwritten; False if the disk has stalled."""
        while len(self._waiting) > most and not self._is_stalled:
            self._progress.clear()
            if len(self._waiting) > most and not self._progress.wait(_STALLED):
                self._is_stalled = True
        return len(self._waiting) <= most

    def _write_all(self) -> None:
        while self._is_running or self._waiting:
            self._news.clear()
            if self._is_running and not self._waiting:
                self._news.wait()
            # They stay in the queue until they are written, so that `stop` can count them.
            batch = [self._waiting[i] for i in range(min(_BATCH, len(self._waiting)))]
            for file, lines in groupby(batch, lambda entry: entry[0]):
                self._guarded(file.write_lines, [line for _, line in lines])
            for _ in batch:
                self._waiting.popleft()
            self._is_stalled = False
            self._progress.set()
        for file in {self._first, *self._files.values()}:
            self._guarded(file.close)
