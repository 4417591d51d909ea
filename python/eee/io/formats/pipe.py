"""Raw samples from standard input or named pipes, passed on as they arrive."""

import os
import select
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...core.chunk import Chunk
from .datatypes import Datatype
from .raw import channels_in_each, datatype_of
from .recording import CHUNK_SAMPLES, FileOptions, Recording, RecordingError, check_channels, log
from .tracks import are_real, deinterleave, side_by_side

STDIN = Path("-")
_STDIN_FILE = Path("/dev/stdin")
_LATENCY = 0.1  # seconds for which samples are gathered, at most
_HEAD_BYTES = 1024  # enough to recognise a container
_MOST_AHEAD = 2**25  # bytes that one pipe is read ahead of the others

Inspect = Callable[[bytes, object], None]  # raises if the first bytes are not raw samples


def is_pipe(path: Path) -> bool:
    return path == STDIN or path.is_fifo()


def open_pipes(paths: Sequence[Path], options: FileOptions, inspect: Inspect) -> Recording:
    """Nothing is opened or awaited before the first chunk is asked for."""
    if STDIN in paths and (paths.count(STDIN) > 1 or os.isatty(0)):
        raise RecordingError("- stands for one pipe into standard input: pipe raw samples in")
    each = channels_in_each(paths, options.channels)
    pipes = [_Pipe(path, datatype_of(path, options.datatype), each) for path in paths]
    check_channels(each * len(pipes), pipes[0].name)
    unread = [pipes]

    def chunks() -> Iterator[Chunk]:
        if not unread:
            raise RecordingError(f"{paths[0]} is a pipe, which can be read only once")
        return _chunks(unread.pop(), inspect)

    files = tuple(_STDIN_FILE if path == STDIN else path for path in paths)
    real = are_real([pipe.datatype for pipe in pipes], pipes[0].name)
    return Recording(each * len(pipes), None, chunks, files=files, real=real)


class _Pipe:
    def __init__(self, path: Path, datatype: Datatype, channels: int) -> None:
        self.path, self.datatype, self.channels = path, datatype, channels
        self.name = "standard input" if path == STDIN else str(path)
        self.held, self.has_ended = bytearray(), False
        self._stride = channels * datatype.size
        self._descriptor = 0

    def open(self, stack: ExitStack) -> None:
        if self.path != STDIN:  # a plain open would wait for the writer
            self._descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
            stack.callback(os.close, self._descriptor)

    def fileno(self) -> int:
        return self._descriptor

    @property
    def length(self) -> int:
        return len(self.held) // self._stride

    def fill(self) -> None:
        data = os.read(self._descriptor, 2**20)
        self.held += data
        self.has_ended = not data

    def take(self, length: int) -> bytearray:
        data = self.held[: length * self._stride]
        del self.held[: len(data)]
        return data


def _chunks(pipes: list[_Pipe], inspect: Inspect) -> Iterator[Chunk]:
    channels = sum(pipe.channels for pipe in pipes)
    step, given = CHUNK_SAMPLES // channels, 0
    with ExitStack() as stack:
        for pipe in pipes:
            pipe.open(stack)
        while any(len(pipe.held) < _HEAD_BYTES and not pipe.has_ended for pipe in pipes):
            yield Chunk(np.empty((channels, 0), np.complex64))
            _gather(pipes, step)
        for pipe in pipes:
            inspect(bytes(pipe.held[:_HEAD_BYTES]), pipe.name)
        while not (ended := [pipe for pipe in pipes if pipe.has_ended and not pipe.length]):
            length = min(step, *(pipe.length for pipe in pipes))
            parts = [deinterleave(p.take(length), p.datatype, p.channels) for p in pipes]
            samples, clipped = side_by_side(parts)
            given += length
            yield Chunk(samples, clipped=clipped)
            _gather(pipes, step)
    if not given:
        raise RecordingError(f"{ended[0].name} holds no samples")
    if any(pipe.length for pipe in pipes):
        log.warning(f"the channels have unequal lengths: {ended[0].name} ends after {given}")
    elif ended[0].held:
        log.warning(f"{ended[0].name} is truncated within its last sample, which is left out")


def _gather(pipes: list[_Pipe], length: int) -> None:
    """Read until each pipe holds `length` samples or has ended, or for `_LATENCY`."""
    deadline = time.monotonic() + _LATENCY
    while any(pipe.length < length and not pipe.has_ended for pipe in pipes):
        if (left := deadline - time.monotonic()) <= 0:
            return
        hungry = [pipe for pipe in pipes if not pipe.has_ended and len(pipe.held) < _MOST_AHEAD]
        for pipe in select.select(hungry, [], [], left)[0]:
            pipe.fill()
