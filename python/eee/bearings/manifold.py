"""One array at one frequency: its grids of steering vectors, and its ambiguity."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.geometry import Array
from ..core.numeric import Real
from .elevation import COSINES, RAISED_POINTS
from .steering import SEARCH_POINTS

_WIDEST_SPACING = 0.505  # derived: half a wavelength, and 1% for a size typed to two figures
_RING_TOLERANCE = 0.02  # empirical: of a ring's radius and spacing, as people measure them
_KEPT = 8  # speed: manifolds; a survey searches a few frequencies in turn


class Manifold(NamedTuple):
    """Angles are in degrees. A grid is (2, P, G): steering vectors' real and imaginary parts."""

    array: Array  # in wavelengths
    positions: Real  # (P, 2), from their mean
    is_line: bool
    first_angle: float  # of those that the array answers with
    span: float  # of those
    shown_angles: Real  # (points,), of the pseudo-spectrum
    shown_grid: Real
    search_grid: Real  # a line's includes both of its ends; any other's closes on itself
    raised_grids: Real  # one for each of COSINES; none for a line
    widening: Real  # (P,): of a variance that is seen in 0, 1, 2... degrees of freedom
    ambiguity: str | None  # a warning


@lru_cache(maxsize=_KEPT)
def manifold_of(array: Array, frequency: float | None, points: int) -> Manifold:
    """`frequency` is in Hz, and only an array in metres needs it."""
    is_line = shape_of(array) == "line"
    array = array.at(frequency)
    positions = np.subtract(array.positions, np.mean(array.positions, axis=0))
    first_angle, span = (_first_angle_of_line(array), 180.0) if is_line else (0.0, 360.0)

    def angles(steps: int, extra: int = 0) -> Real:
        return first_angle + span * (np.arange(steps + extra) / steps)

    raised_grids: Real = np.empty((0, 2, array.channels, RAISED_POINTS))
    if not is_line:  # from above, the array seems smaller
        raised_grids = np.array([_grid(c * positions, angles(RAISED_POINTS)) for c in COSINES])
    return Manifold(
        array=array,
        positions=positions,
        is_line=is_line,
        first_angle=first_angle,
        span=span,
        shown_angles=angles(points),
        shown_grid=_grid(positions, angles(points)),
        search_grid=_grid(positions, angles(SEARCH_POINTS, extra=int(is_line))),
        raised_grids=raised_grids,
        widening=_student_widening(np.arange(array.channels)),
        ambiguity=_ambiguity(positions),
    )


@lru_cache(maxsize=_KEPT)
def shape_of(array: Array) -> str:
    """One of "line", "circle" and "free"."""
    if array.is_line:
        return "line"
    positions = np.array(array.positions)
    radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    spacings = np.linalg.norm(positions - np.roll(positions, 1, axis=0), axis=1)
    is_ring = all(np.allclose(each, each[0], _RING_TOLERANCE, 0) for each in (radii, spacings))
    return "circle" if is_ring else "free"


def _grid(positions: Real, angles: Real) -> Real:
    radians = np.radians(angles)
    phases = 2 * np.pi * positions @ np.stack([np.sin(radians), np.cos(radians)])
    return np.stack([np.cos(phases), np.sin(phases)])


def _first_angle_of_line(array: Array) -> float:
    """90° before broadside, which is taken on the side that the line faces, however it lies."""
    right, forward = np.subtract(array.positions[-1], array.positions[0])
    along = np.degrees(np.arctan2(right, forward))
    turn_to_broadside = round(along - array.facing, 9) % 180 - 90
    return float(array.facing + turn_to_broadside - 90)


def _student_widening(freedom: Real) -> Real:
    """The factor on a variance with which two standard errors hold 95% of Student's t.

    With one degree of freedom that would be 40, so two are the fewest taken.
    """
    return (special.stdtrit(np.maximum(freedom, 2), 0.975) / 2) ** 2


def _ambiguity(positions: Real) -> str | None:
    """A warning, if no two antennas lie within half a wavelength."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    spacing = distances[distances > 0].min(initial=np.inf)
    if not _WIDEST_SPACING < spacing < np.inf:
        return None
    return (
        f"the antennas are {spacing:.2f} wavelengths apart, and above 0.5 bearings can be "
        "ambiguous: bring them closer together"
    )
