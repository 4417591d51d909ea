"""Robust EEE: clean the covariance step by step, and count after each.

Every step after the first count can only explain eigenvalues away, and its result is kept
only where it lowers the count.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..covariance.colour import independent_snapshots
from ..covariance.decorrelation import decorrelate
from ..covariance.floors import WIDEST_SPREAD, can_fit_floors, noise_floors
from ..covariance.ghosts import refocus
from ..covariance.impulses import has_impulses, peakiness, without_impulses
from ..covariance.sample import decompose
from ..numeric import Complex, Integer, Mask, Real, rows_of
from .settings import Settings
from .verdict import BIT, Verdict, judge

_SNAPSHOTS_PER_FLOOR = 8  # a channel; with fewer, fitted floors are rougher than equal ones
_SPARE_SNAPSHOTS = 2  # beyond the channels: however peaky, a window keeps its full rank
_MOST_SOURCES_FOR_FLOORS = 8  # beyond it one more source hardly changes the fit
_SHRUNK = 0.9  # refocusing takes nothing from a source but a little noise


class _Samples(NamedTuple):
    """Windows, with their covariances and the decomposition of those."""

    windows: Complex
    covariances: Complex
    values: Real
    vectors: Complex


def count_samples(
    windows: Complex, covariances: Complex, snapshots: int, settings: Settings, floor: float
) -> Verdict:
    """Count windows of working channels, given their sample covariances."""
    plain = _Samples(windows, covariances, *decompose(covariances, floor))
    impulsive = has_impulses(windows, plain.values, plain.vectors)
    clean = _cleaned(plain, impulsive, settings, floor) if impulsive.any() else plain

    independent = independent_snapshots(clean.windows, clean.values, clean.vectors, snapshots)
    levels = _can_level(independent, windows.shape[1], settings)
    if impulsive.any():
        peaky = peakiness(*(rows_of(part, impulsive) for part in (clean.windows, *clean[2:])))
        least = np.minimum(independent[impulsive], windows.shape[1] + _SPARE_SNAPSHOTS)
        independent[impulsive] = np.maximum(independent[impulsive] / peaky, least)
    verdict = _count(*clean[1:], independent, levels, settings, floor)
    verdict.flags[impulsive] |= BIT["impulses"]

    counts = verdict.count.copy()
    for sources in set(counts[counts > 1].tolist()):
        remnants = _drop_ghosts(verdict, counts == sources, sources, clean, settings, floor)
        # Impulses are hard to mend along a ghost, and what is left there can pass for a source.
        # A true one that stands above the impulses shows in the plain samples too.
        doubted = remnants > np.abs(plain.values[:, -1] - clean.values[:, -1])
        doubted &= impulsive
        if doubted.any():
            _drop_ghosts(verdict, doubted, sources, plain, settings, floor)
    return verdict


def _cleaned(plain: _Samples, impulsive: Mask, settings: Settings, floor: float) -> _Samples:
    recentre = settings.removes_mean and settings.bandwidth is None
    mended = without_impulses(
        plain.windows[impulsive], plain.values[impulsive], plain.vectors[impulsive], recentre
    )
    parts = *mended, *decompose(mended[1], floor)
    if impulsive.all():
        return _Samples(*parts)
    clean = _Samples(*(whole.copy() for whole in plain))
    for whole, part in zip(clean, parts, strict=True):
        whole[impulsive] = part
    return clean


def _drop_ghosts(
    verdict: Verdict,
    chosen: Mask,
    sources: int,
    samples: _Samples,
    settings: Settings,
    floor: float,
) -> Real:
    """Refocus the chosen windows' strongest `sources` dimensions, and keep any lower count.

    Returns the weakest source's power above the noise where refocusing has shrunk it, else 0.
    """
    remnants = np.zeros(len(chosen))
    suspect, focused = refocus(
        rows_of(samples.windows, chosen), samples.values[chosen], samples.vectors[chosen], sources
    )
    if suspect.any():
        rows = np.flatnonzero(chosen)[suspect]
        second = count_covariances(focused, verdict.snapshots[rows], settings, floor)
        lower = (second.count < verdict.count[rows]) & (second.count > 0)
        verdict.adopt(rows, second, lower, "ghosts")
        weakest = verdict.count[rows] - 1
        after = second.eigenvalues[np.arange(len(rows)), weakest]
        shrunk = after < _SHRUNK * samples.values[rows, weakest]
        remnants[rows] = shrunk * (after - second.eigenvalues[:, -1])
    return remnants


def count_covariances(
    covariances: Complex, snapshots: Integer, settings: Settings, floor: float
) -> Verdict:
    """The steps that need no samples."""
    levels = _can_level(snapshots, covariances.shape[1], settings)
    return _count(covariances, *decompose(covariances, floor), snapshots, levels, settings, floor)


def _can_level(snapshots: Integer, channels: int, settings: Settings) -> Mask:
    known_equal = settings.tolerance_db == 0 or settings.calibration is not None
    return (snapshots >= _SNAPSHOTS_PER_FLOOR * channels) & (not known_equal)


def _count(
    covariances: Complex,
    values: Real,
    vectors: Complex,
    snapshots: Integer,
    levels: Mask,
    settings: Settings,
    floor: float,
) -> Verdict:
    if settings.decorrelates:
        verdict = _judge(covariances, snapshots, settings, floor)
    else:
        verdict = judge(values, vectors, snapshots, settings, floor)

    channels = values.shape[1]
    for sources in range(min(verdict.count.max(), _MOST_SOURCES_FOR_FLOORS + 1)):
        weakest = np.take_along_axis(values, np.maximum(verdict.count - 1, 0)[:, None], 1)[:, 0]
        in_reach = weakest < WIDEST_SPREAD * values[:, -1]
        rows = np.flatnonzero(levels & in_reach & (verdict.count > sources))
        if not len(rows) or not can_fit_floors(channels, sources):
            break
        floors, credible = noise_floors(values[rows], vectors[rows], sources)
        rows, gains = rows[credible], np.sqrt(floors[credible])
        if len(rows):
            levelled = covariances[rows] / gains[:, :, None] / gains[:, None, :]
            second = _judge(levelled, snapshots[rows], settings, floor)
            if not settings.decorrelates:
                second.signatures *= gains[:, :, None]
            # Floors fitted around fewer sources than then remain have fitted those sources.
            better = second.count <= sources if sources else second.count < verdict.count[rows]
            if sources and better.any():
                # Floors that fit worse than equal ones did have only smeared a weak source out.
                fitted = _leaves_white_noise(verdict, rows[better], settings, floor)
                better[better] = ~fitted | _leaves_white_noise(second, better, settings, floor)
            verdict.adopt(rows, second, better, "unequal_noise")
    return verdict


def _leaves_white_noise(
    verdict: Verdict, rows: Mask | Integer, settings: Settings, floor: float
) -> Mask:
    """Whether several eigenvalues are left, and pass for noise with no tolerance at all."""
    strict = replace(settings, tolerance_db=0)
    values, count = verdict.eigenvalues[rows], verdict.count[rows]
    again = judge(values, verdict.signatures[rows], verdict.snapshots[rows], strict, floor)
    return (again.count <= count) & (count < values.shape[1] - 1)


def _judge(covariances: Complex, snapshots: Integer, settings: Settings, floor: float) -> Verdict:
    averaged = decorrelate(covariances, settings.forward_backward, settings.smoothing)
    return judge(*decompose(averaged, floor), snapshots, settings, floor)
