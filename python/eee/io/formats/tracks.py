"""Samples that lie plainly in files: one file a channel, or channels interleaved."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from types import MappingProxyType
from typing import IO, NamedTuple

import numpy as np

from ...core.chunk import Chunk
from ...core.numeric import Complex
from .datatypes import Datatype
from .marks import Mark, merged, spans
from .recording import CHUNK_SAMPLES, Recording, RecordingError, check_channels, log
from .stored import Stored


class FileTrack(NamedTuple):
    """One or more interleaved channels. The file holds samples and nothing else."""

    file: Stored
    datatype: Datatype
    channels: int = 1
    sample_rate: float | None = None
    marks: Mapping[int, Mark] = MappingProxyType({})

    @property
    def stride(self) -> int:
        return self.channels * self.datatype.size


def from_tracks(tracks: Sequence[FileTrack]) -> Recording:
    """The tracks side by side, as far as all of them are whole."""
    channels, name = sum(track.channels for track in tracks), tracks[0].file.name
    check_channels(channels, name)
    rates = {track.sample_rate for track in tracks} - {None}
    if len(rates) > 1:
        raise RecordingError(f"the channels of {name} have different sample rates: {rates}")
    tuned = {track.marks.get(0, Mark()).frequency for track in tracks} - {None}
    if len(tuned) > 1:
        log.warning(f"the channels are tuned to different frequencies: {tuned} Hz")
    rate = rates.pop() if rates else None
    marks = merged([dict(track.marks) for track in tracks])
    stretches = list(spans(marks, _common_length(tracks), rate))
    if not stretches:
        raise RecordingError(
            f"{name} holds only calibration segments, and no calibrated antenna samples"
        )
    length = sum(stop - start for start, stop, _ in stretches)
    chunks = partial(_chunks, tracks, stretches, rate)
    _, _, first_mark = stretches[0]
    return Recording(
        channels,
        length,
        chunks,
        rate,
        first_mark.frequency,
        station=first_mark.station,
        real=are_real([track.datatype for track in tracks], name),
        _skimmed=chunks,
    )


def are_real(datatypes: Sequence[Datatype], name: object) -> bool:
    """Whether the files of one recording hold real samples. They must agree."""
    if len({datatype.real for datatype in datatypes}) > 1:
        raise RecordingError(f"some channels of {name} are real-valued, and some are I/Q")
    return datatypes[0].real


def _common_length(tracks: Sequence[FileTrack]) -> int:
    lengths = [track.file.size // track.stride for track in tracks]
    for track in tracks:
        if extra := track.file.size % track.stride:
            log.warning(f"{track.file.name} is truncated: its last {extra} bytes are left out")
    shortest = tracks[int(np.argmin(lengths))].file.name
    if not min(lengths):
        raise RecordingError(f"{shortest} holds no samples")
    if min(lengths) < max(lengths):
        log.warning(
            f"the channels have unequal lengths: {shortest} ends after {min(lengths)} of "
            f"{max(lengths)} samples, and the count ends there"
        )
    return min(lengths)


def _chunks(
    tracks: Sequence[FileTrack],
    stretches: list[tuple[int, int, Mark]],
    rate: float | None,
    unread: int = 0,
) -> Iterator[Chunk]:
    """Chunks that end within the first `unread` samples, lost ones counted, hold only zeros."""
    channels = sum(track.channels for track in tracks)
    step = CHUNK_SAMPLES // channels
    with ExitStack() as stack:
        files = [stack.enter_context(track.file.open()) for track in tracks]
        for first, stop, mark in stretches:
            unread -= mark.lost or 0
            for start in range(first, stop, step):
                size = min(step, stop - start)
                unread -= size
                if unread >= 0:
                    samples, clipped = np.broadcast_to(0.0, (channels, size)), False
                else:
                    samples, clipped = _read_all(tracks, files, start, size, mark.phases)
                news = mark if start == first else Mark()
                yield Chunk(
                    samples,
                    gap=news.gap,
                    lost=news.lost,
                    time=news.time,
                    frequency=news.frequency,
                    sample_rate=rate,
                    clipped=clipped or mark.clipped,
                    station=mark.station,
                )


Decoded = tuple[Complex, bool]  # samples shaped (channels, length), and whether they clip


def deinterleave(data: bytes | bytearray, datatype: Datatype, channels: int) -> Decoded:
    samples, clipped = datatype.decode(data)
    return samples.reshape(-1, channels).T, clipped


def side_by_side(parts: Sequence[Decoded]) -> Decoded:
    samples = np.ascontiguousarray(np.concatenate([samples for samples, _ in parts]))
    return samples, any(clipped for _, clipped in parts)


def _read_all(
    tracks: Sequence[FileTrack],
    files: Sequence[IO[bytes]],
    start: int,
    length: int,
    phases: Sequence[float],
) -> Decoded:
    """`phases` are the degrees by which each file leads, which only I/Q samples can be rid of."""
    parts = [_read(track, file, start, length) for track, file in zip(tracks, files, strict=True)]
    if any(phases) and not tracks[0].datatype.real:
        parts = [_turned(part, phase) for part, phase in zip(parts, phases, strict=True)]
    return side_by_side(parts)


def _read(track: FileTrack, file: IO[bytes], start: int, length: int) -> Decoded:
    file.seek(start * track.stride)
    data = file.read(length * track.stride)
    if len(data) < length * track.stride:
        raise RecordingError(
            f"{track.file.name} ended early: it is damaged, or was changed meanwhile"
        )
    return deinterleave(data, track.datatype, track.channels)


def _turned(part: Decoded, degrees: float) -> Decoded:
    with np.errstate(invalid="ignore", over="ignore"):
        return part[0] * complex(np.exp(-1j * np.radians(degrees))), part[1]
