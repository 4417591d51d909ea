"""Mending the snapshots that an impulse has hit, and sparing those of a short transmission."""

import numpy as np

from ..core.numeric import Complex, Mask, Real
from .compiled import kernel

_SIDE = 24  # empirical: samples; a receiver's filters ring this long after an impulse
_SUPPORT = 8  # derived: of those; impulses on a tenth of the samples give as many once in 1000
_PEAK = 13.0  # derived: a Gaussian source passes this times its median power once in 10,000
_ALIGNED = 1.5  # derived: over 1 / P, the share along one direction that noise passes once in four
_ROUNDS = 6  # derived: of MacKay's update for the impulse's power, which settles in about four


@kernel(
    "out complex64[:, :, ::1]",
    "float32[:, ::1]",
    "float64[:]",
    "float64[:, :]",
    "complex128[:, :, :]",
)
def mend_outliers(
    windows: Complex, distances: Real, limits: Real, values: Real, vectors: Complex
) -> Mask:
    """Mend in place the snapshots whose squared Mahalanobis `distances` (W, N) pass `limits` (W,).

    One that a third of its neighbours on either side resemble, in level and direction, belongs to a
    transmitter. A neighbour that lies out too must have half of its excess in that direction, as a
    crash of static has not. Those are spared, and returned (W, N).

    If one channel alone makes a snapshot lie out, it is replaced by what the others predict.
    Otherwise the impulse is taken as white, with the likeliest power s, and the snapshot becomes
    Wiener's estimate R (R + s I)⁻¹ x. That leaves a strong source untouched: a hole in it would
    spread it over the whole band.
    """
    count, channels, length = windows.shape
    spared = np.zeros((count, length), np.bool_)
    y, errors = np.empty(channels, np.complex128), np.empty(channels, np.complex128)
    own = np.empty(channels)
    for w in range(count):
        places = np.flatnonzero(distances[w] > limits[w])
        mended = np.empty((len(places), channels), np.complex128)
        own[:] = 0
        for p in range(channels):
            for i in range(channels):
                own[p] += abs(vectors[w, p, i]) ** 2 / values[w, i]
        for k, n in enumerate(places):
            y[:], errors[:] = 0, 0
            for i in range(channels):
                for p in range(channels):
                    y[i] += vectors[w, p, i].conjugate() * windows[w, p, n]
                for p in range(channels):
                    errors[p] += vectors[w, p, i] * y[i] * (1 / values[w, i])
            distance = distances[w, n]
            for side in (-1, 1):
                support = misses = 0
                while support < _SUPPORT and misses <= _SIDE - _SUPPORT:
                    m, along = n + side * (1 + support + misses), 0j
                    if not 0 <= m < length:
                        break
                    for p in range(channels):
                        along += errors[p].conjugate() * windows[w, p, m]
                    least = max(distance / _PEAK, distances[w, m] * _ALIGNED / channels)
                    least = max(least, (distances[w, m] - limits[w]) / 2)
                    supports = along.real**2 + along.imag**2 > least * distance
                    support, misses = support + supports, misses + (not supports)
                if support == _SUPPORT:
                    spared[w, n] = True
                    break
            if spared[w, n]:
                continue
            worst, surprise, impulse = 0, 0.0, 0.0
            for p in range(channels):
                mended[k, p] = windows[w, p, n]
                impulse += (y[p].real ** 2 + y[p].imag ** 2) / values[w, p] * values[w, -1]
                if (errors[p].real ** 2 + errors[p].imag ** 2) / own[p] > surprise:
                    worst, surprise = p, (errors[p].real ** 2 + errors[p].imag ** 2) / own[p]
            if distance - surprise < limits[w]:
                mended[k, worst] -= errors[worst] * (1 / own[worst])
                continue
            for _ in range(_ROUNDS):
                above = below = 0.0
                for i in range(channels):
                    above += (y[i].real ** 2 + y[i].imag ** 2) / (values[w, i] + impulse) ** 2
                    below += 1 / (values[w, i] + impulse)
                impulse *= above / below
            for p in range(channels):
                mended[k, p] = 0
                for i in range(channels):
                    mended[k, p] += vectors[w, p, i] * y[i] * (1 / (1 + impulse / values[w, i]))
        for k, n in enumerate(places):
            for p in range(channels * (not spared[w, n])):
                windows[w, p, n] = mended[k, p]
    return spared
