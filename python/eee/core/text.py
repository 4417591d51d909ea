"""Reading the small text files that people edit by hand, and writing files safely."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

MAX_TEXT_BYTES = 2**28


def parse_json(data: bytes, name: object, errors: str = "replace") -> dict[str, Any]:
    """The JSON object in `data`; `name` is for the error message.

    Give `errors="strict"` if it will be written back, so that no letter of the user's is lost.
    """
    try:
        content = json.loads(_decoded(data, errors))
    except UnicodeDecodeError:
        raise ValueError(f"{name} has letters that are not UTF-8: save it as UTF-8 text") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{name} must hold a JSON object, in braces")
    return content


def read_json(path: Path, errors: str = "replace") -> dict[str, Any]:
    """The JSON object in a file."""
    return parse_json(_read(path), path, errors)


def read_text(path: Path) -> str:
    return _decoded(_read(path), "replace")


def _decoded(data: bytes, errors: str) -> str:
    """UTF-8 or UTF-16. With "replace", a code page's accent in a title becomes U+FFFD."""
    return data.decode(json.detect_encoding(data), errors)


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise ValueError(f"{path} is too large for a text file: is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


class JsonFormat(NamedTuple):
    """A versioned JSON file of ours."""

    name: str  # the value of its "format" key
    version: int
    description: str  # what messages call it
    command: str  # what makes one

    def save(self, path: str | PathLike[str], overwrite: bool, **content: Any) -> None:
        file = Path(path).expanduser()
        check_writable(file, overwrite)
        labelled = {"format": self.name, "version": self.version, **content}
        replace_file(file, json.dumps(labelled, indent=1) + "\n")

    def load(self, path: str | PathLike[str]) -> dict[str, Any]:
        content = read_json(Path(path).expanduser())
        if content.get("format") != self.name:
            raise ValueError(f"{path} is not {self.description}: make one with {self.command}")
        stated = content.get("version")
        match = re.fullmatch(r"(\d+)(\.0)*", str(stated).strip())  # editors may quote it
        version = int(match[1]) if match else 0
        if version != self.version:
            cure = f"run {self.command} again"
            if version > self.version:
                cure = f"upgrade gr-eee, or {cure}"
            raise ValueError(
                f"{path} has format version {stated!r}, and this release reads version "
                f"{self.version}: {cure}"
            )
        return content


def replace_file(path: Path, content: str | bytes) -> None:
    """Write a whole file, so that a crash or a full disk leaves the old content or the new."""
    try:
        with replacing(path) as file:
            file.write(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A draft, which takes the place of `path` only when it has been written without an error.

    A symbolic link stays one, and a file keeps its permissions. A device or a pipe has nothing
    to lose, and is written directly.
    """
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            yield file
        with suppress(OSError):  # there is no old file, or this disk has no permissions
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path, overwrite: bool, may_append: bool = False) -> None:
    """Refuse a path that exists, unless asked; a hard link; or one that cannot be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file")
    if path.exists() and not overwrite:
        appending = "set append to add to it, " if may_append else ""
        raise ValueError(f"{path} exists: {appending}choose another name, or set overwrite")
    if path.is_file() and path.stat().st_nlink > 1:
        raise ValueError(
            f"{path} is a hard link, so writing it would destroy the file under its other name "
            "too: choose another name, or remove this one first"
        )
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    try:  # devices and pipes are not probed, as opening them has effects
        if path.is_file():
            path.open("ab").close()
        elif not path.exists():
            tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
