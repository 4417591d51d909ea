"""SigMF recordings, collections and archives.

The `sigmf` package reads the dates. The samples are read here, because it maps a whole file
into memory, and refuses a truncated one or metadata saved on Windows.
"""

import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...core.limits import positive
from ...core.text import MAX_TEXT_BYTES, parse_json
from .datatypes import Datatype
from .names import warn_of_order
from .recording import FileOptions, Recording, RecordingError, log
from .sigmf_captures import captures_of, extents, marks_of, whole_field
from .sigmf_spatial import COMMANDS, GEOMETRY, Elements, array_of
from .sigmf_station import TRACK, with_stations
from .stored import Stored, archive_members, is_litter
from .tracks import FileTrack, from_tracks

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_UNDERSTOOD = ("eee", "spatial", "krakensdr")
_PACKED = re.compile(rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ|BZh[1-9]|.{257}ustar", re.DOTALL)

Finder = Callable[[Path], Stored | None]


class _Part(NamedTuple):
    track: FileTrack
    elements: Elements


class _MissingFileError(RecordingError):
    pass


def base_name(path: Path) -> str:
    """A recording's name, without the suffix of either of its files."""
    return re.sub(r"\.sigmf-(meta|data)$", "", str(path), flags=re.IGNORECASE)


def names_sigmf(path: Path) -> bool:
    """A pair of files is known by name, for its data file is nothing but samples."""
    if _ends(path, META, DATA, COLLECTION, *ARCHIVES):
        return True
    return not path.exists() and _on_disk(Path(f"{path}{META}")) is not None


def sigmf_in(folder: Path) -> Path | None:
    """The collection in a folder, or else its one recording."""
    files = sorted(path for path in folder.iterdir() if not is_litter(path))
    for suffix in (COLLECTION, META):
        found = [path for path in files if _ends(path, suffix)]
        if len(found) > 1:
            raise RecordingError(
                f"{folder} holds {len(found)} {suffix} files: name one, such as {found[0]}"
                + ", or each of those that are the channels" * (suffix == META)
            )
        if found:
            return found[0]
    return None


def is_archive(path: Path, head: bytes) -> bool:
    if not _PACKED.match(head) or not (tarfile.is_tarfile(path) or zipfile.is_zipfile(path)):
        return False
    return any(_ends(name, META) for name in archive_members(path))


def open_sigmf(paths: Sequence[Path], options: FileOptions) -> Recording:
    """One recording, collection or archive, or several recordings side by side."""
    files = list(paths)

    def on_disk(path: Path) -> Stored | None:
        found = _on_disk(path)
        files.append(found or path)
        return None if found is None else Stored.at(found)

    # A shell's `take.*` names both files of one recording.
    unique = {base_name(path): path for path in paths}.values()
    options = _shared(options, len(unique))
    parts = [part for path in unique for part in _parts(path, on_disk, options)]
    if len({part.elements.first for part in parts} - {None}) == len(parts):
        parts.sort(key=lambda part: part.elements.first or 0)
    else:
        warn_of_order([part.track.file.name for part in parts])
    recording = from_tracks([part.track for part in parts])
    array = array_of([part.elements for part in parts], paths[0])
    return replace(recording, files=tuple(files), array=array)


def _parts(path: Path, on_disk: Finder, options: FileOptions) -> list[_Part]:
    if _ends(path, COLLECTION):
        return _collection(path, on_disk, options)
    if _ends(path, META, DATA) or not (path.exists() or _ends(path, *ARCHIVES)):
        return [_recording(path, on_disk, options)]
    members = archive_members(path)

    def find(member: Path) -> Stored | None:
        # An archive keeps each recording of a collection in a folder of its own.
        name = member if str(member) in members else _namesake(member, map(Path, members))
        return members.get(str(name))

    for name in members:
        if _ends(name, COLLECTION):
            return _collection(Path(name), find, options)
    metas = [Path(name) for name in members if _ends(name, META)]
    if not metas:
        raise RecordingError(f"{path} holds no {META} file: it is not a SigMF archive")
    if len(metas) > 1:
        log.warning(f"{path} has no collection: its recordings are taken as channels, in order")
    return [_recording(meta, find, _shared(options, len(metas))) for meta in metas]


def _collection(path: Path, find: Finder, options: FileOptions) -> list[_Part]:
    collection = _section(_metadata(path, find), "collection", path)
    streams = collection.get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise RecordingError(f"{path} lists no recordings under core:streams")
    options = _shared(options, len(streams))
    parts: list[_Part] = []
    position = 0
    for i, stream in enumerate(streams):
        name = stream.get("name") if isinstance(stream, dict) else stream
        name = name[0] if isinstance(name, list) and name else name
        try:
            member = path.parent / str(name).replace("\\", "/")
            track, own = _recording(member, find, options, collection.get(TRACK))
        except _MissingFileError as error:
            if len(streams) - i + len(parts) <= 2:
                raise
            log.warning(f"{error}. That channel is left out, and the later ones move up")
            position += parts[-1].track.channels if parts else 1
            continue
        first = position if own.first is None else own.first
        geometry = collection.get(GEOMETRY) if own.geometry is None else own.geometry
        parts.append(
            _Part(track, Elements(first, track.channels, geometry, collection.get(COMMANDS)))
        )
        position += track.channels
    return parts


def _recording(path: Path, find: Finder, options: FileOptions, drive: Any = None) -> _Part:
    meta = path if _ends(path, META) else Path(base_name(path) + META)
    content = _metadata(meta, find)
    info = _section(content, "global", meta)
    _warn_of_extensions(info, meta)
    dataset = Path(str(info.get("core:dataset") or base_name(path) + DATA))
    data = find(data_path := meta.with_name(dataset.name))
    if data is None:
        raise _MissingFileError(f"the data file {data_path} is missing: put it beside {meta.name}")
    datatype = Datatype.named(info.get("core:datatype"), meta)
    try:
        channels = whole_field(info, "core:num_channels", options.channels or 1, least=1)
        end = data.size - whole_field(info, "core:trailing_bytes")
        rate = info.get("core:sample_rate")
        rate = None if rate is None else positive("core:sample_rate", rate)
        captures = captures_of(content)
        marks = marks_of(captures, rate or options.sample_rate)
    except ValueError as error:
        raise RecordingError(f"{meta}: {error}") from None
    marks = with_stations(marks, info, captures, drive, rate or options.sample_rate)
    samples = data.spliced(extents(captures, channels * datatype.size, end))
    first = info.get("spatial:channel_index")
    geometry = next(
        (each[GEOMETRY] for each in (*captures.values(), info) if GEOMETRY in each), None
    )
    return _Part(
        FileTrack(samples, datatype, channels, rate or options.sample_rate, marks),
        Elements(first if isinstance(first, int) and first >= 0 else None, channels, geometry),
    )


def _shared(options: FileOptions, recordings: int) -> FileOptions:
    """`channels` stands in for a missing core:num_channels, but only of a single recording."""
    return options if recordings == 1 else options._replace(channels=None)


def _warn_of_extensions(info: dict[str, Any], meta: Path) -> None:
    extensions = info.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        needed = isinstance(extension, dict) and extension.get("optional") is False
        if needed and extension.get("name") not in _UNDERSTOOD:
            log.warning(f"{meta} needs the extension {extension.get('name')!r}, which is ignored")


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


def _ends(name: str | Path, *suffixes: str) -> bool:
    return str(name).lower().endswith(suffixes)


def _on_disk(path: Path) -> Path | None:
    """The file, whatever the case of its suffix."""
    if path.is_file():
        return path
    others = path.parent.iterdir() if path.parent.is_dir() else ()
    return _namesake(path, (other for other in others if other.stem == path.stem))


def _namesake(path: Path, others: Iterable[Path]) -> Path | None:
    """One that differs only in case; by choice, from the same folder."""
    alike = [other for other in others if other.name.lower() == path.name.lower()]
    return min(alike, key=lambda other: other.parent != path.parent, default=None)
