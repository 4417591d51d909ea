"""Channels that must be left out, and channels that are merely on another scale."""

import numpy as np

from ..core.hermitian import precision, unit_diagonal
from ..core.numeric import Complex, Integer, Mask, Real, diagonal, from_db, median, power
from ..kernels import kernel, subroutine
from ..kernels.planar import ranked

MOST_UNEQUAL = from_db(10)  # empirical: a working channel's noise or gain, against the others'
SNAPSHOTS_PER_CHANNEL = 8  # empirical: with fewer, what is fitted to the noise is only chance

_QUIET = 1 / MOST_UNEQUAL  # derived: a quieter channel may be dead
_DEAF = from_db(-15)  # empirical: in SNR, under the other channels
_SILENT = from_db(-35)  # derived: beyond the 30 dB by which a working channel may be scaled
_RANGE = from_db(-200)  # derived: under the strongest channel, single precision underflows
_CHANCE_DEPTH = 6.0  # rate: ln of two powers' ratio has σ = √(2 / N); this over √N is 4.2 σ
_COPY_MARGIN = 30.0  # derived: over the rounding error, in what a copy leaves unexplained
_VERDICT = 5.0  # physical: seconds, as long as the pauses of a conversation
_SCALED = from_db(2.5)  # empirical: the noise floors are fitted for less than this


@kernel("float64[:, :]", "complex128[:, :, :]", "float64")
def may_have_bad_channels(values: Real, covariances: Complex, rounding_error: float) -> Mask:
    """A quick look (W,): a dead channel is quiet, and a copy makes the covariance singular."""
    suspected = np.empty(len(values), np.bool_)
    for w in range(len(values)):
        is_singular = values[w, -1] <= _COPY_MARGIN * rounding_error * values[w, 0]
        suspected[w] = is_singular or power_spread(covariances[w]) >= MOST_UNEQUAL
    return suspected


@subroutine
def power_spread(covariance: Complex) -> float:
    """The strongest channel's power over the weakest's."""
    weakest, strongest = np.inf, 0.0
    for p in range(len(covariance)):
        weakest, strongest = (
            min(weakest, covariance[p, p].real),
            max(strongest, covariance[p, p].real),
        )
    return strongest / weakest if weakest > 0 else np.inf


def still_dead(
    found_dead: Mask, covariances: Complex, starts: Integer, sample_rate: float, dead_until: Integer
) -> Mask:
    """The channels (W, P) of a stream that were found dead of late, and have stayed quiet.

    Only a transmitter shows that a quiet channel is deaf, so the verdict must outlast its pauses.
    `dead_until` (P,) is the sample up to which each holds, and is brought up to date.
    """
    renewed = np.where(found_dead, starts[:, None] + round(_VERDICT * sample_rate), 0)
    until = np.maximum.accumulate(np.maximum(renewed, dead_until), axis=0)
    dead_until[:] = until[-1]
    return (starts[:, None] < until) & (_over_median(diagonal(covariances)) < _QUIET)


def working_channels(covariances: Complex, snapshots: int, rounding_error: float) -> Mask:
    """False (W, P) for each channel that is dead, or a copy of an earlier one."""
    powers = diagonal(covariances)
    level = _over_median(powers)
    correlations = unit_diagonal(covariances)
    working = (level > rounding_error) & ~_copies(correlations, level, snapshots, rounding_error)
    working &= powers > _RANGE * powers.max(axis=1, keepdims=True)
    quiet = level * np.exp(_CHANCE_DEPTH / np.sqrt(snapshots)) < _QUIET
    if (rows := quiet.any(axis=1)).any():
        dead = _is_dead(correlations[rows], level[rows], snapshots, rounding_error)
        working[rows] &= ~(quiet[rows] & dead)
    return working


def _is_dead(correlations: Complex, level: Real, snapshots: int, rounding_error: float) -> Mask:
    """A scaled channel hears what the others do, and a faded one has their noise."""
    channels = level.shape[1]
    if snapshots <= 2 * channels:  # too few to show either
        return np.ones(level.shape, bool)
    unpredicted = _unpredicted_share(correlations, rounding_error)
    by_chance = (channels - 1) / (snapshots - channels)
    snr = 1 / unpredicted - 1 - by_chance
    doubt = _CHANCE_DEPTH * by_chance / np.sqrt(channels - 1)
    typical = median(snr)[:, None]
    deaf = np.where(typical > doubt, snr < _DEAF * typical + doubt / 2, level < _SILENT)
    return deaf & ((_over_median(level * unpredicted) < _QUIET) | (level < _SILENT))


def _copies(correlations: Complex, level: Real, snapshots: int, rounding_error: float) -> Mask:
    least = _COPY_MARGIN * rounding_error
    unexplained = 1 - power(correlations)
    copies = np.tril(unexplained < least, -1).any(axis=2)
    if snapshots <= 2 or not copies.any():
        return np.zeros_like(copies)
    # One source far above the noise makes every channel a copy, but each with its own phase.
    distinct = unexplained.max(axis=(1, 2)) > _COPY_MARGIN * least
    identical = (power(correlations - 1).max(axis=2) + (level - 1) ** 2).max(axis=1) < least**2
    return copies & (distinct | identical)[:, None]


@kernel("complex128[:, :, :]", "int64[:]")
def channel_scales(covariances: Complex, snapshots: Integer) -> Real:
    """Each channel's power (W, P) over the median's, if some are notably unlike it; else 1.

    A channel that merely hears a source louder, or is in a fade, looks as if it had another gain.
    But levelling that lowers no count.
    """
    count, channels, _ = covariances.shape
    scales, powers = np.ones((count, channels)), np.empty(channels)
    for w in range(count):
        for p in range(channels):
            powers[p] = covariances[w, p, p].real
        median_power = ranked(powers, channels // 2)
        least = _SCALED * np.exp(_CHANCE_DEPTH / np.sqrt(snapshots[w]))
        if max(powers.max() / median_power, median_power / powers.min()) > least:
            for p in range(channels):
                scales[w, p] = max(powers[p] / median_power, _RANGE)
    return scales


def _unpredicted_share(correlations: Complex, rounding_error: float) -> Real:
    """The share (W, P) of each channel's power that the other channels cannot predict."""
    return 1 / diagonal(precision(correlations, rounding_error))


def _over_median(levels: Real) -> Real:
    levels = np.maximum(levels, 1e-100 * levels.max(axis=1, keepdims=True))
    return levels / median(levels)[:, None]
