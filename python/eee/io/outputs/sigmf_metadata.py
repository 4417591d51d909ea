"""A recording's metadata file, kept valid on the disk as it grows."""

import json
from io import FileIO
from pathlib import Path
from typing import Any

from ...core.text import replace_file
from .guard import write_all

_END = "\n ]\n}\n"


class Metadata:
    """The captures come last in the file, so that adding one rewrites only its end."""

    def __init__(self, path: Path) -> None:
        self.info: dict[str, Any] = {}
        self.annotations: list[dict[str, Any]] = []
        self.captures: list[dict[str, Any]] = []
        self._path = path
        self._saved_info: dict[str, Any] | None = None
        self._end = 0  # the byte at which `_END` starts

    def add_capture(self, capture: dict[str, Any]) -> None:
        """It is on the disk when this returns."""
        self.captures.append(capture)
        if self.info != self._saved_info or len(self.captures) == 1:
            self.save()
            return
        entry = f",{_entry(capture)}"
        with FileIO(self._path, "r+") as file:
            try:
                file.seek(self._end)
                write_all(file, (entry + _END).encode())
            except OSError:  # the disk is full, but what was there before still fits
                file.seek(self._end)
                write_all(file, _END.encode())
                file.truncate()
                raise
        self._end += len(entry)

    def save(self) -> None:
        """Replace the whole file, atomically."""
        head = json.dumps({"global": self.info}, indent=1).removesuffix("\n}")
        annotations = ",".join(map(_entry, self.annotations))
        captures = ",".join(map(_entry, self.captures))
        text = f'{head},\n "annotations": [{annotations}\n ],\n "captures": [{captures}'
        replace_file(self._path, text + _END)
        self._saved_info = dict(self.info)
        self._end = len(text)  # json writes only ASCII, so characters are bytes


def _entry(entry: dict[str, Any]) -> str:
    return f"\n  {json.dumps(entry)}"
