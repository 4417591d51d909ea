"""Where to count: a few bins at every peak of every eigenvalue, and along wide signals."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Integer, Real, adjoint, to_db
from ..counting.method import as_method
from ..counting.pipeline import count_covariances
from ..counting.settings import Settings
from .band import Band, least_source, pool
from .distortion import remove_images

_PROMINENCE_DB = 4.0  # empirical: of a peak in an eigenvalue's spectrum
_ALONG_THE_BAND = 32  # speed: a signal that fills the band is probed at about this many places
_MOST_TURN = 0.06  # empirical: share of a signature's power, from one probe to the next
_CLOSEST = 5  # derived: bins; closer probes would share the window's main lobe
_STRONG = 3.0  # empirical: over the threshold; in weaker bins, noise alone turns a signature so far
_SNAPSHOTS = (16, 48, 256)  # speed: rounded down to these, so that probes are counted together
_PLAIN = 3.0  # speed: times the threshold, from which a lone eigenvalue needs no test
_NEIGHBOURHOOD = 33  # empirical: bins that a strong signal's distortion reaches
_LEAST_NOISE = 0.1  # empirical: the least eigenvalue, for samples that have no noise
_ROBUST = Settings(remove_mean=False)
# Beside a strong source, a fit of the channels' floors adds nothing to the whitening.
_ROBUST_DECISION = Settings(replace(as_method("robust"), clean=False))


@dataclass(frozen=True)
class Probe:
    """The signal subspace in `bins`, which stands for all the bins of `territory`.

    `values` (K,) are the sources' descending eigenvalues less the `noise`, and `basis` (P, P)
    holds all the eigenvectors in that order. `image` is the signature of one that was removed.
    """

    centre: int
    bins: slice
    territory: slice
    values: Real
    basis: Complex
    noise: float
    snapshots: float
    image: Complex | None


def count_probes(band: Band) -> list[Probe]:
    """Those in which the robust method counts a source, from the lowest frequency up."""
    centres = _closer_where_turning(band, _places(band.excess))
    if not len(centres):
        return []
    reach = np.maximum(band.reach[centres], 1)
    covariances, snapshots = pool(band.scatter, band.frames, centres, reach)
    spans = [
        slice(max(0, c - r), c + r + 1)
        for c, r in zip(centres.tolist(), reach.tolist(), strict=True)
    ]
    loading, floor = band.loading[centres, None], band.floor[centres, None]
    least = least_source(covariances.shape[1], snapshots)[:, None] * (floor + loading) - loading
    values = np.linalg.eigvalsh(covariances)
    weakest = np.where(values > least, values, np.inf).min(axis=1)
    images = remove_images(band, spans, covariances, weakest)
    values, vectors = np.linalg.eigh(covariances)
    values, vectors = np.maximum(values[:, ::-1], _LEAST_NOISE), vectors[:, :, ::-1]
    counts = np.count_nonzero(values > least, axis=1)
    loaded = (vectors * (values + loading)[:, None]) @ adjoint(vectors)
    is_faint = maximum_filter1d(band.excess[:, 0], _NEIGHBOURHOOD)[centres] < _PLAIN
    # One eigenvalue far above a floor that holds no other needs no test.
    is_plain = (counts == 1) & (values[:, 0] > _PLAIN * least[:, 0])
    for rows, settings in (
        (is_faint & (counts > 0), _ROBUST),
        (~is_faint & ~is_plain & (counts > 0), _ROBUST_DECISION),
    ):
        counts[rows] = np.minimum(counts[rows], _count(loaded[rows], snapshots[rows], settings))

    # An image has a territory too, or its neighbour would take it for a part of itself.
    kept = sorted({*np.flatnonzero(counts > 0).tolist(), *images})
    probes = []
    for i, territory in zip(kept, _territories(band, centres[kept]), strict=True):
        if counts[i] > 0:
            noise = float(values[i, counts[i] :].mean())
            subspace = values[i, : counts[i]] - noise, vectors[i], noise, snapshots[i]
            probes.append(Probe(int(centres[i]), spans[i], territory, *subspace, images.get(i)))
    return probes


def _count(covariances: Complex, snapshots: Real, settings: Settings) -> Integer:
    """The count in each of (n, P, P); 0 where the independent `snapshots` (n,) are too few."""
    counts = np.zeros(len(covariances), int)
    sizes = np.searchsorted(_SNAPSHOTS, snapshots, side="right")
    for size in set(sizes.tolist()) - {0}:
        rows = sizes == size
        counts[rows] = count_covariances(
            covariances[rows], _SNAPSHOTS[size - 1], settings, DOUBLE_ROUNDING
        ).count
    return counts


def _places(excess: Real) -> Integer:
    """The bins to probe, ascending, from `Band.excess` (bins, P)."""
    bins = len(excess)
    # One profile an eigenvalue, end to end. An offset makes any rise over 1 a peak.
    profiles = np.zeros((excess.shape[1], bins + 2))
    profiles[:, 1:-1] = np.where(excess > 1, to_db(np.maximum(excess, 1)) + _PROMINENCE_DB, 0).T
    peaks = find_peaks(profiles.ravel(), prominence=_PROMINENCE_DB)[0] % (bins + 2) - 1
    taken = np.zeros(bins, bool)
    for peak in peaks[::-1].tolist():
        taken[peak] |= not taken[max(0, peak - 1) : peak + 2].any()
    spacing = max(3, bins // _ALONG_THE_BAND)
    for place in range(spacing // 2, bins, spacing):
        near = slice(max(0, place - spacing // 2), place + spacing // 2 + 1)
        taken[place] |= excess[place, 0] > 1 and not taken[near].any()
    return np.flatnonzero(taken)


def _closer_where_turning(band: Band, centres: Integer) -> Integer:
    """Late echoes turn a wide signal's signature, and it must be followed in small steps."""
    gaps = np.cumsum(band.excess[:, 0] < _STRONG)
    while len(centres) > 1:
        matrices = band.scatter[centres].reshape(len(centres), -1)
        sizes = np.linalg.norm(matrices, axis=1)
        overlap = (matrices[1:] * matrices[:-1].conj()).real.sum(axis=1)
        turning = overlap < (1 - _MOST_TURN) * sizes[1:] * sizes[:-1]
        wanted = turning & (np.diff(centres) > _CLOSEST) & (np.diff(gaps[centres]) == 0)
        if not wanted.any():
            break
        centres = np.union1d(centres, ((centres[1:] + centres[:-1]) // 2)[wanted])
    return centres


def _territories(band: Band, centres: Integer) -> list[slice]:
    """Each reaches to the edge of the occupied bins, or to the valley before the next probe."""
    empty = np.r_[-1, np.flatnonzero(band.excess[:, 0] <= 1), len(band.excess)]
    after = np.searchsorted(empty, centres)
    lows, highs = empty[after - 1] + 1, empty[after]
    energy = band.energy
    for i in np.flatnonzero(highs[:-1] > centres[1:]):
        low, high = centres[i], centres[i + 1]
        valley = low + 1 + energy[low + 1 : high + 1].argmin()
        slopes = energy[valley] > 0.5 * min(energy[low], energy[high])
        highs[i] = lows[i + 1] = (low + high + 1) // 2 if slopes else valley
    return [slice(low, high) for low, high in zip(lows.tolist(), highs.tolist(), strict=True)]
