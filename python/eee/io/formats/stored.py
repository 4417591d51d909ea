"""Files in a folder, inside an archive or between headers, read alike."""

import tarfile
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, NamedTuple

from .recording import log


class Stored(NamedTuple):
    """A file that can be opened for reading."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    @classmethod
    def at(cls, path: Path) -> "Stored":
        return cls(str(path), path.stat().st_size, lambda: path.open("rb"))

    def spliced(self, extents: Sequence[tuple[int, int]]) -> "Stored":
        """The file made of these (start, stop) ranges of bytes, as far as they exist."""
        kept = [(start, min(stop, self.size)) for start, stop in extents]
        kept = [(start, stop) for start, stop in kept if start < stop]

        @contextmanager
        def open_spliced() -> Iterator[Any]:
            with self.open() as file:
                yield _Splice(file, kept)

        return Stored(self.name, sum(stop - start for start, stop in kept), open_spliced)


class _Splice:
    def __init__(self, file: IO[bytes], extents: list[tuple[int, int]]) -> None:
        self._file, self._extents = file, extents
        self._edges = [0, *accumulate(stop - start for start, stop in extents)]
        self._position = 0

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, size: int) -> bytes:
        parts, end = [], min(self._position + size, self._edges[-1])
        while self._position < end:
            i = bisect_right(self._edges, self._position) - 1
            stop = min(end, self._edges[i + 1])
            self._file.seek(self._extents[i][0] + self._position - self._edges[i])
            parts.append(self._file.read(stop - self._position))
            self._position = stop
        return b"".join(parts)


def is_litter(name: str | Path) -> bool:
    """macOS adds a namesake of each file to archives and to foreign disks."""
    return "__MACOSX" in Path(name).parts or Path(name).name.startswith("._")


def archive_members(path: Path) -> dict[str, Stored]:
    """The regular files in a tar or zip archive, by their names in it. Nothing is unpacked."""
    if not tarfile.is_tarfile(path) and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as zipped:
            sizes = {member.filename: member.file_size for member in zipped.infolist()}
        opener: Callable[..., AbstractContextManager[IO[bytes]]] = _open_in_zip
    else:
        sizes, opener = _sizes_in_tar(path), _open_in_tar
    return {
        str(Path(name)): Stored(f"{path}:{name}", size, partial(opener, path, name, size))
        for name, size in sizes.items()
        if not is_litter(name)
    }


def _sizes_in_tar(path: Path) -> dict[str, int]:
    sizes: dict[str, int] = {}
    with tarfile.open(path) as tar:
        try:
            for member in tar:
                if member.isfile():
                    sizes[member.name] = member.size
        except tarfile.ReadError:
            log.warning(f"{path} is truncated within {member.name}")
            sizes[member.name] = min(member.size, max(0, path.stat().st_size - member.offset_data))
    return sizes


@contextmanager
def _open_in_tar(path: Path, name: str, size: int) -> Iterator[IO[bytes]]:
    with tarfile.open(path) as tar:
        entry = next(each for each in tar if each.name == name)
        entry.size = size  # less, in a truncated archive
        member = tar.extractfile(entry)
        assert member is not None  # only regular files are listed
        yield member


@contextmanager
def _open_in_zip(path: Path, name: str, _size: int) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as zipped, zipped.open(name) as member:
        yield member
