"""What the plot and the display of a map both draw, in metres: a point is north + j east."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex
from ..locating.results import Location, TransmitterMap
from ..locating.shapes import outline, place_of

_STROKE_SHARE = 0.11  # of the map's side
_SCALE_SHARE = 0.25  # of the map's side, at most


class Symbol(NamedTuple):
    """One location: its place or its bearing's start, its ellipse or line, and its label's spot."""

    location: Location
    point: complex
    outline: Complex
    label_point: complex

    @property
    def is_placed(self) -> bool:
        return self.location.radius is not None


def symbols(found: TransmitterMap) -> list[Symbol]:
    plane, side = found.plane, found.shading.side
    drawn = []
    for each in found.locations:
        point = plane.point(*place_of(each))
        line = np.array([plane.point(*degrees) for degrees in outline(each, length=2 * side)])
        label_point = point
        if each.radius is None:  # along its line, as several may start from one spot
            label_point += (line[1] - line[0]) / 2 * _SCALE_SHARE / 2
        drawn.append(Symbol(each, point, line, label_point))
    return drawn


def strokes(found: TransmitterMap) -> Complex:
    """The two ends of a short line along each bearing, shaped (rays, 2)."""
    starts, directions = found.rays.T
    return np.column_stack([starts, starts + directions * _STROKE_SHARE * found.shading.side])


def north_of(found: TransmitterMap) -> complex:
    """The unit step towards true north, in the middle of the picture."""
    middle = found.shading.corner + found.shading.side / 2 * (1 + 1j)
    return cmath.rect(1, found.plane.north_at(*found.plane.degrees(middle)))


def scale_length(side: float) -> float:
    """A round length for the scale of a map that is `side` metres wide."""
    most = _SCALE_SHARE * side
    decade = 10.0 ** math.floor(math.log10(most))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= most)
