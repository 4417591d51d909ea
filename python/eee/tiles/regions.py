"""Each transmitter's own cells in each tile, and the regions that its signature runs through.

A region grows from the strongest tile of the lowest rank, into each neighbour whose signal
subspace holds its signature. A tile of rank K takes K regions. With their signatures as the
columns of A, the zero-forcing beams (AᴴA)⁻¹Aᴴ then give each one's cells.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, power
from ..kernels.regions import beamform, grow_regions
from .band import TiledBlock

_STEP = 0.02  # empirical: the squared sine of a steady signature's step to the next tile
_MOST_STEP = 0.3  # empirical: the same, however it drifts and however noisy it is
_CLEAR = 20.0  # empirical: over the floor, where a tile's rank can be trusted
_FAINT = 1.6  # derived: 32 cells of noise have this mean power once in 300 times
_NOISE_ERROR = 1.3  # empirical: the true noise power over its estimate, at most
_FREE_DIMENSION = 2.5  # derived: what fitting one channel's gain adds to that, once in 12 times
_ROUNDING = np.float32(1e-4)  # derived: keeps the beams finite in single precision


@dataclass(frozen=True)
class Components:
    """One row for each transmitter in each tile.

    Attributes
    ----------
    frames, slices, ranks
        Its tile's place in time and in frequency, and how many transmitters that holds.
    layers
        Which of those it is, from 0.
    regions
        A label from 0, the same wherever its signature runs on.
    signatures, cells, noise
        A unit vector (n, P), its beam's output (n, bins), and the noise power in a cell of that.
    spreads
        The tile's next eigenvalue over its weakest source's, which motion and echoes raise.
    """

    frames: Integer
    slices: Integer
    ranks: Integer
    layers: Integer
    regions: Integer
    signatures: Complex
    cells: Complex
    noise: Real
    spreads: Real

    def __getitem__(self, rows: Any) -> "Components":
        return Components(*(getattr(self, each.name)[rows] for each in fields(self)))


def find_components(tiles: TiledBlock, false_alarm: float) -> Components:
    """Those of the regions that noise alone would make with a chance under `false_alarm`."""
    ranks, (_, channels, bins) = tiles.ranks, tiles.spectra.shape
    most, width = max(1, ranks.max()), bins // ranks.shape[1]
    labels = np.full((*ranks.shape, most), -1)
    signatures = np.zeros((*labels.shape, channels), np.complex64)
    seeds = np.flatnonzero(ranks)
    seeds = seeds[np.lexsort((-tiles.values[..., 0].ravel()[seeds], ranks.ravel()[seeds]))]
    bases = np.ascontiguousarray(tiles.vectors[:, :, :most])
    # A steady change spreads a twelfth as much power within a tile as it turns to the next.
    weakest, left = (
        np.take_along_axis(tiles.values, index[..., None], 2)[..., 0] / tiles.floor
        for index in (np.maximum(ranks - 1, 0), ranks)
    )
    spreads = np.maximum(left - 2, 0) / weakest
    errors = np.where(ranks, _STEP + 3 * (channels - 1) / (width * np.maximum(weakest - 1, 1)), 1)
    # In weak tiles two transmitters' skirts blend, so no path leads up out of them.
    strongest = np.maximum(tiles.values[..., 0], 2 * tiles.floor)
    ceilings = np.where(strongest > _CLEAR * tiles.floor, np.inf, _CLEAR**0.5 * strongest)
    limits = np.array([_FAINT * tiles.floor, 24 * spreads, errors, ceilings], np.float32)
    grow_regions(
        tiles.spectra, ranks, tiles.values, bases, seeds, limits, _MOST_STEP, labels, signatures
    )

    beams = signatures.conj()
    for rank in range(2, most + 1):
        rows = beams[ranks == rank, :rank]
        gram = rows @ adjoint(rows) + _ROUNDING * np.eye(rank, dtype=np.float32)
        beams[ranks == rank, :rank] = np.linalg.solve(gram, rows)
    taken = frames, slices, layers = np.nonzero(labels >= 0)
    beams, regions = beams[taken], labels[taken]
    cells = np.empty((len(beams), width), np.complex64)
    beamform(tiles.spectra, frames * ranks.shape[1] + slices, beams, cells)
    noise = power(beams).sum(axis=1) * tiles.floor[frames, slices] + np.finfo(np.float32).tiny

    # The log-likelihood ratio of M cells whose mean power is r times the noise is M (r - 1 - ln r).
    ratios = np.maximum(power(cells).mean(axis=1) / (_NOISE_ERROR * noise), 1)
    evidence = np.bincount(regions, width * (ratios - 1 - np.log(ratios)))
    is_real = evidence > np.log(ranks.size / false_alarm) + _FREE_DIMENSION * (channels - 1)
    # One or two tiles that are shared with others are more likely errors of rank.
    weights = np.where(ranks[frames, slices] > 1, 1, 3)
    is_real &= np.bincount(regions, weights) >= min(3, ranks.size // 16)
    crowds, regions = np.maximum(ranks[frames, slices], 1), (is_real.cumsum() - 1)[regions]
    found = Components(
        frames,
        slices,
        crowds,
        layers,
        regions,
        signatures[taken],
        cells,
        noise,
        spreads[frames, slices],
    )
    return found if is_real.all() else found[is_real[labels[taken]]]
