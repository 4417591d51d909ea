"""Whole-sample delays between channels, from the cross-correlation of a common signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.hermitian import SINGLE_ROUNDING, eigenvalues, floored, unit_diagonal
from ..core.numeric import Complex, Integer, Mask, Real, power
from ..kernels.covariance import covariance, means
from ..kernels.fourier import fast_length, fft, inverse_fft

FALSE_LOCK = 1e-6  # rate: the chance that unrelated channels correlate as strongly
MOST_WIDTH = 16  # empirical: samples; the peak of a narrower signal is too flat to place
_RIVAL = 0.7  # empirical: of the peak's power; a lag that correlates so well fits about as well
_CHANGED = 1.3  # empirical: an eigenvalue that moves by this factor has not done so by chance
_TOWERING = 10.0  # derived: times the median energy; a Gaussian signal passes it once in 1000


class Delays(NamedTuple):
    """For each channel, against those that agree with each other."""

    samples: Integer  # positive: the channel is late
    locked: Mask  # where false, the delay is unknown and given as 0
    harmful: Mask  # the delay makes one source look like several

    @classmethod
    def unknown(cls, channels: int) -> Delays:
        return cls(np.zeros(channels, int), np.zeros(channels, bool), np.zeros(channels, bool))

    def after(self, slip: Delays) -> Delays:
        """These and a `slip` that was found once they had been removed."""
        locked = self.locked | slip.locked
        total = self.samples + slip.samples
        total = (total - commonest(total[locked])) * locked if locked.any() else total
        return Delays(total, locked, (self.harmful | slip.harmful) & (total != 0))


def shifted(samples: Complex, shifts: Integer) -> Complex:
    """Each channel from its own first sample on, for as long as all have samples."""
    length = max(0, samples.shape[1] - shifts.max())
    return np.stack([row[i : i + length] for row, i in zip(samples, shifts, strict=True)])


def coherence(samples: Complex) -> Real:
    """|correlation|, not squared, of each two channels (P, P); 0 if undefined or the same."""
    return np.abs(_correlations(samples)[0]) * ~np.eye(len(samples), dtype=bool)


def find_delays(samples: Complex, max_delay: int) -> Delays:
    """Search (channels, samples) for delays of up to `max_delay` either way."""
    channels, length = samples.shape
    reach = min(max_delay, length // 2)
    samples = np.where(np.isfinite(samples), samples, 0)
    samples = samples - samples.mean(axis=1, keepdims=True)
    samples /= np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    spectra = fft(np.pad(samples, ((0, 0), (0, fast_length(length + reach) - length))))
    # A reference that is dead, or out of everyone's reach, locks nothing: try the next.
    attempts = []
    for reference in range(min(channels, 3)):
        attempts.append(_against(spectra, reference, reach, length))
        if attempts[-1][1].all():
            break
    lateness, locked, strength = max(attempts, key=lambda attempt: attempt[1].sum())
    if locked.sum() < 2:
        return Delays.unknown(channels)
    usual = commonest(lateness[locked])
    delays = _confirmed(samples, (lateness - usual) * locked)
    harmful = strength[:, usual + reach] < _RIVAL * strength.max(axis=1)
    return Delays(delays, locked, harmful & (delays != 0))


def delay_words(delays: Integer) -> str:
    """Such as "channel 2 is 37 samples late", for each channel whose delay is not 0."""
    return ", ".join(
        f"channel {channel} is {abs(delay)} sample{'s' * (abs(delay) > 1)} "
        f"{'late' if delay > 0 else 'early'}"
        for channel, delay in enumerate(delays.tolist())
        if delay
    )


def commonest(lateness: Integer) -> int:
    return int(lateness[(lateness[:, None] == lateness).sum(axis=1).argmax()])


def _correlations(samples: Complex) -> Complex:
    with np.errstate(invalid="ignore", over="ignore"):
        matrix = covariance(samples[None] - means(samples[None]))[0]
        return np.nan_to_num(unit_diagonal(matrix), posinf=0, neginf=0)


def _confirmed(samples: Complex, delays: Integer) -> Integer:
    """The delays without which the channels agree best, judged by the eigenvalues.

    Several sources, or echoes, pull the peak of one pair's correlation a few samples aside.
    """
    if not delays.any():
        return delays
    is_long = np.abs(delays) > MOST_WIDTH
    best = delays * is_long
    levels = _log_eigenvalues(samples, best)
    for channel in np.flatnonzero(is_long):
        for step in (1, -1):
            for _ in range(MOST_WIDTH):
                trial = best + step * (np.arange(len(best)) == channel)
                if not (lower := _log_eigenvalues(samples, trial)).sum() < levels.sum():
                    break
                best, levels = trial, lower
    # A true delay lowers the weaker eigenvalues. A false one can merge two narrow sources, but
    # lifts copies of them out of the noise.
    whole = np.where(is_long, best, delays)
    change = (_log_eigenvalues(samples, whole) - levels) / np.log(_CHANGED)
    has_fallen = np.logical_or.accumulate(change < -1)
    return (
        whole if change.sum() < -1 and has_fallen.any() and change[has_fallen].max() < 1 else best
    )


def limited(samples: Complex) -> Complex:
    """Without the snapshots that tower over the rest: any two impulses correlate at some lag."""
    with np.errstate(invalid="ignore", over="ignore"):
        energies = power(samples).sum(axis=0)
        usual = np.median(np.nan_to_num(energies[:: len(energies) // 256 + 1]))
        return np.where(energies <= _TOWERING * usual, samples, 0)


def lowers_rank(samples: Complex, delays: Integer) -> bool:
    """Whether taking out long delays gathers the power in fewer dimensions, and raises none.

    Where a long echo is what correlates, the same move would tear the direct path apart.
    """
    change = _log_eigenvalues(samples, delays) - _log_eigenvalues(samples, 0 * delays)
    has_fallen = np.logical_or.accumulate(change < -np.log(_CHANGED))
    return bool(has_fallen.any() and change[has_fallen].max() < np.log(_CHANGED))


def _log_eigenvalues(samples: Complex, delays: Integer) -> Real:
    """Of the realigned channels' correlation matrix. Their sum is least where they agree best."""
    realigned = shifted(samples, delays - delays.min())
    if realigned.shape[1] <= len(samples):
        return np.zeros(len(samples))
    return np.log(floored(eigenvalues(_correlations(realigned)), SINGLE_ROUNDING)[0])


def _against(
    spectra: Complex, reference: int, reach: int, length: int
) -> tuple[Integer, Mask, Real]:
    correlation = inverse_fft(spectra * (spectra[reference].conj() / spectra.shape[1]))
    strength = power(correlation.take(np.arange(-reach, reach + 1), axis=1)).astype(float)
    peak, best = strength.max(axis=1), strength.argmax(axis=1)
    # Unrelated channels give exponentially distributed powers. Their mean follows from the spectra.
    by_chance = power(spectra).astype(float) @ power(spectra[reference]) / spectra.shape[1] / length
    stands_out = peak > by_chance * np.log((2 * reach + 1) / FALSE_LOCK)
    elsewhere = np.abs(np.arange(2 * reach + 1) - best[:, None]) > MOST_WIDTH
    rival = (strength * elsewhere).max(axis=1)
    return best - reach, stands_out & (rival < _RIVAL * peak), strength
