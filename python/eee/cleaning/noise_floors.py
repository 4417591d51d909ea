"""Each channel's own noise power, as factor analysis finds it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..core.hermitian import floored
from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, from_db, power
from ..estimators.estimator import Evidence
from ..estimators.robust_eee import robust
from .batch import Batch, Proposal

# A channel further above the others than this hears something that they do not.
_MOST_ABOVE_MEDIAN = from_db(8)
_MOST_BELOW_MEDIAN = from_db(-12)
WIDEST_SPREAD = from_db(14)

_SPARE_EQUATIONS = 4  # with fewer, the fit could explain a real source away
_RIDGE = 1e-6  # for a channel that lies wholly in the signal subspace


_SNAPSHOTS_PER_FLOOR = 8  # a channel; with fewer, fitted floors are rougher than equal ones
_MOST_SOURCES = 8  # beyond it one more source hardly changes the fit


def propose_noise_floors(batch: Batch) -> Iterator[Proposal]:
    """Level the floors that fit around no source, then around one, and so on."""
    if batch.options.tolerance_db == 0 or batch.options.calibration is not None:
        return
    enough = batch.snapshots >= _SNAPSHOTS_PER_FLOOR * batch.channels
    for sources in range(min(batch.count.max(), _MOST_SOURCES + 1)):
        weakest = batch.eigenvalues[np.arange(len(batch)), np.maximum(batch.count - 1, 0)]
        in_reach = weakest < WIDEST_SPREAD * batch.eigenvalues[:, -1]
        rows = np.flatnonzero(enough & in_reach & (batch.count > sources))
        if not len(rows) or not can_fit_floors(batch.channels, sources):
            return
        floors, credible = noise_floors(batch.eigenvalues[rows], batch.eigenvectors[rows], sources)
        if credible.any():
            levelled = batch.select(rows[credible], noise_floors=floors[credible])
            accepts = partial(_is_better, sources, levelled)
            yield Proposal(rows[credible], levelled, "unequal_noise", accepts)


def _is_better(sources: int, before: Batch, after: Batch) -> Mask:
    if not sources:
        return after.count < before.count
    # Floors fitted around fewer sources than then remain have fitted those sources.
    better = after.count <= sources
    # Floors that fit worse than equal ones did have only smeared a weak source out.
    return better & (~_leaves_white_noise(before) | _leaves_white_noise(after))


def _leaves_white_noise(batch: Batch) -> Mask:
    """Whether several eigenvalues are left, and pass for noise with no tolerance at all."""
    values, snapshots = batch.counted_eigenvalues, batch.effective_snapshots
    relative = floored(values / values[:, :1], batch.rounding_error)
    strict = np.empty(len(batch), int)
    for size in set(snapshots.tolist()):
        evidence = Evidence(relative[snapshots == size], size, batch.options.false_alarm, 0)
        strict[snapshots == size] = robust(evidence).counts
    return (strict <= batch.count) & (batch.count < values.shape[1] - 1)


def can_fit_floors(channels: int, sources: int) -> bool:
    """The noise subspace gives (P - K)² equations for the P unknown powers."""
    return sources == 0 or (channels - sources) ** 2 >= channels + _SPARE_EQUATIONS


def noise_floors(values: Real, vectors: Complex, sources: int) -> tuple[Real, Mask]:
    """The floors that best explain the spectrum after `sources`, and whether they are credible.

    They are relative to their median. With no sources they are the channels' total powers,
    which level unequal gains however many sources there are.
    """
    basis, tail = vectors[:, :, sources:], values[:, None, sources:] / values[:, None, -1:]
    overlap = power(basis @ adjoint(basis)) + _RIDGE * np.eye(values.shape[1])
    observed = diagonal((basis * tail) @ adjoint(basis)) + _RIDGE
    floors = np.linalg.solve(overlap, observed[:, :, None])[:, :, 0]
    median = np.sort(floors, axis=1)[:, (floors.shape[1] - 1) // 2, None]
    credible = (floors < _MOST_ABOVE_MEDIAN * median) & (floors > _MOST_BELOW_MEDIAN * median)
    return floors / np.where(median > 0, median, 1), credible.all(axis=1)
