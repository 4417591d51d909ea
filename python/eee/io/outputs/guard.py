"""No output may replace an input, a calibration or another output, even with `overwrite`.

A command knows all its files at once, and calls `check_distinct`. The blocks of a flowgraph
are made one by one, so each holds a `Claim` on its own.
"""

import gc
import os
import re
import weakref
from collections.abc import Hashable, Iterable, Sequence
from io import FileIO
from pathlib import Path
from stat import S_ISREG
from typing import ClassVar

Name = str | os.PathLike[str]


def check_distinct(outputs: Iterable[Name], inputs: Iterable[Name] = ()) -> None:
    """Refuse an output that is an input or another output, under whatever name or link."""
    read = {_identity(name): name for name in inputs}
    written = set()
    for name in outputs:
        identity = _identity(name)
        if identity in read:
            alias = "" if str(read[identity]) == str(name) else f" {read[identity]}"
            raise ValueError(f"{name} is the input{alias}: write to another name")
        if identity in written:
            raise ValueError(f"{name} is named for two outputs: give each a file of its own")
        written.add(identity)


def check_no_channel(output: Name, inputs: Sequence[Path]) -> None:
    """Refuse to replace ch2.cu8 when ch0.cu8 and ch1.cu8 are read: a name was forgotten."""
    path = Path(output).expanduser()
    siblings = {name for name in inputs if _family(name) == _family(path)}
    if len(siblings) > 1 and path.is_file():
        raise ValueError(f"{output} looks like an input, one more channel: write to another name")


def _family(path: Path) -> tuple[Path, str]:
    """The same for files in one folder whose names differ only in their numbers."""
    return path.parent.resolve(), re.sub("[0-9]+", "0", path.name)


def _identity(name: Name) -> Hashable:
    path = Path(name).expanduser()
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    # Any number may write to a terminal or to /dev/null.
    return (status.st_dev, status.st_ino) if S_ISREG(status.st_mode) else object()


class Claim:
    """Keeps this process's other claims off these files, until it is released or collected."""

    _held: ClassVar["weakref.WeakSet[Claim]"] = weakref.WeakSet()

    def __init__(self, outputs: Iterable[Name] = (), inputs: Iterable[Name] = ()) -> None:
        self._outputs = [Path(name).expanduser().absolute() for name in outputs]
        self._inputs = [Path(name).expanduser().absolute() for name in inputs]
        if self._conflict():
            gc.collect()  # a block that was dropped lingers in a reference cycle
            if conflict := self._conflict():
                raise ValueError(conflict)
        self._held.add(self)

    def release(self) -> None:
        self._held.discard(self)

    def _conflict(self) -> str | None:
        try:
            for other in list(self._held):
                check_distinct(self._outputs + other._outputs, self._inputs + other._inputs)
        except ValueError as error:
            return str(error)
        return None


def open_output(path: Path, overwrite: bool, resume: bool = False) -> FileIO:
    """An unbuffered file, emptied unless `resume`, that no other gr-eee is writing."""
    file = FileIO(path, "a" if overwrite or resume else "x")
    if not S_ISREG(os.fstat(file.fileno()).st_mode):
        return file
    # The run that held the lock a moment ago may have replaced the file.
    if not (_lock(file) and is_same_file(file, path)):
        file.close()
        raise ValueError(f"{path} is being written already: choose another name")
    if not resume:
        file.truncate(0)
    return file


def is_same_file(file: FileIO, path: Path) -> bool:
    """Whether `path` still names this open file."""
    return path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())


def _lock(file: FileIO) -> bool:
    """False if another process has it. The lock lasts until the file is closed."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass  # Windows and some network file systems have no such locks
    return True


def write_all(file: FileIO, data: bytes | memoryview) -> None:
    """An unbuffered write may take only a part."""
    rest = memoryview(data)
    while len(rest):
        rest = rest[file.write(rest) :]
