"""Telling apart the signatures of transmitters that share a channel, with no geometry.

Whitening the signal subspace leaves them unknown up to a unitary matrix, which is found one pair
at a time (P. Comon, "Independent component analysis, a new concept?", 1994). Each cell of a pair
is a Stokes vector. Two independent sources have a random phase between them, so their vectors are
symmetric about one axis, whose poles are the sources. Steady Gaussian signals of one spectrum are
symmetric about every axis, and keep the signatures that were expected.
"""

from itertools import combinations

import numpy as np

from ..core.numeric import Complex, Real, adjoint, from_db, power

_IN_SUBSPACE = 0.93  # empirical: share of an expected signature's power
_WELL_INSIDE = 0.97  # empirical: the same, to stand in for a measured signature
_SAME_SOURCE = 0.8  # empirical: the squared cosine of two signatures of one source
_DEPTH = from_db(-25)  # empirical: under this, an array's own errors fill the second dimension
_MOST_GROWTH = 2.0  # empirical: of a weak signal's power, when its signature is replaced
_FAR_WEAKER = from_db(-12)  # empirical: than the strongest signal in the subspace
_SIGNATURE_ERROR = 0.003  # empirical: share of its power that may lie in the wrong dimension
_DISTINCT = 0.5  # empirical: half-way; independent sources are orthogonal once whitened
_SWEEPS = 5  # speed: over all pairs
_SETTLED = 1 - 1e-4  # speed: the cosine of a rotation too small to make
_SPECTRA = 2.0  # empirical: the weight that gives both kinds of evidence a like scatter
_CHANCE = 60.0  # empirical: over the snapshots, the most evidence that Gaussian signals give


def expected_rotation(values: Real, vectors: Complex, expected: Complex) -> tuple[Complex, int]:
    """A unitary matrix that starts with those of `expected` (P, n) that fit, and their number.

    The signal subspace has the eigenvalues `values` (K,), less the noise, and `vectors` (P, K).
    """
    chosen: list[Complex] = []
    for unit in _whitened(values, adjoint(vectors) @ expected, _IN_SUBSPACE)[1].T:
        if (
            len(chosen) < len(values)
            and sum(abs(np.vdot(c, unit)) ** 2 for c in chosen) < _DISTINCT
        ):
            chosen.append(unit)
    if not chosen:
        return np.eye(len(values), dtype=complex), 0
    left, _, right = np.linalg.svd(np.transpose(chosen))
    return np.hstack([left[:, : len(chosen)] @ right, left[:, len(chosen) :]]), len(chosen)


def mixing_matrix(values: Real, vectors: Complex, rotation: Complex, expected: Complex) -> Complex:
    """Each separated signal's signature times its amplitude, shaped (P, K).

    A unitary rotation makes the signals exactly uncorrelated. Their chance correlation then puts
    a share of a strong signature into a far weaker one, which is better taken from `expected`.
    """
    mixing = np.sqrt(values)[:, None] * rotation
    powers = power(mixing).sum(axis=0)
    for k in np.flatnonzero(powers < _FAR_WEAKER * powers.max()):
        inside, units = _whitened(values, adjoint(vectors) @ expected, _WELL_INSIDE)
        for match in inside.T[power(rotation[:, k].conj() @ units) > _SAME_SOURCE]:
            column = match / np.vdot(rotation[:, k], match / np.sqrt(values))
            if power(column).sum() < _MOST_GROWTH * powers[k]:  # else it is the strong one's
                mixing[:, k] = column
                break
    return vectors @ _unless_correlated(values, mixing, adjoint(vectors) @ expected)


def _unless_correlated(values: Real, mixing: Complex, inside: Complex) -> Complex:
    """`mixing` (K, K), or else two expected signatures (K, n) of which it misses one.

    Carriers a few hertz apart are correlated over a block, so no rotation separates them.
    """
    pair = inside[:, power(inside).sum(axis=0) > _WELL_INSIDE][:, :2]
    if pair.shape != mixing.shape or len(values) != 2 or values[1] < _DEPTH * values[0]:
        return mixing
    found = power(adjoint(pair) @ (mixing / np.linalg.norm(mixing, axis=0))).max(axis=1)
    if found.min() > _SAME_SOURCE or abs(pair[:, 0].conj() @ pair[:, 1]) ** 2 > _SAME_SOURCE:
        return mixing
    return pair * np.sqrt(power(np.linalg.inv(pair)) @ values)


def _whitened(values: Real, inside: Complex, least: float) -> tuple[Complex, Complex]:
    """Those of (K, n) with more than `least` power: as they are, and whitened to unit vectors."""
    inside = inside[:, power(inside).sum(axis=0) > least]
    # Whitening would magnify a strong signature's small error in a weak dimension.
    kept = 1 - _SIGNATURE_ERROR / np.maximum(power(inside), _SIGNATURE_ERROR)
    directions = inside * kept / np.sqrt(values)[:, None]
    return inside, directions / np.linalg.norm(directions, axis=0)


def independent_rotation(signals: Complex, start: Complex, known: int, snapshots: float) -> Complex:
    """The rotation, from `start`, that makes (K, frames, bins) whitened signals independent.

    The first `known` columns are not mixed with each other.
    """
    rotation = start.copy()
    rotated = np.tensordot(adjoint(start).astype(signals.dtype), signals, 1)
    pairs = [[i, j] for i, j in combinations(range(len(start)), 2) if j >= known]
    for _ in range(1 if len(pairs) == 1 else _SWEEPS):
        turned = False
        for pair in pairs:
            if (turn := _givens(rotated[pair[0]], rotated[pair[1]], snapshots)) is not None:
                rotation[:, pair] = rotation[:, pair] @ turn
                rotated[pair] = np.tensordot(adjoint(turn).astype(signals.dtype), rotated[pair], 1)
                turned = True
        if not turned:
            break
    return rotation


def stokes(first: Complex, second: Complex) -> Real:
    """The Stokes parameters S1, S2 and S3 of each cell of two signals, along a new first axis."""
    cross = 2 * first * second.conj()
    return np.array([power(first) - power(second), cross.real, -cross.imag])


def _givens(first: Complex, second: Complex, snapshots: float) -> Complex | None:
    """The 2 × 2 rotation onto the axis of symmetry, if that stands out by more than chance."""
    cells = stokes(first, second)
    flat, by_bin = cells.reshape(3, -1), cells.mean(axis=1)
    mean = by_bin.mean(axis=1, keepdims=True)
    # Less what Gaussian noise adds, this has two equal eigenvalues and the axis's own.
    values, vectors = np.linalg.eigh(flat @ flat.T / flat.shape[1] - 2 * mean @ mean.T)
    # Sources of different spectra also pull each bin's mean along the axis.
    spread = _SPECTRA * (by_bin - mean) @ (by_bin - mean).T / by_bin.shape[1]
    evidence, axes = np.linalg.eigh((vectors * (values - values[1]) ** 2) @ vectors.T + spread)
    x, y, z = axes[:, -1].astype(float) * (1 if axes[0, -1] >= 0 else -1)
    if evidence[-1] < _CHANCE * values.mean() ** 2 / snapshots or x > _SETTLED:
        return None
    cosine = np.sqrt((1 + x) / 2)
    sine = (y + 1j * z) / (2 * cosine)
    return np.array([[cosine, -np.conj(sine)], [sine, cosine]])
