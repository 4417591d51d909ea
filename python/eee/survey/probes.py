"""Where to count: a few bins at every peak of every eigenvalue, and along wide signals."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Integer, Real, diagonal, to_db
from ..counting.pipeline import count_covariances
from ..counting.settings import Settings
from .band import Band, pool

_PROMINENCE_DB = 4.0
_ALONG_THE_BAND = 32  # a signal that fills the band is probed at about this many places
_SNAPSHOTS = (16, 48, 256)  # rounded down to these, so that probes are counted together
_ROBUST = Settings(remove_mean=False)


@dataclass(frozen=True)
class Probe:
    """The signal subspace in `bins`, which stands for all the bins of `territory`.

    `values` (K,) are its descending eigenvalues less the `noise`, and `vectors` is (P, K).
    """

    centre: int
    bins: slice
    territory: slice
    values: Real
    vectors: Complex
    noise: float
    snapshots: float


def count_probes(band: Band) -> list[Probe]:
    """Those in which the robust method counts a source, from the lowest frequency up."""
    centres = _places(band.excess)
    if not len(centres):
        return []
    reach = np.maximum(band.reach[centres], 1)
    covariances, snapshots = pool(band.scatter, band.frames, centres, reach)
    loaded = covariances + band.loading[centres, None, None] * np.eye(covariances.shape[1])
    counts = np.zeros(len(centres), int)
    sizes = np.searchsorted(_SNAPSHOTS, snapshots, side="right")
    for size in set(sizes.tolist()) - {0}:
        rows = sizes == size
        estimate = count_covariances(loaded[rows], _SNAPSHOTS[size - 1], _ROBUST, DOUBLE_ROUNDING)
        counts[rows] = estimate.count
    ranks = np.count_nonzero(band.excess > 1, axis=1)
    around = np.clip(centres[:, None] + [-1, 0, 1], 0, len(ranks) - 1)
    counts = np.minimum(counts, ranks[around].max(axis=1))

    kept = np.flatnonzero(counts > 0)
    values, vectors = np.linalg.eigh(covariances[kept])
    probes = []
    for i, territory in enumerate(_territories(band, centres[kept])):
        centre, side, count = (int(each[kept[i]]) for each in (centres, reach, counts))
        noise = max(float(values[i, :-count].mean()), 0.5)
        bins = slice(max(0, centre - side), centre + side + 1)
        signal = np.maximum(values[i, : -count - 1 : -1] - noise, 0.1 * noise)
        span = vectors[i, :, : -count - 1 : -1]
        probes.append(Probe(centre, bins, territory, signal, span, noise, snapshots[kept[i]]))
    return probes


def _places(excess: Real) -> Integer:
    bins = len(excess)
    # One profile an eigenvalue, end to end. Each stands on a plinth, so that any rise is a peak.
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


def _territories(band: Band, centres: Integer) -> list[slice]:
    """Each reaches to the edge of the occupied bins, or to the valley before the next probe."""
    empty = np.r_[-1, np.flatnonzero(band.excess[:, 0] <= 1), len(band.excess)]
    after = np.searchsorted(empty, centres)
    lows, highs = empty[after - 1] + 1, empty[after]
    energy = diagonal(band.scatter).sum(axis=1)
    for i in np.flatnonzero(highs[:-1] > centres[1:]):
        low, high = centres[i], centres[i + 1]
        valley = low + 1 + energy[low + 1 : high + 1].argmin()
        slopes = energy[valley] > 0.5 * min(energy[low], energy[high])
        highs[i] = lows[i + 1] = (low + high + 1) // 2 if slopes else valley
    return [slice(low, high) for low, high in zip(lows.tolist(), highs.tolist(), strict=True)]
