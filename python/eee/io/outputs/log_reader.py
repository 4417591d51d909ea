"""Reading a log a record at a time: as we wrote it, or as a spreadsheet saved it again."""

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from ..formats.recording import log
from .kinds import BEARINGS, Kind, kind_of

Record = dict[str, Any]

_MOST_TITLE_LINES = 20
_LONGEST_LINE = 2**20
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}


class LogReader:
    """What the file holds decides how it is read, and not its name.

    Attributes
    ----------
    kind
        That of the first record.
    delimiter, columns
        A CSV's, with the names in lower case. Both are empty for JSON Lines.
    first_line
        The number of the header's line, or of the first record's, from 1.
    """

    kind: Kind

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            lines = iter(lambda: file.readline(_LONGEST_LINE), "")
            for number, line in enumerate(islice(lines, _MOST_TITLE_LINES), 1):
                if self._recognise(line):
                    self.first_line = number
                    return
        raise ValueError(
            f"{path} is not a log of gr-eee, or is empty: expected JSON Lines, or CSV in UTF-8 "
            "under the header that --log wrote"
        )

    def read(self, take: Callable[[Record], None]) -> int:
        """Hand on each record of `kind`, and return how many there were.

        Other lines are left out with a warning, as is a record that makes `take` raise.
        """
        others: Counter[str] = Counter()
        taken, unread, first_fault = 0, 0, ""
        for number, row in self._rows():
            try:
                record = self._record(row)
                if (kind := kind_of(record)) is None:
                    raise ValueError("it is no record")
                if kind != self.kind:
                    others[kind.name] += 1
                    continue
                if (version := record.get("version") or 1) > kind.version:
                    raise ValueError(f"it has log version {version:g}: upgrade gr-eee")
                take(record)
                taken += 1
            except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                unread, first_fault = unread + 1, first_fault or f"line {number}: {cause}"
        if unread > taken:
            raise ValueError(f"cannot read {self.path}: {first_fault}")
        if unread:
            log.warning(f"{self.path}: left out {unread} of its lines, such as {first_fault}")
        for name, records in others.items():
            log.warning(f"{self.path} begins with {self.kind.name}: left out {records} of {name}")
        return taken

    def _open(self) -> TextIO:
        try:
            if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
                raise ValueError(f"{self.path} is a pipe or a device: save the log to a file")
            return self.path.open(encoding="utf-8-sig", errors="replace", newline="")
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror}") from None

    def _recognise(self, line: str) -> bool:
        self.delimiter = "" if line.lstrip().startswith("{") else max(",;\t", key=line.count)
        with suppress(ValueError, csv.Error, RecursionError):
            self.columns = self._names(line) if self.delimiter else []
            keys = self.columns if self.delimiter else json.loads(line)
            if (kind := kind_of(keys)) and len(set(keys) & set(kind.columns)) > 2:
                self.kind = kind
                self._readers = {name: _READERS.get(name, _number) for name in kind.columns}
                if kind == BEARINGS:
                    self._readers["snr_db"] = _numbers
                return True
        return False

    def _names(self, line: str) -> list[str]:
        cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        return [cell.strip().lower() for cell in cells]

    def _rows(self) -> Iterator[tuple[int, Any]]:
        """Each line of JSON, or row of cells, that is neither blank nor a header."""
        with self._open() as file:
            # A power cut leaves zeros, which may run on into the next line.
            lines = (each.replace("\0", "") for each in islice(file, self.first_line - 1, None))
            if not self.delimiter:
                yield from ((n, s) for n, s in enumerate(lines, self.first_line) if s.strip())
                return
            rows = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            try:
                header = next(rows)
                for row in rows:
                    if any(map(str.strip, row)) and row != header:
                        yield self.first_line + rows.line_num - 1, row
            except csv.Error as error:
                raise ValueError(f"cannot read {self.path}: {error}; is a quote open?") from None

    def _record(self, row: Any) -> Record:
        if not self.delimiter:
            try:
                return dict(json.loads(row))
            except json.JSONDecodeError:
                raise ValueError("it is torn, or is not JSON") from None
        if "version" in self.columns[len(row) :]:  # a spreadsheet may drop only empty last cells
            raise ValueError("it is torn")
        if any(row[len(self.columns) :]):
            raise ValueError("it has more cells than the header")
        cells = {
            n: c.strip() for n, c in zip(self.columns, row, strict=False) if n in self._readers
        }
        is_mixed = {".", ","} <= set("".join(c for n, c in cells.items() if n != "method"))
        record = {}
        for name, cell in cells.items():
            try:
                if is_mixed and "," in cell and name != "method":
                    raise ValueError("one of the two marks groups thousands")
                record[name] = self._readers[name](cell)
            except (ValueError, KeyError):
                raise ValueError(
                    f"{name} is {cell!r}: save that column with no format, as it was written"
                ) from None
        return record


def _number(cell: str) -> float | None:
    """With a decimal point or a decimal comma."""
    value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")) if cell else math.nan
    return value if math.isfinite(value) else None


def _time(cell: str) -> float | None:
    if re.fullmatch(r"\d[.,]\d{0,8}E\+?0*9", cell, re.IGNORECASE):  # such as 1.77E+09
        raise ValueError("it was rounded")
    if (seconds := _number(cell)) and seconds > 1e12:
        raise ValueError("it is not in seconds")
    return seconds


def _numbers(cell: str) -> list[float | None]:
    return list(map(_number, cell.split()))


_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("eigenvalues", "raw_eigenvalues", "scores", "bad_channels"), _numbers),
    **dict.fromkeys(("bearings", "errors", "elevations", "counts", "band_offsets"), _numbers),
    **dict.fromkeys(("flags", "count_flags"), str.split),
    "bearing_flags": lambda cell: [re.findall(r"\w+", each) for each in cell.split()],
    "collided_with": lambda cell: [int(each) for each in cell.split()],
    "signature": _numbers,
    "collided": lambda cell: _TRUTHS[cell.lower()],
    "time": _time,
    "method": str,
}
