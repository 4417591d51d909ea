"""Channels that must be left out, and channels that are merely on another scale."""

from typing import Any

import numpy as np

from ..core.hermitian import precision, unit_diagonal
from ..core.numeric import Complex, Integer, Mask, Real, constant, diagonal, from_db, median, power
from ..kernels import kernel, subroutine
from ..kernels.planar import ranked
from .batch import Batch

_QUIET = from_db(-10)  # empirical: working receivers differ by a few dB
_DEAF = from_db(-15)  # empirical: in SNR, under the other channels
_SILENT = from_db(-35)  # derived: beyond the 30 dB by which a working channel may be scaled
_RANGE = from_db(-200)  # derived: under the strongest channel, single precision underflows
_CHANCE_DEPTH = 6.0  # derived: N snapshots fall exp(-this / √N) short in power once in 1e5
_COPY_MARGIN = 30.0  # derived: over the rounding error, in what a copy leaves unexplained
_VERDICT = 5.0  # physical: seconds, as long as the pauses of a conversation
_SCALED = from_db(2.5)  # empirical: the noise floors are fitted for less than this
_FOLLOWS = 0.6  # empirical: in dB, the share of a scale that must show in the noise too


@kernel("float64[:, :]", "complex128[:, :, :]", "float64")
def may_have_bad_channels(values: Real, covariances: Complex, rounding_error: float) -> Mask:
    """A quick look (W,): a dead channel is quiet, and a copy makes the covariance singular."""
    suspected = np.empty(len(values), np.bool_)
    for w in range(len(values)):
        is_singular = values[w, -1] <= _COPY_MARGIN * rounding_error * values[w, 0]
        suspected[w] = is_singular or power_spread(covariances[w]) >= 1 / _QUIET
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


def scaled_channels(batch: Batch) -> Real:
    """The power (W, P) of each channel whose signal and noise look scaled alike; else 1.

    One that merely hears a source louder, or in a fade, looks much the same. But levelling that
    lowers no count.
    """
    rows = _far_from_the_median(batch.covariances, batch.snapshots)
    levels = constant(batch.scales.shape, 1.0)
    if len(rows):
        covariances, snapshots = batch.covariances[rows], batch.snapshots[rows, None]
        level = _over_median(diagonal(covariances))
        noise = level * _unpredicted_share(unit_diagonal(covariances), batch.rounding_error)
        logs = np.log(level)
        follows = np.log(_over_median(noise)) * logs > _FOLLOWS * logs**2
        logs *= follows | (snapshots <= 2 * batch.channels)
        is_notable = (np.abs(logs) > _least_scale(snapshots)).any(axis=1, keepdims=True)
        levels[rows] = np.exp(logs * is_notable)
    return levels


@kernel("complex128[:, :, :]", "int64[:]")
def _far_from_the_median(covariances: Complex, snapshots: Integer) -> Integer:
    """The windows in which some channel's power is notably unlike the median channel's."""
    count, channels, _ = covariances.shape
    is_far, logs = np.zeros(count, np.bool_), np.empty(channels)
    for w in range(count):
        for p in range(channels):
            logs[p] = np.log(covariances[w, p, p].real)
        usual = ranked(logs, channels // 2)
        is_far[w] = max(logs.max() - usual, usual - logs.min()) > _least_scale(snapshots[w])
    return np.flatnonzero(is_far)


@subroutine
def _least_scale(snapshots: Any) -> Any:
    """The least |ln| of a channel's relative power that is taken for a scale."""
    return np.log(_SCALED) + _CHANCE_DEPTH / np.sqrt(snapshots)


def _unpredicted_share(correlations: Complex, rounding_error: float) -> Real:
    """The share (W, P) of each channel's power that the other channels cannot predict."""
    return 1 / diagonal(precision(correlations, rounding_error))


def _over_median(levels: Real) -> Real:
    levels = np.maximum(levels, 1e-100 * levels.max(axis=1, keepdims=True))
    return levels / median(levels)[:, None]
