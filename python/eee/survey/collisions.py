"""The signatures of transmitters that are seldom or never heard alone."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.numeric import Complex, Integer, Mask, adjoint, power
from ..kernels.tiles import BINS
from ..separation.blind import independent_rotation
from ..tiles.band import TiledBlock
from ..tiles.regions import Components
from .likeness import ALIKE, DRIFT, Signatures
from .pieces import POOL, Pieces

_COPY = 0.1  # empirical: a bin's second eigenvalue over a tile's, if both are one signal's

# From a subspace (P, K) and its offset in cycles a sample, to the K plane waves nearest to it.
PlaneWaves = Callable[[Complex, float], Complex]


def copies(tiles: TiledBlock, found: Components, owners: Integer, pieces: Pieces) -> Integer:
    """A label for each transmitter, the same for those that are one signal from several masts."""
    labels = np.arange(len(pieces))
    for k in np.flatnonzero(pieces.is_hidden):
        others = (pieces.shared[k] > 0) & (labels != labels[k])
        common = np.minimum(pieces.densities, pieces.densities[k]) * others[:, None]
        peak, least = common.max(axis=0).argmax(), _COPY * pieces.densities[k].max()
        place = peak * POOL // BINS
        times = np.unique(found.frames[(owners == k) & (found.slices == place) & (found.ranks > 1)])
        if len(times) <= tiles.values.shape[2] or common.max() <= least:
            continue
        if _is_one_signal(tiles.cells(times, place), tiles.floor[times, place].mean()):
            labels[np.isin(labels, labels[common[:, peak] > least])] = labels[k]
    return np.unique(labels, return_inverse=True)[1]


def _is_one_signal(cells: Complex, noise: float) -> bool:
    """Of (frames, P, bins). Its delays are too long for a tile, but a cell is still parallel to
    the next in frequency or, if they are longer yet, in time.
    """
    energies = power(cells).sum(axis=1)

    def spanned(lag: int, axis: int) -> float:
        """The mean Gram determinant of two cells so far apart, less the noise's."""
        a, b = (np.moveaxis(cells, axis, 0)[part] for part in (np.s_[lag:], np.s_[:-lag]))
        within = 2 if axis else 1
        own, other = (power(each).sum(axis=within) for each in (a, b))
        areas = own * other - power((a.conj() * b).sum(axis=within))
        return float((areas - noise * (cells.shape[1] - 1) * (own + other)).mean())

    # Two carriers are parallel from cell to cell too, but fill few of the bins.
    spectrum = energies.mean(axis=0)
    is_filled = spectrum.sum() ** 2 > BINS / 4 * (spectrum**2).sum()
    return is_filled and min(spanned(1, 0), spanned(1, 2)) < _COPY * spanned(BINS // 4, 2)


def separate_signatures(
    tiles: TiledBlock,
    found: Components,
    owners: Integer,
    hidden: Mask,
    signatures: Signatures,
    plane_waves: PlaneWaves | None,
) -> None:
    """Measure anew, in place, those of the `hidden` transmitters; `owners` are the components'.

    The tiles of one slice that hold the same transmitters are separated blindly as one. Plane
    waves that span the same subspace are better still, as no chance correlation misleads them.
    """
    powers, waiting = power(found.cells).sum(axis=1), hidden.copy()
    for k in np.flatnonzero(hidden):
        own = (owners == k) & (found.ranks > 1)
        if not waiting[k] or not own.any():
            continue
        place = int(np.bincount(found.slices[own], powers[own]).argmax())
        own &= found.slices == place
        count = int(np.bincount(found.ranks[own]).argmax())
        times = found.frames[own & (found.ranks == count)]
        noise = tiles.floor[times, place].mean()
        units, drift = _separated(tiles.cells(times, place), count, noise)
        if plane_waves is not None:
            span, offset = np.linalg.qr(units)[0], (place + 0.5) / tiles.ranks.shape[1] - 0.5
            waves = np.linalg.pinv(tiles.colourer) @ plane_waves(tiles.colourer @ span, offset)
            inside = adjoint(span) @ (waves / np.linalg.norm(waves, axis=0))
            fits = power(adjoint(inside) @ inside)
            if fits.diagonal().min() > ALIKE > np.triu(fits, 1).max():
                units = span @ (inside / np.linalg.norm(inside, axis=0))
        outer = (units.T[:, :, None] * units.T.conj()[:, None]).reshape(count, -1)
        present = np.unique(owners[(found.slices == place) & np.isin(found.frames, times)])
        fits = (signatures.covariances[present] @ adjoint(outer)).real
        for i, j in zip(*linear_sum_assignment(fits, maximize=True), strict=True):
            if waiting[each := present[i]]:
                signatures.covariances[each], signatures.drifts[each] = outer[j], drift
                waiting[each] = False


def _separated(cells: Complex, count: int, noise: float) -> tuple[Complex, float]:
    """Unit signatures (P, count) in cells (tiles, P, bins), and the share that may be misplaced."""
    flat = cells.swapaxes(0, 1).reshape(cells.shape[1], -1).astype(complex)
    values, vectors = np.linalg.eigh(flat @ adjoint(flat) / flat.shape[1])
    strong, basis = np.maximum(values[-count:] - noise, noise / 2), vectors[:, -count:]
    whitener = adjoint(basis / np.sqrt(strong))
    in_time = (whitener @ np.fft.ifft(cells, norm="ortho")).swapaxes(0, 1).reshape(count, -1)
    [rotation], [is_certain] = independent_rotation([(whitener @ flat)[None], in_time[None]])
    mixing = basis * np.sqrt(strong) @ rotation
    # What is left outside moves, and the weakest takes a chance share of the strongest.
    misplaced = (max(values[-count - 1] - 2 * noise, 0) + strong[-1] / flat.shape[1]) / strong[0]
    return mixing / np.linalg.norm(mixing, axis=0), DRIFT * misplaced + (not is_certain)
