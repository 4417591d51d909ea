"""The steering vectors of one array at one frequency."""

from functools import cached_property

import numpy as np

from ..core.geometry import Array
from ..core.numeric import Complex, Mask, Real

SEARCH_POINTS = 1440  # peaks are found on this grid, whatever the spectrum's
COSINES = np.linspace(1, 0.1, 13)  # of the elevations that are searched
_RAISED_POINTS = 360
_ROUNDING = 1.01  # half a wavelength, typed to two figures, is still half a wavelength


class Manifold:
    """Angles are in degrees, and `array` is in wavelengths."""

    def __init__(self, array: Array, is_line: bool, points: int) -> None:
        self.array, self.is_line = array, is_line
        self.positions = np.subtract(array.positions, np.mean(array.positions, axis=0))
        self.first, self.span = angle_range(array, is_line)
        self.grid = self.angles(np.arange(points) / points)
        # A line's search includes both of its ends; a circle's closes on itself.
        self.search_step = self.span / SEARCH_POINTS
        search = self.angles(np.arange(SEARCH_POINTS + is_line) / SEARCH_POINTS)
        self.search_steering = array.steering(search)
        self.grid_steering = array.steering(self.grid)

    @cached_property
    def raised_steering(self) -> Complex:
        """Shaped (COSINES, P, bearings), on a coarser grid of bearings than the search's."""
        radians = np.radians(self.angles(np.arange(_RAISED_POINTS) / _RAISED_POINTS))
        phases = 2 * np.pi * self.positions @ np.stack([np.sin(radians), np.cos(radians)])
        return np.exp(1j * COSINES[:, None, None] * phases)

    def angles(self, shares: Real) -> Real:
        """At these shares of the way through its range."""
        return self.first + self.span * shares

    def steering(self, angles: Real, cosines: Real) -> tuple[Complex, Complex]:
        """Steering vectors (W, P, K) for (W, K) angles and elevations' cosines, and derivatives.

        These are per radian; for a line, per unit of the sine of the angle from broadside,
        which unlike the angle keeps its effect at end-fire.
        """
        radians = np.radians(angles)[:, None, :]
        along = np.full_like(radians, np.radians(self.first + 90)) if self.is_line else radians
        x, y = 2 * np.pi * self.positions.T[:, None, :, None] * cosines[:, None, :]
        vectors = np.exp(1j * (x * np.sin(radians) + y * np.cos(radians)))
        return vectors, 1j * (x * np.cos(along) - y * np.sin(along)) * vectors

    def rise(self, angles: Real, vectors: Complex) -> Complex:
        """The derivatives of `steering`'s vectors by the cosine of the elevation."""
        radians = np.radians(angles)[:, None, :]
        x, y = 2 * np.pi * self.positions.T[:, :, None]
        return 1j * (x * np.sin(radians) + y * np.cos(radians)) * vectors

    def is_at_end(self, angles: Real) -> Mask:
        """At end-fire, where a line shows the flank of any null beyond it as a null of its own."""
        return self.is_line & (np.abs(angles - self.first - 90) > 90 - self.search_step)

    def moved(self, angles: Real, steps: Real) -> Real:
        """The angles after steps in the unit of `steering`'s derivatives."""
        if not self.is_line:
            return angles + np.degrees(steps)
        broadside = self.first + 90
        sines = np.clip(np.sin(np.radians(angles - broadside)) + steps, -1, 1)
        return broadside + np.degrees(np.arcsin(sines))


def angle_range(array: Array, is_line: bool) -> tuple[float, float]:
    """The first angle that the array answers with, and the span of all."""
    if not is_line:
        return 0.0, 360.0
    x, y = np.subtract(array.positions[-1], array.positions[0])
    # Broadside is taken on the side that the line faces, however it lies.
    turn = round(np.degrees(np.arctan2(x, y)) - array.facing, 9) % 180 - 90
    return float(array.facing + turn - 90), 180.0


def ambiguity(array: Array) -> str | None:
    """A warning, if no two antennas of this array in wavelengths lie within half of one."""
    positions = np.array(array.positions)
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    spacing = distances[distances > 0].min(initial=np.inf)
    if not 0.5 * _ROUNDING < spacing < np.inf:
        return None
    return (
        f"the antennas are {spacing:.2f} wavelengths apart, and above 0.5 bearings can be "
        "ambiguous: bring them closer together"
    )
