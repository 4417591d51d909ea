"""Which of a window's sources continues which track.

A signature can change wholly in a few windows of driving, but a transmitter keeps its channel. So
a source is matched by its spectrum first, and by its signature among those that share a channel.
A *spectrum* here is ln(1 + level) in each slice, where the level is an eigenvalue over its tile's
edge. A slice's *occupancy* is the sum of that over all its layers, which is nearly ln det R. It is
taken over the edge of the noise alone, so it is a little more beside a source that distorts.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels.compiled import light_subroutine, subroutine
from ..tiles.vectors import likeness

NO_TRACK = -1

_SAME_SIGNATURE = 0.9  # empirical: squared cosine; so alike, a source may have changed its channel


@subroutine
def associate(
    spectra: Real,
    signatures: Complex,
    track_spectra: Real,
    track_signatures: Complex,
    candidates: Mask,
    matches: Integer,
) -> None:
    """Pair sources with the tracks that are `candidates` (T,), the best fit first.

    The M sources have `spectra` (M, S) and `signatures` (M, P). `matches` (M,) is each one's
    track, and is filled in where it is NO_TRACK.
    """
    tracks = np.flatnonzero(candidates)
    fits = np.zeros((len(matches), len(tracks)))
    for m, match in enumerate(matches):
        for n, track in enumerate(tracks if match == NO_TRACK else tracks[:0]):
            overlap = _overlap(spectra[m], track_spectra[track])
            alike = likeness(signatures[m], track_signatures[track])
            if overlap > 0 or alike > _SAME_SIGNATURE:
                fits[m, n] = overlap + alike / 2
    for _ in range(min(fits.shape)):
        m, n = divmod(int(fits.argmax()), len(tracks))
        if not fits[m, n] > 0:
            return
        matches[m] = tracks[n]
        fits[m, :] = 0
        fits[:, n] = 0


@light_subroutine
def _overlap(a: Real, b: Real) -> float:
    """2 Σ a b / Σ (a² + b²): 1 for equal spectra, and 0 for those that share no slice."""
    common, total = np.float32(0), np.float32(1e-20)
    for s in range(len(a)):
        common += a[s] * b[s]
        total += a[s] * a[s] + b[s] * b[s]
    return float(2 * common / total)


@light_subroutine
def mean_within(values: Real, spectrum: Real) -> float:
    """The mean of `values` (S,) in the channel that has this `spectrum` (S,)."""
    weighted, total = np.float32(0), np.float32(1e-20)
    for s in range(len(values)):
        weighted += spectrum[s] * spectrum[s] * values[s]
        total += spectrum[s] * spectrum[s]
    return float(weighted / total)
