"""Records of any kind, as JSON Lines or CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.text import check_writable
from .guard import Claim, Name, open_output, write_all

_HEAD_BYTES = 4096
_PRECIOUS = {
    "[\0\x7f]|\ufffd{3}": "binary data",
    '"core:': "SigMF metadata",
    '"gr-eee ': "a calibration",
}


class Kind(NamedTuple):
    """A kind of record. A released column never moves, so new ones go after "version".

    Examples
    --------
    >>> Kind("beeps", ("time", "version", "pitch"), 1).json_line({"time": 2.5, "pitch": None})
    '{"time": 2.5, "pitch": null, "version": 1}'
    """

    name: str
    columns: tuple[str, ...]  # of the CSV; JSON has every key of the record
    version: int

    def json_line(self, record: Mapping[str, Any]) -> str:
        """Arrays become lists, and NaN null. There is no newline."""
        return json.dumps(self._plain(record), allow_nan=False)

    def csv_line(self, record: Mapping[str, Any]) -> str:
        """A list is one cell, with spaces between its items. There is no newline."""
        row, text = self._plain(record), io.StringIO()
        csv.writer(text).writerow([_cell(row.get(name)) for name in self.columns])
        return text.getvalue().removesuffix("\r\n")

    def _plain(self, record: Mapping[str, Any]) -> dict[str, Any]:
        return {**{key: _plain(value) for key, value in record.items()}, "version": self.version}


class LogFile:
    """A file of records, flushed as they come: CSV if its name ends in .csv, else JSON Lines.

    Nothing is written or overwritten before the first record, or `write_lines([])`.
    """

    def __init__(self, path: Name, overwrite: bool, kind: Kind) -> None:
        if not str(path):
            raise ValueError("path is empty: name the log to write")
        self.path, self.kind = Path(path).expanduser(), kind
        check_writable(self.path, overwrite)
        _check_replaceable(self.path)
        self._claim = Claim([self.path])
        self.is_csv = self.path.suffix.lower() == ".csv"
        self._overwrite, self._is_begun = overwrite, False
        self._file: io.FileIO | None = None

    def write(self, record: Mapping[str, Any]) -> None:
        self.write_lines([self.line(record)])

    def line(self, record: Mapping[str, Any], kind: Kind | None = None) -> str:
        """What `write` would write. JSON Lines may hold records of another `kind` too."""
        kind = kind or self.kind
        return kind.csv_line(record) + "\r\n" if self.is_csv else kind.json_line(record) + "\n"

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


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(_item, value))
    return value


def _item(value: Any) -> str:
    if isinstance(value, list):  # such as one bearing's flags
        return "+".join(map(str, value)) or "-"
    return "nan" if value is None else str(value)
