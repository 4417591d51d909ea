"""Sources above the horizon, which a flat array that is no line can place.

From the elevation e the array seems smaller by cos e. MUSIC is searched over both angles only
where the horizon leaves a misfit that this could explain. The second angle would also take up some
of the array's own faults, so an elevation must remove most of the misfit.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Real
from ..kernels import subroutine
from .music import DEEPEST_NULL, Peaks, find_peaks, null_spectrum, place_of_least, vertex
from .quality import POOR_FIT
from .steering import Aperture, PlaneVector, derivative, steering_vector, towards
from .subspace import Subspace, chance_depth, inner, outside, squared_norm

COSINES = np.linspace(1, 0.1, 13)  # speed: of the elevations that are searched
RAISED_POINTS = 360  # speed: bearings at each

_SPARE_CHANNELS = 3  # derived: beyond the sources; two for the angles, and one to judge them by
_LEAST_GAIN = 4.0  # empirical: an elevation must make a null so many times deeper
_GOOD_FIT = POOR_FIT / 2  # empirical: twice the depth that an ordinary array's faults leave
_NEWTON_STEPS = 4  # empirical
_DAMPING = 1e-9  # derived: keeps the normal equations solvable, and is far below their terms


class Raised(NamedTuple):
    """The outcome of a search over both angles."""

    peaks: Peaks
    nulls: Real  # (RAISED_POINTS,), at each bearing's best elevation
    is_better: bool  # than the horizon's peaks


@subroutine
def can_tell_elevations(subspace: Subspace, aperture: Aperture) -> bool:
    return not aperture.is_line and subspace.channels - len(subspace.basis) >= _SPARE_CHANNELS


@subroutine
def may_be_raised(horizon: Peaks, subspace: Subspace, aperture: Aperture) -> bool:
    """Whether any null is too shallow for noise, and is either poor or halved by one step."""
    for angle in horizon.angles:
        direction = towards(angle, 1.0)
        depth = _depth(direction, subspace, aperture)
        if depth > chance_depth(subspace, steering_vector(aperture, direction)):
            stepped = _newton_step(direction, subspace, aperture)
            if depth > _GOOD_FIT or _depth(stepped, subspace, aperture) < depth / 2:
                return True
    return False


@subroutine
def search_above(horizon: Peaks, subspace: Subspace, aperture: Aperture, grids: Real) -> Raised:
    """The peaks over both angles. `grids` are the steering vectors at each of COSINES."""
    sources = len(horizon.angles)
    nulls, best_cosines = _best_elevations(subspace, grids)
    peaks = find_peaks(nulls, sources, aperture)

    has_raised, all_fit = False, True
    worst_depth, worst_on_horizon = 0.0, 0.0
    for k in range(sources):
        nearest = round(peaks.angles[k] * RAISED_POINTS / 360) % RAISED_POINTS
        direction = towards(peaks.angles[k], best_cosines[nearest])
        for _ in range(_NEWTON_STEPS):
            direction = _newton_step(direction, subspace, aperture)
        peaks.angles[k] = math.degrees(math.atan2(direction.right, direction.forward))

        depth = _depth(direction, subspace, aperture)
        by_chance = chance_depth(subspace, steering_vector(aperture, direction))
        depth_below = _depth(towards(peaks.angles[k], 1.0), subspace, aperture)
        if depth_below > _LEAST_GAIN * depth + by_chance:
            peaks.cosines[k] = math.hypot(direction.right, direction.forward)
            has_raised = True
        if peaks.is_repeat[k] or depth >= _GOOD_FIT + by_chance:
            all_fit = False
        worst_depth = max(worst_depth, depth)
        depth_before = _depth(towards(horizon.angles[k], 1.0), subspace, aperture)
        worst_on_horizon = max(worst_on_horizon, depth_before)
    return Raised(peaks, nulls, has_raised and all_fit and worst_depth < worst_on_horizon)


@subroutine
def _best_elevations(subspace: Subspace, grids: Real) -> tuple[Real, Real]:
    """At each bearing: the deepest null over all elevations, and that elevation's cosine."""
    table = np.empty((RAISED_POINTS, len(grids)))
    for level in range(len(grids)):
        at_level = null_spectrum(subspace, grids[level])
        for g in range(RAISED_POINTS):
            table[g, level] = at_level[g]

    nulls, cosines = np.empty(RAISED_POINTS), np.empty(RAISED_POINTS)
    for g in range(RAISED_POINTS):
        # Without interpolation, each step of the grid of elevations would make a peak.
        level = min(max(place_of_least(table[g]), 1), len(grids) - 2)
        lowest = vertex(table[g, level - 1], table[g, level], table[g, level + 1])
        nulls[g] = max(lowest.depth, DEEPEST_NULL)
        cosines[g] = COSINES[level] + lowest.shift * (COSINES[1] - COSINES[0])
    return nulls, cosines


@subroutine
def _depth(direction: PlaneVector, subspace: Subspace, aperture: Aperture) -> float:
    """Of the null spectrum."""
    residual = outside(subspace.basis, steering_vector(aperture, direction))
    return squared_norm(residual) / subspace.channels


@subroutine
def _newton_step(direction: PlaneVector, subspace: Subspace, aperture: Aperture) -> PlaneVector:
    """One Gauss-Newton step down the null spectrum, kept within the horizon (|u| ≤ 1)."""
    steering = steering_vector(aperture, direction)
    residual = outside(subspace.basis, steering)
    by_x = outside(subspace.basis, derivative(aperture, steering, PlaneVector(1.0, 0.0)))
    by_y = outside(subspace.basis, derivative(aperture, steering, PlaneVector(0.0, 1.0)))

    # The normal equations, [[xx, xy], [xy, yy]] step = -gradient, by Cramer's rule.
    xx, yy = squared_norm(by_x) + _DAMPING, squared_norm(by_y) + _DAMPING
    xy = inner(by_x, by_y).real
    gradient_x, gradient_y = inner(by_x, residual).real, inner(by_y, residual).real
    determinant = xx * yy - xy**2
    right = direction.right - (yy * gradient_x - xy * gradient_y) / determinant
    forward = direction.forward - (xx * gradient_y - xy * gradient_x) / determinant

    length = max(math.hypot(right, forward), 1.0)
    return PlaneVector(right / length, forward / length)
