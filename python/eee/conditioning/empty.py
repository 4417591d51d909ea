"""Leaving out the dimensions that hold nothing, not even noise.

A channel that was interpolated from others empties one, and so does an average reference. Beside
an empty dimension, all the noise would count as sources. It holds only rounding error: that of
the arithmetic, or that of the integers in which real samples were saved afterwards.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.estimate import BIT
from ..core.numeric import Complex, Integer, Real, adjoint, diagonal, rows_of
from ..estimators.white_noise import is_noise
from .batch import Batch

_ROUNDING_MARGIN = 3.0  # derived: times the rounding error, at which eigenvalues are floored
_EXACT = 1e-3  # derived: of an entry of a projector; far more than single precision leaves
_KEPT_FLOOR = 0.7  # derived: between 1, for a channel made of others, and 1/2 or less otherwise
_NOT_WHITE = 1e-3  # rate: how often white noise is taken for sources without noise
_LEAST_WHITE = 4  # empirical: dimensions; fewer equal eigenvalues may well be equal sources
_PROBE = 1024  # speed: samples, among which two lie one step of the converter apart


class Filled(NamedTuple):
    """Some windows of a batch, in the D dimensions that they fill."""

    rows: Integer
    batch: Batch
    to_channels: Complex | None  # (rows, P, D) undoes the change of basis; None if there was none


def filled_dimensions(batch: Batch, beta: int, least: int) -> Iterator[Filled]:
    """The windows, grouped by how many dimensions they fill. At least `least` are kept."""
    values, channels = batch.eigenvalues, batch.channels
    rounding = batch.rounding_error * values[:, 0]
    if beta == 1 and batch.samples.size:
        rounding = np.maximum(rounding, _rounding_to_integers(batch))
    is_filled = values > _ROUNDING_MARGIN * rounding[:, None]
    bases: dict[int, dict[int, Complex]] = defaultdict(dict)  # by dimensions, and then by row
    for row in np.flatnonzero(~is_filled[:, -1] & (batch.snapshots >= channels)).tolist():
        rank = int(is_filled[row].sum())
        # With half of its dimensions empty, a window is rather one of sources without noise.
        if 2 * rank > channels and rank >= least:
            basis = _basis(batch, row, rank, beta)
            if basis is not None:
                bases[rank][row] = basis
    if not bases:
        yield Filled(np.arange(len(batch)), batch, None)
        return
    whole = np.setdiff1d(np.arange(len(batch)), [row for each in bases.values() for row in each])
    if len(whole):
        part = batch.select(whole)
        part.samples = batch.samples[whole]
        yield Filled(whole, part, None)
    for by_row in bases.values():
        yield _in_bases(batch, np.array(list(by_row)), np.array(list(by_row.values())))


def _rounding_to_integers(batch: Batch) -> Real:
    """Each window's weakest eigenvalue (W,) if it is under a squared step of the samples; else 0.

    Rounding leaves a twelfth of that, and truncation a third. Samples that were never rounded do
    not repeat a value.
    """
    gaps = np.diff(np.sort(batch.samples[:, 0, :_PROBE].real), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1).astype(float)
    is_rounded = (gaps == 0).any(axis=1) & (step < np.inf)
    weakest = batch.eigenvalues[:, -1]
    # The real part holds half of the power.
    return np.where(is_rounded & (weakest < 2 * step**2), weakest, 0)


def _basis(batch: Batch, row: int, rank: int, beta: int) -> Complex | None:
    """Orthonormal rows (rank, P) on which the noise is white; None if it seems to have none."""
    snapshots = batch.snapshots[row : row + 1]
    if not batch.covariances.size:  # only the eigenvalues are known
        is_white = _ends_in_noise(batch.eigenvalues[row, :rank], snapshots, beta)
        return np.eye(batch.channels)[:rank] if is_white else None

    covariance = batch.covariances[row]
    null = _null_projector(covariance, rank)
    kept = _without_made_channels(covariance, rank)
    basis = _nearest_basis(covariance[np.ix_(kept, kept)], rank) @ np.eye(len(null))[kept]

    # A signal common to all channels is empty after an average reference. It survives whole if a
    # channel is a weighted mean of others.
    common_share = null.sum().real / len(null)
    is_averaged = common_share > 1 - _EXACT
    weakest, strongest = batch.eigenvalues[row, [-1, 0]]
    if weakest > _ROUNDING_MARGIN * batch.rounding_error * strongest:  # it may be faint noise
        return basis if is_averaged or common_share < _EXACT else None
    is_interpolated = len(kept) == rank and np.abs(null.imag).max() < _EXACT
    values = np.linalg.eigvalsh(basis @ covariance @ adjoint(basis))[::-1]
    has_noise = is_averaged or is_interpolated or _ends_in_noise(values, snapshots, beta)
    return basis if has_noise else None


def _ends_in_noise(values: Real, snapshots: Integer, beta: int) -> bool:
    """Whether the last three of the descending `values` are equal, but for chance."""
    if len(values) < _LEAST_WHITE:
        return False
    return bool(is_noise(values[None], snapshots, _NOT_WHITE, 0, beta)[0, -3])


def _without_made_channels(covariance: Complex, rank: int) -> Integer:
    """The channels that are left when those go that were made from others.

    Such a channel has no noise of its own, so the noise floor does not fall without it.
    """
    kept = np.arange(len(covariance))
    floor = np.linalg.eigvalsh(covariance)[-rank]
    while len(kept) > rank:
        null = _null_projector(covariance[np.ix_(kept, kept)], rank)
        fewer = np.delete(kept, _most_dependent(null))
        if np.linalg.eigvalsh(covariance[np.ix_(fewer, fewer)])[-rank] < _KEPT_FLOOR * floor:
            break
        kept = fewer
    return kept


def _nearest_basis(covariance: Complex, rank: int) -> Complex:
    """Orthonormal rows that span the filled dimensions, each as near as can be to one channel."""
    null = _null_projector(covariance, rank)
    filled, is_kept = np.eye(len(null)) - null, np.ones(len(null), bool)
    for _ in range(len(null) - rank):
        channel = _most_dependent(null)
        is_kept[channel] = False
        null = null - np.outer(null[:, channel], null[channel]) / null[channel, channel]
    left, _, right = np.linalg.svd(filled[is_kept], full_matrices=False)
    return left @ right


def _null_projector(covariance: Complex, rank: int) -> Complex:
    empty = np.linalg.eigh(covariance)[1][:, : len(covariance) - rank]
    return empty @ adjoint(empty)


def _most_dependent(null: Complex) -> int:
    """The channel that lies most in the empty dimensions. Of equals, always the first."""
    shares = diagonal(null)
    return int(np.argmax(shares > shares.max() - _EXACT))


def _in_bases(batch: Batch, rows: Integer, bases: Complex) -> Filled:
    """These windows, each on its own basis (rows, D, P)."""
    values = batch.eigenvalues[rows, : bases.shape[1]]
    part = Batch.of(batch.options, batch.rounding_error, values, int(batch.snapshots[rows[0]]))
    part.flags = batch.flags[rows] | BIT["empty_dimensions"]
    part.has_own_mean_out = batch.has_own_mean_out[rows]
    if not batch.covariances.size:
        return Filled(rows, part, None)
    with_channels = bases @ batch.covariances[rows]
    part.covariances = with_channels @ adjoint(bases)
    part.decompose()
    part.samples = bases.astype(batch.samples.dtype) @ rows_of(batch.samples, rows)
    return Filled(rows, part, adjoint(np.linalg.solve(part.covariances, with_channels)))
