"""MUSIC: a steering vector that lies in the sources' subspace points at a source.

The null spectrum is the share of a steering vector's power that lies outside that subspace,
1 - |Uᴴa|² / |a|². Its value at a minimum is that null's depth: 0 for a perfect fit, and at most 1.
The pseudo-spectrum is its inverse, so each null is a peak there.

R. O. Schmidt, "Multiple emitter location and signal parameter estimation", IEEE Trans. Antennas
Propag. 34 (3), 1986.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Mask, Real
from ..kernels import subroutine
from .steering import Aperture, clipped
from .subspace import Subspace

DEFAULT_POINTS = 360
DEEPEST_NULL = 1e-12  # derived: anything deeper is rounding error


class Peaks(NamedTuple):
    """The K deepest nulls, deepest first."""

    angles: Real  # (K,), degrees
    cosines: Real  # (K,), of the elevations
    is_repeat: Mask  # (K,): there were too few nulls, and this is the first again
    rival_depth: float  # of the next null; infinite if there is none


class Vertex(NamedTuple):
    shift: float  # in steps of the grid
    depth: float


@subroutine
def null_spectrum(subspace: Subspace, grid: Real) -> Real:
    """(G,), on a grid of steering vectors (2, P, G), as real and imaginary parts."""
    _, antennas, points = grid.shape
    nulls = np.ones(points)
    real, imag = np.empty(points), np.empty(points)  # of uᴴa, in a layout that vectorises
    for eigenvector in subspace.basis:
        real[:] = 0.0
        imag[:] = 0.0
        for p in range(antennas):
            u = eigenvector[p]
            for g in range(points):
                real[g] += u.real * grid[0, p, g] + u.imag * grid[1, p, g]
                imag[g] += u.real * grid[1, p, g] - u.imag * grid[0, p, g]
        for g in range(points):
            inside = (real[g] ** 2 + imag[g] ** 2) / subspace.channels
            nulls[g] = max(nulls[g] - inside, DEEPEST_NULL)
    return nulls


@subroutine
def find_peaks(nulls: Real, sources: int, aperture: Aperture) -> Peaks:
    """From a null spectrum on an even grid over the aperture's span."""
    last = len(nulls) - 1
    steps = last if aperture.is_line else last + 1
    # Past end-fire a line's pattern is its own mirror image. Any other closes on itself.
    before_first = nulls[1] if aperture.is_line else nulls[last]
    after_last = nulls[last - 1] if aperture.is_line else nulls[0]

    places, depths = np.zeros(len(nulls)), np.empty(len(nulls))
    found = 0
    for g in range(len(nulls)):
        before = nulls[g - 1] if g > 0 else before_first
        after = nulls[g + 1] if g < last else after_last
        if nulls[g] <= before and nulls[g] < after:
            lowest = vertex(before, nulls[g], after)
            places[found], depths[found] = g + lowest.shift, lowest.depth
            found += 1

    angles, is_repeat = np.empty(sources), np.empty(sources, np.bool_)
    for k in range(sources):
        is_repeat[k] = k > 0 and k >= found
        if is_repeat[k]:
            angles[k] = angles[0]
        else:  # a flat spectrum has no null, and gives its first angle
            deepest = place_of_least(depths[:found])
            angles[k] = aperture.first_angle + aperture.span * places[deepest] / steps
            depths[deepest] = math.inf
    rival_depth = depths[place_of_least(depths[:found])] if found > sources else math.inf
    return Peaks(angles, np.ones(sources), is_repeat, rival_depth)


@subroutine
def vertex(before: float, middle: float, after: float) -> Vertex:
    """The lowest point of the parabola through three neighbours, within a step of the middle."""
    slope = (after - before) / 2
    curvature = max(before + after - 2 * middle, DEEPEST_NULL)
    shift = clipped(-slope / curvature, 1.0)
    return Vertex(shift, middle + slope * shift + curvature * shift**2 / 2)


@subroutine
def place_of_least(values: Real) -> int:
    """As argmin, which takes far longer to compile; 0 if there are no values."""
    best = 0
    for i in range(len(values)):
        if values[i] < values[best]:
            best = i
    return best
