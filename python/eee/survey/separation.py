"""Telling apart the signatures of transmitters that share a channel, with no geometry.

Whitening the signal subspace leaves them unknown up to a unitary matrix. That is chosen to
diagonalise, jointly, matrices that are diagonal for independent sources: the fourth-order
cumulants, and the covariances of single bins and of stretches of time (J.-F. Cardoso and
A. Souloumiac, "Blind beamforming for non-Gaussian signals", 1993). Steady Gaussian signals of one
spectrum give no such evidence, and keep the signatures that were expected.
"""

from itertools import combinations

import numpy as np

from ..core.numeric import Complex, Real, adjoint, power

_IN_SUBSPACE = 0.93  # share of an expected signature's power
_SIGNATURE_ERROR = 0.003  # share of its power that may lie in the wrong dimension
_DISTINCT = 0.5  # independent sources are orthogonal once whitened
_STRETCHES = 8
_SWEEPS = 4
_CHANCE = 60.0  # over the snapshots: the most that a rotation gains on Gaussian signals


def expected_rotation(values: Real, vectors: Complex, expected: Complex) -> tuple[Complex, int]:
    """A unitary matrix that starts with those of `expected` (P, n) that fit, and their number."""
    inside = adjoint(vectors) @ expected
    shares = power(inside)
    # Whitening would magnify a strong signature's small error in a weak dimension.
    directions = (
        inside
        * (1 - _SIGNATURE_ERROR / np.maximum(shares, _SIGNATURE_ERROR))
        / np.sqrt(values)[:, None]
    )
    chosen: list[Complex] = []
    for direction in directions.T[shares.sum(axis=0) > _IN_SUBSPACE]:
        unit = direction / np.linalg.norm(direction)
        if (
            len(chosen) < len(values)
            and sum(abs(np.vdot(c, unit)) ** 2 for c in chosen) < _DISTINCT
        ):
            chosen.append(unit)
    if not chosen:
        return np.eye(len(values), dtype=complex), 0
    left, _, right = np.linalg.svd(np.transpose(chosen))
    return np.hstack([left[:, : len(chosen)] @ right, left[:, len(chosen) :]]), len(chosen)


def independent_rotation(
    signals: Complex, noise: Real, start: Complex, known: int, snapshots: float
) -> Complex:
    """The rotation, from `start`, that makes (K, frames, bins) whitened signals independent.

    `noise` (K,) is the power of the noise in each. The first `known` columns are not mixed.
    """
    matrices = adjoint(start) @ _evidence(signals, noise) @ start
    rotation = start.copy()
    pairs = [[i, j] for i, j in combinations(range(len(start)), 2) if j >= known]
    least = _CHANCE / snapshots * (1 + noise.max()) ** 4
    for _ in range(1 if len(start) == 2 else _SWEEPS):
        turned = False
        for pair in pairs:
            if (turn := _givens(matrices[:, pair][:, :, pair], least)) is not None:
                rotation[:, pair] = rotation[:, pair] @ turn
                matrices[:, :, pair] = matrices[:, :, pair] @ turn
                matrices[:, pair] = adjoint(turn) @ matrices[:, pair]
                turned = True
        if not turned:
            break
    return rotation


def _evidence(signals: Complex, noise: Real) -> Complex:
    size, frames, bins = signals.shape
    products = signals[:, None] * signals.conj()
    flat = products.reshape(size**2, -1)
    covariance = flat.mean(axis=1).reshape(size, size)
    moments = (flat @ flat.T / flat.shape[1]).reshape((size,) * 4)
    cumulants = moments - np.multiply.outer(covariance, covariance)
    cumulants -= np.einsum("il,kj->ijkl", covariance, covariance)
    edges = np.unique(np.arange(_STRETCHES) * frames // _STRETCHES)
    in_time = np.add.reduceat(products.sum(axis=3), edges, axis=2) / (frames * bins / len(edges))
    parts = [products.mean(axis=2), in_time]
    varying = [(p.transpose(2, 0, 1) - covariance) * np.sqrt(2 / p.shape[2]) for p in parts]
    return np.concatenate([cumulants.reshape(-1, size, size), *varying]).astype(complex)


def _givens(pairs: Complex, least: float) -> Complex | None:
    """The 2 × 2 rotation that best diagonalises these matrices, if it gains more than chance."""
    upper, lower = pairs[:, 0, 1], pairs[:, 1, 0]
    terms = np.array([pairs[:, 0, 0] - pairs[:, 1, 1], upper + lower, 1j * (lower - upper)])
    gram = (terms @ adjoint(terms)).real
    values, vectors = np.linalg.eigh(gram)
    x, y, z = vectors[:, -1] * (1 if vectors[0, -1] >= 0 else -1)
    if values[-1] < least or x > 1 - 1e-4:
        return None
    cosine = np.sqrt((1 + x) / 2)
    sine = (y - 1j * z) / (2 * cosine)
    return np.array([[cosine, -np.conj(sine)], [sine, cosine]])
