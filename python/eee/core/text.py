"""Reading the small text files that people edit by hand, and writing files safely."""

import codecs
import json
import re
import tempfile
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

MAX_TEXT_BYTES = 2**28


def decode(data: bytes) -> str:
    """Text as any common editor saves it: UTF-8 or UTF-16, marked or not, or Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def parse_json(data: bytes, name: object) -> dict[str, Any]:
    """The JSON object in `data`; `name` is for the error message."""
    try:
        content = json.loads(decode(data))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{name} must hold a JSON object, in braces")
    return content


def read_json(path: Path) -> dict[str, Any]:
    """The JSON object in a file."""
    return parse_json(_read(path), path)


def read_text(path: Path) -> str:
    return decode(_read(path))


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise ValueError(f"{path} is too large for a text file: is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


class JsonFormat(NamedTuple):
    """A versioned JSON file of ours: its `format` key, what it is called, and what makes one."""

    name: str
    version: int
    description: str
    command: str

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
        number = re.fullmatch(r"(\d+)(\.0)*", str(stated).strip())  # editors may quote it
        if number is None or int(number[1]) != self.version:
            is_later = number is not None and int(number[1]) > self.version
            raise ValueError(
                f"{path} has format version {stated!r}, and this release reads version "
                f"{self.version}: {'upgrade gr-eee, or ' * is_later}run {self.command} again"
            )
        return content


def replace_file(path: Path, text: str) -> None:
    """Write `text` so that a crash or a full disk leaves the old content or the new."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(text.encode())
        draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse a path that exists, unless asked; a hard link; or one that cannot be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists: choose another name, or set overwrite")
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
