"""Writing SigMF so that a killed run or a full disk leaves a readable recording."""

import io
import os
import time
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ...core.chunk import Chunk
from ...core.continuity import Continuity
from ...core.dates import is_date
from ...core.estimate import count_words
from ...core.geometry import Array, to_forward_left
from ...core.text import check_writable
from ..formats import sigmf_spatial
from ..formats.sigmf_reader import DATA, META, base_name
from ..gps import NO_FIX, POSITION
from .guard import Claim, Name, open_output, write_all
from .sigmf_metadata import Metadata

SPECIFICATION = "1.2.0"
EXTENSION = {"name": "eee", "version": "1.1.0", "optional": True}
_SAVE_PERIOD = 1.0  # seconds
_SAVE_SHARE = 0.05  # of the time, at most, goes to rewriting metadata that has grown long
_SPARE_BYTES = 2**20  # held back on the disk, so that the last metadata fits when it is full


class SigmfWriter:
    """Interleaved cf32 or rf32, with a capture at each gap or retune and an annotation a count.

    Nothing is written or overwritten before the first chunk. Set `array` to have the antennas'
    positions written; one in wavelengths is sized at the first frequency that is known. Set
    `position` to have the samples that follow placed on the map.
    """

    def __init__(self, path: Name, overwrite: bool, description: str = "") -> None:
        if not str(path):
            raise ValueError("path is empty: name the recording to write")
        base = base_name(Path(path).expanduser()).removesuffix(".sigmf")
        self.meta_path, self.data_path = Path(base + META), Path(base + DATA)
        self._spare_path = self.data_path.with_name(f".{self.data_path.name}.spare")
        for target in (self.meta_path, self.data_path):
            check_writable(target, overwrite)
        self._claim = Claim([self.meta_path, self.data_path])
        self._overwrite = overwrite
        self._metadata = Metadata(self.meta_path)
        self._metadata.info.update(
            {
                "core:datatype": "cf32_le",
                "core:version": SPECIFICATION,
                "core:recorder": "gr-eee",
                "core:extensions": [EXTENSION],
                **({"core:description": description} if description else {}),
            }
        )
        self._file: io.FileIO | None = None
        self._dtype: Any = np.dtype("<c8")
        self._stream = Continuity()
        self._next_save = 0.0
        self._sized_array: Array | None = None  # the latest whose size in metres was known
        self._element_geometry: Any = None  # its points, as the spatial extension lists them
        self.array: Array | None = None
        self.position = NO_FIX
        self.length = 0
        self._is_reserved = False

    @classmethod
    def reserved(cls, path: Path) -> "SigmfWriter":
        """A writer that takes its name on the disk at once, so that no other run can.

        Raises FileExistsError if another has it. `path` has no suffix.
        """
        try:
            Path(f"{path}{DATA}").touch(exist_ok=False)
        except OSError as error:
            raise type(error)(f"cannot write {path}{DATA}: {error.strerror}") from None
        writer = cls(path, overwrite=True)
        writer._is_reserved = True
        return writer

    def write(self, chunk: Chunk) -> None:
        """Append samples. Raises OSError when the disk is full; what fitted is kept."""
        if not chunk.samples.size:
            return
        try:
            file = self._file or self._open(chunk.samples)
            # Samples must never reach the disk before the gap or retune that precedes them.
            self._note(self._stream.follow(chunk))
            if time.monotonic() >= self._next_save:
                self._save()
            with np.errstate(over="ignore"):
                interleaved = np.ascontiguousarray(chunk.samples.T, self._dtype)
            write_all(file, interleaved.reshape(-1).view(np.uint8).data)
            self.length += chunk.samples.shape[1]
        except OSError as error:
            self.close()
            raise OSError(
                f"cannot write {self.data_path}: {error.strerror}. "
                f"The first {self.length} samples are kept"
            ) from None

    def annotate(self, start: int, length: int, count: int, key: str = "eee:count") -> None:
        """Say that these samples hold `count` sources. Equal neighbours become one annotation."""
        annotations = self._metadata.annotations
        last = annotations[-1] if annotations else {}
        if (
            last.get(key) == count
            and last["core:sample_start"] + last["core:sample_count"] >= start
        ):
            last["core:sample_count"] = start + length - last["core:sample_start"]
            return
        annotations.append(
            {
                "core:sample_start": start,
                "core:sample_count": length,
                "core:label": count_words(count),
                key: count,
            }
        )

    def add_annotation(self, annotation: dict[str, Any]) -> None:
        """Its fields may be changed until the recording is closed."""
        self._metadata.annotations.append(annotation)

    def close(self) -> None:
        """Finish the files. Writing again continues them."""
        self._claim.release()
        if self._file is None:
            if self._is_reserved and not self._metadata.captures:
                self.data_path.unlink(missing_ok=True)  # nothing came
            return
        file, self._file = self._file, None
        self._spare_path.unlink(missing_ok=True)
        with file:
            stride = self._dtype.itemsize * self._metadata.info["core:num_channels"]
            self.length = file.seek(0, os.SEEK_END) // stride
            file.truncate(self.length * stride)
        self._save()

    def _open(self, samples: Any) -> io.FileIO:
        self._metadata.info["core:num_channels"] = len(samples)
        if not np.iscomplexobj(samples):
            self._metadata.info["core:datatype"], self._dtype = "rf32_le", np.dtype("<f4")
        resume = bool(self._metadata.captures)
        self._file = open_output(self.data_path, self._overwrite, resume)
        try:
            self._spare_path.write_bytes(bytes(_SPARE_BYTES))
        except OSError:
            self._spare_path.unlink(missing_ok=True)
        return self._file

    def _note(self, chunk: Chunk) -> None:
        """Start a new capture if the chunk needs one."""
        info, captures = self._metadata.info, self._metadata.captures
        if chunk.sample_rate is not None:
            rate = info.setdefault("core:sample_rate", chunk.sample_rate)
            if rate != chunk.sample_rate:
                raise ValueError(
                    f"the sample rate changed from {rate:g} to {chunk.sample_rate:g} Hz, and a "
                    "SigMF recording has one rate: start a new recording"
                )
        last = captures[-1] if captures else {}
        state = {
            "core:frequency": self._stream.frequency,
            "eee:clipped": True if chunk.clipped else None,
            sigmf_spatial.GEOMETRY: self._geometry(),
            **self._place(),
        }
        is_same = all(last.get(key) == value for key, value in state.items())
        if last and is_same and not chunk.gap and chunk.time is None:
            return
        capture = {
            "core:sample_start": self.length,
            "core:global_index": self.length + self._stream.lost,
            **_clock(chunk.time),
            "eee:gap": True if chunk.gap and last else None,
            **state,
        }
        self._metadata.add_capture({key: each for key, each in capture.items() if each is not None})

    def _place(self) -> dict[str, Any]:
        latitude, longitude, heading = (self.position.get(key) for key in POSITION)
        if heading is not None:
            self._declare_spatial()
        point = {"type": "Point", "coordinates": [longitude, latitude]}
        return {
            "core:geolocation": None if None in (latitude, longitude) else point,
            "spatial:aperture_azimuth": heading,
        }

    def _declare_spatial(self) -> None:
        info = self._metadata.info
        info["core:extensions"] = [EXTENSION, sigmf_spatial.EXTENSION]
        info.update({"spatial:num_elements": info["core:num_channels"], "spatial:channel_index": 0})

    def _geometry(self) -> Any:
        if self.array is not None and self.array != self._sized_array:
            points = to_forward_left(self.array, self._stream.frequency)
            if points is not None:
                self._sized_array = self.array
                self._element_geometry = [{"point": each} for each in points.round(9).tolist()]
                self._declare_spatial()
        return self._element_geometry

    def _save(self) -> None:
        began = time.monotonic()
        self._metadata.save()
        took = time.monotonic() - began
        self._next_save = began + max(_SAVE_PERIOD, took / _SAVE_SHARE)


def _clock(seconds: float | None) -> dict[str, Any]:
    if not is_date(seconds):
        return {"eee:device_time": seconds}
    moment = datetime.fromtimestamp(seconds, timezone.utc)
    return {"core:datetime": moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")}
