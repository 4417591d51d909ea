"""What every reader of a file takes and returns."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.chunk import Chunk
from ...core.geometry import Array
from ...core.limits import MAX_CHANNELS, MAX_WINDOW_SAMPLES
from ...core.numeric import Complex

CHUNK_SAMPLES = 2**19  # read at once, over all channels

log = logging.getLogger("eee")


class RecordingError(ValueError):
    """Its message names the cause, and needs no more explaining."""


class FileOptions(NamedTuple):
    """What the user has said of a file; see `open_recording`."""

    channels: int | None = None
    datatype: str | None = None
    sample_rate: float | None = None
    variable: str | None = None
    channel_axis: int | None = None
    real: bool | None = None


@dataclass(frozen=True)
class Recording:
    """An opened recording. Iterating gives its chunks from the start, in constant memory.

    Attributes
    ----------
    channels, length
        How many channels it has, and how many samples each. A pipe's length is None.
    sample_rate, frequency
        In Hz at its start; None if it does not say.
    files
        Every file that it is read from.
    array
        The antennas' positions in metres; None if it does not say.
    station
        That of its first chunk.
    real
        Whether each channel is one real-valued sensor. Its samples are then floats.
    """

    channels: int
    length: int | None
    _chunks: Callable[[], Iterator[Chunk]]  # a pipe gives empty ones while it waits
    sample_rate: float | None = None
    frequency: float | None = None
    files: tuple[Path, ...] = ()
    array: Array | None = None
    station: Mapping[str, float | None] | None = None
    real: bool = False
    # As `_chunks`, but those that end by this sample, lost ones counted, are not read.
    _skimmed: Callable[[int], Iterator[Chunk]] | None = None

    def __iter__(self) -> Iterator[Chunk]:
        return (chunk for chunk in self._chunks() if chunk.samples.size)

    def read(self) -> Complex:
        """All of it, shaped (channels, length), with any gaps closed up."""
        parts, size = [], 0
        for chunk in self:
            parts.append(chunk.samples)
            size += chunk.samples.size
            if max(size, self.channels * (self.length or 0)) > 4 * MAX_WINDOW_SAMPLES:
                raise RecordingError(
                    "the recording is too long to read at once: iterate over its chunks"
                )
        return np.concatenate(parts, axis=1)


def polled(recording: Recording) -> Iterator[Chunk]:
    """Its chunks, for a reader that must not block: a silent pipe gives empty ones."""
    return recording._chunks()


def check_channels(channels: int, name: object) -> None:
    if channels == 1:
        raise RecordingError(
            f"{name} has one channel only, and counting needs at least 2: give one file a "
            "channel, or the number of interleaved channels"
        )
    if not 2 <= channels <= MAX_CHANNELS:
        raise RecordingError(f"{name} has {channels} channels; expected from 2 to {MAX_CHANNELS}")


def require_iq(recording: Recording, name: object, job: str) -> None:
    """For a `job` that has no real-valued form."""
    if recording.real:
        raise RecordingError(
            f"{name} holds real-valued samples, and {job} needs complex (I/Q) ones. "
            "Real-valued samples can be counted, checked and explained"
        )


def looped(recording: Recording) -> Iterator[Chunk]:
    """The recording over and over, with a gap at each return to its start."""
    yield from recording
    while True:
        for number, chunk in enumerate(recording):
            yield chunk if number else replace(chunk, gap=True)


def endless_reader(recording: Recording) -> Callable[[int], Complex]:
    """A function that gives the next so many samples of the looped recording."""
    chunks = looped(recording)
    unread: Complex = np.empty((recording.channels, 0), np.float32)  # which any type outranks

    def read(length: int) -> Complex:
        nonlocal unread
        parts, held = [unread], unread.shape[1]
        while held < length:
            parts.append(next(chunks).samples)
            held += parts[-1].shape[1]
        samples = np.concatenate(parts, axis=1) if len(parts) > 1 else unread
        unread = samples[:, length:]
        return samples[:, :length]

    return read
