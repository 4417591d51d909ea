"""Telling apart wide sources that share no frequency, by when they reach each sensor.

With no echoes, a source's signature at frequency f is exp(-2πj f τ_p), for its delays τ. Bands and
lines are one source if one set of delays gives all their signatures. No geometry is needed.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real, power

_ALIKE = 0.9  # empirical: the squared cosine between a signature and the delays' own
_EXPLAINED = 0.9  # empirical: of the signatures; if the delays fit fewer, there are echoes
_MOST_SIGNATURES = 128  # speed: spread over the strong and the weak
_MOST_PERIODS = 1024  # speed: of the highest frequency, either way
_STEPS = 24  # derived: in a period; the phase is then right to 0.13 radians
_CHANCE_FIT = 0.2  # derived: the share of all phases that lie within `_ALIKE` of a given one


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
    longest = min(longest, periods / frequencies.max(), _MOST_PERIODS / frequencies.max())

    left = np.arange(0, count, -(-count // _MOST_SIGNATURES))
    may_be_left = (1 - _EXPLAINED) * len(left)
    for source in range(channels - 1):
        delays = _delays(signatures[left], frequencies[left], longest)
        steering = np.exp(-2j * np.pi * np.outer(frequencies[left], delays))
        fits = power((steering.conj() * signatures[left]).sum(axis=1)) / channels > _ALIKE
        groups[left[fits]] = source
        left = left[~fits]
        if len(left) <= may_be_left:
            return groups
    return np.zeros(count, int)


def _delays(signatures: Complex, frequencies: Real, longest: float) -> Real:
    """The delays (P,) behind channel 0, in samples, that fit most of the signatures.

    Each channel's is the peak of its cross-correlation with channel 0. The signatures that
    disagree with it then lose their say, so that all the delays are one source's.
    """
    lags = np.arange(-longest, longest, 1 / (_STEPS * frequencies.max()))
    lags = lags[np.argsort(np.abs(lags))]  # of equal peaks, the shortest
    undone = np.exp(2j * np.pi * np.outer(lags, frequencies))
    phases = np.exp(1j * np.angle(signatures * signatures[:, :1].conj()))
    weights, delays = np.ones(len(signatures)), np.zeros(signatures.shape[1])
    for channel in range(1, len(delays)):
        best = (undone @ (weights * phases[:, channel])).real.argmax()
        delays[channel] = lags[best]
        weights *= np.maximum((undone[best] * phases[:, channel]).real, 0) ** 2
    return delays
