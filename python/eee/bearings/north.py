"""Bearings from north, for an array whose heading is known."""

from dataclasses import replace

import numpy as np

from ..core.numeric import Real
from .result import Bearings

COMPASS = np.arange(360.0)


def from_north(found: Bearings, heading: float) -> Bearings:
    """One window's bearings, clockwise from north. `heading` is that of the array's 0°."""
    return replace(
        found,
        angles=(found.angles + heading) % 360,
        spectrum=spectrum_from_north(found.spectrum, found.grid, heading),
        grid=COMPASS,
    )


def spectrum_from_north(spectrum: Real, grid: Real, heading: float) -> Real:
    """A pseudo-spectrum on `grid`, resampled on `COMPASS`. Behind a line it has its least value."""
    if not len(spectrum):  # a log has none
        return spectrum
    from_the_array = (COMPASS - heading - grid[0]) % 360 + grid[0]
    if grid[0] < 0:
        return np.interp(from_the_array, grid, spectrum, right=spectrum.min())
    return np.interp(from_the_array, grid, spectrum, period=360)
