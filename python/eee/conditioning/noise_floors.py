"""Each channel's own noise power, as factor analysis finds it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.hermitian import floored
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, diagonal, from_db, power
from ..estimators.white_noise import is_noise
from .batch import Batch
from .channels import MOST_UNEQUAL, SNAPSHOTS_PER_CHANNEL

_WIDEST_SPREAD = from_db(14)  # empirical: of the eigenvalues that unequal floors may explain
_SPARE_EQUATIONS = 4  # empirical: with fewer, the fit could explain a real source away
_CHANCE_MISFIT = 5.0  # derived: times the mean misfit that sampling error leaves
_MOST_SOURCES = 8  # speed: beyond it one more source hardly changes the fit
_RIDGE = 1e-6  # derived: for a channel that lies wholly in the signal subspace


class Proposal(NamedTuple):
    """Another reading of some windows, in which fewer eigenvalues may be sources."""

    rows: Integer
    batch: Batch  # one window a row, not yet counted
    accepts: Callable[[Batch], Mask]  # given `batch` once it has been counted


def may_hide_floors(batch: Batch) -> Mask:
    """Whether the weakest source of each counted window is within reach of unequal floors."""
    weakest = batch.eigenvalues[np.arange(len(batch)), np.maximum(batch.count - 1, 0)]
    return weakest < _WIDEST_SPREAD * batch.eigenvalues[:, -1]


def propose_noise_floors(batch: Batch) -> Iterator[Proposal]:
    """Level the floors that fit around no source, then around one, and so on."""
    enough = batch.snapshots >= SNAPSHOTS_PER_CHANNEL * batch.channels
    for sources in range(min(batch.count.max(), _MOST_SOURCES + 1)):
        # Unequal gains alone, which `sources` 0 levels, spread the sources' eigenvalues too.
        in_reach = may_hide_floors(batch)
        if sources:
            in_reach = batch.eigenvalues[:, sources] < _WIDEST_SPREAD * batch.eigenvalues[:, -1]
        rows = np.flatnonzero(enough & in_reach & (batch.count > sources))
        if not len(rows):
            continue
        values, vectors = batch.eigenvalues[rows], batch.eigenvectors[rows]
        if can_fit_floors(batch.channels, sources):
            floors, credible = noise_floors(values, vectors, sources)
        elif sources <= batch.channels - 2:
            floors, credible = one_noisy_channel(batch, rows, sources)
        else:
            return
        if credible.any():
            rows = rows[credible]
            accepts = partial(_is_better, sources, batch.select(rows))
            yield Proposal(rows, batch.levelled(rows, floors[credible]), accepts)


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
    passes = is_noise(relative, np.maximum(snapshots, batch.channels), batch.options.false_alarm, 0)
    several = batch.count < values.shape[1] - 1
    return several & passes[np.arange(len(batch)), batch.count * several]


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
    credible = (floors < MOST_UNEQUAL * median) & (floors > median / MOST_UNEQUAL)
    return floors / np.where(median > 0, median, 1), credible.all(axis=1)


def one_noisy_channel(batch: Batch, rows: Integer, sources: int) -> tuple[Real, Mask]:
    """As `noise_floors`, for too few equations: all floors but one are taken to be alike.

    They are tried as equal, and as following the channels' gains. Of those two and the P choices
    of the odd channel, the best fit must be close, or it would swallow weak sources.
    """
    basis, tail = batch.eigenvectors[rows, :, sources:], batch.eigenvalues[rows, sources:]
    signal = diagonal(batch.covariances[rows]) - (power(basis) * tail[:, None]).sum(axis=2)
    alike = np.stack([np.ones_like(signal), signal / signal.mean(axis=1, keepdims=True)], axis=1)
    # In the noise subspace the tail should be  level · common + excess · u u^H,  for each row u.
    common = adjoint(basis)[:, None] * alike[:, :, None] @ basis[:, None]  # (W, 2, M, M)
    whitening = np.linalg.inv(np.linalg.cholesky(common + _RIDGE * np.eye(tail.shape[1])))
    observed = whitening * tail[:, None, None] @ adjoint(whitening)
    odd = whitening @ adjoint(basis)[:, None]  # (W, 2, M, P)
    leverage = power(odd).sum(axis=2) + _RIDGE
    along = (odd.conj() * (observed @ odd)).sum(axis=2).real / leverage
    size, trace = tail.shape[1], diagonal(observed).sum(axis=2, keepdims=True)
    level = np.maximum((trace - along) / (size - 1), _RIDGE * trace)
    squares = power(observed).sum(axis=(2, 3))[:, :, None]
    misfit = (squares - along**2 - (size - 1) * level**2) / (along * level + _RIDGE * trace**2)
    ratio = 1 + (along / level - 1) / leverage / alike
    misfit[(ratio > MOST_UNEQUAL) | (ratio < 1 / MOST_UNEQUAL)] = np.inf

    window = np.arange(len(rows))
    model, channel = np.divmod(misfit.reshape(len(rows), -1).argmin(axis=1), batch.channels)
    floors = alike[window, model]
    floors[window, channel] *= ratio[window, model, channel]
    by_chance = _CHANCE_MISFIT * size / batch.snapshots[rows]
    return floors, (misfit[window, model, channel] < by_chance) & (floors > 0).all(1)
