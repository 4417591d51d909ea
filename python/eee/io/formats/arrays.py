"""An array of samples as a recording: which axis is which."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ...core.chunk import Chunk
from ...core.limits import MAX_CHANNELS, MAX_STREAMS, whole_number
from .recording import CHUNK_SAMPLES, Recording, RecordingError, check_channels
from .tracks import Decoded

Read = Callable[[tuple[Any, ...]], Decoded]  # the samples at an index, and whether they clip


def channel_axis_of(shape: tuple[int, ...], given: int | None, name: object) -> int:
    if len(shape) < 2 or math.prod(shape) == max(shape):
        check_channels(1, name)
    if len(shape) > 3 or min(shape) < 1:
        raise RecordingError(f"{name} is shaped {shape}; expected channels by samples")
    if given is not None:
        axis = whole_number("channel_axis", given, -len(shape), len(shape) - 1) % len(shape)
    else:
        short = [axis for axis, size in enumerate(shape) if 2 <= size <= MAX_STREAMS]
        short = short or [axis for axis, size in enumerate(shape) if 2 <= size <= MAX_CHANNELS]
        if len(short) > 1:
            raise RecordingError(
                f"{name} is shaped {shape}, which is ambiguous: axis "
                f"{' or '.join(map(str, short))} could be the channels. Give channel_axis"
            )
        axis = short[0] if short else int(np.argmin(shape))
    check_channels(shape[axis], name)
    return axis


def from_array(
    reader: Callable[[], AbstractContextManager[Read]],
    shape: tuple[int, ...],
    channel_axis: int,
    real: bool,
) -> Recording:
    """Of three axes, the longer of the other two is time and the last numbers separate takes."""
    others = [axis for axis in range(len(shape)) if axis != channel_axis]
    time_axis = max(others, key=shape.__getitem__)
    channels, length = shape[channel_axis], shape[time_axis]
    takes, step = math.prod(shape) // (channels * length), CHUNK_SAMPLES // channels

    def chunks() -> Iterator[Chunk]:
        with reader() as read:
            for take in range(takes):
                for start in range(0, length, step):
                    slices = {channel_axis: slice(None), time_axis: slice(start, start + step)}
                    samples, clipped = read(tuple(slices.get(i, take) for i in range(len(shape))))
                    samples = np.array(
                        samples.T if time_axis < channel_axis else samples, order="C"
                    )
                    yield Chunk(samples, gap=take > 0 and start == 0, clipped=clipped)

    return Recording(channels, takes * length, chunks, real=real)
