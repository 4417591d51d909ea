"""Writing records of any kind, as JSON Lines or CSV, to a new log or an earlier one."""

import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...core.text import check_writable
from .guard import Claim, Name, open_output, write_all
from .kinds import Kind
from .log_repair import made_ready

_HEAD_BYTES = 4096
_PRECIOUS = {
    "[\0\x7f]|\ufffd{3}": "binary data",
    '"core:': "SigMF metadata",
    '"gr-eee ': "a calibration",
}


class LogFile:
    """A file of records, flushed as they come: CSV if its name ends in .csv, else JSON Lines.

    Nothing is written or overwritten before the first record, or `write_lines([])`. With
    `append`, an earlier log is at once made ready for more, or refused.
    """

    def __init__(self, path: Name, overwrite: bool, kind: Kind, append: bool = False) -> None:
        if not str(path):
            raise ValueError("path is empty: name the log to write")
        self.path, self.kind = Path(path).expanduser(), kind
        self.is_csv = self.path.suffix.lower() == ".csv"
        check_writable(self.path, overwrite or append)
        self._claim = Claim([self.path])
        self._overwrite, self._is_begun = overwrite or append, False
        self._columns: list[str] = []  # an earlier log's, in its own order
        self._file: io.FileIO | None = None
        if append and self.path.is_file():
            self._columns = made_ready(self.path, kind, self.is_csv)
            self._is_begun = self.path.stat().st_size > 0
            self._file = open_output(self.path, True, resume=True)  # no other run may now add
        else:
            _check_replaceable(self.path)

    def write(self, record: Mapping[str, Any]) -> None:
        self.write_lines([self.line(record)])

    def line(self, record: Mapping[str, Any], kind: Kind | None = None) -> str:
        """What `write` would write. JSON Lines may hold records of another `kind` too."""
        kind = kind or self.kind
        if self.is_csv:
            return kind.csv_line(record, self._columns) + "\r\n"
        return kind.json_line(record) + "\n"

    def write_lines(self, lines: Iterable[str]) -> None:
        """Append these in one write."""
        text = "".join(lines)
        try:
            if self._file is None:
                self._file = open_output(self.path, self._overwrite, resume=self._is_begun)
            if self.is_csv and not self._is_begun:
                text = ",".join(self.kind.columns) + "\r\n" + text
            self._is_begun = True
            write_all(self._file, text.encode())
        except OSError as error:
            self.close()
            raise OSError(f"cannot write {self.path}: {error.strerror}") from None

    def close(self) -> None:
        """Writing again continues the file."""
        self._claim.release()
        file, self._file = self._file, None
        if file is not None:
            file.close()


def _check_replaceable(path: Path) -> None:
    """`overwrite` is meant for an earlier log; anything precious was named by mistake."""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).decode(errors="replace")
        for mark, content in _PRECIOUS.items():
            if re.search(mark, head):
                raise ValueError(f"{path} holds {content}, not a log: choose another name")
