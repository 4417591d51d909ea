"""The covariances of tiles, and their algebra.

Matrices are shaped (B, P, P, S), with the S tiles of a frame last: the compiled loops then treat
sixteen tiles in each instruction, which is fifty times as quick as LAPACK on matrices so small.
"""

import math
from typing import Any

import numpy as np

from ..core.numeric import Complex, Real
from .compiled import kernel, subroutine
from .lanes import LANES, load, spread, store, summed
from .planar import RUN, split

BINS = 32  # derived: in a tile; the fewest that leave noise to test after a fit of three sources
MOST_CHANNELS = 10  # derived: a tile's bins cannot tell the noise of more; project on so many
ROUNDING = 1e-6  # derived: of a tile's power; what single precision leaves in each eigenvalue
_CONVERGED = 0.05  # derived: squared coherences before a sweep, which then squares each
_MOST_SWEEPS = 12  # derived: Jacobi's method converges quadratically, in about five
_TINY = 1e-30  # derived: keeps a silent tile from dividing by zero


@kernel("complex64[:, :, :]")
def tile_covariances(spectra: Complex) -> Complex:
    """The mean of X X^H over each tile's bins, from spectra (B, P, L)."""
    frames, channels, length = spectra.shape
    matrices = np.empty((frames, channels, channels, length // BINS), np.complex64)
    real, imag = np.empty((channels, RUN), np.float32), np.empty((channels, RUN), np.float32)
    for f in range(frames):
        for start in range(0, length, RUN):
            for first in range(0, split(spectra[f], start, real, imag), BINS):
                for i in range(channels):
                    for j in range(i + 1):
                        re = im = spread(0)
                        for n in range(first, first + BINS, LANES):
                            a, b = load(real, (i, n)), load(imag, (i, n))
                            c, d = load(real, (j, n)), load(imag, (j, n))
                            re, im = re + a * c + b * d, im + b * c - a * d
                        s, x, y = (start + first) // BINS, summed(re / BINS), summed(im / BINS)
                        matrices[f, j, i, s] = complex(x, -y)
                        matrices[f, i, j, s] = complex(x, y * (i != j))
    return matrices


@subroutine
def _load(matrices: Complex, first: int, gains: Real, work: Real, traces: Real) -> int:
    """Fill `work` (P, P, 2, LANES) with the parts of G R G, from tile `first` on, scaled to unit
    trace and raised by the rounding. Returns how many tiles there were.
    """
    channels, size, trace = len(gains), min(LANES, matrices.shape[2] - first), spread(_TINY)
    if size < LANES:
        work[:] = 0
    for i in range(channels):
        for j in range(channels):
            for s in range(size):
                value = matrices[i, j, np.uint64(first + s)]
                work[i, j, 0, s], work[i, j, 1, s] = value.real, value.imag
        trace += _get(work, i, i)[0] * gains[i] * gains[i]
    store(traces, (0,), trace)
    for i in range(channels):
        for j in range(channels):
            (a, b), gain = _get(work, i, j), gains[i] * gains[j] * (1 / trace)
            _put(work, i, j, a * gain + ROUNDING * (i == j), b * gain)
    return size


@subroutine
def _get(work: Real, i: int, j: int) -> tuple[Any, Any]:
    return load(work, (i, j, 0, 0)), load(work, (i, j, 1, 0))


@subroutine
def _put(work: Real, i: int, j: int, real: Any, imag: Any) -> None:
    store(work, (i, j, 0, 0), real)
    store(work, (i, j, 1, 0), imag)


@subroutine
def _sweep(work: Real, k: int) -> None:
    """Goodnight's sweep operator. After every k, `work` holds minus the inverse."""
    inverse = 1 / (abs(_get(work, k, k)[0] - ROUNDING) + ROUNDING)
    for i in range(len(work)):
        a, b = _get(work, i, k)
        a, b = a * inverse, b * inverse
        for j in range(len(work) * (i != k)):
            (c, d), (x, y) = _get(work, k, j), _get(work, i, j)
            _put(work, i, j, x - a * c + b * d, y - a * d - b * c)
        _put(work, i, k, a, b)
    for i in range(len(work)):
        a, b = _get(work, i, k)
        _put(work, k, i, a, -b)
    _put(work, k, k, -inverse, 0)


@kernel("complex64[:, :, :, ::1]", "float32[:, ::1]")
def tile_inverses(matrices: Complex, gains: Real) -> Complex:
    """(G R G)⁻¹, for amplitudes G shaped (B, P)."""
    frames, channels, _, size = matrices.shape
    inverses = np.empty(matrices.shape, np.complex64)
    work, traces = np.empty((channels, channels, 2, LANES), np.float32), np.empty(LANES, np.float32)
    for f in range(frames):
        for first in range(0, size, LANES):
            taken = _load(matrices[f], first, gains[f], work, traces)
            for k in range(channels):
                _sweep(work, k)
            factor = -1 / load(traces, (0,))
            for i in range(channels):
                for j in range(channels):
                    a, b = _get(work, i, j)
                    _put(work, i, j, a * factor, b * factor)
                    for s in range(taken):
                        value = complex(work[i, j, 0, s], work[i, j, 1, s])
                        inverses[f, i, j, np.uint64(first + s)] = value
    return inverses


@subroutine
def _turned(work: Real, k: int, i: int, j: int, cosine: Any, x: Any, y: Any) -> Any:
    """Turn elements i and j of row k, by the sine x + j y. Returns their new parts."""
    (a, b), (c, d) = _get(work, k, i), _get(work, k, j)
    a, b, c, d = (
        cosine * a - x * c - y * d,
        cosine * b - x * d + y * c,
        cosine * c + x * a - y * b,
        cosine * d + x * b + y * a,
    )
    _put(work, k, i, a, b)
    _put(work, k, j, c, d)
    return a, b, c, d


@subroutine
def _jacobi_sweep(work: Real, vectors: Real) -> float:
    """Zero each element off the diagonal in turn. Returns the squared coherences that they had."""
    channels, coherences = len(work), spread(0)
    for apart in range(1, channels):  # so that successive turns seldom wait for each other
        for i in range(channels - apart):
            j = i + apart
            (a, b), upper, lower = _get(work, i, j), _get(work, i, i)[0], _get(work, j, j)[0]
            square, gap = a * a + b * b, 0.5 * (lower - upper)
            root = math.sqrt(gap * gap + square + _TINY)
            tangent = 1 / (gap + math.copysign(root, gap))  # over |a + j b|
            cosine = 1 / math.sqrt(1 + tangent * square * tangent)
            x, y = cosine * tangent * a, cosine * tangent * b
            coherences += square / abs(upper * lower)
            _put(work, i, i, upper - tangent * square, 0)
            _put(work, j, j, lower + tangent * square, 0)
            _put(work, i, j, 0, 0)
            _put(work, j, i, 0, 0)
            for k in range(channels):
                _turned(vectors, k, i, j, cosine, x, y)
                if k != i and k != j:
                    a, b, c, d = _turned(work, k, i, j, cosine, x, y)
                    _put(work, i, k, a, -b)
                    _put(work, j, k, c, -d)
    return summed(coherences)


@kernel("complex64[:, :, :, ::1]", "float32[:, ::1]")
def tile_eigenpairs(matrices: Complex, gains: Real) -> tuple[Real, Complex]:
    """Descending eigenvalues (B, S, P) of G R G, and its eigenvectors (B, S, P, P) as rows."""
    frames, channels, _, size = matrices.shape
    values = np.empty((frames, size, channels), np.float32)
    vectors = np.empty((frames, size, channels, channels), np.complex64)
    work, traces = np.empty((channels, channels, 2, LANES), np.float32), np.empty(LANES, np.float32)
    turns, places = np.empty_like(work), np.empty((channels, LANES), np.float32)
    for f in range(frames):
        for first in range(0, size, LANES):
            taken = _load(matrices[f], first, gains[f], work, traces)
            for i in range(channels):
                for j in range(channels):
                    _put(turns, i, j, 1.0 * (i == j), 0)
            for _ in range(_MOST_SWEEPS):
                if _jacobi_sweep(work, turns) < _CONVERGED:
                    break
            places[:] = 0
            for i in range(channels):
                for j in range(i):
                    ahead = math.copysign(0.5, _get(work, j, j)[0] - _get(work, i, i)[0])
                    store(places, (i, 0), load(places, (i, 0)) + 0.5 + ahead)
                    store(places, (j, 0), load(places, (j, 0)) + 0.5 - ahead)
            for s in range(taken):
                for i in range(channels):
                    tile, k = np.uint64(first + s), np.uint64(places[i, s])
                    values[f, tile, k] = max(work[i, i, 0, s], ROUNDING) * traces[s]
                    for p in range(channels):
                        vectors[f, tile, k, p] = complex(turns[p, i, 0, s], turns[p, i, 1, s])
    return values, vectors
