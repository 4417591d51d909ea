"""What is drawn of a location, as points of latitude and longitude."""

import cmath
import math

from ..core.plane import Plane
from .results import Location

Degrees = tuple[float, float]  # latitude and longitude

_OUTLINE_POINTS = 48


def place_of(location: Location) -> Degrees:
    """Its place, or else the point that its bearing was taken from."""
    if location.latitude is None or location.longitude is None:
        return location.from_latitude, location.from_longitude
    return location.latitude, location.longitude


def outline(location: Location, length: float) -> list[Degrees]:
    """Its ellipse, closed and anticlockwise, or else its bearing as a line of `length` metres."""
    plane = Plane(*place_of(location))
    major, minor, orientation = location.semi_major, location.semi_minor, location.orientation
    if major is None or minor is None or orientation is None:
        end = cmath.rect(length, math.radians(location.true_bearing))
        return [place_of(location), plane.degrees(end)]
    turn = cmath.rect(1, math.radians(orientation))
    angles = [-2 * math.pi * step / _OUTLINE_POINTS for step in range(_OUTLINE_POINTS)]
    points = [turn * complex(major * math.cos(each), minor * math.sin(each)) for each in angles]
    return [plane.degrees(point) for point in [*points, points[0]]]
