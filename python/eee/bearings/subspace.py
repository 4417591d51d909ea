"""The signal subspace of one window, and projections on it.

Vectors have one element for each of the array's P antennas, and are 0 on a channel that was left
out. A set of vectors is held as rows.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real
from ..kernels import subroutine

TINY = 1e-30  # derived: keeps a divisor above 0, and is far below any real one
LEAST_SNR = 1e-6  # empirical: of a source that is only held, and has left the samples
_CHANCE_FACTOR = 4.0  # empirical: noise seldom leaves a null so many times its mean depth


class Subspace(NamedTuple):
    """What the K sources span."""

    basis: Complex  # (K, P), orthonormal: the signal eigenvectors
    snr: Real  # (K,): the signals' eigenvalues over the noise power
    snapshots: float  # independent ones
    channels: int  # how many of the P work


@subroutine
def orthonormal_basis(signals: Complex) -> tuple[Complex, Real]:
    """The eigenvectors (K, P) and eigenvalues (K,) of the sum of s sᴴ over the rows s."""
    _, amplitudes, basis = np.linalg.svd(signals, False)
    return np.ascontiguousarray(basis), amplitudes * amplitudes


@subroutine
def inner(first: Complex, second: Complex) -> complex:
    """firstᴴ second."""
    total = 0j
    for i in range(len(first)):
        total += first[i].conjugate() * second[i]
    return total


@subroutine
def squared_norm(vector: Complex) -> float:
    return inner(vector, vector).real


@subroutine
def add_scaled(vector: Complex, factor: complex, other: Complex) -> None:
    """vector += factor × other."""
    for i in range(len(vector)):
        vector[i] += factor * other[i]


@subroutine
def coordinates(basis: Complex, vector: Complex) -> Complex:
    """Uᴴ v, shaped (K,)."""
    found = np.empty(len(basis), np.complex128)
    for k in range(len(basis)):
        found[k] = inner(basis[k], vector)
    return found


@subroutine
def outside(basis: Complex, vector: Complex) -> Complex:
    """The part of a vector that is orthogonal to the basis: v - U Uᴴ v."""
    rest = vector.copy()
    for k in range(len(basis)):
        add_scaled(rest, -inner(basis[k], vector), basis[k])
    return rest


@subroutine
def noise_scatter(subspace: Subspace, steering: Complex) -> float:
    """The variance that noise gives each real component of a true steering vector's residual.

    With signal eigenvalues λ over the noise and N snapshots it is Σ |uᴴa|² (1 + λ) / (2 N λ²).
    P. Stoica and A. Nehorai, "MUSIC, maximum likelihood, and Cramer-Rao bound", IEEE Trans. ASSP
    37 (5), 1989.
    """
    total = 0.0
    for k in range(len(subspace.basis)):
        snr = subspace.snr[k]
        total += abs(inner(subspace.basis[k], steering)) ** 2 * (1 + snr) / snr**2
    return total / (2 * subspace.snapshots)


@subroutine
def chance_depth(subspace: Subspace, steering: Complex) -> float:
    """The depth of null that noise alone seldom passes, at a true steering vector."""
    real_components = 2 * (subspace.channels - len(subspace.basis))
    mean_depth = noise_scatter(subspace, steering) * real_components / subspace.channels
    return _CHANCE_FACTOR * mean_depth
