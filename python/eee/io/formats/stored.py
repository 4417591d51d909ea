"""Files in a folder or inside an archive, read alike."""

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from .recording import log


class Stored(NamedTuple):
    """A file that can be opened for reading."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    @classmethod
    def at(cls, path: Path) -> "Stored":
        return cls(str(path), path.stat().st_size, lambda: path.open("rb"))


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
