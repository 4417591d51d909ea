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
    """Each mark with the station's latest position and heading. A fault in those only warns."""
    try:
        news = {start: _stated(capture) for start, capture in captures.items()}
        news[0] = {**_stated(info), **news.get(0, {})}
        for seconds, latitude, longitude, *heading in track if track and rate else ():
            fix = news.setdefault(round(number(TRACK, seconds, 0) * (rate or 0)), {})
            fix.update(_position(longitude, latitude))
            if heading and number(TRACK, heading[0]) >= 0:  # -1 is unknown
                fix["heading"] = float(heading[0])
    except (TypeError, ValueError, LookupError) as error:
        log.warning(f"the recording's position and heading are ignored: {error}")
        return marks
    station: dict[str, float] = {}
    placed = {}
    for start, mark in with_edges(marks, [start for start in news if news[start]]).items():
        station = {**station, **news.get(start, {})}
        placed[start] = mark._replace(station=station or None)
    return placed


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
