"""WAV and RF64, with I and Q of each antenna as neighbouring channels.

The header is read here: `scipy.io.wavfile` would load or map the whole file, and it refuses a
truncated one, and RF64 before scipy 1.14.
"""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from .datatypes import Datatype
from .names import warn_of_order
from .recording import Options, Recording, RecordingError, log, refuse_real
from .stored import Stored
from .tracks import Track, from_tracks

SIGNATURE = rb"(RIFF|RIFX|RF64|BW64).{4}WAVE"

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 3): "i4",
    (_PCM, 4): "i4",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_UNSTATED = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)  # by a writer that could not seek


def open_wav(paths: Sequence[Path], _options: Options) -> Recording:
    """One file with all the antennas, or a stereo file for each."""
    warn_of_order(paths)
    return from_tracks([_track(path) for path in paths])


def _track(path: Path) -> Track:
    stored = Stored.at(path)
    with stored.open() as file:
        head = file.read(12)
        if not re.match(SIGNATURE, head, re.DOTALL):
            raise RecordingError(f"{path} is damaged, or not a WAV file: it has no RIFF header")
        order = ">" if head.startswith(b"RIFX") else "<"
        sections, start, size = _sections(file, order, path)
    form = sections[b"fmt "]
    encoding, channels, rate, _, stride = struct.unpack_from(f"{order}HHIIH", form)
    if encoding == _EXTENSIBLE:
        [encoding] = struct.unpack_from(f"{order}I", form, 24)
    if channels % 2:
        raise refuse_real(f"{path}, with an odd number of channels,")
    width = stride // channels
    if (encoding, width) not in _PARTS or (width, order) == (3, ">"):
        raise RecordingError(f"{path} is compressed audio: save it as PCM or floating point")

    if b"ds64" in sections:
        [size] = struct.unpack_from("<Q", sections[b"ds64"], 8)
    if size in _UNSTATED or stored.size - start - size >= 2**32:  # or the size has wrapped round
        size = stored.size - start
    elif start + size > stored.size:
        log.warning(f"{path} is truncated: it should hold {size // stride} samples")
    datatype = Datatype(np.dtype(order + _PARTS[encoding, width]), packed=width == 3)
    samples = stored.spliced([(start, start + size)])
    return Track(samples, datatype, channels // 2, float(rate) or None)


def _sections(file: IO[bytes], order: str, path: Path) -> tuple[dict[bytes, bytes], int, int]:
    """How each section before the samples begins; then the samples' place and stated size."""
    sections: dict[bytes, bytes] = {}
    while len(header := file.read(8)) == 8:
        (name, size), start = struct.unpack(f"{order}4sI", header), file.tell()
        if name == b"data" and b"fmt " in sections:
            return sections, start, size
        if name == bytes(4):
            break
        sections[name] = file.read(min(size, 40))
        file.seek(start + size + size % 2)
    raise RecordingError(f"{path} is damaged: it lacks a WAV file's format or data section")
