"""Whether each channel hears what the others do, and hears it the same way round."""

import numpy as np

from ..core.hermitian import SINGLE_ROUNDING, precision, unit_diagonal
from ..core.numeric import Complex, Mask, Real, diagonal, from_db, power

_CHANCE = 30.0  # derived: noise over half the band passes a coherence² of this / N once in 3e6
_CLEAR = 0.1  # the share of a channel's power that must be common, to judge the others by
_DEAF = from_db(-15)  # empirical: in SNR or in gain, under the typical channel
_MIRRORED = 4.0  # a real-valued signal agrees with its mirror image as well as with itself


class ChannelCoherences:
    """Squared coherences, averaged over stretches so that the sources may move between them."""

    def __init__(self, channels: int) -> None:
        self._length = self._stretches = 0
        self._plain, self._mirrored = np.zeros((2, channels, channels))
        self._common = np.zeros(channels)

    def add(self, samples: Complex, covariance: Complex) -> None:
        """A stretch (P, N) without its mean, and its covariance (P, P)."""
        channels, length = samples.shape
        correlations = unit_diagonal(covariance[None])
        amplitudes = np.sqrt(length * diagonal(covariance))[:, None]
        units = samples / np.where(amplitudes > 0, amplitudes, 1)
        inverse = precision(correlations + 1e-9 * np.eye(channels), SINGLE_ROUNDING)
        unexplained = 1 / diagonal(inverse)[0]  # the share of each that the others cannot predict
        by_chance = channels - 1  # what fitting so many others explains of pure noise, times N
        self._length += length
        self._stretches += 1
        self._plain += length * power(correlations[0])
        self._mirrored += length * power(units @ units.T)
        self._common += (length * (1 - unexplained) - by_chance) * (amplitudes[:, 0] > 0)

    def mirrored(self) -> Mask:
        """The channels that agree with the others only once conjugated: |E[x y]| ≫ |E[x y*]|."""
        floor = max(_CHANCE * self._stretches, _CLEAR**2 * self._length)
        pairs = self._mirrored > _MIRRORED * self._plain + floor
        among = pairs.sum(axis=1)
        return pairs[np.where(among > 0, among, len(pairs)).argmin()]

    def deaf(self, among: Mask, powers: Real) -> Mask:
        """Those of these channels that hear far less than the rest, and not through a fade.

        A faded channel has the others' noise, and still hears some of their signal.
        """
        if not among.any():
            return among
        shares = np.clip(self._common / max(self._length, 1), 0, 1 - SINGLE_ROUNDING)
        noise = powers * (1 - shares)
        share, level, floor = (typical(each[among]) for each in (shares, powers, noise))
        is_heard = share > _CLEAR + _CHANCE * self._stretches / max(self._length, 1)
        left_out = is_heard & (shares < share / 2) & (_snr(shares) < _DEAF * _snr(share))
        return among & (left_out | ((powers < _DEAF * level) & (noise < _DEAF * floor)))


def typical(values: Real) -> Real:
    """The upper median, so that of two channels the weaker is the odd one."""
    return np.sort(values)[len(values) // 2]


def _snr(share: Real) -> Real:
    return share / (1 - share)
