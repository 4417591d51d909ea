"""Estimates as JSON Lines or CSV."""

import csv
import json
import os
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import IO, Any

from ...core.estimate import Estimate
from ...core.text import check_writable

VERSION = 1
COLUMNS = (*(field.name for field in fields(Estimate)), "version")


def json_line(record: dict[str, Any]) -> str:
    return json.dumps({**record, "version": VERSION}, allow_nan=False)


class CountLog:
    """A file of estimates, flushed line by line: CSV if its name ends in .csv, else JSON Lines.

    Nothing is written or overwritten before the first estimate.
    """

    def __init__(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        if not str(path):
            raise ValueError("path is empty: name the log to write")
        self._path = Path(path).expanduser()
        check_writable(self._path, overwrite)
        self._mode = "w" if overwrite else "x"
        self._is_csv = self._path.suffix.lower() == ".csv"
        self._file: IO[str] | None = None

    def write(self, record: dict[str, Any]) -> None:
        """Append what `Estimate.to_dict` gives."""
        try:
            if self._file is None:
                self._file = self._path.open(self._mode, 1, encoding="utf-8", newline="")
                if self._is_csv and self._mode != "a":
                    csv.writer(self._file).writerow(COLUMNS)
                self._mode = "a"
            if self._is_csv:
                row = {**record, "version": VERSION}
                csv.writer(self._file).writerow([_cell(row.get(name)) for name in COLUMNS])
            else:
                self._file.write(json_line(record) + "\n")
        except OSError as error:
            with suppress(OSError):  # it would fail again, with a worse message
                self.close()
            raise OSError(f"cannot write {self._path}: {error.strerror}") from None

    def close(self) -> None:
        """Writing again continues the file."""
        file, self._file = self._file, None
        if file is not None:
            file.close()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join("nan" if item is None else str(item) for item in value)
    return value
