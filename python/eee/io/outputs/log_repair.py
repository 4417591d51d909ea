"""Making an earlier log ready to be added to. No whole record of it is ever lost."""

import csv
import json
import mmap
import os
import shutil
from pathlib import Path

from ..formats.recording import log
from .guard import open_output
from .kinds import Kind
from .log_reader import LogReader, Record


def made_ready(path: Path, kind: Kind, is_csv: bool) -> list[str]:
    """Mend a torn last line and add today's columns. Returns a CSV's columns, in its order."""
    try:
        with open_output(path, True, resume=True) as file:  # or a running log would be cut
            if _is_torn_beginning(path, kind, is_csv):
                file.truncate(0)
                return []
            earlier = _checked(path, kind, is_csv)
            start, tail = _last_line(path)
            if _is_whole(tail, earlier.columns):  # an editor left out its newline
                file.write(b"\r\n" if is_csv else b"\n")
            elif tail:
                file.truncate(start)
                log.warning(f"the last line of {path} was torn, and has been removed")
            missing = [name for name in kind.columns if is_csv and name not in earlier.columns]
            if missing:
                _add_columns(path.resolve(), missing)
            return earlier.columns + missing
    except OSError as error:
        raise OSError(f"cannot add to {path}: {error.strerror}") from None


def last_emitter(path: Path) -> int:
    """The highest emitter's number in a log of transmissions; 0 if it has none."""
    highest = 0

    def take(record: Record) -> None:
        nonlocal highest
        highest = max(highest, int(record["emitter"]))

    if path.is_file() and path.stat().st_size:
        LogReader(path).read(take)
    return highest


def _checked(path: Path, kind: Kind, is_csv: bool) -> LogReader:
    earlier = LogReader(path)
    if earlier.kind != kind:
        raise ValueError(
            f"{path} is a log of {earlier.kind.name}, and this one is of {kind.name}: "
            "choose another name"
        )
    if (earlier.delimiter, earlier.first_line) != ("," if is_csv else "", 1):
        form = "CSV with commas, under one header" if is_csv else "JSON Lines"
        raise ValueError(f"{path} is not {form}, so nothing is added to it: choose another name")
    return earlier


def _is_torn_beginning(path: Path, kind: Kind, is_csv: bool) -> bool:
    """Whether the power failed before the first line was whole."""
    with path.open("rb") as file:
        head = file.read(2**16)
        if file.read(1) or b"\n" in head:
            return False
    text = head.rstrip(b"\0")
    opening = ",".join(kind.columns) if is_csv else f'{{"{kind.columns[0]}": '
    if is_csv:
        return opening.encode().startswith(text)
    return opening.encode().startswith(text[: len(opening)]) and not _is_whole(head, [])


def _last_line(path: Path) -> tuple[int, bytes]:
    """Where the last whole line ends, and what follows it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = (content.rfind(b"\n") + 1) or (content.rfind(b"\r") + 1)
        return start, content[start:]


def _is_whole(line: bytes, columns: list[str]) -> bool:
    try:
        if not columns:
            return isinstance(json.loads(line), dict)
        return b"\0" not in line and len(next(csv.reader([line.decode()]))) >= len(columns)
    except (ValueError, csv.Error):
        return False


def _add_columns(path: Path, names: list[str]) -> None:
    """A copy replaces the log only when it is whole, so a full disk costs nothing."""
    draft = path.with_name(f".{path.name}.part")
    try:
        # Latin-1 passes any bytes through unchanged.
        with (
            path.open(encoding="latin-1", newline="") as old,
            draft.open("w", encoding="latin-1", newline="") as new,
        ):
            added, is_quoted = ",".join(["", *names]), False
            for line in old:
                is_quoted ^= line.count('"') % 2 == 1  # a user's note may run over several lines
                if is_quoted or not line.strip():
                    new.write(line)
                else:
                    new.write(line.rstrip("\r\n") + added + "\r\n")
                    added = "," * len(names)
            new.flush()
            os.fsync(new.fileno())
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
