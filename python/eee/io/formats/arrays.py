"""Recordings kept as one array: numpy's .npy and MATLAB's .mat."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.chunk import Chunk
from ...core.limits import MAX_CHANNELS, MAX_STREAMS, whole_number
from .datatypes import Datatype
from .raw import Track, from_tracks
from .recording import CHUNK_SAMPLES, Recording, RecordingError, check_channels, log, refuse_real
from .stored import Stored


def open_npy(path: Path, channel_axis: int | None) -> Recording:
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read(file)
        header = file.tell()
    if dtype.kind in "iuf":
        raise refuse_real(path)
    if dtype.kind != "c" or dtype.itemsize > 16:
        raise RecordingError(f"{path} holds {dtype}; expected complex64 or complex128 samples")
    axis = _channel_axis(shape, channel_axis, path)
    if len(shape) > 2:
        return _from_array(np.load(path, mmap_mode="r"), axis)

    # Plain reads keep memory constant; the pages of a mapped file would stay resident.
    stored, channels, length = Stored.at(path), shape[axis], shape[1 - axis]
    datatype = Datatype(np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}"))
    if stored.size < header + channels * length * datatype.size:
        log.warning(f"{path} is truncated: it should hold {length} samples of {channels} channels")

    def track(start: int, interleaved: int) -> Track:
        trailing = max(0, stored.size - start - interleaved * length * datatype.size)
        return Track(stored, datatype, interleaved, ((0, start),), trailing)

    if (axis == 1) != fortran_order:
        return from_tracks([track(header, channels)])
    whole = (stored.size - header) // (length * datatype.size)
    if 2 <= whole < channels - 1:
        log.warning(f"{path} ends within channel {whole}: only the channels before it are read")
        channels = whole
    elif whole < channels - 1:
        raise RecordingError(f"{path} is truncated within channel {whole}, and 2 are needed")
    return from_tracks([track(header + i * length * datatype.size, 1) for i in range(channels)])


def open_mat(path: Path, variable: str | None, channel_axis: int | None) -> Recording:
    """MATLAB compresses its arrays, so the whole of one is held in memory."""
    from scipy.io import loadmat  # slow to import

    try:
        content = loadmat(path)
    except NotImplementedError:
        raise RecordingError(f"{path} is a MATLAB 7.3 file: save it again with '-v7'") from None
    arrays = {
        name: value
        for name, value in content.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    }
    if variable is not None and variable not in arrays:
        raise RecordingError(
            f"{path} has no array {variable!r}; it has {', '.join(arrays) or 'none'}"
        )
    variable = variable or _sample_variable(arrays, path)
    samples, name = arrays[variable], f"{variable} in {path}"
    if samples.dtype.kind != "c":
        raise refuse_real(name)
    return _from_array(samples, _channel_axis(samples.shape, channel_axis, name))


def _sample_variable(arrays: dict[str, Any], path: Path) -> str:
    """The one complex matrix that is longer than a covariance or a list of gains."""
    if not arrays:
        raise RecordingError(f"{path} holds no numeric array")
    matrices = [n for n, a in arrays.items() if a.dtype.kind == "c" and sorted(a.shape)[-2] > 1]
    likely = [name for name in matrices if max(arrays[name].shape) > MAX_STREAMS] or matrices
    if len(likely) > 1:
        raise RecordingError(
            f"{path} is ambiguous: {' and '.join(likely)} could each be the samples. "
            "Name one as variable"
        )
    return likely[0] if likely else max(arrays, key=lambda name: arrays[name].size)


def _channel_axis(shape: tuple[int, ...], given: int | None, name: object) -> int:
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


def _from_array(samples: Any, axis: int) -> Recording:
    """Of three axes, the longer of the other two is time and the last numbers separate takes."""
    takes = np.atleast_3d(np.moveaxis(samples, axis, 0))
    takes = takes.transpose(2, 0, 1) if takes.shape[1] >= takes.shape[2] else takes.swapaxes(0, 1)
    return Recording(takes.shape[1], len(takes) * takes.shape[2], partial(_chunks, takes))


def _chunks(takes: Any) -> Iterator[Chunk]:
    step = CHUNK_SAMPLES // takes.shape[1]
    for number, take in enumerate(takes):
        for start in range(0, take.shape[1], step):
            samples = np.array(take[:, start : start + step], f"c{take.itemsize}", order="C")
            yield Chunk(samples, gap=number > 0 and start == 0)
