"""Samples that lie plainly in files: one file a channel, or channels interleaved."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.chunk import Chunk
from .datatypes import Datatype
from .recording import CHUNK_SAMPLES, Recording, RecordingError, check_channels, log
from .stored import Stored

_BY_SUFFIX = {
    **{f".{name}": name for name in ("cf32", "cf64", "ci16", "ci8", "cu8")},
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".c64": "cf32",
    ".cs16": "ci16",
    ".sc16": "ci16",
    ".cs8": "ci8",
    ".u8": "cu8",
}


class Track(NamedTuple):
    """One or more interleaved channels in a file."""

    file: Stored
    datatype: Datatype
    channels: int = 1
    skips: tuple[tuple[int, int], ...] = ()  # before this sample lie so many bytes of header
    trailing: int = 0  # bytes at the end that are not samples

    @property
    def stride(self) -> int:
        return self.channels * self.datatype.size

    @property
    def sample_bytes(self) -> int:
        return max(0, self.file.size - self.trailing - sum(size for _, size in self.skips))

    def position(self, sample: int) -> int:
        return sample * self.stride + sum(size for start, size in self.skips if start <= sample)


Marks = dict[int, dict[str, Any]]  # by sample: the fields of the `Chunk` that starts there


def open_raw(paths: Sequence[Path], datatype: str | None, channels: int | None) -> Recording:
    """Headerless files, as GNU Radio's File Sink and rtl_sdr write them."""
    if channels is not None and len(paths) not in (1, channels):
        raise RecordingError(
            f"channels is {channels}, but {len(paths)} files were given, one a channel"
        )
    each = (channels or 1) if len(paths) == 1 else 1
    return from_tracks([Track(Stored.at(path), _datatype(path, datatype), each) for path in paths])


def names_datatype(path: Path) -> bool:
    return path.suffix.lower() in _BY_SUFFIX


def _datatype(path: Path, given: str | None) -> Datatype:
    name = given or _BY_SUFFIX.get(path.suffix.lower())
    if name is None:
        raise RecordingError(
            f"cannot tell what {path} holds. If it is raw samples, give their datatype: "
            "cf32 from GNU Radio's File Sink, cu8 from rtl_sdr"
        )
    return Datatype.named(name, path)


def from_tracks(
    tracks: Sequence[Track], marks: Marks | None = None, sample_rate: float | None = None
) -> Recording:
    """The tracks side by side, as far as all of them are whole."""
    channels = sum(track.channels for track in tracks)
    check_channels(channels, tracks[0].file.name)
    lengths = [track.sample_bytes // track.stride for track in tracks]
    for track in tracks:
        if extra := track.sample_bytes % track.stride:
            log.warning(f"{track.file.name} is truncated: its last {extra} bytes are left out")
    shortest = tracks[int(np.argmin(lengths))].file.name
    if not min(lengths):
        raise RecordingError(f"{shortest} holds no samples")
    if min(lengths) < max(lengths):
        log.warning(
            f"the channels have unequal lengths: {shortest} ends after {min(lengths)} of "
            f"{max(lengths)} samples, and the count ends there"
        )
    marks = {0: {}, **(marks or {})}
    chunks = partial(_chunks, tracks, min(lengths), marks, sample_rate)
    return Recording(channels, min(lengths), chunks, sample_rate, marks[0].get("frequency"))


def _chunks(
    tracks: Sequence[Track], length: int, marks: Marks, sample_rate: float | None
) -> Iterator[Chunk]:
    step = CHUNK_SAMPLES // sum(track.channels for track in tracks)
    starts = {*marks, *(start for track in tracks for start, _ in track.skips)}
    edges = sorted({start for start in starts if start < length} | {length})
    with ExitStack() as stack:
        files = [stack.enter_context(track.file.open()) for track in tracks]
        for first, end in pairwise(edges):
            mark = marks.get(first, {})
            for track, file in zip(tracks, files, strict=True):
                file.seek(track.position(first))
            for start in range(first, end, step):
                size = min(step, end - start)
                parts = [_read(*each, size) for each in zip(tracks, files, strict=True)]
                chunk = Chunk(
                    np.ascontiguousarray(np.concatenate([samples for samples, _ in parts])),
                    sample_rate=sample_rate,
                    clipped=mark.get("clipped", False) or any(clipped for _, clipped in parts),
                )
                yield (
                    replace(chunk, **{**mark, "clipped": chunk.clipped})
                    if start == first
                    else chunk
                )


def _read(track: Track, file: Any, length: int) -> tuple[Any, bool]:
    data = file.read(length * track.stride)
    if len(data) < length * track.stride:
        raise RecordingError(
            f"{track.file.name} ended early: it is damaged, or was changed meanwhile"
        )
    samples, clipped = track.datatype.decode(data)
    return samples.reshape(length, track.channels).T, clipped
