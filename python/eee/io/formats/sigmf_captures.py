"""SigMF's captures: the gaps, times and retunes of a recording, and where its samples lie."""

import math
import sys
from datetime import timezone
from itertools import chain, pairwise
from typing import Any

from dateutil.parser import isoparse

from ...core.limits import number, whole_number
from ..receivers.kraken import suite
from .marks import EXACT, Mark, Marks, with_edges, with_losses
from .recording import log

Captures = dict[int, dict[str, Any]]  # by their first sample in the file, in order

_MILLISECOND = 1e-3
_NOISE_SOURCE = "krakensdr:noise_source"


def captures_of(content: dict[str, Any]) -> Captures:
    captures = content.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError("captures must be a list of objects")
    offset = whole_field(content["global"], "core:offset")
    starts = [whole_field(capture, "core:sample_start") for capture in captures]
    # Writers differ on whether these count from the file's start or include its offset.
    shift = offset if starts and min(starts) >= offset else 0
    by_start: Captures = {}
    for start, capture in sorted(zip(starts, captures, strict=True), key=lambda pair: pair[0]):
        earlier = by_start.get(start - shift, {})
        header = sum(whole_field(each, "core:header_bytes") for each in (earlier, capture))
        by_start[start - shift] = {**capture, "core:header_bytes": header}
    return by_start


def extents(captures: Captures, stride: int, end: int) -> list[tuple[int, int]]:
    """The ranges of bytes, up to `end`, that lie between the captures' headers."""
    ranges, position, headers = [], 0, 0
    for start, capture in captures.items():
        if size := capture["core:header_bytes"]:
            ranges.append((position, min(end, start * stride + headers)))
            headers += size
            position = start * stride + headers
    return [*ranges, (position, end)]


def marks_of(captures: Captures, rate: float | None) -> Marks:
    marks: Marks = {}
    lead = None  # of the receiver's own sample count over the file's
    gain: object = None
    for start, capture in captures.items():
        stated = whole_field(capture, "core:sample_start")
        counted = capture.get("core:global_index") is not None
        own_lead = whole_field(capture, "core:global_index") - stated if counted else 0
        lost = own_lead - lead if counted and lead is not None else 0
        lead = own_lead if counted or lead is None else lead
        earlier_gain, gain = gain, capture.get("krakensdr:gain_db")
        marks[start] = Mark(
            gap=lost != 0 or earlier_gain not in (None, gain) or capture.get("eee:gap") is True,
            lost=lost if lost > 0 else None,
            time=_time(capture),
            frequency=_number(capture, "core:frequency"),
            clipped=capture.get("eee:clipped") is True,
            skip=capture.get("spatial:calibration") is not None or _is_uncalibrated(capture),
            phases=(_number(capture, "spatial:phase_offset") or 0.0,),
        )
    times = [mark.time for mark in marks.values() if mark.time is not None]
    is_rounded = all(abs(time - round(time, 3)) < EXACT / 2 for time in times)
    marks = with_losses(marks, rate, EXACT + _MILLISECOND * is_rounded)
    return _without_noise_source(marks, captures, rate) if rate else marks


def _is_uncalibrated(capture: dict[str, Any]) -> bool:
    state = whole_field(capture, "krakensdr:phase_state", suite.CONVERGED, least=-1)
    return not suite.is_calibrated(state) or capture.get(_NOISE_SOURCE) is True


def _without_noise_source(marks: Marks, captures: Captures, rate: float) -> Marks:
    """The suite records its flags as they come, so its noise source spills over both ends."""
    before = math.ceil(suite.LATE_PACKETS * suite.PACKET_SAMPLES / suite.SAMPLE_RATE * rate)
    after = math.ceil(suite.FLAG_LAG * rate)
    spills = [
        (max(start - before, 0), stop + after)
        for start, stop in pairwise([*captures, sys.maxsize])
        if captures[start].get(_NOISE_SOURCE) is True
    ]
    return {
        start: mark._replace(skip=mark.skip or any(a <= start < b for a, b in spills))
        for start, mark in with_edges(marks, chain(*spills)).items()
    }


def whole_field(section: dict[str, Any], key: str, default: int = 0, least: int = 0) -> int:
    return default if section.get(key) is None else whole_number(key, section[key], least)


def _number(capture: dict[str, Any], key: str) -> float | None:
    return None if capture.get(key) is None else number(key, capture[key])


def _time(capture: dict[str, Any]) -> float | None:
    if (text := capture.get("core:datetime")) is None:
        return _number(capture, "eee:device_time")
    try:
        moment = isoparse(str(text).strip())
        # SigMF allows only Z, but other tools and people write an offset, or no zone at all.
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        log.warning(f"core:datetime {text!r} is not like 2026-01-31T12:00:00Z: times are unknown")
        return None
