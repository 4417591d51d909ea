"""Where the station of a SigMF recording was, and which way it faced."""

from typing import Any

from ...core.limits import number
from .marks import Marks, with_edges
from .recording import log
from .sigmf_captures import Captures

TRACK = "krakensdr:track"  # of a drive: [seconds into the file, latitude, longitude, heading]


def with_stations(
    marks: Marks, info: dict[str, Any], captures: Captures, track: Any, rate: float | None
) -> Marks:
    """Each mark with the position and the heading that hold there. A fault in those only warns.

    A capture's own replace the whole recording's until the next capture, and a track replaces both.
    """
    try:
        general = _stated(info)
        own = {start: _stated(capture) for start, capture in captures.items()}
        fixes = dict(_fix(rate, *point) for point in track) if track and rate else {}
    except (TypeError, ValueError, LookupError) as error:
        log.warning(f"the recording's position and heading are ignored: {error}")
        return marks
    placed, stated, tracked = {}, dict[str, float](), dict[str, float]()
    for start, mark in with_edges(marks, [0, *fixes]).items():
        stated, tracked = own.get(start, stated), {**tracked, **fixes.get(start, {})}
        placed[start] = mark._replace(station={**general, **stated, **tracked} or None)
    return placed


def _fix(
    rate: float, seconds: Any, latitude: Any, longitude: Any, heading: Any = -1
) -> tuple[int, dict[str, float]]:
    fix = _position(longitude, latitude)
    if number("heading", heading) >= 0:  # -1 is unknown
        fix["heading"] = float(heading)
    return round(number("a time", seconds, 0) * rate), fix


def _stated(section: dict[str, Any]) -> dict[str, float]:
    point = section.get("core:geolocation")
    stated = {} if point is None else _position(*point["coordinates"][:2])
    bearing = section.get("spatial:aperture_bearing")
    heading = bearing.get("azimuth") if isinstance(bearing, dict) else None
    if (heading := section.get("spatial:aperture_azimuth", heading)) is not None:
        stated["heading"] = number("spatial:aperture_azimuth", heading) % 360
    return stated


def _position(longitude: Any, latitude: Any) -> dict[str, float]:
    """In GeoJSON's order."""
    return {
        "latitude": number("latitude", latitude, -90, 90),
        "longitude": number("longitude", longitude, -180, 180),
    }
