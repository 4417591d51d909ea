"""One signal from several masts, as a single-frequency network sends it.

Its copies arrive too far apart in time for a tile, which counts them as several transmitters. But
their sum has one signature in each cell, and that changes only slowly from a cell to the next.
The cells of independent transmitters have nothing in common.
"""

import numpy as np

from ..core.numeric import Complex, Integer, power
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components
from .links import COVERED
from .pieces import BINS_A_SLICE, Pieces

_PARALLEL = 0.1  # empirical: the area that neighbouring cells span, over that of distant cells


def label_copies(tiles: TiledBlock, found: Components, owners: Integer, pieces: Pieces) -> Integer:
    """A label from 0 for each piece, the same for copies. `owners` (n,) are the components'."""
    labels = np.arange(len(pieces))
    channels = tiles.spectra.shape[1]
    for k in np.flatnonzero(pieces.is_hidden):
        is_beside = (pieces.shared[k] > 0) & (labels != labels[k])
        in_common = np.minimum(pieces.densities, pieces.densities[k]) * is_beside[:, None]
        peak = in_common.max(axis=0).argmax()
        is_present = in_common[:, peak] > COVERED * pieces.heights[k]
        if not is_present.any():
            continue
        place = peak // BINS_A_SLICE
        is_shared = (owners == k) & (found.slices == place) & (found.ranks > 1)
        frames = np.unique(found.frames[is_shared])
        if len(frames) <= channels:
            continue
        if _is_one_signal(tiles.cells(frames, place), tiles.floor[frames, place].mean()):
            labels[np.isin(labels, labels[is_present])] = labels[k]
    return np.unique(labels, return_inverse=True)[1]


def _is_one_signal(cells: Complex, noise: float) -> bool:
    """Whether each of `cells` (frames, P, bins) is parallel to the next in frequency or in time."""
    spectrum = power(cells).sum(axis=1).mean(axis=0)
    filled_bins = spectrum.sum() ** 2 / (spectrum**2).sum()
    if filled_bins <= BINS / 4:  # two bare carriers are parallel from cell to cell too
        return False
    next_frame = _spanned_area(cells[1:], cells[:-1], noise)
    next_bin = _spanned_area(cells[..., 1:], cells[..., :-1], noise)
    distant = _spanned_area(cells[..., BINS // 4 :], cells[..., : -BINS // 4], noise)
    return min(next_frame, next_bin) < _PARALLEL * distant


def _spanned_area(a: Complex, b: Complex, noise: float) -> float:
    """The mean of |a|² |b|² - |aᴴ b|² over cells (frames, P, bins), less what the noise adds."""
    a_powers, b_powers = power(a).sum(axis=1), power(b).sum(axis=1)
    areas = a_powers * b_powers - power((a.conj() * b).sum(axis=1))
    by_noise = noise * (a.shape[1] - 1) * (a_powers + b_powers)
    return float((areas - by_noise).mean())
