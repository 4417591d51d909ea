"""Each source's power, from where its steering vector lies in the signal subspace."""

import math

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels import subroutine
from .subspace import TINY, Subspace, coordinates, squared_norm

_MOST_LEAK = 10.0  # empirical: times the misfit; the share of the strong that a weak one may get
_PARALLEL = 1e-3  # empirical: steering vectors that differ by less are one to least squares


@subroutine
def source_snrs(subspace: Subspace, steering: Complex, copies: Integer, misfit: float) -> Real:
    """Each source's power at one antenna over the noise, shaped (K,).

    Least squares lends a weak source some of a strong one that fits imperfectly, and Capon's
    estimate takes from the strong one, so each is used where it is safe.

    Parameters
    ----------
    steering
        (K, P), at the sources' directions.
    copies
        (K,): how many sources share each one's direction, itself included.
    misfit
        The depth of the shallowest null.
    """
    sources = len(steering)
    snrs = np.empty(sources)
    if sources == 1:
        snrs[0] = subspace.snr[0] / subspace.channels
        return snrs

    units = np.empty((sources, sources), np.complex128)  # each one's coordinates, of length 1
    total = 0.0
    for k in range(sources):
        inside = coordinates(subspace.basis, steering[k])
        length = math.sqrt(squared_norm(inside) + TINY)
        for i in range(sources):
            units[k, i] = inside[i] / length
        total += subspace.snr[k]
    unmixing = np.linalg.pinv(units, _PARALLEL)

    for k in range(sources):
        least_squares = 0.0
        for i in range(sources):
            least_squares += abs(unmixing[i, k]) ** 2 * subspace.snr[i]
        if copies[k] > 1:  # they share what they have, and least squares has divided it twice
            power = least_squares * copies[k]
        elif least_squares > _MOST_LEAK * misfit * total:
            power = min(least_squares, total)
        else:
            power = capon_power(subspace, units[k])
        snrs[k] = power / subspace.channels
    return snrs


@subroutine
def capon_power(subspace: Subspace, inside: Complex) -> float:
    """1 / (vᴴ R⁻¹ v) for the sources' covariance R, from a vector's coordinates (K,)."""
    inverse = TINY
    for k in range(len(inside)):
        inverse += abs(inside[k]) ** 2 / subspace.snr[k]
    return 1 / inverse
