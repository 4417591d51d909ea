"""The antennas' positions in SigMF's spatial extension: metres forward, left and up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.array_text import warn_of_heights
from ...core.geometry import Array, from_forward_left, turned
from ...core.limits import number
from ...core.vendor_settings import recorded_orientation
from .recording import log

GEOMETRY = "spatial:element_geometry"
COMMANDS = "krakensdr:array_commands"  # the KrakenSDR suite's settings
EXTENSION = {"name": "spatial", "version": "1.1.0", "optional": True}


class Elements(NamedTuple):
    """Which of an array's antennas one recording holds."""

    first: int | None  # None if it does not say
    channels: int
    geometry: Any  # of the whole array or of these channels alone; None if not stated
    commands: Any = None


def array_of(parts: Sequence[Elements], name: object) -> Array | None:
    """None unless every channel's position is known. Counting needs none, so faults only warn."""
    if all(part.geometry is None for part in parts):
        return None
    whole = next((part.geometry for part in parts if _covers_others(part)), None)
    entries: list[Any] = []
    try:
        for part in parts:
            entries += _own_entries(part, whole, len(entries))
        if any("point" not in entry for entry in entries):
            return None
        points = np.array([_point(*entry["point"]) for entry in entries])
    except (TypeError, ValueError, LookupError):
        log.warning(f"{GEOMETRY} in {name} is ignored: it needs one [x, y, z] point a channel")
        return None
    warn_of_heights(points[:, 2].tolist(), name)
    if parts[0].commands is None:
        return from_forward_left(points)
    try:
        return turned(from_forward_left(points), *recorded_orientation(parts[0].commands, name))
    except (TypeError, ValueError) as error:
        log.warning(f"the array of {name} is ignored, as its {COMMANDS} are damaged: {error}")
        return None


def _covers_others(part: Elements) -> bool:
    return isinstance(part.geometry, list) and len(part.geometry) > part.channels


def _own_entries(part: Elements, whole: Any, position: int) -> list[Any]:
    geometry = whole if part.geometry is None else part.geometry
    first = position if part.first is None else part.first
    first = 0 if len(geometry) == part.channels else first
    return [geometry[first + i] for i in range(part.channels)]


def _point(forward: Any, left: Any, up: Any = 0.0) -> list[float]:
    return [number("point", each) for each in (forward, left, up)]
