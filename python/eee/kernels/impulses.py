"""Mending the snapshots that an impulse has hit, and sparing those of a short transmission."""

import numpy as np

from ..core.numeric import Complex, Mask, Real
from .compiled import light_subroutine, subroutine

_SIDE = 24  # empirical: samples; a receiver's filters ring this long after an impulse
_SUPPORT = 8  # derived: of those; impulses on a tenth of the samples give as many once in 1000
_PEAK = 13.0  # derived: a Gaussian source passes this times its median power once in 10,000
_ALIGNED = 1.5  # derived: over 1 / P, the share along one direction that noise passes once in four
_ROUNDS = 6  # derived: of MacKay's update for the impulse's power, which settles in about four


@subroutine
def mend_outliers(
    window: Complex, distances: Real, limit: float, values: Real, vectors: Complex
) -> Mask:
    """Mend in place the snapshots whose squared Mahalanobis `distances` (N,) pass the `limit`.

    `values` and `vectors` are the eigenpairs of the covariance R of the window (P, N), without
    its impulses. A snapshot that belongs to a transmitter is spared; those are returned (N,).

    If one channel alone makes a snapshot lie out, it is replaced by what the others predict.
    Otherwise the impulse is taken as white, with the likeliest power s, and the snapshot becomes
    Wiener's estimate R (R + s I)⁻¹ x. That leaves a strong source untouched: a hole in it would
    spread it over the whole band.
    """
    channels, length = window.shape
    inverse = np.zeros((channels, channels), np.complex128)
    for p, q, k in np.ndindex(channels, channels, channels):
        inverse[p, q] += vectors[p, k] * vectors[q, k].conjugate() * (1 / values[k])

    spared = np.zeros(length, np.bool_)
    places = np.flatnonzero(distances > limit)
    mended = np.empty((len(places), channels), np.complex128)  # the neighbours are judged as given
    errors, work = np.empty(channels, np.complex128), np.empty(channels, np.complex128)
    for k, n in enumerate(places):
        for p in range(channels):
            mended[k, p], error = window[p, n], 0j
            for q in range(channels):
                error += inverse[p, q] * window[q, n]
            errors[p] = error  # R⁻¹ x: over (R⁻¹)_pp, it is what the others do not predict
        spared[n] = _is_a_transmitters(window, distances, limit, n, errors)
        if spared[n]:
            continue
        worst, surprise = 0, 0.0
        for p in range(channels):
            if _power(errors[p]) > surprise * inverse[p, p].real:
                worst, surprise = p, _power(errors[p]) / inverse[p, p].real
        if distances[n] - surprise < limit:
            mended[k, worst] -= errors[worst] * (1 / inverse[worst, worst].real)
        else:
            _wiener_filter(mended[k], values, vectors, work)
    for k, n in enumerate(places):
        for p in range(channels):
            window[p, n] = mended[k, p]
    return spared


@light_subroutine
def _is_a_transmitters(
    window: Complex, distances: Real, limit: float, n: int, errors: Complex
) -> bool:
    """Whether a third of the neighbours on one side resemble snapshot n, in level and direction.

    A neighbour that lies out too must have half of its excess in that direction, as a crash of
    static has not.
    """
    channels, length = window.shape
    for side in (-1, 1):
        support = misses = 0
        while misses <= _SIDE - _SUPPORT:
            m = n + side * (1 + support + misses)
            if not 0 <= m < length:
                break
            least = max(distances[n] / _PEAK, distances[m] * _ALIGNED / channels)
            least = max(least, (distances[m] - limit) / 2)
            along = 0j
            if distances[m] > least:  # or no direction can have so much
                for p in range(channels):
                    along += errors[p].conjugate() * window[p, m]
            supports = _power(along) > least * distances[n]
            support, misses = support + supports, misses + (not supports)
            if support == _SUPPORT:
                return True
    return False


@light_subroutine
def _wiener_filter(snapshot: Complex, values: Real, vectors: Complex, along: Complex) -> None:
    """x becomes R (R + s I)⁻¹ x. `along` (P,) is room for its part along each eigenvector."""
    channels = len(snapshot)
    impulse = 0.0  # s
    for k in range(channels):
        along[k] = 0
        for p in range(channels):
            along[k] += vectors[p, k].conjugate() * snapshot[p]
        impulse += _power(along[k]) / values[k] * values[-1]
    for _ in range(_ROUNDS):
        above = below = 0.0
        for k in range(channels):
            per_power = 1 / (values[k] + impulse)
            above += _power(along[k]) * per_power * per_power
            below += per_power
        impulse *= above / below
    for k in range(channels):
        along[k] *= values[k] / (values[k] + impulse)
    for p in range(channels):
        snapshot[p] = 0
        for k in range(channels):
            snapshot[p] += vectors[p, k] * along[k]


@light_subroutine
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2
