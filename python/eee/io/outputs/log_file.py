"""Writing records of any kind, as JSON Lines or CSV, to a new log or an earlier one."""

import os
import re
from collections.abc import Iterable, Mapping
from io import FileIO
from pathlib import Path
from typing import Any

from ...core.text import check_writable
from ..formats.recording import log
from .guard import Claim, Name, is_same_file, open_output, write_all
from .kinds import Kind
from .log_repair import make_ready

_HEAD_BYTES = 4096
_PRECIOUS = {
    "[\0\x7f]|\ufffd{3}": "binary data",
    '"core:': "SigMF metadata",
    '"gr-eee ': "a calibration",
}


class LogFile:
    """A file of records, flushed as they come: CSV if its name ends in .csv, else JSON Lines.

    Nothing is overwritten before the first record, or `write_lines([])`. With `append`, the log
    is at once locked against other runs, even if it is new, and made ready for more or refused.
    """

    def __init__(self, path: Name, overwrite: bool, kind: Kind, append: bool = False) -> None:
        if not str(path):
            raise ValueError("path is empty: name the log to write")
        self.path, self.kind = Path(path).expanduser(), kind
        self.is_csv = self.path.suffix.lower() == ".csv"
        check_writable(self.path, overwrite or append)
        self._claim = Claim([self.path])
        self._overwrite = overwrite
        self._keeps_content = append  # and always, once this has written to it
        self._columns: list[str] = []  # an earlier log's, in its own order
        self._needs_header = self.is_csv
        self._file: FileIO | None = None
        self._is_placeholder = append and not self.path.exists()  # made only to hold the lock
        if not append:
            _check_replaceable(self.path)
        elif self._is_placeholder or self.path.is_file():
            try:
                self._take_up()
            except OSError as error:
                raise OSError(f"cannot add to {self.path}: {error.strerror}") from None

    def write(self, record: Mapping[str, Any]) -> None:
        self._follow_name()
        self.write_lines([self.line(record)])

    def line(self, record: Mapping[str, Any], kind: Kind | None = None) -> str:
        """What `write` would write. JSON Lines may hold records of another `kind` too."""
        kind = kind or self.kind
        if self.is_csv:
            return kind.csv_line(record, self._columns) + "\r\n"
        return kind.json_line(record) + "\n"

    def write_lines(self, lines: Iterable[str]) -> None:
        """Append these in one write."""
        self._follow_name()
        text = "".join(lines)
        if self._needs_header:
            text = ",".join(self.kind.columns) + "\r\n" + text
        try:
            if self._file is None:
                self._file = open_output(self.path, self._overwrite, resume=self._keeps_content)
            self._keeps_content = True
            self._needs_header = self._is_placeholder = False
            write_all(self._file, text.encode())
        except OSError as error:
            self.close()
            raise OSError(f"cannot write {self.path}: {error.strerror}") from None

    def close(self) -> None:
        """Writing again continues the file."""
        self._claim.release()
        file, self._file = self._file, None
        if file is not None:
            with file:
                is_empty = os.fstat(file.fileno()).st_size == 0
                if self._is_placeholder and is_empty and is_same_file(file, self.path):
                    self.path.resolve().unlink()

    def _take_up(self) -> None:
        """Lock whatever log has the name now, and make it ready for more."""
        file = open_output(self.path, overwrite=True, resume=True)
        try:
            ready = make_ready(file, self.path, self.kind, self.is_csv)
            if ready.was_replaced:
                file.close()
                file = open_output(self.path, overwrite=True, resume=True)
        except BaseException:
            file.close()
            raise
        self._file, self._columns = file, ready.columns
        self._needs_header = self.is_csv and not ready.columns

    def _follow_name(self) -> None:
        """An editor saves a file by replacing it, and what we add to the old one would be lost."""
        if self._file is None or os.fstat(self._file.fileno()).st_nlink > 0:
            return
        if self.path.exists() and not self.path.is_file():  # some pipes have no link either
            return
        log.warning(
            f"{self.path} was replaced or removed meanwhile; the log goes on under its name"
        )
        self._file.close()
        self._file = None
        self._take_up()


def _check_replaceable(path: Path) -> None:
    """`overwrite` is meant for an earlier log; anything precious was named by mistake."""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).decode(errors="replace")
        for mark, content in _PRECIOUS.items():
            if re.search(mark, head):
                raise ValueError(f"{path} holds {content}, not a log: choose another name")
