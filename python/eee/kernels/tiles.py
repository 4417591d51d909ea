"""The covariances of tiles, and their algebra.

Matrices are shaped (B, P, P, S), with the S tiles of a frame last: the compiled loops then treat
eight tiles in each instruction, which is twenty times as quick as LAPACK on matrices so small.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, diagonal, power
from .compiled import kernel, subroutine
from .planar import split

BINS = 32  # derived: in a tile; the fewest that leave noise to test after a fit of three sources
MOST_CHANNELS = 10  # derived: a tile's bins cannot tell the noise of more; project on so many
ROUNDING = 1e-6  # derived: of a tile's power; what single precision leaves in each eigenvalue
_CONVERGED = 0.02  # derived: the squared coherences before a sweep, which then squares them
_MOST_SWEEPS = 12  # derived: Jacobi's method converges quadratically, in about five
_CLEAR = 5  # derived: bins from 0 Hz, within which a carrier leaks into its own mirror
_TINY = 1e-30  # derived: keeps a silent tile from dividing by zero


def _covariance_loops(spectra: Complex) -> Complex:
    frames, channels, length = spectra.shape
    matrices = np.empty((frames, channels, channels, length // BINS), np.complex64)
    real, imag = np.empty((channels, length), np.float32), np.empty((channels, length), np.float32)
    for f in range(frames):
        split(spectra[f], 0, real, imag)
        for s in range(length // BINS):
            first = np.uint64(s * BINS)
            for i in range(channels):
                for j in range(i + 1):
                    re = im = np.float32(0)
                    for m in range(BINS):
                        n = first + np.uint64(m)
                        re += real[i, n] * real[j, n] + imag[i, n] * imag[j, n]
                        im += imag[i, n] * real[j, n] - real[i, n] * imag[j, n]
                    matrices[f, j, i, s] = complex(re / BINS, -im / BINS)
                    matrices[f, i, j, s] = complex(re / BINS, im / BINS * (i != j))
    return matrices


@kernel(_covariance_loops, "complex64[:, :, ::1]")
def tile_covariances(spectra: Complex) -> Complex:
    """The mean of X X^H over each tile's bins, from spectra (B, P, L)."""
    tiles = spectra.reshape(*spectra.shape[:2], -1, BINS).swapaxes(1, 2)
    return np.ascontiguousarray(np.moveaxis(tiles @ adjoint(tiles) / BINS, 1, 3))


@subroutine
def _load(matrices: Complex, gains: Real, re: Real, im: Real, traces: Real) -> None:
    """Split G R G into parts, scaled to unit trace and raised by the rounding."""
    channels, _, size = matrices.shape
    traces[:] = _TINY
    for i in range(channels):
        for s in range(size):
            traces[s] += matrices[i, i, s].real * gains[i] * gains[i]
    for i in range(channels):
        for j in range(channels):
            gain, rounding = gains[i] * gains[j], np.float32(ROUNDING * (i == j))
            for s in range(size):
                re[i, j, s] = matrices[i, j, s].real * gain / traces[s] + rounding
                im[i, j, s] = matrices[i, j, s].imag * gain / traces[s]


def _loaded(matrices: Complex, gains: Real) -> tuple[Complex, Real]:
    levelled = np.moveaxis(matrices, 3, 1) * (gains[:, :, None] * gains[:, None, :])[:, None]
    traces = diagonal(levelled).sum(axis=2)[..., None, None].astype(float) + _TINY
    return levelled / traces + ROUNDING * np.eye(gains.shape[1]), traces[..., 0]


def _inverse_loops(matrices: Complex, gains: Real) -> Complex:
    frames, channels, _, size = matrices.shape
    inverses = np.empty(matrices.shape, np.complex64)
    re = np.empty((channels, channels, size), np.float32)
    im = np.empty((channels, channels, size), np.float32)
    traces = np.empty(size, np.float32)
    inverse = np.empty(size, np.float32)
    for f in range(frames):
        _load(matrices[f], gains[f], re, im, traces)
        for k in range(channels):  # the sweep operator, which leaves minus the inverse
            for s in range(size):
                inverse[s] = np.float32(1) / max(re[k, k, s], np.float32(ROUNDING))
            for i in range(channels):
                for j in range(channels):
                    if i != k and j != k:
                        for s in range(size):
                            a, b = re[i, k, s] * inverse[s], im[i, k, s] * inverse[s]
                            re[i, j, s] -= a * re[k, j, s] - b * im[k, j, s]
                            im[i, j, s] -= a * im[k, j, s] + b * re[k, j, s]
            for i in range(channels):
                for s in range(size):
                    a, b = re[i, k, s] * inverse[s], im[i, k, s] * inverse[s]
                    re[i, k, s], im[i, k, s], re[k, i, s], im[k, i, s] = a, b, a, -b
            for s in range(size):
                re[k, k, s], im[k, k, s] = -inverse[s], 0
        for i in range(channels):
            for j in range(channels):
                for s in range(size):
                    inverses[f, i, j, s] = complex(
                        -re[i, j, s] / traces[s], -im[i, j, s] / traces[s]
                    )
    return inverses


@kernel(_inverse_loops, "complex64[:, :, :, ::1]", "float32[:, ::1]")
def tile_inverses(matrices: Complex, gains: Real) -> Complex:
    """(G R G)⁻¹, for amplitudes G shaped (B, P)."""
    loaded, traces = _loaded(matrices, gains)
    return np.moveaxis(np.linalg.inv(loaded) / traces[..., None], 1, 3).astype(np.complex64)


@subroutine
def _rotate(re: Real, im: Real, k: int, i: int, j: int, turn: Real) -> None:
    """Turn elements i and j of row k by the cosines turn[0] and the sines turn[1] + j turn[2]."""
    for s in range(turn.shape[1]):
        a, b, c, d = re[k, i, s], im[k, i, s], re[k, j, s], im[k, j, s]
        re[k, i, s] = turn[0, s] * a - turn[1, s] * c - turn[2, s] * d
        im[k, i, s] = turn[0, s] * b - turn[1, s] * d + turn[2, s] * c
        re[k, j, s] = turn[0, s] * c + turn[1, s] * a - turn[2, s] * b
        im[k, j, s] = turn[0, s] * d + turn[1, s] * b + turn[2, s] * a


@subroutine
def _jacobi_sweep(re: Real, im: Real, vector_re: Real, vector_im: Real, turn: Real) -> float:
    """Zero each element off the diagonal in turn. Returns the most coherence that a tile had."""
    channels, _, size = re.shape
    turn[3] = 0
    for i in range(channels):
        for j in range(i + 1, channels):
            for s in range(size):
                a, b = re[i, j, s], im[i, j, s]
                square, gap = a * a + b * b, np.float32(0.5) * (re[j, j, s] - re[i, i, s])
                root = np.sqrt(gap * gap + square + np.float32(_TINY))
                tangent = np.float32(1) / (gap + np.copysign(root, gap))  # over |a + jb|
                cosine = np.float32(1) / np.sqrt(np.float32(1) + tangent * square * tangent)
                turn[0, s], turn[1, s] = cosine, cosine * tangent * a
                turn[2, s], turn[4, s] = cosine * tangent * b, tangent * square
                turn[3, s] += square / abs(re[i, i, s] * re[j, j, s])
            for s in range(size):
                re[i, i, s] -= turn[4, s]
                re[j, j, s] += turn[4, s]
                re[i, j, s] = im[i, j, s] = re[j, i, s] = im[j, i, s] = 0
            for k in range(channels):
                _rotate(vector_re, vector_im, k, i, j, turn)
                if k != i and k != j:
                    _rotate(re, im, k, i, j, turn)
                    for m in (i, j):
                        for s in range(size):
                            re[m, k, s], im[m, k, s] = re[k, m, s], -im[k, m, s]
    return turn[3].max()


def _eigenpair_loops(matrices: Complex, gains: Real) -> tuple[Real, Complex]:
    frames, channels, _, size = matrices.shape
    values = np.empty((frames, size, channels), np.float32)
    vectors = np.empty((frames, size, channels, channels), np.complex64)
    re = np.empty((channels, channels, size), np.float32)
    im = np.empty((channels, channels, size), np.float32)
    vector_re = np.empty((channels, channels, size), np.float32)
    vector_im = np.empty((channels, channels, size), np.float32)
    traces, turn = np.empty(size, np.float32), np.empty((5, size), np.float32)
    for f in range(frames):
        _load(matrices[f], gains[f], re, im, traces)
        vector_re[:], vector_im[:] = 0, 0
        for i in range(channels):
            vector_re[i, i] = 1
        for _ in range(_MOST_SWEEPS):
            if _jacobi_sweep(re, im, vector_re, vector_im, turn) < _CONVERGED:
                break
        for s in range(size):
            for i in range(channels):
                place = 0
                for j in range(channels):
                    place += (re[j, j, s] > re[i, i, s]) | ((re[j, j, s] == re[i, i, s]) & (j < i))
                values[f, s, place] = max(re[i, i, s], ROUNDING) * traces[s]
                for p in range(channels):
                    vectors[f, s, place, p] = complex(vector_re[p, i, s], vector_im[p, i, s])
    return values, vectors


@kernel(_eigenpair_loops, "complex64[:, :, :, ::1]", "float32[:, ::1]")
def tile_eigenpairs(matrices: Complex, gains: Real) -> tuple[Real, Complex]:
    """Descending eigenvalues (B, S, P) of G R G, and its eigenvectors (B, S, P, P) as rows."""
    loaded, traces = _loaded(matrices, gains)
    values, vectors = np.linalg.eigh(loaded)
    rows = np.ascontiguousarray(vectors.swapaxes(2, 3)[:, :, ::-1], np.complex64)
    return (np.maximum(values[..., ::-1], ROUNDING) * traces).astype(np.float32), rows


def _mirror_loops(spectra: Complex) -> tuple[Complex, Integer, Real, Real]:
    frames, channels, length = spectra.shape
    size = max(length // 2 - _CLEAR, 0) // BINS
    products = np.empty((frames, channels, size), np.complex128)
    upper = np.empty((frames, channels, size))
    lower = np.empty((frames, channels, size))
    for f in range(frames):
        for p in range(channels):
            parts = spectra[f, p].view(np.float32)
            for s in range(size):
                re = im = above = below = np.float32(0)
                first = _CLEAR + s * BINS
                up, down = np.uint64(2 * first), np.uint64(2 * (length - first))
                for m in range(BINS):
                    i, j, one = up + np.uint64(2 * m), down - np.uint64(2 * m), np.uint64(1)
                    a, b, c, d = parts[i], parts[i + one], parts[j], parts[j + one]
                    re += a * c - b * d
                    im += a * d + b * c
                    above += a * a + b * b
                    below += c * c + d * d
                products[f, p, s], upper[f, p, s], lower[f, p, s] = complex(re, im), above, below
    return products, upper, lower


@kernel(_mirror_loops, "complex64[:, :, ::1]")
def mirror_products(spectra: Complex) -> tuple[Complex, Integer, Real, Real]:
    """Sums (B, P, S / 2) of X(f) X(-f), |X(f)|² and |X(-f)|², over each tile of positive f."""
    size = max(spectra.shape[2] // 2 - _CLEAR, 0) // BINS
    upper, lower = (
        half[..., : size * BINS].reshape(*spectra.shape[:2], size, BINS).astype(complex)
        for half in (spectra[..., _CLEAR:], spectra[..., -_CLEAR::-1])
    )
    return (upper * lower).sum(axis=3), power(upper).sum(axis=3), power(lower).sum(axis=3)


def _gather_loops(images: Complex, vectors: Complex, powers: Real, ranks: Integer) -> Complex:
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


@kernel(_gather_loops, *["complex64[:, :, :, ::1]"] * 2, "float32[:, :, ::1]", "int64[:, ::1]")
def gather(images: Complex, vectors: Complex, powers: Real, ranks: Integer) -> Complex:
    """Σ λ v v^H and Σ λ u v^H (2, W, P, P), over the first `ranks` (W, T) rows of each tile.

    The images v and the vectors u are shaped (W, T, P, P), and the powers λ (W, T, P).
    """
    heard = powers * (np.arange(images.shape[2]) < ranks[..., None])
    return np.einsum(
        "kwsip,wsiq->kwpq", [images, vectors], images.conj() * heard[..., None].astype(float)
    )
