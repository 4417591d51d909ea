"""Opening a recording of any format."""

import glob
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.chunk import Chunk
from ...core.limits import MAX_CHANNELS, positive, whole_number
from .arrays import open_mat, open_npy
from .frame_files import holds_frames, open_frames
from .raw import names_datatype, open_raw
from .recording import Recording, RecordingError
from .sigmf_reader import ARCHIVES, COLLECTION, DATA, META, open_sigmf


def open_recording(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    channels: int | None = None,
    datatype: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
) -> Recording:
    """Open SigMF, Heimdall frames, .npy, .mat or raw samples.

    Parameters
    ----------
    path
        A file or a folder of .iqf files; or a list, of one file a channel or of frames. A
        name may hold wildcards.
    channels
        How many are interleaved in one raw file. Any other recording must have this many.
    datatype
        Of raw files whose suffix does not tell: "cf32", "cf64", "ci16", "ci8" or "cu8",
        with "_be" added for big-endian.
    sample_rate
        In Hz, in place of the recording's own.
    variable, channel_axis
        Which array of a .mat file, and which axis of an array, where that is ambiguous.

    Returns
    -------
    An iterable of `Chunk`, with `channels`, `length`, `sample_rate`, `frequency`, and `read()`
    for all the samples at once. Damage that leaves something whole is logged as a warning.

    Raises
    ------
    ValueError
        If nothing can be read, naming the cause.
    """
    names: Any = [path] if isinstance(path, str | PathLike) else path
    if not isinstance(names, Sequence) or not names or not all(names):
        raise RecordingError(f"path must name a recording, or be a list of files, not {path!r}")
    paths = [match for name in names for match in _matches(Path(name).expanduser())]
    if channels is not None:
        channels = whole_number("channels", channels, 1, MAX_CHANNELS)
    with _explained(paths[0]):
        opened = _open(paths, channels, datatype or None, variable or None, channel_axis)
    if channels not in (None, opened.channels):
        raise RecordingError(
            f"{paths[0]} has {opened.channels} channels, not {channels}: "
            f"set channels to {opened.channels}"
        )
    rate = None if sample_rate is None else positive("sample_rate", sample_rate)

    def chunks() -> Iterator[Chunk]:
        with _explained(paths[0]):
            for chunk in opened:
                yield chunk if rate is None else replace(chunk, sample_rate=rate)

    files = opened.files or tuple(paths)
    return replace(opened, _chunks=chunks, files=files, sample_rate=rate or opened.sample_rate)


def _open(
    paths: list[Path],
    channels: int | None,
    datatype: str | None,
    variable: str | None,
    channel_axis: int | None,
) -> Recording:
    if all(map(_is_sigmf, paths)):
        # A shell's `take.*` names both files of one recording.
        unique = {str(path).removesuffix(META).removesuffix(DATA): path for path in paths}
        return open_sigmf(list(unique.values()))
    if len(paths) == 1 and paths[0].is_dir():
        if not (frames := _in_order(paths[0].glob("*.iqf"))):
            raise RecordingError(
                f"{paths[0]} is a folder with no .iqf files: name the recording in it"
            )
        return replace(open_frames(frames), files=tuple(frames))
    for path in paths:
        if not path.is_file():
            raise RecordingError(
                f"{path} is not a file" if path.exists() else f"{path} does not exist"
            )
    suffixes = {path.suffix.lower() for path in paths}
    if suffixes & {".npy", ".mat"}:
        if len(paths) > 1:
            raise RecordingError("a .npy or .mat file holds a whole recording: give one at a time")
        if suffixes == {".npy"}:
            return open_npy(paths[0], channel_axis)
        return open_mat(paths[0], variable, channel_axis)
    if datatype is None and holds_frames(paths[0], search=not names_datatype(paths[0])):
        return open_frames(paths)
    return open_raw(paths, datatype, channels)


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    return _in_order(map(Path, glob.glob(str(path)))) or [path]  # noqa: PTH207


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """By name, with file 10 after file 9."""

    def natural(path: Path) -> list[int | str]:
        parts = re.split(r"([0-9]+)", str(path))
        return [int(part) if i % 2 else part for i, part in enumerate(parts)]

    return sorted(paths, key=natural)


def _is_sigmf(path: Path) -> bool:
    named = path.name.endswith((META, DATA, COLLECTION, *ARCHIVES))
    return named or (not path.exists() and Path(f"{path}{META}").exists())


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """The libraries that parse these formats raise errors of many kinds on a damaged file."""
    try:
        yield
    except OSError as error:
        raise RecordingError(
            f"cannot read {error.filename or path}: {error.strerror or error}"
        ) from None
    except (RecordingError, ImportError):
        raise
    except Exception as error:
        raise RecordingError(f"{path} is damaged, or not what its name says: {error}") from error
