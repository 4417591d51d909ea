"""A survey's transmissions as SigMF annotations."""

from __future__ import annotations

import json
from bisect import bisect_right
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.text import read_json, replace_file
from ..formats.sigmf_reader import DATA
from .sigmf_writer import EXTENSION, SPECIFICATION

if TYPE_CHECKING:
    from ...survey.results import Report, Transmission

_GENERATOR = "gr-eee survey"
_OWN_FIELDS = (
    "emitter",
    "snr_db",
    "bearing",
    "bearing_error",
    "collided",
    "flags",
    "collided_with",
)


class Annotations:
    """Takes every report of a survey, in order. Samples are numbered as the input holds them."""

    def __init__(self) -> None:
        self._annotations: list[dict[str, Any]] = []
        self._samples = 0
        # Of each unbroken stretch: when it starts, and its first sample's number.
        self._starts: list[float] = []
        self._first_samples: list[int] = []
        self._stop: float | None = None

    def add(self, report: Report) -> None:
        rate = report.sample_rate or 1.0
        if report.start != self._stop:
            self._starts.append(report.start)
            self._first_samples.append(self._samples)
        self._stop = report.stop
        self._samples += round((report.stop - report.start) * rate)
        for each in report.ended:
            start = self._sample_at(each.start, rate)
            stop = self._sample_at(each.stop, rate)
            self._annotations.append(annotation_of(each, start, stop, report.sample_rate))

    def _sample_at(self, time: float, rate: float) -> int:
        """A transmission may go on across lost frames, which the input does not hold."""
        stretch = max(bisect_right(self._starts, time) - 1, 0)
        return self._first_samples[stretch] + round((time - self._starts[stretch]) * rate)

    def save(self, path: Path, original: Path | None, channels: int, rate: float | None) -> None:
        """Write the `original` metadata to `path`, with these in place of an earlier survey's.

        With no original, the file holds only metadata, for so many `channels` at this `rate`.
        """
        described = {"core:num_channels": channels, **({"core:sample_rate": rate} if rate else {})}
        content: dict[str, Any] = {
            "global": {"core:datatype": "cf32_le", "core:version": SPECIFICATION, **described},
            "captures": [{"core:sample_start": 0}],
        }
        if original is not None:
            content = read_json(original, errors="strict")
        fields = content["global"]
        if not _keeps_dataset(path, original, fields):
            fields.pop("core:dataset", None)
            fields["core:metadata_only"] = True
        extensions = fields.setdefault("core:extensions", [])
        if isinstance(extensions, list) and not any(
            each.get("name") == "eee" for each in extensions
        ):
            extensions.append(EXTENSION)
        offset = fields.get("core:offset", 0)
        new = [
            {**a, "core:sample_start": a["core:sample_start"] + offset} for a in self._annotations
        ]
        kept = [
            a for a in content.get("annotations") or [] if a.get("core:generator") != _GENERATOR
        ]
        content["annotations"] = sorted(kept + new, key=lambda a: a.get("core:sample_start", 0))
        replace_file(path.resolve(), json.dumps(content, indent=1) + "\n")


def _keeps_dataset(path: Path, original: Path | None, fields: dict[str, Any]) -> bool:
    """SigMF lets `core:dataset` name only a non-conforming file, and in the same folder."""
    if original is None or original.parent.resolve() != path.parent.resolve():
        return False
    return original.name == path.name or not str(fields.get("core:dataset", DATA)).endswith(DATA)


def annotation_of(each: Transmission, start: int, stop: int, rate: float | None) -> dict[str, Any]:
    centre = each.band_offset if each.frequency is None else each.frequency
    edges = {
        "core:freq_lower_edge": centre - each.bandwidth / 2,
        "core:freq_upper_edge": centre + each.bandwidth / 2,
    }
    own = {f"eee:{name}": getattr(each, name) for name in _OWN_FIELDS}
    return {
        "core:sample_start": start,
        "core:sample_count": stop - start,
        **(edges if rate else {}),
        "core:label": f"emitter {each.emitter}",
        "core:generator": _GENERATOR,
        **{key: value for key, value in own.items() if value is not None},
    }
