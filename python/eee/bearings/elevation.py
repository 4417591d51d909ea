"""Sources above the horizon, which a flat array that is no line can place.

From elevation e, the phase at the antenna p is 2π cos(e) p·(sin θ, cos θ): the array seems smaller
by cos e. MUSIC is searched over both angles only where the horizon leaves a misfit that this could
explain. The second angle would also take up some of the array's own faults, so an elevation must
remove most of the misfit.
"""

import numpy as np

from ..core.numeric import Complex, Real, adjoint
from .manifold import COSINES, SEARCH_POINTS, Manifold
from .music import DEEPEST_NULL, Peaks, find_peaks, null_spectrum
from .quality import POOR_FIT, Subspace, chance_depth

_SPARE_CHANNELS = 3  # derived: beyond the sources; two for the angles, and one to judge them by
_BETTER = 4.0  # empirical: times deeper than on the horizon
_FITS = POOR_FIT / 2  # empirical: twice what an ordinary array's faults leave
_STEPS = 4


def can_fit(subspace: Subspace, manifold: Manifold) -> bool:
    channels, sources = subspace.basis.shape[1:]
    return not manifold.is_line and channels - sources >= _SPARE_CHANNELS


def lifted(peaks: Peaks, nulls: Real, subspace: Subspace, manifold: Manifold) -> tuple[Peaks, Real]:
    """The horizon's peaks and null spectra (W, G), each replaced where an elevation fits better."""
    horizon = _towards(peaks.angles)
    depth, stepped, chance = _fit(horizon, subspace, manifold)
    promising = _fit(stepped, subspace, manifold)[0] < depth / 2
    rows = np.flatnonzero(((depth > chance) & (promising | (depth > _FITS))).any(axis=1))
    if not len(rows):
        return peaks, nulls

    part = subspace._replace(
        basis=subspace.basis[rows], snr=subspace.snr[rows], snapshots=subspace.snapshots[rows]
    )
    found, profile = _searched(part, manifold)
    flat = _fit(_towards(found.angles), part, manifold)[0]
    own, _, chance = _fit(found.cosines * _towards(found.angles), part, manifold)
    is_up = flat > _BETTER * own + chance
    better = is_up.any(axis=1) & (own < _FITS + chance).all(axis=1) & ~found.is_repeat.any(axis=1)
    better &= own.max(axis=1) < depth[rows].max(axis=1)
    found = found._replace(cosines=np.where(is_up, found.cosines, 1.0))
    peaks, nulls = Peaks(*map(np.copy, peaks)), nulls.copy()
    for whole, new in zip((*peaks, nulls), (*found, profile), strict=True):
        whole[rows[better]] = new[better]
    return peaks, nulls


def _searched(subspace: Subspace, manifold: Manifold) -> tuple[Peaks, Real]:
    """The peaks over both angles, and the null spectrum at each bearing's best elevation."""
    grids = manifold.raised_steering[:, subspace.channels]
    nulls = np.stack([null_spectrum(subspace.basis, grid) for grid in grids], axis=2)
    # The vertex of a parabola through the best elevation, or the grid's steps would be peaks.
    middle = np.clip(nulls.argmin(axis=2), 1, len(COSINES) - 2)[:, :, None]
    below, at, above = (np.take_along_axis(nulls, middle + i, 2)[:, :, 0] for i in (-1, 0, 1))
    slope, bend = (above - below) / 2, np.maximum(below + above - 2 * at, DEEPEST_NULL)
    shift = np.clip(-slope / bend, -1, 1)
    coarse = np.maximum(at + slope * shift + bend * shift**2 / 2, DEEPEST_NULL)
    peaks = find_peaks(coarse, subspace.basis.shape[2], manifold)

    points = coarse.shape[1]
    nearest = np.round(peaks.angles * points / 360).astype(int) % points
    place = np.take_along_axis(middle[:, :, 0] + shift, nearest, 1)
    directions = np.interp(place, range(len(COSINES)), COSINES) * _towards(peaks.angles)
    for _ in range(_STEPS):
        directions = _fit(directions, subspace, manifold)[1]
    angles = np.degrees(np.arctan2(directions.real, directions.imag))
    profile = np.repeat(coarse, SEARCH_POINTS // points, axis=1)
    return peaks._replace(angles=angles, cosines=np.abs(directions)), profile


def _towards(angles: Real) -> Complex:
    """Directions on the horizon, as x + jy."""
    return 1j * np.exp(-1j * np.radians(angles))


def _fit(directions: Complex, subspace: Subspace, manifold: Manifold) -> tuple[Real, Complex, Real]:
    """At (W, K) directions x + jy: each null's depth, a Gauss-Newton step, and its chance depth."""
    basis, channels = subspace.basis, subspace.basis.shape[1]
    x, y = 2 * np.pi * manifold.positions[subspace.channels].T[:, :, None]
    steering = np.exp(1j * (x * directions.real[:, None] + y * directions.imag[:, None]))
    vectors = np.stack([steering, 1j * x * steering, 1j * y * steering])
    inside = adjoint(basis) @ vectors
    outside = vectors - basis @ inside
    products = np.einsum("awpk,bwpk->wkab", outside.conj(), outside).real
    curvature = products[:, :, 1:, 1:] + 1e-9 * np.eye(2)
    step = np.linalg.solve(curvature, products[:, :, 1:, :1])[..., 0] @ np.array([1, 1j])
    stepped = directions - step
    stepped /= np.maximum(np.abs(stepped), 1)
    return products[:, :, 0, 0] / channels, stepped, chance_depth(inside[0], subspace)[1]
