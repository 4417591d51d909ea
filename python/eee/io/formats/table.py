"""Recognising a recording by its content, and opening it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ...core.chunk import Chunk
from ...core.limits import MAX_CHANNELS, number, positive, whole_number
from ..wiring import Wiring
from . import file_meta, frame_files, hdf5, mat, npy, npz, wav
from .foreign import refuse_foreign
from .names import expand
from .pipe import is_pipe, open_pipes
from .raw import open_raw
from .recording import FileOptions, Recording, RecordingError, log, polled
from .sigmf_reader import is_archive, names_sigmf, open_sigmf, sigmf_in
from .start import starting_at

FILE_OPTIONS = (*FileOptions._fields, "frequency", "start", *Wiring._fields)

_HEAD_BYTES = 8192

Opener = Callable[[Sequence[Path], FileOptions], Recording]


class Format(NamedTuple):
    name: str
    open: Opener
    signature: bytes | None = None  # a regular expression for its first bytes
    search: Callable[[Path, bytes], bool] | None = None  # where those cannot tell
    suffixes: tuple[str, ...] = ()  # a file so named is never raw, even if it is damaged


def _alone(open_one: Callable[[Path, FileOptions], Recording]) -> Opener:
    def open_only(paths: Sequence[Path], options: FileOptions) -> Recording:
        if len(paths) > 1:
            raise RecordingError(f"{paths[0]} holds a whole recording: give one file at a time")
        return open_one(paths[0], options)

    return open_only


RAW = Format("raw samples", open_raw)
SIGMF = Format("SigMF", open_sigmf, search=is_archive)
FRAMES = Format(
    "Heimdall frames",
    frame_files.open_frames,
    frame_files.SIGNATURE,
    frame_files.holds_frames,
    (".iqf",),
)
CONTAINERS = (
    SIGMF,
    Format(".npy", npy.open_npy, npy.SIGNATURE, suffixes=(".npy",)),
    Format(".npz", _alone(npz.open_npz), search=npz.is_npz, suffixes=(".npz",)),
    Format("HDF5", _alone(hdf5.open_hdf5), hdf5.SIGNATURE, suffixes=(".h5", ".hdf5", ".hdf")),
    Format("MATLAB", mat.open_mat, mat.SIGNATURE, suffixes=(".mat",)),
    Format("WAV", wav.open_wav, wav.SIGNATURE, suffixes=(".wav", ".rf64")),
    Format(
        "from File Meta Sink",
        file_meta.open_file_meta,
        file_meta.SIGNATURE,
        file_meta.has_detached_headers,
    ),
    FRAMES,
)


def open_recording(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    channels: int | None = None,
    datatype: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
    variable: str | None = None,
    channel_axis: int | None = None,
    use_channels: Sequence[int] | str | None = None,
    swap_iq: bool = False,
    real: bool | None = None,
    start: float | None = None,
) -> Recording:
    """Open SigMF, Heimdall frames, WAV, numpy, MATLAB, HDF5, File Meta Sink or raw samples.

    Parameters
    ----------
    path
        A file; a folder, of .iqf files or of SigMF; or a list, of one file a channel or of frames.
        A name may hold wildcards. A pipe, or "-" for standard input, gives raw samples.
    channels
        How many are interleaved in one file that does not say. Any other recording must have
        this many, or this many in use.
    datatype
        Of raw samples whose suffix does not tell: "cf32", "cf64", "ci32", "ci16", "ci8",
        "cu32", "cu16" or "cu8", with "_be" added for big-endian. Real ones begin with "r".
    sample_rate, frequency
        In Hz, in place of the recording's own rate and centre. Retunes keep their steps.
    variable, channel_axis
        Which array of a .npz, .mat or HDF5 file ("rec.samples", or "I,Q" for a pair), and
        which axis of an array, where that is ambiguous.
    use_channels
        Only these channels, in this order, numbered from 0.
    swap_iq
        The receiver had I and Q exchanged.
    real
        Each channel of the file is one real-valued sensor. None leaves that to the file; a WAV
        file is then I/Q if its channels pair up, and is refused if the pairs are plainly not.
    start
        Begin so many seconds in.

    Returns
    -------
    An iterable of `Chunk`, with `channels`, `length`, `sample_rate`, `frequency`, `array`,
    `station`, `real`, and `read()` for all the samples at once. Damage that leaves something whole
    is logged as a warning.

    Raises
    ------
    ValueError
        If nothing can be read, naming the cause.
    """
    paths = expand(path)
    if channels is not None:
        channels = whole_number("channels", channels, 1, MAX_CHANNELS)
    rate = None if sample_rate is None else positive("sample_rate", sample_rate)
    centre = None if frequency is None else positive("frequency", frequency)
    start = None if start is None else number("start", start, 0)
    if real not in (None, False, True):
        raise ValueError(f"real must be True or False, not {real!r}")
    options = FileOptions(channels, datatype or None, rate, variable or None, channel_axis, real)
    wiring = Wiring.of(use_channels, swap_iq)
    with _explained(paths[0]):
        opened = _open(paths, options)
    _check_kind(opened, real, wiring, paths[0])
    used = wiring.channels(opened.channels, paths[0])
    if channels not in (None, opened.channels, used):
        raise RecordingError(
            f"{paths[0]} has {opened.channels} channels, not {channels}: "
            f"set channels to {opened.channels}"
        )

    opened = replace(opened, sample_rate=rate or opened.sample_rate)
    if centre is not None:
        opened = _centred(opened, centre)
    if start:
        with _explained(paths[0]):
            opened = starting_at(opened, start, paths[0])

    def chunks() -> Iterator[Chunk]:
        with _explained(paths[0]):
            for chunk in polled(opened):
                samples = wiring.samples(chunk.samples)
                yield replace(chunk, samples=samples, sample_rate=rate or chunk.sample_rate)

    return replace(
        opened,
        channels=used,
        array=wiring.array(opened.array),
        _chunks=chunks,
        _skimmed=None,
        files=opened.files or tuple(paths),
    )


def _check_kind(recording: Recording, real: bool | None, wiring: Wiring, name: Path) -> None:
    """Refuse options that take real samples for I/Q ones, or the reverse."""
    if real and not recording.real:
        raise RecordingError(
            f"{name} holds complex (I/Q) samples, not real-valued ones: leave out --real. "
            "The datatype of raw real-valued samples begins with r, as rf32 does"
        )
    if recording.real and (real is False or wiring.swap_iq):
        raise RecordingError(f"{name} holds real-valued samples, which have no I and Q")


def _centred(recording: Recording, centre: float) -> Recording:
    """The recording, with its first sample tuned to `centre`."""
    skimmed = recording._skimmed
    return replace(
        recording,
        frequency=centre,
        _chunks=lambda: _retuned(polled(recording), centre),
        _skimmed=(lambda unread: _retuned(skimmed(unread), centre)) if skimmed else None,
    )


def _retuned(chunks: Iterator[Chunk], centre: float) -> Iterator[Chunk]:
    """The chunks, tuned so that the first is at `centre`."""
    own = None
    for chunk in chunks:
        if own is None and chunk.samples.size:
            own = centre if chunk.frequency is None else chunk.frequency
            chunk = replace(chunk, frequency=centre)
        elif own is not None and chunk.frequency is not None:
            chunk = replace(chunk, frequency=centre + (chunk.frequency - own))
        yield chunk


def _open(paths: list[Path], options: FileOptions) -> Recording:
    if any(map(is_pipe, paths)):
        return open_pipes(paths, options, _refuse_containers)
    if len(paths) == 1 and paths[0].is_dir():
        if whole := sigmf_in(paths[0]):
            return SIGMF.open([whole], options)
        frames = frame_files.frames_in(paths[0])
        return replace(FRAMES.open(frames, options), files=tuple(frames))
    formats = {format_of(path): path for path in reversed(paths)}
    if FRAMES in formats:  # their reader skips a file that is cut too short to be recognised
        formats.pop(RAW, None)
    if len(formats) > 1:
        kinds = " and ".join(f"{path} is {each.name}" for each, path in reversed(formats.items()))
        raise RecordingError(f"the files are of different formats: {kinds}. Give one recording")
    [found] = formats
    if options.datatype and found is not RAW:
        log.warning(f"datatype is ignored: {paths[0]} is {found.name}, and states its own")
    return found.open(paths, options)


def format_of(path: Path) -> Format:
    """By content. Only what has no signature is left to its suffix, and then taken as raw."""
    if names_sigmf(path):
        return SIGMF
    if not path.is_file():
        raise RecordingError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    searched = (each for each in CONTAINERS if each.search and each.search(path, head))
    if found := _by_signature(head) or next(searched, None):
        return found
    refuse_foreign(head, path)
    return next((each for each in CONTAINERS if path.suffix.lower() in each.suffixes), RAW)


def _by_signature(head: bytes) -> Format | None:
    signed = (f for f in CONTAINERS if f.signature and re.match(f.signature, head, re.DOTALL))
    return next(signed, None)


def _refuse_containers(head: bytes, name: object) -> None:
    if found := _by_signature(head):
        raise RecordingError(
            f"{name} is {found.name}, and a pipe may carry only raw samples: save it to a file"
        )
    refuse_foreign(head, name)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """The libraries that parse these formats raise errors of many kinds on a damaged file."""
    try:
        yield
    except (RecordingError, ImportError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise RecordingError(
                f"cannot read {error.filename or path}: {error.strerror}"
            ) from None
        raise RecordingError(f"{path} is damaged, or not what its name says: {error}") from error
