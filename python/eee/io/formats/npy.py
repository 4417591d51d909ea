"""numpy's .npy: one array."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from .arrays import channel_axis_of
from .datatypes import Datatype
from .names import warn_of_order
from .recording import Options, Recording, RecordingError, log
from .stored import Stored
from .tracks import Track, from_tracks
from .variables import open_variables

SIGNATURE = rb"\x93NUMPY"


def open_npy(paths: Sequence[Path], options: Options) -> Recording:
    """One array, a file of I and one of Q, or one file a channel."""
    if len(paths) == 1:
        return _open_one(paths[0], options)
    warn_of_order(paths)
    mapped = {str(path).replace(",", " "): np.load(path, mmap_mode="r") for path in paths}
    # Real arrays pair up by their names; complex ones are the channels, in the order given.
    is_complex = any(array.dtype.kind == "c" for array in mapped.values())
    options = options._replace(variable=",".join(mapped) if is_complex else None)
    return open_variables(lambda: nullcontext(mapped), paths[0], options)


def _open_one(path: Path, options: Options) -> Recording:
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read(file)
        header = file.tell()
    if dtype.hasobject:
        raise RecordingError(f"{path} holds Python objects; expected an array of complex samples")
    if len(shape) > 2 or dtype.kind != "c" or dtype.itemsize > 16:
        mapped = {"": np.load(path, mmap_mode="r")}
        return open_variables(lambda: nullcontext(mapped), path, options._replace(variable=None))

    # Plain reads keep memory constant; the pages of a mapped file would stay resident.
    axis = channel_axis_of(shape, options.channel_axis, path)
    stored, channels, length = Stored.at(path), shape[axis], shape[1 - axis]
    datatype = Datatype(np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}"))
    row = length * datatype.size
    if stored.size < header + channels * row:
        log.warning(f"{path} is truncated: it should hold {length} samples of {channels} channels")

    def track(start: int, interleaved: int) -> Track:
        return Track(stored.spliced([(start, start + interleaved * row)]), datatype, interleaved)

    if (axis == 1) != fortran_order:
        return from_tracks([track(header, channels)])
    whole = (stored.size - header) // row
    if 2 <= whole < channels - 1:
        log.warning(f"{path} ends within channel {whole}: only the channels before it are read")
        channels = whole
    elif whole < channels - 1:
        raise RecordingError(f"{path} is truncated within channel {whole}, and 2 are needed")
    return from_tracks([track(header + i * row, 1) for i in range(channels)])
