"""How far to trust each of MUSIC's peaks: its SNR, its error and its flags.

The error that noise causes is that of P. Stoica and A. Nehorai, "MUSIC, maximum likelihood, and
Cramer-Rao bound", IEEE Trans. ASSP 37 (5), 1989. The error that the array's own faults cause is
judged from the part of them that no bearing explains.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.numeric import Complex, Integer, Mask, Real, adjoint, power, to_db
from .manifold import Manifold
from .music import DEEPEST_NULL, Peaks
from .result import BEARING_BIT

# The null depth beyond which one source does not fit. An array with 3° of phase error, gains
# within 1.5 dB and 10% coupling between neighbours typically leaves 0.03.
POOR_FIT = 0.12
_CHANCE = 4.0  # noise alone seldom leaves a null so many times shallower than it does on average
_RIVAL = 2.0  # a null this many times as shallow as a source's could as well be the source
_ANY_DIRECTION = 0.5  # so shallow a null is no better than a direction picked at random
_FAR_SHALLOWER = 10.0
_GRID_ERROR = 1e-4  # of a null's depth, as the search interpolates it
_MOST_LEAK = 10.0  # times the misfit: the share of strong sources that a weak one may be given
_BESIDE = 0.05  # the share of its power in which a neighbour's steering vector differs
_TINY = 1e-30


class Subspace(NamedTuple):
    """The K sources of each of W windows, on the P channels that work."""

    basis: Complex  # (W, P, K), orthonormal
    snr: Real  # (W, K): the signals' eigenvalues over the noise power
    snapshots: Real  # (W,), independent ones
    channels: Mask  # which of the array's antennas these are


class Judged(NamedTuple):
    """Each is shaped (W, K)."""

    angles: Real
    snr_db: Real
    errors: Real
    flags: Integer  # sums of BEARING_BIT
    elevations: Real


def judge(peaks: Peaks, subspace: Subspace, manifold: Manifold) -> Judged:
    """The peaks, placed exactly, with a side lobe replaced by the repeat that it stands for."""
    basis = subspace.basis
    channels, sources = basis.shape[1:]
    angles, cosines = peaks.angles, peaks.cosines
    if sources > 1:
        kept = _without_side_lobe(peaks, subspace, manifold)
        angles, cosines = (np.take_along_axis(each, kept, 1) for each in (angles, cosines))
    copies = (angles[:, :, None] == angles[:, None, :]).sum(axis=2)

    whole, slopes = manifold.steering(angles, cosines)
    steering, slopes = whole[:, subspace.channels], slopes[:, subspace.channels]
    inside, slopes_inside = adjoint(basis) @ steering, adjoint(basis) @ slopes
    residual, slopes = steering - basis @ inside, slopes - basis @ slopes_inside
    if (is_up := cosines < 1).any():  # what the elevation can mimic tells nothing of the bearing
        rise = _outside(basis, manifold.rise(angles, whole)[:, subspace.channels])
        shared = (rise.conj() * slopes).real.sum(axis=1) / (power(rise).sum(axis=1) + _TINY)
        slopes = slopes - rise * (is_up * shared)[:, None]
    curvature = power(slopes).sum(axis=1) + _TINY
    # One Gauss-Newton step: at a high SNR the error is finer than the search's interpolation.
    reach = np.radians(manifold.search_step) / 2
    steps = np.clip(-(slopes.conj() * residual).real.sum(axis=1) / curvature, -reach, reach)
    residual += slopes * steps[:, None]
    angles = manifold.moved(angles, steps)

    scatter, by_chance = chance_depth(inside, subspace)
    depth = power(residual).sum(axis=1) / channels
    poor = depth > by_chance + POOR_FIT * np.sqrt((channels - sources) / (channels - 1))

    # What spoils a fit, such as an echo, is not spread over the channels: all of it may pull.
    whole_misfit = channels * depth / np.maximum(1 - depth, _TINY)
    faults = np.where(poor, whole_misfit, _phase_variance(steering, residual, scatter, is_up))
    variance = (scatter + faults) / curvature
    if (copies > 1).any():
        # Merged sources lie about their peak: its derivative has their spread times its power.
        spread = _capon(slopes_inside, subspace.snr) / _capon(inside, subspace.snr)
        variance = np.where(copies > 1, np.maximum(variance, spread), variance)
    errors = _in_degrees(np.sqrt(variance), angles, manifold)

    rival_depth = np.minimum(peaks.rival_depth, _ANY_DIRECTION)
    ambiguous = rival_depth[:, None] < _RIVAL * depth + by_chance + _GRID_ERROR
    if sources > 1:
        flatness = curvature / (curvature + power(slopes_inside).sum(axis=1))
        ambiguous |= _may_be_side_lobe(depth, flatness) | manifold.is_at_end(angles)
    flags = (
        BEARING_BIT["poor_fit"] * poor
        | BEARING_BIT["unresolved"] * (copies > 1)
        | BEARING_BIT["ambiguous"] * (ambiguous & ~poor)
    )
    snr = _snr(inside, subspace.snr, depth, copies) / channels
    return Judged(angles, to_db(snr), errors, flags, np.degrees(np.arccos(np.minimum(cosines, 1))))


def chance_depth(inside: Complex, subspace: Subspace) -> tuple[Real, Real]:
    """What noise does at steering vectors with these coordinates (W, K, K) in the subspace.

    Returns the variance of each real component of their residuals, and the depth of null
    that it seldom passes.
    """
    channels, sources = subspace.basis.shape[1:]
    weights = (1 + subspace.snr) / subspace.snr**2 / (2 * subspace.snapshots[:, None])
    scatter = (power(inside) * weights[:, :, None]).sum(axis=1)
    return scatter, _CHANCE * 2 * scatter * (channels - sources) / channels


def _outside(basis: Complex, vectors: Complex) -> Complex:
    return vectors - basis @ (adjoint(basis) @ vectors)


def _without_side_lobe(peaks: Peaks, subspace: Subspace, manifold: Manifold) -> Integer:
    """Two sources that merge into one peak span its steering vector and that vector's derivative.

    So the worst peak is a side lobe if another peak's derivative explains the subspace better.
    Returns the peak that stands for each source, shaped (W, K).
    """
    angles = peaks.angles
    vectors = manifold.steering(angles, peaks.cosines)
    steering, slopes = (each[:, subspace.channels] for each in vectors)
    others = np.linalg.svd(steering[:, :, :-1], full_matrices=False)[0]
    rivals = _outside(others, np.concatenate([slopes[:, :, :-1], steering[:, :, -1:]], axis=2))
    missed = power(_outside(subspace.basis, rivals)).sum(axis=1) + DEEPEST_NULL
    depths = missed / (power(rivals).sum(axis=1) + DEEPEST_NULL)
    double = depths[:, :-1].argmin(axis=1)
    is_worse = depths[:, -1] > _RIVAL * depths[:, :-1].min(axis=1)
    # A peak just beside another stands in for that derivative, and is no side lobe.
    is_apart = power(rivals[:, :, -1]).sum(axis=1) > _BESIDE * steering.shape[1]
    is_apart |= manifold.is_at_end(angles[:, -1])
    rows = np.flatnonzero(is_worse & is_apart | peaks.is_repeat[:, -1])
    kept = np.tile(np.arange(angles.shape[1]), (len(angles), 1))
    kept[rows, -1] = double[rows]
    return kept


def _may_be_side_lobe(depth: Real, flatness: Real) -> Mask:
    """Far shallower than the best null, beside a null so flat that it could hold another source."""
    least_depth, least_flatness = (each.min(axis=1, keepdims=True) for each in (depth, flatness))
    return depth > np.maximum(_FAR_SHALLOWER * least_depth, least_flatness)


def _phase_variance(steering: Complex, residual: Complex, scatter: Real, is_up: Mask) -> Real:
    """The variance of the channels' phase errors, in rad², that noise does not account for.

    It is seen in only a few degrees of freedom, so it is widened as Student's t is.
    """
    channels, sources = steering.shape[1:]
    freedom = np.maximum(channels - sources - 1 - is_up, 1)
    seen = ((steering.conj() * residual).imag ** 2).sum(axis=1) / freedom
    widening = (special.stdtrit(np.maximum(freedom, 2), 0.975) / 2) ** 2
    return widening * np.maximum(seen - 2 * scatter, 0)


def _in_degrees(errors: Real, angles: Real, manifold: Manifold) -> Real:
    """Half the furthest that two standard errors reach: towards end-fire that is not linear."""
    reach = [np.abs(manifold.moved(angles, sign * 2 * errors) - angles) for sign in (-1, 1)]
    return np.minimum(np.maximum(*reach) / 2, 90.0)


def _snr(inside: Complex, eigenvalues: Real, depth: Real, copies: Integer) -> Real:
    """Each source's power over all channels, from its steering vector in the subspace (W, K, K).

    Least squares lends a weak source some of a strong one that fits imperfectly, and Capon's
    estimate takes from the strong one, so each is used where it is safe.
    """
    units = inside / np.sqrt(power(inside).sum(axis=1, keepdims=True) + _TINY)
    if units.shape[1] == 1:
        return eigenvalues
    capon = _capon(units, eigenvalues)
    fitted = (power(np.linalg.pinv(units, 1e-3)) * eigenvalues[:, None, :]).sum(axis=2)
    total = eigenvalues.sum(axis=1, keepdims=True)
    is_strong = fitted > _MOST_LEAK * depth.max(axis=1, keepdims=True) * total
    # Repeats share what they have between them, and least squares has divided it twice.
    return np.where(
        copies > 1, fitted * copies, np.where(is_strong, np.minimum(fitted, total), capon)
    )


def _capon(inside: Complex, eigenvalues: Real) -> Real:
    """The power along each of K vectors, from their coordinates in the subspace (W, K, K)."""
    return 1 / ((power(inside) / eigenvalues[:, :, None]).sum(axis=1) + _TINY)
