"""Telling apart wide sources that share no frequency, by when they reach each sensor.

With no echoes, a source's signature at frequency f is exp(-2πj f τ_p), for its delays τ. Bands and
lines are one source if one set of delays gives all their signatures. No geometry is needed.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real, power

_ALIKE = 0.95  # empirical: the squared cosine between a signature and the delays' own
_NEAR = 0.85  # empirical: signatures this like an earlier source's are no other source
_EXPLAINED = 0.9  # empirical: of the signatures; if the delays fit fewer, there are echoes
_MOST_SIGNATURES = 64  # speed: spread over the strong and the weak
_MOST_PERIODS = 256  # speed: of the highest frequency, either way
_STEPS = 48  # derived: in a period; the phase is then right to 0.07 radians
_CHANCE_FIT = 0.15  # derived: the share of all phases that lie within `_ALIKE` of a given one


def group_by_delays(signatures: Complex, frequencies: Real, longest: float) -> Integer:
    """The source (T,) of each unit signature (T, P), numbered from 0. The strongest comes first.

    `frequencies` (T,) are in cycles a sample, and no delay is over `longest` samples. If delays
    alone do not explain the signatures, nothing tells them apart, and all are source 0.
    """
    count, channels = signatures.shape
    groups = np.zeros(count, int)
    if count < 2:
        return groups
    # Any phases are some delay's. So look only so far that a fit to all is still no accident.
    periods = _CHANCE_FIT ** -min(count - 1, _STEPS) / 4
    within_chance = max(periods / frequencies.max(), 0.5 / frequencies.min())
    longest = min(longest, within_chance, _MOST_PERIODS / frequencies.max())

    left = np.arange(0, count, -(-count // _MOST_SIGNATURES))
    may_be_left = (1 - _EXPLAINED) * len(left)
    sources = 0
    to_earlier: Real = np.zeros(count)  # each signature's likeness to the sources so far
    for _ in range(channels - 1):
        delays = _delays(signatures[left], frequencies[left], longest)
        likeness = _likeness(signatures, frequencies, delays)
        fitting, left = left[likeness[left] >= _ALIKE], left[likeness[left] < _ALIKE]
        if not len(fitting):
            break
        if to_earlier[fitting].mean() < _NEAR:
            groups[fitting], sources = sources, sources + 1
        to_earlier = np.maximum(to_earlier, likeness)
        if len(left) <= may_be_left:
            return groups
    return np.zeros(count, int)


def _delays(signatures: Complex, frequencies: Real, longest: float) -> Real:
    """The delays (P,) behind channel 0, in samples, of the source that has the first signature.

    Each channel's is the peak of its cross-correlation with channel 0. At first the signatures
    nearest in frequency have most say, as they are likeliest to be the same source's. Then those
    have it that the first delays fit.
    """
    lags = np.arange(-longest, longest, 1 / (_STEPS * frequencies.max()))
    undone = np.exp(2j * np.pi * np.outer(lags, frequencies))
    phases = np.exp(1j * np.angle(signatures * signatures[:, :1].conj()))

    def peaks(weights: Real) -> Real:
        correlations = (undone @ (weights[:, None] * phases)).real
        return lags[correlations.argmax(axis=0)]

    nearness = np.argsort(np.argsort(np.abs(frequencies - frequencies[0])))
    rough = peaks(1 / (1 + nearness))
    return peaks(np.exp((_likeness(signatures, frequencies, rough) - 1) / (1 - _NEAR)))


def _likeness(signatures: Complex, frequencies: Real, delays: Real) -> Real:
    """The squared cosine (T,) between each signature and that of these delays."""
    steering = np.exp(-2j * np.pi * np.outer(frequencies, delays))
    return power((steering.conj() * signatures).sum(axis=1)) / len(delays)
