"""How far to trust each of MUSIC's peaks: its exact angle, its SNR, its error and its flags.

With a steering vector a, its derivative d by the bearing, and the projection Q outside the signal
subspace, the residual is Qa, and the null's curvature is |Qd|². A bearing's variance is the
variance of the residual's components over that curvature. Part of it comes from noise, and is
known. The part from the array's own faults is judged from what of them no bearing explains.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels import subroutine
from .music import DEEPEST_NULL, Peaks
from .powers import capon_power, source_snrs
from .result import BEARING_BIT
from .steering import (
    Aperture,
    bearing_derivative,
    clipped,
    derivative,
    is_at_end_fire,
    moved,
    search_step,
    steering_vector,
    towards,
)
from .subspace import (
    TINY,
    Subspace,
    add_scaled,
    chance_depth,
    coordinates,
    inner,
    noise_scatter,
    outside,
    squared_norm,
)

# The null depth beyond which one source does not fit. An array with 3° of phase error, gains
# within 1.5 dB and 10% coupling between neighbours typically leaves 0.03.
POOR_FIT = 0.12  # empirical
_RIVAL = 2.0  # empirical: a null this many times as shallow as a source's could as well be it
_ANY_DIRECTION = 0.5  # empirical: so shallow a null is no better than a direction picked at random
_FAR_SHALLOWER = 10.0  # empirical: times the deepest null
_GRID_ERROR = 1e-4  # empirical: of a null's depth, as the search interpolates it
_BESIDE = 0.05  # empirical: the share of its power in which a neighbour's steering vector differs
_MOST_ERROR = 90.0  # derived: degrees; twice this reaches every direction

_POOR_FIT_BIT = BEARING_BIT["poor_fit"]
_UNRESOLVED_BIT = BEARING_BIT["unresolved"]
_AMBIGUOUS_BIT = BEARING_BIT["ambiguous"]


class Judged(NamedTuple):
    """Each is shaped (K,) for one window, and (W, K) for a batch."""

    angles: Real  # degrees
    snr_db: Real
    errors: Real  # standard errors, in degrees
    flags: Integer  # sums of BEARING_BIT
    elevations: Real  # degrees


class _Null(NamedTuple):
    """One null, placed exactly."""

    angle: float
    error: float  # degrees
    depth: float
    by_chance: float  # the depth that noise could leave
    sharpness: float  # |Qd|² / |d|²; near 0, the null is so flat that it could hold two sources
    is_poor: bool


@subroutine
def judge(peaks: Peaks, subspace: Subspace, aperture: Aperture, widening: Real) -> Judged:
    """`widening` is the manifold's. The last of `peaks` is changed if it is a side lobe."""
    sources = len(peaks.angles)
    if sources > 1:
        _replace_side_lobe(peaks, subspace, aperture)

    steering = np.empty(subspace.basis.shape, np.complex128)
    copies = np.zeros(sources, np.int64)
    nulls = []
    deepest, shallowest, least_sharpness = math.inf, 0.0, math.inf
    for k in range(sources):
        angle, cosine = peaks.angles[k], peaks.cosines[k]
        for other in peaks.angles:
            copies[k] += other == angle
        vector = steering_vector(aperture, towards(angle, cosine))
        for p in range(len(vector)):
            steering[k, p] = vector[p]
        null = _examine(vector, angle, cosine, copies[k] > 1, subspace, aperture, widening)
        nulls.append(null)
        deepest, shallowest = min(deepest, null.depth), max(shallowest, null.depth)
        least_sharpness = min(least_sharpness, null.sharpness)

    snrs = source_snrs(subspace, steering, copies, shallowest)
    rival_depth = min(peaks.rival_depth, _ANY_DIRECTION)
    judged = Judged(
        angles=np.empty(sources),
        snr_db=np.empty(sources),
        errors=np.empty(sources),
        flags=np.zeros(sources, np.int64),
        elevations=np.empty(sources),
    )
    for k, null in enumerate(nulls):
        has_rival = rival_depth < _RIVAL * null.depth + null.by_chance + _GRID_ERROR
        # Far shallower than the best null, beside one so flat that it could hold another source.
        may_be_side_lobe = null.depth > max(_FAR_SHALLOWER * deepest, least_sharpness)
        may_be_flank = is_at_end_fire(aperture, null.angle)
        if null.is_poor:
            judged.flags[k] |= _POOR_FIT_BIT
        elif has_rival or (sources > 1 and (may_be_side_lobe or may_be_flank)):
            judged.flags[k] |= _AMBIGUOUS_BIT
        if copies[k] > 1:
            judged.flags[k] |= _UNRESOLVED_BIT
        judged.angles[k] = null.angle
        judged.snr_db[k] = 10 * math.log10(snrs[k])
        judged.errors[k] = null.error
        elevation = math.degrees(math.acos(min(peaks.cosines[k], 1.0)))
        judged.elevations[k] = math.nan if null.is_poor else elevation
    return judged


@subroutine
def _examine(
    steering: Complex,
    angle: float,
    cosine: float,
    is_shared: bool,
    subspace: Subspace,
    aperture: Aperture,
    widening: Real,
) -> _Null:
    """The null at a peak, which `is_shared` if several sources have merged in it."""
    basis, channels = subspace.basis, subspace.channels
    spare_channels = channels - len(basis)
    slope = bearing_derivative(aperture, steering, angle, cosine)
    slope_inside, slope_outside = coordinates(basis, slope), outside(basis, slope)
    fitted_angles = 1
    if cosine < 1:  # what the elevation can mimic tells nothing of the bearing
        rise = outside(basis, derivative(aperture, steering, towards(angle, 1.0)))
        mimicked = inner(rise, slope_outside).real / (squared_norm(rise) + TINY)
        add_scaled(slope_outside, complex(-mimicked), rise)
        fitted_angles = 2
    curvature = squared_norm(slope_outside) + TINY

    # One Gauss-Newton step: at a high SNR the error is finer than the search's interpolation.
    residual = outside(basis, steering)
    step = -inner(slope_outside, residual).real / curvature
    step = clipped(step, math.radians(search_step(aperture)) / 2)
    add_scaled(residual, complex(step), slope_outside)
    angle = moved(aperture, angle, step)

    depth = squared_norm(residual) / channels
    by_chance = chance_depth(subspace, steering)
    is_poor = depth > by_chance + POOR_FIT * math.sqrt(spare_channels / (channels - 1))

    from_noise = noise_scatter(subspace, steering)
    if is_poor:  # what spoils a fit, such as an echo, is not spread over the channels: all may pull
        from_faults = channels * depth / max(1 - depth, TINY)
    else:
        freedom = max(spare_channels - fitted_angles, 1)
        phase_variance = _squared_phase_errors(steering, residual) / freedom
        from_faults = widening[freedom] * max(phase_variance - 2 * from_noise, 0.0)
    variance = (from_noise + from_faults) / curvature
    if is_shared:
        # Merged sources lie about their peak: its derivative has their spread times its power.
        peak_power = capon_power(subspace, coordinates(basis, steering))
        variance = max(variance, capon_power(subspace, slope_inside) / peak_power)

    return _Null(
        angle=angle,
        error=_in_degrees(math.sqrt(variance), angle, aperture),
        depth=depth,
        by_chance=by_chance,
        sharpness=curvature / (curvature + squared_norm(slope_inside)),
        is_poor=is_poor,
    )


@subroutine
def _squared_phase_errors(steering: Complex, residual: Complex) -> float:
    """Their sum over the channels, in rad². A phase error is in quadrature with the steering."""
    total = 0.0
    for p in range(len(steering)):
        total += (steering[p].conjugate() * residual[p]).imag ** 2
    return total


@subroutine
def _in_degrees(error: float, angle: float, aperture: Aperture) -> float:
    """Half the furthest that two standard errors reach: towards end-fire that is not linear."""
    below = angle - moved(aperture, angle, -2 * error)
    above = moved(aperture, angle, 2 * error) - angle
    return min(max(below, above) / 2, _MOST_ERROR)


@subroutine
def _replace_side_lobe(peaks: Peaks, subspace: Subspace, aperture: Aperture) -> None:
    """Make the last peak a repeat of another, if that one holds two sources.

    Two sources that merge into one peak span its steering vector and that vector's derivative.
    So the last peak is a side lobe if another's derivative explains the subspace better.
    """
    last = len(peaks.angles) - 1
    others = _span_of_first(last, peaks, aperture)
    double, double_depth = 0, math.inf
    for k in range(last):
        steering = steering_vector(aperture, towards(peaks.angles[k], peaks.cosines[k]))
        slope = bearing_derivative(aperture, steering, peaks.angles[k], peaks.cosines[k])
        depth = _share_outside(subspace, outside(others, slope))
        if depth < double_depth:
            double, double_depth = k, depth

    steering = steering_vector(aperture, towards(peaks.angles[last], peaks.cosines[last]))
    added = outside(others, steering)
    is_worse = _share_outside(subspace, added) > _RIVAL * double_depth
    # A peak just beside another stands in for that derivative, and is no side lobe.
    is_apart = squared_norm(added) > _BESIDE * subspace.channels
    is_apart = is_apart or is_at_end_fire(aperture, peaks.angles[last])
    if peaks.is_repeat[last] or (is_worse and is_apart):
        peaks.angles[last] = peaks.angles[double]
        peaks.cosines[last] = peaks.cosines[double]


@subroutine
def _span_of_first(count: int, peaks: Peaks, aperture: Aperture) -> Complex:
    """A basis of so many peaks' steering vectors, by Gram-Schmidt. A repeat leaves a row of 0."""
    basis = np.zeros((count, len(aperture.working)), np.complex128)
    for k in range(count):
        steering = steering_vector(aperture, towards(peaks.angles[k], peaks.cosines[k]))
        rest = outside(basis, steering)
        if squared_norm(rest) > DEEPEST_NULL:
            add_scaled(basis[k], complex(squared_norm(rest) ** -0.5), rest)
    return basis


@subroutine
def _share_outside(subspace: Subspace, vector: Complex) -> float:
    missed = squared_norm(outside(subspace.basis, vector))
    return (missed + DEEPEST_NULL) / (squared_norm(vector) + DEEPEST_NULL)
