"""WAV and RF64, with I and Q of each antenna as neighbouring channels, or one real sensor each.

The header is read here: `scipy.io.wavfile` would load or map the whole file, and it refuses a
truncated one, and RF64 before scipy 1.14.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from .datatypes import Datatype
from .marks import Mark, with_losses
from .names import warn_of_order
from .quadrature import are_not_iq
from .recording import FileOptions, Recording, RecordingError, log
from .stored import Stored
from .tracks import FileTrack, from_tracks

SIGNATURE = rb"(RIFF|RIFX|RF64|BW64).{4}WAVE"

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 3): "i4",
    (_PCM, 4): "i4",
    (_PCM, 8): "i8",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_UNSTATED = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)  # by a writer that could not seek
_CONTAINERS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_TAGS = (b"LIST", b"ID3", b"TAG")  # which editors append, not always with a true size


def open_wav(paths: Sequence[Path], options: FileOptions) -> Recording:
    """One file with all the channels, or a file for each: stereo for I/Q, and mono if real."""
    warn_of_order(paths)
    tracks = [_track(path) for path in paths]
    cannot_pair = [track.channels % 2 == 1 for track in tracks]
    if options.real or all(cannot_pair):
        return from_tracks(tracks)
    cure = "if each channel is one sensor, such as a microphone, give --real (real=True)"
    if any(cannot_pair):
        odd = paths[cannot_pair.index(True)]
        raise RecordingError(f"{odd} has an odd number of channels, which are not I and Q: {cure}")
    if sum(track.channels for track in tracks) == 2:
        raise RecordingError(
            f"{paths[0]} is I and Q of one channel only, and counting needs at least 2: give "
            f"one such file an antenna. Or, {cure}"
        )
    pairs = [_as_iq(track) for track in tracks]
    if options.real is None and are_not_iq(pairs):
        raise RecordingError(
            f"the pairs of channels in {paths[0]} do not behave as I and Q: {cure}. If they are "
            "I and Q, check that neither is missing, and give --no-real (real=False)"
        )
    return from_tracks(pairs)


def _as_iq(track: FileTrack) -> FileTrack:
    datatype = track.datatype._replace(real=False)
    return track._replace(datatype=datatype, channels=track.channels // 2)


def _track(path: Path) -> FileTrack:
    """The file's channels, each as a real one."""
    stored = Stored.at(path)
    with stored.open() as file:
        head = file.read(12)
        if not re.match(SIGNATURE, head, re.DOTALL):
            raise RecordingError(f"{path} is damaged, or not a WAV file: it has no RIFF header")
        order = ">" if head.startswith(b"RIFX") else "<"
        takes = list(_Sections(file, stored, order).takes())
    if not takes:
        raise RecordingError(f"{path} is damaged: it lacks a WAV file's format or data section")
    form = takes[0].sections[b"fmt "]
    datatype, channels, rate = _format(form, order, path)
    marks, extents, length = {}, [], 0
    for sections, start, stop in takes:
        if sections[b"fmt "] != form:
            log.warning(f"{path} goes on in another format at byte {start}: that is left out")
            break
        marks[length] = _tuning(sections.get(b"auxi", b""), order)._replace(gap=length > 0)
        whole, extra = divmod(stop - start, channels * datatype.size)
        extents.append((start, stop - extra * (stop < takes[-1].stop)))
        length += whole
    return FileTrack(stored.spliced(extents), datatype, channels, rate, with_losses(marks, rate))


def _format(form: bytes, order: str, path: Path) -> tuple[Datatype, int, float | None]:
    """The datatype, the number of channels and the sample rate."""
    encoding, channels, rate, _, stride = struct.unpack_from(f"{order}HHIIH", form)
    if encoding == _EXTENSIBLE:  # big-endian writers differ on which half of this field holds it
        encoding = max(struct.unpack_from(f"{order}HH", form, 24))
    width = stride // channels
    if (encoding, width) not in _PARTS:
        what = (
            f"has {8 * width}-bit values" if encoding in (_PCM, _FLOAT) else "is compressed audio"
        )
        raise RecordingError(f"{path} {what}: save it as 16-bit PCM or 32-bit floating point")
    datatype = Datatype(np.dtype(order + _PARTS[encoding, width]), packed=width == 3, real=True)
    return datatype, channels, float(rate) or None


def _tuning(auxi: bytes, order: str) -> Mark:
    """SDRuno's and HDSDR's section: the start and the stop in UTC, then the centre in Hz."""
    try:
        year, month, _, day, hour, minute, second, ms, centre = struct.unpack_from(
            f"{order}8H16xI", auxi
        )
        date = (
            datetime(year, month, day, hour, minute, second, 1000 * ms, timezone.utc)
            if year
            else None
        )
    except (struct.error, ValueError):  # absent, or another program's XML
        return Mark()
    return Mark(time=date.timestamp() if date else None, frequency=centre or None)


class _Take(NamedTuple):
    sections: dict[bytes, bytes]  # how each begins
    start: int  # of the samples, in bytes
    stop: int


class _Sections:
    """Walks through a file, which may be several joined end to end."""

    def __init__(self, file: IO[bytes], stored: Stored, order: str) -> None:
        self._file, self._stored, self._order = file, stored, order

    def takes(self) -> Iterator[_Take]:
        position, sections = 12, dict[bytes, bytes]()
        while (header := self._header(position)) and header[0] != bytes(4):
            (name, size), start = header, position + 8
            if name in _CONTAINERS:
                size, sections = 4, {}
            elif name == b"data" and b"fmt " in sections:
                if b"ds64" in sections:
                    [size] = struct.unpack_from("<Q", sections[b"ds64"], 8)
                size = self._true_size(start, size)
                yield _Take(sections, start, start + size)
            else:
                sections[name] = self._file.read(min(size, 40))
            position = start + size + size % 2

    def _header(self, position: int) -> tuple[bytes, int] | None:
        self._file.seek(min(position, self._stored.size))
        header = self._file.read(8)
        return struct.unpack(f"{self._order}4sI", header) if len(header) == 8 else None

    def _true_size(self, start: int, stated: int) -> int:
        """A file that was never closed, or that has passed 4 GB, states too little."""
        held = self._stored.size - start
        if stated <= held and self._begins_section(start + stated + stated % 2):
            return stated
        if stated not in _UNSTATED and held - stated < 2**32:
            state = "is truncated" if stated > held else "was not closed"
            log.warning(
                f"{self._stored.name} {state}: its header states {stated} bytes of samples, and "
                f"the {held} that it holds are read"
            )
        return held

    def _begins_section(self, position: int) -> bool:
        """Whether sections, and not samples, run from here to the end."""
        while header := self._header(position):
            name, size = header
            if name in _CONTAINERS or name.startswith(_TAGS):
                return True
            position += 8 + size + size % 2
            if not re.fullmatch(rb"[\w ]{4}", name) or position > self._stored.size + 1:
                return False
        return True
