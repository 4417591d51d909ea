"""The signatures of hidden transmitters: those that are seldom or never heard alone.

A tile of rank K gives the subspace of its K signatures, but not the signatures. So the tiles of one
slice that hold the same transmitters are separated blindly, as one. With an array, K plane waves
that span the same subspace are better still, as no chance correlation misleads them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.numeric import Complex, Integer, Mask, adjoint, energy, power
from ..kernels.fourier import inverse_fft
from ..kernels.tiles import BINS
from ..separation.blind import independent_rotation
from ..tiles.band import TiledBlock
from ..tiles.regions import Components
from .signatures import ALIKE, DRIFT_A_SPREAD, Signatures

PlaneWaves = Callable[[Complex, float], Complex]
"""From a subspace (channels, K) and its offset in cycles a sample, to the K nearest plane waves."""


class _Unmixed(NamedTuple):
    signatures: Complex  # (P, K), unit vectors
    drift: float  # the share of their power that may be misplaced


def measured_apart(
    signatures: Signatures,
    is_hidden: Mask,
    tiles: TiledBlock,
    found: Components,
    owners: Integer,
    plane_waves: PlaneWaves | None,
) -> Signatures:
    """`signatures`, with those of the hidden transmitters measured anew.

    `owners` (n,) give the transmitter of each component.
    """
    covariances, drifts = signatures.covariances.copy(), signatures.drifts.copy()
    is_waiting = is_hidden.copy()
    for k in np.flatnonzero(is_hidden):
        rows = np.flatnonzero((owners == k) & (found.ranks > 1))
        if not is_waiting[k] or not len(rows):
            continue
        # Its strongest slice, in the frames where that has its usual rank.
        place = int(np.bincount(found.slices[rows], energy(found.cells[rows])).argmax())
        rows = rows[found.slices[rows] == place]
        rank = int(np.bincount(found.ranks[rows]).argmax())
        frames = found.frames[rows[found.ranks[rows] == rank]]

        units, drift = _unmixed(tiles.cells(frames, place), rank, tiles.floor[frames, place].mean())
        if plane_waves is not None:
            units = _as_plane_waves(units, tiles, place, plane_waves)
        measured = np.einsum("pk,qk->kpq", units, units.conj()).reshape(rank, -1)

        in_slice = np.flatnonzero(found.slices == place)
        present = np.unique(owners[in_slice[np.isin(found.frames[in_slice], frames)]])
        fits = (covariances[present] @ adjoint(measured)).real
        for row, column in zip(*linear_sum_assignment(fits, maximize=True), strict=True):
            owner = present[row]
            if is_waiting[owner]:
                covariances[owner], drifts[owner] = measured[column], drift
                is_waiting[owner] = False
    return Signatures(covariances, signatures.errors, drifts)


def _unmixed(cells: Complex, rank: int, noise: float) -> _Unmixed:
    """By independent component analysis of `cells` (tiles, P, bins)."""
    snapshots = cells.swapaxes(0, 1).reshape(cells.shape[1], -1).astype(complex)
    values, vectors = np.linalg.eigh(snapshots @ adjoint(snapshots) / snapshots.shape[1])
    powers, basis = np.maximum(values[-rank:] - noise, noise / 2), vectors[:, -rank:]
    in_frequency = adjoint(basis / np.sqrt(powers)) @ snapshots
    in_time = inverse_fft(in_frequency.reshape(rank, -1, BINS)).reshape(rank, -1) / np.sqrt(BINS)
    [rotation], [is_certain] = independent_rotation([in_frequency[None], in_time[None]])
    mixing = basis * np.sqrt(powers) @ rotation

    # What is left outside the subspace moves. The weakest takes a chance share of the strongest.
    left_outside = max(values[-rank - 1] - 2 * noise, 0)
    misplaced = (left_outside + powers[-1] / snapshots.shape[1]) / powers[0]
    drift = DRIFT_A_SPREAD * misplaced + (0 if is_certain else 1)
    return _Unmixed(mixing / np.linalg.norm(mixing, axis=0), drift)


def _as_plane_waves(
    units: Complex, tiles: TiledBlock, place: int, plane_waves: PlaneWaves
) -> Complex:
    """The plane waves in the subspace of `units` (P, K), if it holds K distinct ones."""
    span = np.linalg.qr(units)[0]
    offset = (place + 0.5) / tiles.ranks.shape[1] - 0.5
    waves = np.linalg.pinv(tiles.colourer) @ plane_waves(tiles.colourer @ span, offset)
    projected = adjoint(span) @ (waves / np.linalg.norm(waves, axis=0))
    fits = power(adjoint(projected) @ projected)
    lie_inside = fits.diagonal().min() > ALIKE
    are_distinct = np.triu(fits, 1).max() < ALIKE
    if lie_inside and are_distinct:
        return span @ (projected / np.linalg.norm(projected, axis=0))
    return units
