"""Headerless files, as GNU Radio's File Sink and rtl_sdr write them."""

from collections.abc import Sequence
from pathlib import Path

from .datatypes import Datatype
from .names import warn_of_order
from .recording import FileOptions, Recording, RecordingError
from .stored import Stored
from .tracks import FileTrack, from_tracks

_BY_SUFFIX = {
    **{
        f".{domain}{part}{order}": domain + part + order
        for domain in "cr"
        for part in ("f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8")
        for order in ("", "_le", "_be")
    },
    **dict.fromkeys((".cfile", ".fc32", ".c64"), "cf32"),
    **dict.fromkeys((".cs32", ".sc32"), "ci32"),
    **dict.fromkeys((".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".cs8", ".sc8"), "ci8"),
    ".fc64": "cf64",
    ".u8": "cu8",
    ".f32": "rf32",
}


def open_raw(paths: Sequence[Path], options: FileOptions) -> Recording:
    each = channels_in_each(paths, options.channels)
    return from_tracks(
        [FileTrack(Stored.at(p), datatype_of(p, options.datatype), each) for p in paths]
    )


def channels_in_each(paths: Sequence[Path], channels: int | None) -> int:
    """All are interleaved in a single file; several files hold one each."""
    if channels is not None and len(paths) not in (1, channels):
        raise RecordingError(
            f"channels is {channels}, but {len(paths)} files were given, one a channel"
        )
    warn_of_order(paths)
    return (channels or 1) if len(paths) == 1 else 1


def names_datatype(path: Path) -> bool:
    return path.suffix.lower() in _BY_SUFFIX


def datatype_of(path: Path, given: str | None) -> Datatype:
    name = given or _BY_SUFFIX.get(path.suffix.lower())
    if name is None:
        raise RecordingError(
            f"cannot tell what {path} holds. If it is raw samples, give their datatype: "
            "cf32 from GNU Radio's File Sink, cu8 from rtl_sdr, rf32 for real-valued floats"
        )
    return Datatype.named(name, path)
