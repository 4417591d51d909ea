"""The names of a recording's files: wildcards, and the order of numbered ones."""

import glob
import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from .recording import RecordingError, log

NUMBER = re.compile(r"([0-9]+)")

Named = TypeVar("Named", str, Path)


def expand(path: Any) -> list[Path]:
    """The files that a name or a list of names stands for."""
    names = [path] if isinstance(path, str | PathLike) else path
    if not (
        isinstance(names, Sequence)
        and names
        and all(name and isinstance(name, str | PathLike) for name in names)
    ):
        raise RecordingError(f"path must name a recording, or be a list of files, not {path!r}")
    return [match for name in names for match in _matches(Path(name).expanduser())]


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    return in_order(map(Path, glob.glob(str(path)))) or [path]  # noqa: PTH207


def in_order(names: Iterable[Named]) -> list[Named]:
    """By name, with file 10 after file 9."""

    def natural(name: Named) -> list[int | str]:
        return [int(part) if i % 2 else part for i, part in enumerate(NUMBER.split(str(name)))]

    return sorted(names, key=natural)


def warn_of_order(names: Sequence[str | Path]) -> None:
    """A shell puts ch10 before ch2. Any other order is taken as meant."""
    columns = zip(*(NUMBER.findall(str(name)) for name in names), strict=False)
    digits = next((column for column in columns if len(set(column)) > 1), ())
    # Locales differ on whether 1 comes before 10, but in all the first digits ascend.
    if [each[0] for each in digits] != sorted(each[0] for each in digits):
        return
    for i in range(1, len(digits)):
        if int(digits[i - 1]) > int(digits[i]) and len(digits[i - 1]) > len(digits[i]):
            log.warning(
                f"the files are in alphabetical order, not in that of their numbers: "
                f"{names[i - 1]} comes before {names[i]}. They are read as given, which spoils "
                "bearings and smoothing; put the pattern in quotes to have them sorted by number"
            )
            return
