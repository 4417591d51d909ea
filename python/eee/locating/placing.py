"""From a transmitter's posterior to a place with its radius, or to a bearing alone."""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Real
from ..core.plane import Plane
from .likelihood import LEAST_PARALLAX
from .mixture import Found
from .observations import ONE_SPOT, Observations
from .results import Location
from .search import Posterior, weighted_quantile

CONFIDENCE = 0.95

_FEWEST_BEARINGS = 3  # derived: any two stray bearings of one receiver may cross


class Ellipse(NamedTuple):
    """Half axes in metres, and the longer one's bearing in radians from the map's north."""

    semi_major: float
    semi_minor: float
    angle: float


def location_of(found: Found, seen: Observations, plane: Plane, has_frequency: bool) -> Location:
    """With the number 0: the caller knows the other channels."""
    hypothesis, posterior, own = found
    best = int(np.argmax(np.where(own >= own.max() / 2, seen.snr_db, -np.inf)))
    from_latitude, from_longitude = plane.degrees(complex(seen.points[best]))
    radius = _radius(posterior)

    latitude = longitude = orientation = ellipse = None
    if _is_placed(found, seen, radius):
        latitude, longitude = plane.degrees(posterior.place)
        ellipse = _ellipse(posterior, radius)
        orientation = math.degrees(ellipse.angle - plane.north_at(latitude, longitude)) % 180
        bearing = float(np.angle(posterior.place - seen.points[best]))
    else:
        is_there = np.abs(seen.points - seen.points[best]) < ONE_SPOT
        agreement = seen.counts * own * (hypothesis.directness + 1e-9) * is_there
        bearing = float(np.angle(seen.directions @ agreement))

    return Location(
        number=0,
        frequency=hypothesis.carrier if has_frequency else None,
        latitude=latitude,
        longitude=longitude,
        radius=None if ellipse is None else radius,
        semi_major=None if ellipse is None else ellipse.semi_major,
        semi_minor=None if ellipse is None else ellipse.semi_minor,
        orientation=orientation,
        true_bearing=math.degrees(bearing - plane.north_at(from_latitude, from_longitude)) % 360,
        from_latitude=from_latitude,
        from_longitude=from_longitude,
        snr_db=float(seen.snr_db[best]),
        bearings=max(round(float(seen.counts @ own)), 1),
        outlier_share=1 - float(np.average(hypothesis.directness, weights=seen.counts * own)),
    )


def _is_placed(found: Found, seen: Observations, radius: float) -> bool:
    """Whether bearings cross at the place, and put it more exactly than "within earshot"."""
    own = found.responsibilities
    stations = np.unique(seen.stations[own > 1 / 2])
    if round(float(seen.counts @ own)) < _FEWEST_BEARINGS and len(stations) < 2:
        return False
    weights = seen.weights * own
    middle = np.average(seen.points, weights=weights)
    if weighted_quantile(np.abs(seen.points - middle), weights, CONFIDENCE) < ONE_SPOT / 2:
        return False
    offsets = found.posterior.place - seen.points
    earshot = weighted_quantile(np.abs(offsets), weights, CONFIDENCE)
    return radius < earshot and _parallax(np.angle(offsets), weights) > LEAST_PARALLAX


def _parallax(angles: Real, weights: Real) -> float:
    """The circular standard deviation of lines of sight, in radians. Opposite ones do not cross."""
    resultant = abs(np.average(np.exp(2j * angles), weights=weights))
    return math.sqrt(-2 * math.log(min(max(resultant, 1e-9), 1))) / 2


def _radius(posterior: Posterior) -> float:
    distances = np.hypot(np.abs(posterior.centres - posterior.place), posterior.sides / 2)
    return weighted_quantile(distances, posterior.probabilities, CONFIDENCE)


def _ellipse(posterior: Posterior, radius: float) -> Ellipse:
    """Shaped as the probability within the radius is, and sized to hold as much as the circle."""
    offsets = posterior.centres - posterior.place
    inside = posterior.probabilities * (np.abs(offsets) <= radius)
    angle = float(np.angle(inside @ offsets**2)) / 2  # the principal axis
    turned = offsets * np.exp(-1j * angle)
    own_extents = posterior.sides**2 / 8
    along, across = turned.real**2 + own_extents, turned.imag**2 + own_extents
    aspect = math.sqrt((inside @ across) / (inside @ along))
    reaches = np.sqrt(along + across / aspect**2)
    semi_major = weighted_quantile(reaches, posterior.probabilities, CONFIDENCE)
    return Ellipse(semi_major, aspect * semi_major, angle)
