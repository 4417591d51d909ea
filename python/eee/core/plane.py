"""A flat map in metres around one point of the WGS 84 ellipsoid.

A point of the map is the complex number north + j east, so the angle of a difference between two
points is a bearing, clockwise from north. All goes through Earth-centred coordinates, which know
no 180th meridian.
"""

import cmath
import math

Vector = tuple[float, float, float]

_EQUATOR_RADIUS = 6378137.0  # physical: metres, WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999014  # physical: WGS 84


class Plane:
    """The plane that touches the Earth at `latitude` and `longitude`, in degrees.

    Examples
    --------
    >>> plane = Plane(70.0, 179.999)
    >>> point = plane.point(70.0, -179.999)
    >>> round(point.real), round(point.imag)
    (0, 76)
    """

    def __init__(self, latitude: float, longitude: float) -> None:
        self._origin = _earth_centred(latitude, longitude)
        self._north, self._east, self._up = _axes(latitude, longitude)

    def point(self, latitude: float, longitude: float) -> complex:
        x, y, z = _earth_centred(latitude, longitude)
        return self._projected((x - self._origin[0], y - self._origin[1], z - self._origin[2]))

    def degrees(self, point: complex) -> tuple[float, float]:
        """The latitude and the longitude of a point."""
        radius = _EQUATOR_RADIUS
        drop = radius - math.sqrt(max(radius**2 - abs(point) ** 2, 0))  # of the ground, below it
        axes = zip(self._origin, self._north, self._east, self._up, strict=True)
        x, y, z = (
            origin + point.real * north + point.imag * east - drop * up
            for origin, north, east, up in axes
        )
        latitude = math.atan2(z, (1 - _ECCENTRICITY_SQUARED) * math.hypot(x, y))
        return math.degrees(latitude), math.degrees(math.atan2(y, x))

    def north_at(self, latitude: float, longitude: float) -> float:
        """The map's bearing of true north there, in radians: the meridians converge."""
        north, _, _ = _axes(latitude, longitude)
        return cmath.phase(self._projected(north))

    def _projected(self, vector: Vector) -> complex:
        return complex(_dot(vector, self._north), _dot(vector, self._east))


def _earth_centred(latitude: float, longitude: float) -> Vector:
    _, _, up = _axes(latitude, longitude)
    radius = _EQUATOR_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    return radius * up[0], radius * up[1], radius * (1 - _ECCENTRICITY_SQUARED) * up[2]


def _axes(latitude: float, longitude: float) -> tuple[Vector, Vector, Vector]:
    """The unit vectors north, east and up."""
    sin_lat, cos_lat = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    sin_lon, cos_lon = math.sin(math.radians(longitude)), math.cos(math.radians(longitude))
    return (
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (-sin_lon, cos_lon, 0.0),
        (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    )


def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
