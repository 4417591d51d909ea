"""Heimdall frames on disk: .iqf files, folders of them, and captured streams."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import IO

from ...core.chunk import Chunk
from ..receivers.kraken import heimdall
from ..receivers.kraken.frames import FrameGate
from .names import in_order, warn_of_order
from .raw import names_datatype
from .recording import FileOptions, Recording, RecordingError, log
from .stored import is_litter

SIGNATURE = re.escape(heimdall.SYNC)

_SEARCH_BYTES = 2**16
_LONGEST_SEARCH = 2**26  # more than a frame of the default size


def holds_frames(path: Path, _head: bytes) -> bool:
    """A capture may begin in the middle of a frame."""
    with path.open("rb") as file:
        found, _ = _next_sync(file, 0, 1 if names_datatype(path) else _LONGEST_SEARCH)
        return found is not None and _is_header(file, found)


def frames_in(folder: Path) -> list[Path]:
    paths = [p for p in folder.iterdir() if p.suffix.lower() == ".iqf" and not is_litter(p.name)]
    if not paths:
        raise RecordingError(f"{folder} is a folder with no .iqf files: name the recording in it")
    return in_order(paths)


def _is_header(file: IO[bytes], position: int) -> bool:
    file.seek(position)
    try:
        heimdall.parse(file.read(heimdall.HEADER_BYTES))
    except (ValueError, struct.error):
        return False
    return True


def open_frames(paths: Sequence[Path], _options: FileOptions) -> Recording:
    """The calibrated antenna data in these files, one after another."""
    warn_of_order(paths)
    usable = (header.frame for header, _ in _headers(paths, warn=True) if header.frame.usable)
    runs = [
        (next(frames), sum(frame.length for frame in frames))
        for _, frames in groupby(usable, lambda frame: frame.channels)
    ]
    if not runs:
        raise RecordingError(
            f"{paths[0]} holds no whole frame of calibrated antenna data: "
            "record again once the receiver has finished calibrating"
        )
    if len(runs) > 1:
        raise RecordingError(f"{paths[0]} mixes frames with different numbers of channels")
    first, rest = runs[0]
    chunks = partial(_chunks, paths)
    return Recording(
        first.channels, first.length + rest, chunks, first.sample_rate, first.frequency
    )


def _chunks(paths: Sequence[Path]) -> Iterator[Chunk]:
    gate = FrameGate()
    for header, file in _headers(paths, warn=False):
        if gate.admits(header.frame):
            payload = bytearray(header.payload_bytes)
            file.readinto(payload)  # type: ignore[attr-defined]
            yield gate.chunk(header.frame, header.samples(payload))


def _headers(paths: Sequence[Path], warn: bool) -> Iterator[tuple[heimdall.Header, IO[bytes]]]:
    """The header of each whole frame, and its file at the payload."""
    complain = log.warning if warn else log.debug
    for path in paths:
        size, position = path.stat().st_size, 0
        with path.open("rb") as file:
            while True:
                found, damaged = _next_sync(file, position)
                if damaged:
                    complain(f"{path} has bytes that are no frame after byte {position}: skipped")
                if found is None:
                    break
                file.seek(found)
                data = file.read(heimdall.HEADER_BYTES)
                try:
                    header = heimdall.parse(data) if len(data) == heimdall.HEADER_BYTES else None
                except ValueError as error:
                    complain(f"{path}: the frame at byte {found} is skipped: {error}")
                    position = found + len(heimdall.SYNC)
                    continue
                position = found + heimdall.HEADER_BYTES + (header.payload_bytes if header else 0)
                if header is None or position > size:
                    complain(f"{path} is truncated: its last frame, at byte {found}, is left out")
                    break
                payload = found + heimdall.HEADER_BYTES
                if (cut := _cut_short(file, payload, position)) is not None:
                    complain(f"{path}: the frame at byte {found} is cut short, and left out")
                    position = cut
                    continue
                file.seek(payload)
                yield header, file


def _cut_short(file: IO[bytes], start: int, end: int) -> int | None:
    """Where another frame begins within this payload; looked for only if none follows it."""
    file.seek(end)
    if file.read(len(heimdall.SYNC)) in (heimdall.SYNC, b"", bytes(len(heimdall.SYNC))):
        return None
    found, _ = _next_sync(file, start, end)
    return found if found is not None and _is_header(file, found) else None


def _next_sync(file: IO[bytes], position: int, end: float = math.inf) -> tuple[int | None, bool]:
    """Where the next frame starts, and whether more than the recorder's zeros lay before it."""
    damaged = False
    while position < end:
        file.seek(position)
        block = file.read(_SEARCH_BYTES)
        found = block.find(heimdall.SYNC)
        is_last = len(block) < _SEARCH_BYTES
        passed = block[:found] if found >= 0 else block if is_last else block[: -len(heimdall.SYNC)]
        damaged |= bool(passed.strip(b"\0"))
        position += len(passed)
        if found >= 0 and position < end:
            return position, damaged
        if is_last:
            break
    return None, damaged
