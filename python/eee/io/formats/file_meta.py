"""GNU Radio's File Meta Sink, with its headers among the samples or detached in NAME.hdr.

A header is a serialised PMT dictionary of 149 bytes, then one of extras. The few keys that
matter are looked up here, so that reading needs no GNU Radio.
"""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .datatypes import Datatype
from .marks import EXACT, Mark, with_losses, without_repeats
from .names import warn_of_order
from .recording import FileOptions, Recording, RecordingError, log
from .stored import Stored
from .tracks import FileTrack, from_tracks

SIGNATURE = rb"[\x07\x09]\x07\x02\x00(?=.{0,140}\x04strt)(?=.{0,140}\x07rx_rate)"

_HEADER_BYTES = 149
_MOST_EXTRAS = 2**20
_DETACHED = ".hdr"
_PARTS = ("i1", "<i2", "<i4", "<i8", "<i8", "<f4", "<f8")  # by the header's type
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}  # by PMT's tag
_TRUE, _FALSE, _TUPLE = 0, 1, 12
_DEFAULT_RATE = 1.0  # the sink's own, when it was told none


class _Segment(NamedTuple):
    header: bytes
    start: int  # of its samples in the data file
    size: int


def has_detached_headers(path: Path, _head: bytes) -> bool:
    detached = Path(f"{path}{_DETACHED}")
    if not detached.is_file():
        return False
    with detached.open("rb") as file:
        return _is_header(file.read(_HEADER_BYTES))


def open_file_meta(paths: Sequence[Path], options: FileOptions) -> Recording:
    """One file a channel; or one whose items are vectors, or `channels` interleaved."""
    data = list(dict.fromkeys(Path(str(path).removesuffix(_DETACHED)) for path in paths))
    warn_of_order(data)
    tracks = [_track(path, options.channels if len(data) == 1 else None) for path in data]
    headers = [Path(f"{path}{_DETACHED}") for path in data]
    return replace(from_tracks(tracks), files=(*data, *filter(Path.exists, headers)))


def _track(path: Path, channels: int | None) -> FileTrack:
    stored = Stored.at(path)
    with stored.open() as file:
        if has_detached_headers(path, b"") and not _is_header(file.read(_HEADER_BYTES)):
            segments = list(_detached_segments(path, stored.size))
        else:
            segments = list(_inline_segments(file, stored))
    if not segments:
        raise RecordingError(f"{path} holds no samples: its first header is damaged or cut short")
    if sum(segments[-1][1:]) > stored.size:
        log.warning(f"{path} is truncated within its last segment")
    first = segments[0].header
    datatype = Datatype(np.dtype(_PARTS[_value(first, "type")]), real=not _value(first, "cplx"))
    item = _value(first, "size")
    # An item is a vector of all the channels, one sample, or only the I or the Q of one.
    stride = item if item > datatype.size else datatype.size * (channels or 1)

    rates = {_value(segment.header, "rx_rate") for segment in segments if segment.size}
    if len(rates) > 1:
        raise RecordingError(f"{path} changes its sample rate ({sorted(rates)} Hz): split it there")
    rate = rates.pop() if rates else _DEFAULT_RATE
    rate = rate if 0 < rate < math.inf else _DEFAULT_RATE
    marks = _marks(segments, item, stride, rate)
    samples = stored.spliced([(start, start + size) for _, start, size in segments])
    known = None if rate == _DEFAULT_RATE else rate
    return FileTrack(samples, datatype, stride // datatype.size, known, marks)


def _marks(segments: list[_Segment], item: int, stride: int, rate: float) -> dict[int, Mark]:
    """The sink's clock counts items, of which a sample of all channels may take several."""
    by_item: dict[int, Mark] = {}
    position = 0
    own_times: tuple[float, ...] = ()
    for header, _, size in segments:
        frequency = _value(header, "rx_freq")
        frequency = float(frequency) if frequency and math.isfinite(frequency) else None
        # Without a new rx_time the sink advances its clock after a full segment, but not at a tag.
        time = _value(header, "rx_time") or 0.0
        is_news = all(abs(time - own) > max(EXACT, 0.5 / rate) for own in own_times)
        own_times = time, time + size / item / rate
        earlier = by_item.get(position // item, Mark()).time
        by_item[position // item] = Mark(time=time if is_news else earlier, frequency=frequency)
        position += size
    has_clock = by_item[0].time != 0 and rate != _DEFAULT_RATE  # 0 is the sink's own start
    marks = {
        start * item // stride: mark._replace(
            time=mark.time if has_clock else None, lost=mark.lost and mark.lost * item // stride
        )
        for start, mark in with_losses(by_item, rate).items()
    }
    return without_repeats(marks)


def _inline_segments(file: IO[bytes], stored: Stored) -> Iterator[_Segment]:
    position = 0
    while position < stored.size:
        if (header := _header_at(file, position)) is None:
            log.warning(f"{stored.name} is damaged at byte {position}: the rest is left out")
            return
        start, size = position + _value(header, "strt"), _value(header, "bytes")
        if not size and _header_at(file, start) is None:  # the sink was killed
            size = max(0, stored.size - start)
        yield _Segment(header, start, size)
        position = start + size


def _detached_segments(path: Path, data_size: int) -> Iterator[_Segment]:
    start = position = 0
    with Path(f"{path}{_DETACHED}").open("rb") as file:
        header = _header_at(file, 0)
        while header is not None:
            position += _value(header, "strt")
            following = _header_at(file, position)
            size = _value(header, "bytes") or (0 if following else max(0, data_size - start))
            yield _Segment(header, start, size)
            header, start = following, start + size
    if start < data_size:
        log.warning(f"{path}{_DETACHED} ends early: the samples after byte {start} are left out")


def _header_at(file: IO[bytes], position: int) -> bytes | None:
    file.seek(position)
    header = file.read(_HEADER_BYTES)
    if not _is_header(header):
        return None
    return header + file.read(min(_value(header, "strt") - _HEADER_BYTES, _MOST_EXTRAS))


def _is_header(data: bytes) -> bool:
    data = data[:_HEADER_BYTES]
    if len(data) < _HEADER_BYTES or not re.match(SIGNATURE, data, re.DOTALL):
        return False
    stated = all(_value(data, key) is not None for key in ("bytes", "size", "type", "rx_rate"))
    return stated and (_value(data, "strt") or 0) >= _HEADER_BYTES


def _value(header: bytes, key: str) -> Any:
    """A truth value, a number, or the sum of a tuple of whole and fractional seconds."""
    _, found, rest = header.partition(struct.pack(">BBH", 7, 2, len(key)) + key.encode())
    try:
        if found and rest[0] == _TUPLE:
            return sum(struct.unpack_from(">5xxQxd", rest))
        if found and rest[0] in (_TRUE, _FALSE):
            return rest[0] == _TRUE
        return struct.unpack_from(_NUMBERS[rest[0]], rest, 1)[0]
    except (LookupError, struct.error):
        return None
