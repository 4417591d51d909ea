"""Reading a log a record at a time: as we wrote it, or as a spreadsheet saved it again."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from ..formats.recording import log
from .kinds import Kind, kind_of
from .log_cells import CellReader, cell_reader

Record = dict[str, Any]

_MOST_TITLE_LINES = 20
_LONGEST_LINE = 2**20
_LEAST_KNOWN_KEYS = 3  # fewer could stand in a title by chance
_FAULTS = (ValueError, TypeError, LookupError, OverflowError, RecursionError)  # of one record


class _Column(NamedTuple):
    name: str
    place: int
    read: CellReader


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

    def __init__(self, path: Path) -> None:
        self.path = path
        self.first_line, line, self.kind = self._find_beginning()
        self.delimiter = _delimiter_of(line)
        self.columns = _keys_of(line) if self.delimiter else []
        # A spreadsheet may drop a row's last cells if they are empty, and "version" never is.
        self._least_cells = self.columns.index("version") + 1 if "version" in self.columns else 0
        self._known = [
            _Column(name, place, cell_reader(self.kind, name))
            for place, name in enumerate(self.columns)
            if name in self.kind.columns
        ]

    def read(self, take: Callable[[Record], None], skip: Container[str] = ()) -> int:
        """Hand on each record of `kind`, and return how many there were.

        Other lines are left out with a warning, as is a record that makes `take` raise.
        To save time, the columns in `skip` may be left unread.
        """
        wanted = [column for column in self._known if column.name not in skip]
        others: Counter[str] = Counter()
        taken, unread, first_fault = 0, 0, ""
        for number, row in self._rows():
            try:
                if self.delimiter:
                    record, kind = self._csv_record(row, wanted), self.kind
                else:
                    record, kind = _json_record(row)
                if kind is not self.kind:
                    others[kind.name] += 1
                    continue
                if (version := float(record.get("version") or 1)) > kind.version:
                    raise ValueError(f"it has log version {version:g}: upgrade gr-eee")
                take(record)
                taken += 1
            except _FAULTS as error:
                first_fault = first_fault or f"line {number}: {_cause_of(error)}"
                unread += 1
        if unread > taken:
            raise ValueError(f"cannot read {self.path}: {first_fault}")
        if unread:
            log.warning(f"{self.path}: left out {unread} of its lines, such as {first_fault}")
        for name, records in others.items():
            log.warning(f"{self.path} begins with {self.kind.name}: left out {records} of {name}")
        return taken

    def is_torn(self, cells: list[str]) -> bool:
        """Whether a CSV's row ends too early to be a record."""
        return len(cells) < self._least_cells

    def _find_beginning(self) -> tuple[int, str, Kind]:
        """The header or first record, below any title: its line's number, its text and its kind."""
        with self._open() as file:
            for number in range(1, _MOST_TITLE_LINES + 1):
                line = file.readline(_LONGEST_LINE)
                keys = set(_keys_of(line))
                kind = kind_of(keys)
                if kind and len(keys.intersection(kind.columns)) >= _LEAST_KNOWN_KEYS:
                    return number, line, kind
        raise ValueError(
            f"{self.path} is not a log of gr-eee, or is empty: expected JSON Lines, or CSV in "
            "UTF-8 under the header that --log wrote"
        )

    def _open(self) -> TextIO:
        try:
            if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
                raise ValueError(f"{self.path} is a pipe or a device: save the log to a file")
            return self.path.open(encoding="utf-8-sig", errors="replace", newline="")
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror}") from None

    def _rows(self) -> Iterator[tuple[int, Any]]:
        """Each line of JSON, or row of cells, that is neither blank nor a header, by its number."""
        with self._open() as file:
            lines = without_zeros(islice(file, self.first_line - 1, None))
            if not self.delimiter:
                for number, line in enumerate(lines, self.first_line):
                    if line.strip():
                        yield number, line
                return
            rows = split_rows(lines, self.delimiter)
            try:
                header = next(rows)
                for row in rows:
                    # Logs that were joined end to end repeat the header, perhaps an older one.
                    is_header = row[0:1] == header[0:1] and row == header[: len(row)]
                    if not is_header and any(map(str.strip, row)):
                        yield self.first_line + rows.line_num - 1, row
            except csv.Error as error:
                raise ValueError(f"cannot read {self.path}: {error}; is a quote open?") from None

    def _csv_record(self, cells: list[str], wanted: list[_Column]) -> Record:
        width = len(self.columns)
        if len(cells) != width:
            if self.is_torn(cells):
                raise ValueError("it is torn")
            if any(cells[width:]):
                raise ValueError("it has more cells than the header")
            cells = cells + [""] * (width - len(cells))
        try:
            return {name: read(cells[place]) for name, place, read in wanted}
        except (ValueError, KeyError):
            return self._respelt_record(cells, wanted)

    def _respelt_record(self, cells: list[str], wanted: list[_Column]) -> Record:
        """From cells as a spreadsheet may spell them: padded, or with decimal commas."""
        has_points = any("." in cells[place] for name, place, _ in self._known if name != "method")
        record = {}
        for name, place, read in wanted:
            cell = cells[place].strip()
            plain = cell.replace("\N{MINUS SIGN}", "-")
            if not has_points:  # beside decimal points, a comma could only group thousands
                plain = plain.replace(",", ".")
            try:
                record[name] = read(cell if name == "method" else plain)
            except (ValueError, KeyError):
                raise ValueError(
                    f"{name} is {cell!r}: save that column with no format, as it was written"
                ) from None
        return record


def split_rows(lines: Iterable[str], delimiter: str) -> Any:
    """A `csv.reader`, in the one dialect in which logs are read."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def without_zeros(lines: Iterable[str]) -> Iterator[str]:
    """A power cut leaves zero bytes, which may run on into the next line."""
    return (line.replace("\0", "") for line in lines)


def _cause_of(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"it has no {error}"
    if isinstance(error, TypeError):
        return f"a number is missing, or is written as text ({error})"
    return str(error)


def _json_record(line: str) -> tuple[Record, Kind]:
    try:
        record = json.loads(line)
    except json.JSONDecodeError:
        raise ValueError("it is torn, or is not JSON") from None
    kind = kind_of(record) if isinstance(record, dict) else None
    if kind is None:
        raise ValueError("it is no record")
    return record, kind


def _delimiter_of(line: str) -> str:
    """Empty for JSON."""
    return "" if line.lstrip().startswith("{") else max(",;\t", key=line.count)


def _keys_of(line: str) -> list[str]:
    """Those of a JSON object, or a header's names in lower case; none if the line is neither."""
    try:
        if delimiter := _delimiter_of(line):
            cells: list[str] = next(split_rows([line], delimiter), [])
            return ["_".join(cell.lower().split()) for cell in cells]  # "Band Offset" too
        return list(json.loads(line))
    except (ValueError, csv.Error, RecursionError):
        return []
