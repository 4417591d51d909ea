"""Putting a batch's eigenvalues to the method's estimator."""

from collections.abc import Iterator

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.channels import channel_scales
from ..conditioning.decorrelation import decorrelate
from ..conditioning.noise_floors import may_hide_floors, propose_noise_floors
from ..core.hermitian import decompose, floored
from ..core.numeric import Integer, Mask, Real, constant, from_db, leading_true, tail_means
from ..estimators.estimator import Evidence
from .focus import Tiled
from .settings import Settings

# Skew, echoes, motion and images spread a source into further eigenvalues. The recorded receivers
# leave up to this share of its power there, and without the samples it cannot be fitted.
LEAKAGE = from_db(-20)  # empirical


def decided(batch: Batch, settings: Settings) -> Batch:
    """A copy of the batch, with the estimator's counts of its decorrelated covariances."""
    return _within_range(_estimated(batch, settings), settings)


def levelled(batch: Batch, settings: Settings, tiled: Tiled | None) -> Batch:
    """As `decided`, but with unequal noise or gains levelled where that explains a source away.

    Sources that the tiles have shown, over noise that they have measured, need no explaining.
    """
    batch = _estimated(batch, settings)
    shown = np.zeros(len(batch), int)  # sources in the tiles
    has_measured_noise = np.zeros(len(batch), bool)
    tile_floors = constant(batch.scales.shape, 1.0)
    if tiled is not None:
        shown[tiled.rows] = tiled.shown
        has_measured_noise[tiled.rows] = ~np.isnan(tiled.floors[:, 0])
        if tiled.tiles.gains.shape[1] == batch.channels:
            tile_floors[tiled.rows] = (batch.scales[tiled.rows] / tiled.tiles.gains) ** 2

    explained = np.where(has_measured_noise, shown, 0)
    is_unexplained = batch.count > explained
    if batch.may_level and np.count_nonzero(is_unexplained):
        readings = np.array([tile_floors, channel_scales(batch.covariances, batch.snapshots)])
        has_a_reading = (readings != 1).any(axis=(0, 2)) | may_hide_floors(batch)
        if len(rows := (is_unexplained & has_a_reading).nonzero()[0]):
            fewest = _fewest_sources(batch.select(rows), settings, readings[:, rows], shown[rows])
            batch.replace_rows(rows, fewest)
    return _within_range(batch, settings)


def thresholds(batch: Batch, settings: Settings) -> Real:
    """The least value (W, D) at which each counted eigenvalue would be a source; NaN if unknown."""
    values = batch.counted_eigenvalues
    least = constant(values.shape, np.nan)
    if settings.estimator.thresholds is not None:
        for rows, evidence in _evidence(batch, settings):
            relative = settings.estimator.thresholds(evidence)
            least[rows, : relative.shape[1]] = relative * values[rows, :1]
    if (end_of_range := _end_of_range(values, settings)) is not None:
        least[:, 1:] = np.maximum(least[:, 1:], end_of_range)
    return least


def _estimated(batch: Batch, settings: Settings) -> Batch:
    """A copy of the batch, with the estimator's own counts."""
    values, signatures = batch.eigenvalues, batch.eigenvectors
    if settings.decorrelates:
        averaged = decorrelate(batch.covariances, settings.forward_backward, settings.smoothing)
        values, signatures = decompose(averaged, batch.rounding_error)
    batch = batch.changed(
        count=np.empty(len(batch), int),
        counted_eigenvalues=np.maximum(values, 0),
        scores=constant(values.shape, np.nan),
        signatures=signatures.copy(),
    )
    for rows, evidence in _evidence(batch, settings):
        decision = settings.estimator.decide(evidence)
        batch.count[rows] = decision.counts
        batch.scores[rows, : decision.scores.shape[1]] = decision.scores
    return batch


def _fewest_sources(batch: Batch, settings: Settings, readings: Real, shown: Integer) -> Batch:
    """Of three readings of the channels' noise, the one that leaves each window fewest sources.

    The noise is taken as equal, and as each of the two `readings` (2, W, P): as the tiles measured
    it, and as following the channels' gains. A window that is down to the sources `shown` by its
    tiles is not tried further.
    """
    best = _with_fitted_floors(batch.select(np.arange(len(batch))), settings)
    for floors in readings:
        rows = np.flatnonzero((floors != 1).any(axis=1) & (best.count > shown))
        if len(rows):
            other = _estimated(batch.levelled(rows, floors[rows]), settings)
            other = _with_fitted_floors(other, settings)
            has_fewer = other.count < best.count[rows]
            best.replace_rows(rows[has_fewer], other, has_fewer)
    return best


def _with_fitted_floors(batch: Batch, settings: Settings) -> Batch:
    """The same batch, levelled and counted again wherever factor analysis finds better floors."""
    for proposal in propose_noise_floors(batch):
        recounted = _estimated(proposal.batch, settings)
        accepted = proposal.accepts(recounted)
        if accepted.any():
            batch.replace_rows(proposal.rows[accepted], recounted, accepted)
    return batch


def _within_range(batch: Batch, settings: Settings) -> Batch:
    """The same batch, less the sources that lie too far below the stronger ones."""
    values = batch.counted_eigenvalues
    if (end_of_range := _end_of_range(values, settings)) is not None:
        in_range = 1 + leading_true(values[:, 1:] >= end_of_range)
        if settings.dynamic_range_db is None:
            batch.flag(batch.count > in_range, "ghosts")
        batch.count = np.minimum(batch.count, in_range)
    return batch


def _end_of_range(values: Real, settings: Settings) -> Real | None:
    """What each eigenvalue after the first must reach to count (W, D - 1); None if unlimited.

    The user's dynamic range comes first. Otherwise a count without samples allows for leakage:
    the noise, plus a share of all the stronger eigenvalues. The noise is the mean of those after.
    """
    if settings.dynamic_range_db is not None:
        return np.repeat(values[:, :1], values.shape[1] - 1, 1) / from_db(settings.dynamic_range_db)
    is_ideal = settings.tolerance_db == 0
    if settings.has_samples or is_ideal or not settings.method.clean:
        return None
    noise = np.hstack([tail_means(values)[:, 2:], values[:, -1:]])
    stronger = np.cumsum(values[:, :-1], axis=1) - noise * np.arange(1, values.shape[1])
    return noise + LEAKAGE * stronger


def _evidence(batch: Batch, settings: Settings) -> Iterator[tuple[Mask | slice, Evidence]]:
    """The windows, in as few groups as the estimator can take at once."""
    values, snapshots = batch.counted_eigenvalues, batch.effective_snapshots
    relative = floored(values / values[:, :1], batch.rounding_error)
    groups = snapshots
    if settings.estimator.mixes_snapshots:  # only the number of nonzero eigenvalues must agree
        groups = np.minimum(snapshots, values.shape[1])
    distinct = set(groups.tolist())
    for group in distinct:
        rows = groups == group if len(distinct) > 1 else slice(None)
        samples = None
        if settings.estimator.needs_samples:
            samples = batch.samples[rows] * batch.scales[rows, :, None]  # in double precision
        evidence = Evidence(
            eigenvalues=relative[rows],
            snapshots=group,
            false_alarm=settings.false_alarm,
            tolerance_db=settings.noise_tolerance_db,
            samples=samples,
            scale=values[rows, 0],
            each_snapshots=snapshots[rows],
            beta=settings.beta,
        )
        yield rows, evidence
