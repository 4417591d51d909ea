"""Writing SigMF so that a killed run or a full disk leaves a readable recording."""

import json
import os
import time
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ...core.chunk import Chunk
from ...core.continuity import Continuity
from ...core.estimate import count_words
from ...core.text import check_writable, replace_file
from ..formats.sigmf_reader import DATA, META

_SPECIFICATION = "1.2.0"
_EXTENSION = {"name": "eee", "version": "1.0.0", "optional": True}
_SAVE_PERIOD = 1.0  # seconds
_SAVE_SHARE = 0.05  # of the time, at most, goes to rewriting metadata that has grown long
_SPARE_BYTES = 2**20  # held back on the disk, so that the last metadata fits when it is full


class SigmfWriter:
    """Interleaved cf32, with a capture at each gap or retune and an annotation for each count.

    Nothing is written or overwritten before the first chunk.
    """

    def __init__(
        self, path: str | os.PathLike[str], overwrite: bool, description: str = ""
    ) -> None:
        if not str(path):
            raise ValueError("path is empty: name the recording to write")
        base = _base(path)
        self.meta_path, self.data_path = Path(base + META), Path(base + DATA)
        self._spare_path = self.data_path.with_name(f".{self.data_path.name}.spare")
        for target in (self.meta_path, self.data_path):
            check_writable(target, overwrite)
        self._overwrite = overwrite
        self._global: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:version": _SPECIFICATION,
            "core:recorder": "gr-eee",
            "core:extensions": [_EXTENSION],
            **({"core:description": description} if description else {}),
        }
        self._captures: list[dict[str, Any]] = []
        self._annotations: list[dict[str, Any]] = []
        self._file: Any = None
        self._stream, self._lost = Continuity(), 0
        self._next_save = 0.0
        self.length = 0

    def write(self, chunk: Chunk) -> None:
        """Append samples. Raises OSError when the disk is full; what fitted is kept."""
        try:
            if self._file is None:
                self._global["core:num_channels"] = len(chunk.samples)
                self._open()
            # Samples must never reach the disk before the gap or retune that precedes them.
            if self._note(self._stream.follow(chunk)) or time.monotonic() >= self._next_save:
                self._save()
            with np.errstate(over="ignore"):
                data = np.ascontiguousarray(chunk.samples.T, "<c8").reshape(-1).view(np.uint8)
            while len(data):
                data = data[self._file.write(data) :]
            self.length += chunk.samples.shape[1]
        except OSError as error:
            self.close()
            raise OSError(
                f"cannot write {self.data_path}: {error.strerror}. "
                f"The first {self.length} samples are kept"
            ) from None

    def annotate(self, start: int, length: int, count: int, key: str = "eee:count") -> None:
        """Say that these samples hold `count` sources. Equal neighbours become one annotation."""
        last = self._annotations[-1] if self._annotations else {}
        if (
            last.get(key) == count
            and last["core:sample_start"] + last["core:sample_count"] >= start
        ):
            last["core:sample_count"] = start + length - last["core:sample_start"]
            return
        self._annotations.append(
            {
                "core:sample_start": start,
                "core:sample_count": length,
                "core:label": count_words(count),
                key: count,
            }
        )

    def close(self) -> None:
        """Finish the files. Writing again continues them."""
        if self._file is None:
            return
        file, self._file = self._file, None
        self._spare_path.unlink(missing_ok=True)
        with file:
            stride = 8 * self._global["core:num_channels"]
            self.length = file.seek(0, os.SEEK_END) // stride
            file.truncate(self.length * stride)
        self._save()

    def _open(self) -> None:
        mode = "ab" if self._captures else "wb" if self._overwrite else "xb"
        self._file = self.data_path.open(mode, buffering=0)
        try:
            self._spare_path.write_bytes(bytes(_SPARE_BYTES))
        except OSError:
            self._spare_path.unlink(missing_ok=True)

    def _note(self, chunk: Chunk) -> bool:
        """Start a new capture if the chunk needs one."""
        if chunk.sample_rate is not None:
            rate = self._global.setdefault("core:sample_rate", chunk.sample_rate)
            if rate != chunk.sample_rate:
                raise ValueError(
                    f"the sample rate changed from {rate:g} to {chunk.sample_rate:g} Hz, and a "
                    "SigMF recording has one rate: start a new recording"
                )
        last = self._captures[-1] if self._captures else {}
        frequency = last.get("core:frequency") if chunk.frequency is None else chunk.frequency
        same = frequency == last.get("core:frequency") and chunk.clipped == ("eee:clipped" in last)
        if last and same and not chunk.gap and chunk.time is None:
            return False
        self._lost += (chunk.lost or 0) if chunk.gap else 0
        capture = {
            "core:sample_start": self.length,
            "core:global_index": self.length + self._lost,
            "core:frequency": frequency,
            "core:datetime": None if chunk.time is None else _iso_8601(chunk.time),
            "eee:gap": True if chunk.gap and last else None,
            "eee:clipped": True if chunk.clipped else None,
        }
        capture = {key: value for key, value in capture.items() if value is not None}
        if last.get("core:sample_start") == self.length:
            last.update(capture)
        else:
            self._captures.append(capture)
        return not last or chunk.gap

    def _save(self) -> None:
        began = time.monotonic()
        content = {
            "global": self._global,
            "captures": self._captures,
            "annotations": self._annotations,
        }
        replace_file(self.meta_path, json.dumps(content, indent=1) + "\n")
        self._next_save = began + max(_SAVE_PERIOD, (time.monotonic() - began) / _SAVE_SHARE)


def _base(path: str | os.PathLike[str]) -> str:
    name = str(Path(path).expanduser())
    return name.removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")


def _iso_8601(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
