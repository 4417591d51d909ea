"""numpy's .npy: one array, or blocks of one that repeated calls of `np.save` have appended."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .arrays import channel_axis_of
from .datatypes import Datatype
from .names import warn_of_order
from .recording import FileOptions, Recording, RecordingError, log
from .stored import Stored
from .tracks import FileTrack, from_tracks
from .variables import open_files_as_channels, open_variables

SIGNATURE = rb"\x93NUMPY"

# The types that are read straight from the file, and the type of their I, Q or real value
_PARTS = {"c8": "f4", "c16": "f8", "f4": "f4", "f8": "f8", "i2": "i2", "i4": "i4"}


class _Saved(NamedTuple):
    """One array in the file."""

    shape: tuple[int, ...]
    fortran_order: bool
    dtype: "np.dtype[Any]"
    start: int  # of its values, in bytes

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape) * self.dtype.itemsize

    def continues(self, first: "_Saved") -> bool:
        """Whether it differs from the first in no more than the length of its longest axis."""
        same_rank = len(self.shape) == len(first.shape) > 0
        if not same_rank or self.dtype != first.dtype:
            return False
        time = int(np.argmax(first.shape))
        return np.array_equal(np.delete(self.shape, time), np.delete(first.shape, time))


def open_npy(paths: Sequence[Path], options: FileOptions) -> Recording:
    """One array, a file of I and one of Q, or one file a channel."""
    if len(paths) == 1:
        return _open_one(paths[0], options)
    warn_of_order(paths)
    return open_files_as_channels({path: _mapped(path, _blocks(path)) for path in paths}, options)


def _blocks(path: Path) -> list[_Saved]:
    size = path.stat().st_size
    with path.open("rb") as file:
        blocks = [_header(file, 0)]
        if blocks[0].dtype.hasobject:
            raise RecordingError(f"{path} holds Python objects; expected an array of samples")
        while (end := blocks[-1].stop) < size:
            try:
                block = _header(file, end)
            except ValueError:
                break
            if not block.continues(blocks[0]):
                break
            blocks.append(block)
    return blocks


def _header(file: IO[bytes], position: int) -> _Saved:
    file.seek(position)
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, fortran_order, dtype = read(file)
    if min(shape, default=0) < 0:
        raise ValueError(f"its shape is {shape}")
    return _Saved(shape, fortran_order, dtype, file.tell())


def _whole(path: Path, blocks: list[_Saved]) -> list[_Saved]:
    """Without a later block that is cut short. It says what is left out."""
    size = path.stat().st_size
    whole = [block for block in blocks if block is blocks[0] or block.stop <= size]
    if (left := size - whole[-1].stop) > 0:
        log.warning(
            f"the last {left} bytes of {path} are left out: they are no whole array of the type "
            "and the channels of the first"
        )
    return whole


def _mapped(path: Path, blocks: list[_Saved]) -> Any:
    if len(blocks := _whole(path, blocks)) == 1:
        return np.load(path, mmap_mode="r")
    with path.open("rb") as file:
        return np.concatenate([np.load(file) for _ in blocks], axis=np.argmax(blocks[0].shape))


def _open_one(path: Path, options: FileOptions) -> Recording:
    blocks = _blocks(path)
    shape, fortran_order, dtype, header = blocks[0]
    orders = {block.fortran_order for block in blocks if min(block.shape, default=0) > 1}
    part = _PARTS.get(dtype.str[1:])
    if len(shape) > 2 or part is None or len(orders) > 1:
        mapped = {"": _mapped(path, blocks)}
        return open_variables(lambda: nullcontext(mapped), path, options._replace(variable=None))

    # Plain reads keep memory constant; the pages of a mapped file would stay resident.
    axis = channel_axis_of(shape, options.channel_axis, path)
    stored, channels, length = Stored.at(path), shape[axis], shape[1 - axis]
    datatype = Datatype(np.dtype(dtype.str[0] + part), real=dtype.kind != "c")
    if stored.size < blocks[0].stop:
        log.warning(f"{path} is truncated: it should hold {length} samples of {channels} channels")
    if any(block.shape[axis] != channels for block in blocks):
        raise RecordingError(f"the arrays in {path} differ in their channels: check channel_axis")
    if (axis == 1) != fortran_order:
        return from_tracks([FileTrack(_interleaved(stored, blocks), datatype, channels)])

    rows = [(b.start, (b.stop - b.start) // channels) for b in _whole(path, blocks)]
    whole = (stored.size - header) // rows[0][1]
    if 2 <= whole < channels - 1:
        log.warning(f"{path} ends within channel {whole}: only the channels before it are read")
        channels = whole
    elif whole < channels - 1:
        raise RecordingError(f"{path} is truncated within channel {whole}, and 2 are needed")
    extents = ([(at + i * row, at + (i + 1) * row) for at, row in rows] for i in range(channels))
    return from_tracks([FileTrack(stored.spliced(each), datatype) for each in extents])


def _interleaved(stored: Stored, blocks: list[_Saved]) -> Stored:
    """The samples of all blocks, and any that were appended with no new header."""
    extents = [(block.start, block.stop) for block in blocks]
    with stored.open() as file:
        file.seek(min(blocks[-1].stop, stored.size))
        following = file.read(len(np.lib.format.MAGIC_PREFIX))
    if following and not np.lib.format.MAGIC_PREFIX.startswith(following):
        log.warning(f"{stored.name} is longer than its header states: the rest is read as samples")
        extents.append((blocks[-1].stop, stored.size))
    elif following:
        _whole(Path(stored.name), blocks)
    elif len(blocks) > 1 and blocks[-1].stop > stored.size:
        log.warning(f"{stored.name} is truncated within its last array")
    return stored.spliced(extents)
