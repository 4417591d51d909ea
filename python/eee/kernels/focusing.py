"""Sums over the linked tiles of each window."""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel


@kernel("complex64[:, :, :, ::1]", "complex64[:, :, :, ::1]", "float32[:, :, ::1]", "int64[:, ::1]")
def gather(images: Complex, vectors: Complex, powers: Real, ranks: Integer) -> Complex:
    """Σ λ v v^H and Σ λ u v^H (2, W, P, P), over the first `ranks` (W, T) rows of each tile.

    The images v and the vectors u are shaped (W, T, P, P), and the powers λ (W, T, P).
    """
    windows, tiles, channels, _ = images.shape
    sums = np.zeros((2, windows, channels, channels), np.complex128)
    for w in range(windows):
        for s in range(tiles):
            for i in range(ranks[w, s]):
                for q in range(channels):
                    weighed = complex(images[w, s, i, q]).conjugate() * powers[w, s, i]
                    for p in range(channels):
                        sums[0, w, p, q] += images[w, s, i, p] * weighed
                        sums[1, w, p, q] += vectors[w, s, i, p] * weighed
    return sums


@kernel(
    "complex64[:, :, :, ::1]",
    "int64[:, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, ::1]",
    "float64[:]",
)
def top_up(images: Complex, sources: Integer, own: Real, least: Real, wanted: Real) -> Complex:
    """What to add (W, P, P) so that each source has the power `wanted` (W,) in the whole band.

    That is only for a source whose power `own` (W, T, P) passes `least` (W, T) in some tile. It
    gets the image that it has in the best of those.
    """
    windows, tiles, channels = sources.shape
    added = np.zeros((windows, channels, channels), np.complex128)
    for w in range(windows):
        lacks, best = np.full(sources[w].max() + 1, wanted[w]), np.full(sources[w].max() + 1, -1)
        powers, names, rows = own[w].ravel(), sources[w].ravel(), images[w].reshape(-1, channels)
        for n in np.flatnonzero(names >= 0):
            lacks[names[n]] -= powers[n] / tiles
            if powers[n] > least[w, n // channels]:
                is_better = best[names[n]] < 0 or powers[n] > powers[best[names[n]]]
                best[names[n]] = n if is_better else best[names[n]]
        for name in np.flatnonzero((best >= 0) & (lacks > 0)):
            for p in range(channels):
                for q in range(channels):
                    added[w, p, q] += (
                        lacks[name] * rows[best[name], p] * np.conj(rows[best[name], q])
                    )
    return added
