"""Reading SigMF recordings, collections and archives.

The `sigmf` package names the files and reads the dates. The samples are read here, because
it maps a whole file into memory, and refuses a truncated one or metadata saved on Windows.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, NamedTuple

from ...core.limits import number, positive, whole_number
from ...core.text import MAX_TEXT_BYTES, parse_json
from .datatypes import Datatype
from .raw import Marks, Track, from_tracks
from .recording import Recording, RecordingError, log
from .stored import Stored, archive_members

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

Finder = Callable[[Path], Stored | None]


class _Part(NamedTuple):
    track: Track
    marks: Marks
    sample_rate: float | None


class _MissingFileError(RecordingError):
    pass


def open_sigmf(paths: Sequence[Path]) -> Recording:
    """One recording, collection or archive, or several recordings side by side."""
    files = list(paths)

    def on_disk(path: Path) -> Stored | None:
        files.append(path)
        return Stored.at(path) if path.is_file() else None

    parts = [part for path in paths for part in _parts(path, on_disk)]
    rates = {part.sample_rate for part in parts} - {None}
    if len(rates) > 1:
        raise RecordingError(f"the channels of {paths[0]} have different sample rates: {rates}")
    tracks = [part.track for part in parts]
    recording = from_tracks(tracks, _merged_marks(parts), rates.pop() if rates else None)
    return replace(recording, files=tuple(files))


def _merged_marks(parts: list[_Part]) -> Marks:
    """The first channel's. A capture that only another channel has is a gap for all."""
    tuned = {part.marks.get(0, {}).get("frequency") for part in parts} - {None}
    if len(tuned) > 1:
        log.warning(f"the channels are tuned to different frequencies: {tuned} Hz")
    marks = dict(parts[0].marks)
    for part in parts[1:]:
        for start, mark in part.marks.items():
            own = marks.get(start, {})
            gap = own.get("gap", start > 0) or mark["gap"]
            marks[start] = {**own, "gap": gap, "clipped": own.get("clipped") or mark["clipped"]}
    return marks


def _parts(path: Path, on_disk: Finder) -> list[_Part]:
    if path.name.endswith(COLLECTION):
        return _collection(path, on_disk)
    if not path.name.endswith(ARCHIVES):
        return [_recording(path, on_disk)]
    members = archive_members(path)

    def find(member: Path) -> Stored | None:
        # An archive keeps each recording of a collection in a folder of its own.
        alike = [file for name, file in members.items() if Path(name).name == member.name]
        return members.get(str(member)) or (alike[0] if alike else None)

    for name in members:
        if name.endswith(COLLECTION):
            return _collection(Path(name), find)
    parts = [_recording(Path(name), find) for name in members if name.endswith(META)]
    if not parts:
        raise RecordingError(f"{path} holds no {META} file: it is not a SigMF archive")
    if len(parts) > 1:
        log.warning(f"{path} has no collection: its recordings are taken as channels, in order")
    return parts


def _collection(path: Path, find: Finder) -> list[_Part]:
    streams = _section(_metadata(path, find), "collection", path).get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise RecordingError(f"{path} lists no recordings under core:streams")
    parts = []
    for stream in streams:
        name = stream.get("name") if isinstance(stream, dict) else stream
        name = name[0] if isinstance(name, list) and name else name
        try:
            parts.append(_recording(path.parent / str(name).replace("\\", "/"), find))
        except _MissingFileError as error:
            if len(streams) - streams.index(stream) + len(parts) <= 2:
                raise
            log.warning(f"{error}. That channel is left out, and the later ones move up")
    return parts


def _recording(path: Path, find: Finder) -> _Part:
    from sigmf.sigmffile import get_sigmf_filenames  # slow to import

    names = get_sigmf_filenames(path)
    meta = names["meta_fn"]
    content = _metadata(meta, find)
    info = _section(content, "global", meta)
    _warn_of_extensions(info, meta)
    dataset = info.get("core:dataset")
    data_path = meta.with_name(Path(str(dataset)).name) if dataset else names["data_fn"]
    data = find(data_path)
    if data is None:
        raise _MissingFileError(f"the data file {data_path} is missing: put it beside {meta.name}")
    datatype = Datatype.named(info.get("core:datatype"), meta)
    try:
        marks, skips = _captures(
            content, whole_number("core:offset", info.get("core:offset", 0), 0)
        )
        channels = whole_number("core:num_channels", info.get("core:num_channels", 1), 1)
        trailing = whole_number("core:trailing_bytes", info.get("core:trailing_bytes", 0), 0)
        rate = info.get("core:sample_rate")
        rate = None if rate is None else positive("core:sample_rate", rate)
    except ValueError as error:
        raise RecordingError(f"{meta}: {error}") from None
    return _Part(Track(data, datatype, channels, skips, trailing), marks, rate)


def _warn_of_extensions(info: dict[str, Any], meta: Path) -> None:
    extensions = info.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        if isinstance(extension, dict) and extension.get("optional") is False:
            log.warning(f"{meta} needs the extension {extension.get('name')!r}, which is ignored")


def _captures(content: dict[str, Any], offset: int) -> tuple[Marks, tuple[tuple[int, int], ...]]:
    captures = content.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise RecordingError("captures must be a list of objects")
    starts = [whole_number("core:sample_start", c.get("core:sample_start", 0), 0) for c in captures]
    # Writers differ on whether these count from the file's start or include its offset.
    shift = offset if starts and min(starts) >= offset else 0
    marks: Marks = {}
    skips = []
    lead = None  # of the receiver's own sample count over the file's
    for start, capture in sorted(zip(starts, captures, strict=True), key=lambda pair: pair[0]):
        index = whole_number("core:global_index", capture.get("core:global_index", start), 0)
        counted = "core:global_index" in capture
        lost = index - start - lead if counted and lead is not None else 0
        lead = index - start if counted or lead is None else lead
        frequency = capture.get("core:frequency")
        marks[start - shift] = {
            "gap": lost != 0 or capture.get("eee:gap") is True,
            "lost": lost if lost > 0 else None,
            "time": _time(capture.get("core:datetime")),
            "frequency": None if frequency is None else number("core:frequency", frequency),
            "clipped": capture.get("eee:clipped") is True,
        }
        if header := whole_number("core:header_bytes", capture.get("core:header_bytes", 0), 0):
            skips.append((start - shift, header))
    return marks, tuple(skips)


def _time(text: Any) -> float | None:
    from sigmf.utils import parse_iso8601_datetime

    if text is None:
        return None
    for parse in (parse_iso8601_datetime, _parse_with_offset):
        with suppress(ValueError):
            moment = parse(str(text).strip())
            return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    log.warning(f"core:datetime {text!r} is not like 2026-01-31T12:00:00Z: times are unknown")
    return None


def _parse_with_offset(text: str) -> datetime:
    """SigMF allows only Z, but other tools and people write offsets, or a space for the T."""
    return datetime.fromisoformat(
        re.sub(r"([+-]\d\d)(\d\d)$", r"\1:\2", text.replace("Z", "+00:00"))
    )


def _metadata(path: Path, find: Finder) -> dict[str, Any]:
    file = find(path)
    if file is None:
        raise _MissingFileError(f"the metadata file {path} is missing")
    with file.open() as opened:
        data = opened.read(min(file.size, MAX_TEXT_BYTES))
    try:
        return parse_json(data, file.name)
    except ValueError as error:
        raise RecordingError(error) from None


def _section(content: dict[str, Any], key: str, path: Path) -> dict[str, Any]:
    if not isinstance(content.get(key), dict):
        raise RecordingError(f'{path} has no "{key}" object: it is not SigMF')
    return content[key]
