"""Robust EEE: clean the covariance step by step, and count after each.

Every step after the first count can only explain eigenvalues away, and its result is kept
only where it lowers the count.
"""

import numpy as np

from ..covariance.colour import independent_snapshots
from ..covariance.decorrelation import decorrelate
from ..covariance.floors import WIDEST_SPREAD, can_fit_floors, noise_floors
from ..covariance.ghosts import refocus
from ..covariance.impulses import has_impulses, peakiness, suppress_impulses
from ..covariance.sample import covariance, decompose
from ..numeric import Complex, Integer, Mask, Real
from .settings import Settings
from .verdict import BIT, Verdict, judge

_SNAPSHOTS_PER_FLOOR = 8  # a channel; with fewer, fitted floors are rougher than equal ones
_SPARE_SNAPSHOTS = 2  # beyond the channels: however peaky, a window keeps its full rank
_MOST_SOURCES_FOR_FLOORS = 8  # beyond it one more source hardly changes the fit


def count_samples(
    windows: Complex, covariances: Complex, snapshots: int, settings: Settings, floor: float
) -> Verdict:
    """Count windows of working channels, given their sample covariances."""
    values, vectors = decompose(covariances, floor)
    impulsive = has_impulses(windows, values, vectors)
    if impulsive.any():
        struck, covariances = windows[impulsive], covariances.copy()
        recentre = settings.removes_mean and settings.bandwidth is None
        suppress_impulses(struck, covariances[impulsive], recentre)
        covariances[impulsive] = covariance(struck)[0]
        values[impulsive], vectors[impulsive] = decompose(covariances[impulsive], floor)
        if impulsive.all():
            windows = struck
        else:
            windows = windows.copy()
            windows[impulsive] = struck

    independent = independent_snapshots(windows, values, vectors, snapshots)
    levels = _can_level(independent, windows.shape[1], settings)
    if impulsive.any():
        peaky = peakiness(struck, values[impulsive], vectors[impulsive])
        least = np.minimum(independent[impulsive], windows.shape[1] + _SPARE_SNAPSHOTS)
        independent[impulsive] = np.maximum(independent[impulsive] / peaky, least)
    verdict = _count(covariances, values, vectors, independent, levels, settings, floor)
    verdict.flags[impulsive] |= BIT["impulses"]

    counts = verdict.count.copy()
    for sources in set(counts[counts > 1].tolist()):
        rows = np.flatnonzero(counts == sources)
        chosen = windows if len(rows) == len(windows) else windows[rows]
        suspect, focused = refocus(chosen, values[rows], vectors[rows], sources)
        if suspect.any():
            rows = rows[suspect]
            second = count_covariances(focused, independent[rows], settings, floor)
            verdict.adopt(rows, second, (second.count < sources) & (second.count > 0), "ghosts")
    return verdict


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
            verdict.adopt(rows, second, better, "unequal_noise")
    return verdict


def _judge(covariances: Complex, snapshots: Integer, settings: Settings, floor: float) -> Verdict:
    averaged = decorrelate(covariances, settings.forward_backward, settings.smoothing)
    return judge(*decompose(averaged, floor), snapshots, settings, floor)
