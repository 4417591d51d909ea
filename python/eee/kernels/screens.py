"""Quick looks at windows (W, P, N) with known eigenpairs, for what only few of them hold.

Both work on eigen-signals, y_k = v_k^H x / √λ_k, which have unit power over the whole window.
"""

import numpy as np

from ..core.numeric import Complex, Mask, Real
from .compiled import kernel, subroutine
from .covariance import fill_whitening
from .planar import RUN, combine, split

_STEADY = 0.8  # speed: the share of an eigenvalue that the first run of samples must show


@kernel(
    "complex64[:, :, :]", "float64[:, :]", "complex128[:, :, :]", "float64[:]", "float64", "bool"
)
def has_outliers(
    windows: Complex, values: Real, vectors: Complex, reach: Real, noise_edge: float, tolerant: bool
) -> Mask:
    """Whether some snapshot's Σ |y_k|², over K dimensions, passes `reach[K - 1]`.

    Frequent impulses show in the first run of samples. Rare ones matter only if they are strong,
    and then show in an eigenvalue that they have raised over `noise_edge` times the least, or in
    the next. So the rest of a long window is searched only in those dimensions. If the count is
    `tolerant`, it is not searched at all when the first run holds every eigenvalue's power.
    """
    count, channels, length = windows.shape
    found = np.zeros(count, np.bool_)
    real, imag = np.empty((channels, RUN), np.float32), np.empty((channels, RUN), np.float32)
    work, powers = np.empty((3, RUN), np.float32), np.empty(channels)
    whitening = np.empty((channels, channels), np.complex128)
    for w in range(count):
        fill_whitening(values[w], vectors[w], whitening)
        dimensions = channels
        for start in range(0, length, RUN):
            run = split(windows[w], start, real, imag)
            if _any_beyond(whitening[:dimensions], real, imag, run, reach, work, powers):
                found[w] = True
                break
            if start == 0 and length > 2 * RUN:
                raised = np.count_nonzero(values[w] > noise_edge * values[w, -1])
                if tolerant and raised < channels - 1 and powers.min() > _STEADY:
                    break
                dimensions = min(raised + 1, channels)
    return found


@kernel("complex64[:, :, :]", "float64[:, :]", "complex128[:, :, :]", "bool[:]", "int64")
def unlikeness(windows: Complex, values: Real, vectors: Complex, rows: Mask, length: int) -> Real:
    """The largest element (W,) of |Y Y^H / n - I| in the first `length` samples of some `rows`."""
    count, channels, _ = windows.shape
    largest = np.zeros(count)
    real, imag = np.empty((channels, length), np.float32), np.empty((channels, length), np.float32)
    re, im = np.empty_like(real), np.empty_like(imag)
    whitening = np.empty((channels, channels), np.complex128)
    for w in np.flatnonzero(rows):
        fill_whitening(values[w], vectors[w], whitening)
        run = split(windows[w], 0, real, imag)
        for k in range(channels):
            combine(whitening[k], real, imag, np.uint64(0), np.uint64(run), re[k], im[k])
            for j in range(k + 1):
                along = across = np.float32(0)
                for n in range(run):
                    along += re[k, n] * re[j, n] + im[k, n] * im[j, n]
                    across += im[k, n] * re[j, n] - re[k, n] * im[j, n]
                largest[w] = max(largest[w], np.hypot(along / run - (j == k), across / run))
    return largest


@subroutine
def _any_beyond(
    whitening: Complex, real: Real, imag: Real, run: int, reach: Real, work: Real, powers: Real
) -> bool:
    """In one run of split samples. `powers` become those of the eigen-signals in it."""
    re, im, distances = work[0], work[1], work[2]
    distances[:] = 0
    for k in range(len(whitening)):
        combine(whitening[k], real, imag, np.uint64(0), np.uint64(run), re, im)
        total = np.float32(0)
        for n in range(run):
            square = re[n] * re[n] + im[n] * im[n]
            distances[n] += square
            total += square
        powers[k] = total / run
    limit, beyond = np.float32(reach[len(whitening) - 1]), np.int32(0)
    for n in range(run):
        beyond = np.int32(beyond + (distances[n] > limit))
    return bool(beyond)
