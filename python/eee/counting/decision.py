"""Putting a batch's eigenvalues to the method's estimator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.channels import scaled_channels
from ..conditioning.decorrelation import decorrelate
from ..conditioning.noise_floors import propose_noise_floors
from ..core.hermitian import decompose, floored
from ..core.numeric import Mask, Real, from_db
from ..estimators.estimator import Evidence
from .focus import Tiled
from .settings import Settings


def levelled(batch: Batch, settings: Settings, tiled: Tiled | None) -> Batch:
    """As `decided`, but with unequal noise or scales levelled where that explains a source away.

    Sources that the tiles have shown, over noise that they have measured, need no explaining.
    """
    batch = decided(batch, settings)
    shown, gains = np.zeros(len(batch), int), np.ones(batch.scales.shape)
    measured = np.zeros(len(batch), bool)
    if tiled is not None:
        measured[tiled.rows] = ~np.isnan(tiled.focused.floors[:, 0])
        shown[tiled.rows] = tiled.focused.sources.max(axis=(1, 2, 3)) + 1
        if tiled.tiles.gains.shape[1] == batch.channels:
            gains[tiled.rows] = tiled.tiles.gains / batch.scales[tiled.rows]
    unexplained = batch.count > np.where(measured, shown, 0)
    rows = np.flatnonzero(unexplained & batch.may_level)
    if len(rows):
        part = batch.select(rows)
        others, part = (gains[rows] ** -2, scaled_channels(part)), _with_floors(part, settings)
        for floors in others:
            if (tried := (floors != 1).any(axis=1) & (part.count > shown[rows])).any():
                other = decided(batch.levelled(rows[tried], floors[tried]), settings)
                other = _with_floors(other, settings)
                fewer = other.count < part.count[tried]
                part.replace_rows(np.flatnonzero(tried)[fewer], other, fewer)
        batch.replace_rows(rows, part)
    return batch


def _with_floors(batch: Batch, settings: Settings) -> Batch:
    for rows, proposed, accepts in propose_noise_floors(batch):
        recounted = decided(proposed, settings)
        if (accepted := accepts(recounted)).any():
            batch.replace_rows(rows[accepted], recounted, accepted)
    return batch


def decided(batch: Batch, settings: Settings) -> Batch:
    """The batch with the estimator's counts, of its decorrelated covariances."""
    values, signatures = batch.eigenvalues, batch.eigenvectors
    if settings.decorrelates:
        averaged = decorrelate(batch.covariances, settings.forward_backward, settings.smoothing)
        values, signatures = decompose(averaged, batch.rounding_error)
    batch = replace(
        batch,
        count=np.empty(len(batch), int),
        counted_eigenvalues=np.maximum(values, 0),
        scores=np.full(values.shape, np.nan),
        signatures=signatures.copy(),
    )
    for rows, evidence in _evidence(batch, settings):
        batch.count[rows], scores = settings.estimator.decide(evidence)
        batch.scores[rows, : scores.shape[1]] = scores
    if settings.dynamic_range_db is not None:
        in_range = values >= values[:, :1] * from_db(-settings.dynamic_range_db)
        batch.count = np.minimum(batch.count, in_range.sum(axis=1))
    return batch


def thresholds(batch: Batch, settings: Settings) -> Real:
    """The least value (W, D) at which each counted eigenvalue would be a source; NaN if unknown."""
    values = batch.counted_eigenvalues
    least = np.full(values.shape, np.nan)
    if settings.estimator.thresholds is not None:
        for rows, evidence in _evidence(batch, settings):
            relative = settings.estimator.thresholds(evidence)
            least[rows, : relative.shape[1]] = relative * values[rows, :1]
    if settings.dynamic_range_db is not None:
        least[:, 1:] = np.maximum(least[:, 1:], values[:, :1] * from_db(-settings.dynamic_range_db))
    return least


def _evidence(batch: Batch, settings: Settings) -> Iterator[tuple[Mask, Evidence]]:
    """The windows, grouped by their effective snapshots."""
    values, snapshots = batch.counted_eigenvalues, batch.effective_snapshots
    relative = floored(values / values[:, :1], batch.rounding_error)
    samples = batch.samples * batch.scales[..., None] if settings.estimator.needs_samples else None
    tests = settings.false_alarm, settings.noise_tolerance_db
    sizes = (
        np.minimum(snapshots, values.shape[1]) if settings.estimator.mixes_snapshots else snapshots
    )
    for size in set(sizes.tolist()):
        rows = sizes == size
        own = None if samples is None else samples[rows].astype(complex)
        yield rows, Evidence(relative[rows], size, *tests, own, values[rows, 0], snapshots[rows])
