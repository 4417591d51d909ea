"""Making an earlier log ready to be added to, without the loss of any record.

The log is split into rows just as `LogReader` splits it. All that is ever removed is a last line
that a power cut has torn, and which the reader would leave out.
"""

import csv
import json
import os
import re
from collections.abc import Iterator
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from ...core.text import replacing
from ..formats.recording import log
from .guard import write_all
from .kinds import Kind
from .log_reader import LogReader, split_rows, without_zeros

_LONGEST_FIRST_LINE = 2**16
_OUR_LINE = re.compile(r"[-{\d,][^\r\n]*")  # begun as ours are, and never ended


class _RawRow(NamedTuple):
    """A line of JSON, or a row of CSV, which a user's note may carry over several lines."""

    text: str  # exactly as in the file, with its line end
    cells: list[str]  # empty for JSON
    has_open_quote: bool = False  # the file ended inside a cell


class Ready(NamedTuple):
    columns: list[str]  # a CSV's, in its own order; empty for JSON Lines or an empty file
    was_replaced: bool  # by a copy with more columns, which must be opened in its place


def make_ready(file: FileIO, path: Path, kind: Kind, is_csv: bool) -> Ready:
    """End the last line, and add the columns that an older release did not write.

    `file` is `path`, open for appending and locked. A log that is refused is left as it was.
    """
    if _is_torn_beginning(path, kind, is_csv):
        file.truncate(0)
        return Ready([], was_replaced=False)
    reader = _reader_if_same(path, kind, is_csv)
    widest, last = 0, _RawRow("", [])
    for last in _rows(path, is_csv):
        widest = max(widest, len(last.cells))
    if last.has_open_quote:
        raise ValueError(
            f"{path} has a quotation mark that is never closed, and which would swallow new rows: "
            "close it, or choose another name"
        )
    _end_last_line(file, last, reader)

    # An empty "version" cell would add nothing, and older rows would seem torn without one.
    missing = [name for name in kind.columns if name not in (*reader.columns, "version")]
    if not is_csv or not missing:
        return Ready(reader.columns, was_replaced=False)
    unnamed = [""] * (widest - len(reader.columns))  # notes to the right of the header stay apart
    _add_columns(path, reader, unnamed + missing)
    return Ready(reader.columns + unnamed + missing, was_replaced=True)


def _reader_if_same(path: Path, kind: Kind, is_csv: bool) -> LogReader:
    """Refuse a log of another kind or form than this run's."""
    reader = LogReader(path)
    if reader.kind != kind:
        raise ValueError(
            f"{path} is a log of {reader.kind.name}, and this one is of {kind.name}: "
            "choose another name"
        )
    if reader.delimiter != ("," if is_csv else "") or reader.first_line != 1:
        form = "CSV with commas, under one header" if is_csv else "JSON Lines"
        raise ValueError(f"{path} is not {form}, so nothing is added to it: choose another name")
    return reader


def _is_torn_beginning(path: Path, kind: Kind, is_csv: bool) -> bool:
    """Whether the file is empty, or the power failed before its first line was whole."""
    if path.stat().st_size > _LONGEST_FIRST_LINE:
        return False
    text = path.read_bytes().rstrip(b"\0").decode(errors="replace")
    if is_csv:
        return ",".join(kind.columns).startswith(text)
    opening = f'{{"{kind.columns[0]}": '
    is_one_line = not re.search("[\r\n]", text)
    return opening.startswith(text[: len(opening)]) and is_one_line and not _is_json(text)


def _end_last_line(file: FileIO, last: _RawRow, reader: LogReader) -> None:
    """Remove it if it is torn, and else give it the line end that an editor may have left out."""
    text = last.text.rstrip("\0")
    is_csv = bool(reader.delimiter)
    is_unreadable = reader.is_torn(last.cells) if is_csv else not _is_json(text)
    if is_unreadable and _OUR_LINE.fullmatch(text):
        log.warning(f"the last line of {reader.path} was torn, and has been removed: {text!r}")
        text = ""
    if surplus := len(_bytes_of(last.text)) - len(_bytes_of(text)):
        file.truncate(file.seek(0, os.SEEK_END) - surplus)
    if text and not text.endswith(("\r", "\n")):
        write_all(file, b"\r\n" if is_csv else b"\n")


def _add_columns(path: Path, reader: LogReader, names: list[str]) -> None:
    """A copy replaces the log only when it is whole, so a full disk costs nothing."""
    width = len(reader.columns) + len(names)
    with replacing(path) as copy:
        for number, row in enumerate(_rows(path, is_csv=True)):
            text = row.text.rstrip("\r\n")
            line_end = row.text[len(text) :]
            if number == 0:
                text = ",".join([text, *names])
            elif row.cells and not reader.is_torn(row.cells):  # padding would hide a tear
                text += "," * (width - len(row.cells))
            copy.write(_bytes_of(text + line_end))
        copy.flush()
        os.fsync(copy.fileno())


def _rows(path: Path, is_csv: bool) -> Iterator[_RawRow]:
    """Together, their texts are the whole file."""
    # Surrogates carry bytes that are not UTF-8, such as a note's accents, through unchanged.
    with path.open(encoding="utf-8", errors="surrogateescape", newline="") as file:
        if not is_csv:
            yield from (_RawRow(line, []) for line in file)
            return
        lines: list[str] = []  # of the row that is being split
        has_ended = False

        def remembered() -> Iterator[str]:
            nonlocal has_ended
            for line in file:
                lines.append(line)
                yield line.removeprefix("\ufeff")
            has_ended = True

        try:
            for cells in split_rows(without_zeros(remembered()), ","):
                # Only inside quotes does a row make the csv module look past the last line.
                yield _RawRow("".join(lines), cells, has_open_quote=has_ended)
                lines.clear()
        except csv.Error as error:
            raise ValueError(f"cannot add to {path}: {error}; is a quote open?") from None


def _is_json(line: str) -> bool:
    try:
        json.loads(line.removeprefix("\ufeff").replace("\0", ""))
    except (ValueError, RecursionError):
        return False
    return True


def _bytes_of(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
