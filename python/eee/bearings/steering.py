"""Steering vectors and their derivatives, for the compiled search.

A plane wave from the bearing θ and the elevation e has the direction u = cos(e) (sin θ, cos θ) in
the array's plane, and the phase 2π p·u at the antenna p. Angles are in degrees.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real
from ..kernels import subroutine

SEARCH_POINTS = 1440  # speed: peaks are found on this grid, whatever the shown spectrum's


class Aperture(NamedTuple):
    """The array at one frequency, as one window has it."""

    positions: Real  # (P, 2), in wavelengths from their mean
    working: Mask  # (P,)
    is_line: bool
    first_angle: float  # of those that it answers with
    span: float  # of those: 180 for a line, else 360


class PlaneVector(NamedTuple):
    """A direction, or a change of one, in the array's plane."""

    right: float
    forward: float


@subroutine
def towards(angle: float, cosine: float) -> PlaneVector:
    """u, for a bearing and the cosine of an elevation."""
    radians = math.radians(angle)
    return PlaneVector(cosine * math.sin(radians), cosine * math.cos(radians))


@subroutine
def steering_vector(aperture: Aperture, direction: PlaneVector) -> Complex:
    """a = exp(2πj p·u), shaped (P,)."""
    vector = np.zeros(len(aperture.working), np.complex128)
    for antenna in range(len(vector)):
        if aperture.working[antenna]:
            vector[antenna] = cmath.rect(1.0, _phase(aperture, antenna, direction))
    return vector


@subroutine
def derivative(aperture: Aperture, steering: Complex, change: PlaneVector) -> Complex:
    """How a steering vector changes as u moves by `change`: 2πj (p·change) a."""
    vector = steering.copy()
    for antenna in range(len(vector)):
        vector[antenna] *= 1j * _phase(aperture, antenna, change)
    return vector


@subroutine
def bearing_derivative(
    aperture: Aperture, steering: Complex, angle: float, cosine: float
) -> Complex:
    """Per radian of bearing.

    For a line it is per unit of the sine of the angle from broadside, which unlike the angle
    keeps its effect at end-fire.
    """
    facing = _broadside(aperture) if aperture.is_line else angle
    return derivative(aperture, steering, towards(facing + 90, cosine))


@subroutine
def moved(aperture: Aperture, angle: float, step: float) -> float:
    """The angle after a step in the unit of `bearing_derivative`."""
    if not aperture.is_line:
        return angle + math.degrees(step)
    sine = math.sin(math.radians(angle - _broadside(aperture))) + step
    return _broadside(aperture) + math.degrees(math.asin(clipped(sine, 1.0)))


@subroutine
def search_step(aperture: Aperture) -> float:
    """In degrees."""
    return aperture.span / SEARCH_POINTS


@subroutine
def is_at_end_fire(aperture: Aperture, angle: float) -> bool:
    """There a line shows the flank of any null beyond it as a null of its own."""
    return aperture.is_line and abs(angle - _broadside(aperture)) > 90 - search_step(aperture)


@subroutine
def clipped(value: float, most: float) -> float:
    """Within ± `most`."""
    return min(max(value, -most), most)


@subroutine
def _broadside(aperture: Aperture) -> float:
    return aperture.first_angle + 90


@subroutine
def _phase(aperture: Aperture, antenna: int, direction: PlaneVector) -> float:
    right, forward = aperture.positions[antenna, 0], aperture.positions[antenna, 1]
    return 2 * math.pi * (right * direction.right + forward * direction.forward)
