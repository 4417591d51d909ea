"""Whole-sample delays between channels, from the cross-correlation of a common signal."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.numeric import Complex, Integer, Mask, Real, power

_FALSE_LOCK = 1e-6  # the chance that unrelated channels correlate as strongly at some lag
_MOST_WIDTH = 16  # samples; the peak of a narrower signal is too flat to place
_RIVAL = 0.7  # in power; a periodic signal has peaks this high elsewhere, a tone everywhere
_HARMLESS = 0.6  # in power; a delay that leaves this much correlation only makes a ghost


class Delays(NamedTuple):
    """For each channel, against those that agree with each other."""

    samples: Integer  # positive: the channel is late
    locked: Mask  # where false, the delay is unknown and given as 0
    harmful: Mask  # the delay makes one source look like several


def find_delays(samples: Complex, max_delay: int) -> Delays:
    """Search (channels, samples) for delays of up to `max_delay` either way."""
    channels, length = samples.shape
    reach = min(max_delay, length // 2)
    samples = np.where(np.isfinite(samples), samples, 0)
    samples = samples - samples.mean(axis=1, keepdims=True)
    samples /= np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    spectra = fft.fft(samples, fft.next_fast_len(length + reach))
    # A reference that is dead, or out of everyone's reach, locks nothing: try the next.
    attempts = []
    for reference in range(min(channels, 3)):
        attempts.append(_against(spectra, reference, reach, length))
        if attempts[-1][1].all():
            break
    lags, locked, strength = max(attempts, key=lambda attempt: attempt[1].sum())
    if locked.sum() < 2:
        return Delays(np.zeros(channels, int), np.zeros(channels, bool), np.zeros(channels, bool))
    usual = lags[locked][(lags[locked][:, None] == lags[locked]).sum(axis=1).argmax()]
    harmful = strength[:, usual + reach] < _HARMLESS * strength.max(axis=1)
    return Delays((lags - usual) * locked, locked, harmful & locked)


def _against(
    spectra: Complex, reference: int, reach: int, length: int
) -> tuple[Integer, Mask, Real]:
    correlation = fft.ifft(spectra * spectra[reference].conj())
    strength = power(correlation.take(np.arange(-reach, reach + 1), axis=1)).astype(float)
    peak, best = strength.max(axis=1), strength.argmax(axis=1)
    # Unrelated channels give exponentially distributed powers. Their mean follows from the spectra.
    by_chance = power(spectra).astype(float) @ power(spectra[reference]) / spectra.shape[1] / length
    stands_out = peak > by_chance * np.log((2 * reach + 1) / _FALSE_LOCK)
    elsewhere = np.abs(np.arange(2 * reach + 1) - best[:, None]) > _MOST_WIDTH
    rival = (strength * elsewhere).max(axis=1)
    return best - reach, stands_out & (rival < _RIVAL * peak), strength
