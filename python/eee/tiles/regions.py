"""Each transmitter's own cells in each tile of a long block.

`linking` gives each layer of a tile a region and a signature. With a tile's signatures as the
columns of A, the zero-forcing beams (AᴴA)⁻¹Aᴴ then give each layer's cells.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, adjoint, energy
from ..kernels.compiled import kernel
from ..kernels.tiles import BINS
from .band import TiledBlock
from .linking import NO_REGION, link
from .spurs import NO_SPUR, find_spurs
from .vectors import add

_NOISE_ERROR = 1.3  # empirical: the true noise power over its estimate, at most
_FREE_DIMENSION = 2.5  # derived: what fitting one channel's gain adds to that, once in 12 times
_LEAST_SHARED = 3  # empirical: tiles; fewer, all shared with others, are errors of rank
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
    """Those of the regions that are no spurs, and that noise alone would make with a chance under
    `false_alarm`.
    """
    ranks, channels = tiles.ranks, tiles.values.shape[2]
    linked = link(ranks[None], tiles.values[None], tiles.vectors[None], tiles.floor[None])
    labels, signatures = linked.labels[0], linked.signatures[0]
    is_taken = labels != NO_REGION
    if np.count_nonzero(tiles.colourer) == channels:  # not mixed, so each is still one tuner
        spurs = find_spurs(tiles.spectra[None], np.ones((1, channels)), tiles.floor[None], linked)
        is_taken &= spurs[0] == NO_SPUR

    taken = frames, slices, layers = np.nonzero(is_taken)
    beams = _zero_forcing_beams(signatures, ranks)[taken]
    found = Components(
        frames=frames,
        slices=slices,
        ranks=np.maximum(ranks[frames, slices], 1),
        layers=layers,
        regions=labels[taken],
        signatures=signatures[taken],
        cells=_beamform(tiles.spectra, frames, slices, beams),
        noise=energy(beams) * tiles.floor[frames, slices] + np.finfo(np.float32).tiny,
        spreads=linked.spreads[0, frames, slices],
    )
    is_real = _are_real(found, ranks.size, false_alarm)
    if not is_real.all():
        found = found[is_real[found.regions]]
        found.regions[:] = (is_real.cumsum() - 1)[found.regions]
    return found


def _zero_forcing_beams(signatures: Complex, ranks: Integer) -> Complex:
    """The weights (F, S, K, P) that hear each layer's signature, and null the rest of its tile."""
    beams = signatures.conj()
    for rank in range(2, beams.shape[2] + 1):
        has_rank = ranks == rank
        rows = beams[has_rank, :rank]
        gram = rows @ adjoint(rows) + _ROUNDING * np.eye(rank, dtype=np.float32)
        beams[has_rank, :rank] = np.linalg.solve(gram, rows)
    return beams


@kernel("complex64[:, :, ::1]", "int64[:]", "int64[:]", "complex64[:, ::1]")
def _beamform(spectra: Complex, frames: Integer, slices: Integer, beams: Complex) -> Complex:
    """The cells (n, 32) of n tiles of the `spectra` (F, P, L), each through its beam (n, P)."""
    cells = np.zeros((len(beams), BINS), np.complex64)
    for n, beam in enumerate(beams):
        first = slices[n] * BINS
        for p, weight in enumerate(beam):
            add(cells[n], weight, spectra[frames[n], p, first : first + BINS])
    return cells


def _are_real(found: Components, tiles: int, false_alarm: float) -> Mask:
    """For each region, in a block of so many `tiles`."""
    # The log-likelihood ratio of M cells whose mean power is r times the noise is M (r - 1 - ln r).
    ratios = np.maximum(energy(found.cells) / (BINS * _NOISE_ERROR * found.noise), 1)
    evidence = np.bincount(found.regions, BINS * (ratios - 1 - np.log(ratios)))
    fitted = _FREE_DIMENSION * (found.signatures.shape[1] - 1)
    is_significant = evidence > np.log(tiles / false_alarm) + fitted

    sizes = np.bincount(found.regions, np.where(found.ranks > 1, 1, _LEAST_SHARED))
    return is_significant & (sizes >= min(_LEAST_SHARED, tiles // 16))
