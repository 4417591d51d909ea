"""Each tile's rank, once a smooth change of the signatures has been allowed for.

Within a tile, a signature is a(f, t) = a + f ∂a/∂f + t ∂a/∂t + ..., so a source z also appears as
f z, t z and so on, along other directions. For k = 1, 2, ... the weaker eigen-signals y are
regressed on those terms A of the k strongest, to second order, which leaves

    y y^H - y A^H (A A^H + σ² I)⁻¹ A y^H

The rank is the first k that leaves only noise. The ridge σ² holds the fit to coefficients of
order 1, and the terms are scaled so that 1 is the most that echoes and motion can cause.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel, subroutine
from .lanes import LANES, load, spread, store, summed
from .tiles import BINS

REACH = 6  # derived: bins either way from which t z is made, to 1%
_TERMS = 6  # derived: z, f z, f² z, t z, t² z, f t z
_MOST_FITTED = 3  # derived: the terms of more sources would use up a tile's bins
_FREE = 100.0  # derived: z itself is scaled by this, so that the ridge does not hold it
_UNMOVED = 0.7  # empirical: of an eigenvalue; a fit that leaves more took only what chance gives
_ITERATIONS = 8  # derived: of the power method; an eigenvalue 3 dB clear is then right to 1%
_WIDTH = -(-(BINS + 2 * REACH) // LANES) * LANES
_TARGETS = _TERMS * _MOST_FITTED  # the first row after the terms


@subroutine
def _eigen_signals(spectrum: Complex, s: int, weights: Complex, bins: Real, wide: Real) -> None:
    """Fill `wide` (2, P, width) with the real and imaginary parts, in and around tile `s`."""
    channels, length = spectrum.shape
    first = s * BINS - REACH
    for p in range(channels):
        if 0 <= first <= length - _WIDTH:
            for n in range(_WIDTH):
                value = spectrum[p, np.uint64(first + n)]
                bins[0, p, n], bins[1, p, n] = value.real, value.imag
        else:
            for n in range(_WIDTH):
                value = spectrum[p, (first + n) % length]
                bins[0, p, n], bins[1, p, n] = value.real, value.imag
    for i in range(channels):
        for n in range(0, _WIDTH, LANES):
            re = im = spread(0)
            for p in range(channels):
                a, b = weights[i, p].real, weights[i, p].imag
                x, y = load(bins, (0, p, n)), load(bins, (1, p, n))
                re, im = re + a * x - b * y, im + a * y + b * x
            store(wide, (0, i, n), re)
            store(wide, (1, i, n), im)


@subroutine
def _add_terms(wide: Real, k: int, in_time: Complex, in_frequency: Real, rows: Real) -> None:
    """Fill the rows of the terms of eigen-signal `k`."""
    first = _TERMS * k
    for n in range(0, BINS, LANES):
        for order in range(2):
            re = im = spread(0)
            for m in range(2 * REACH + 1):
                a, b = in_time[order, m].real, in_time[order, m].imag
                x, y = load(wide, (0, k, n + m)), load(wide, (1, k, n + m))
                re, im = re + a * x - b * y, im + a * y + b * x
            store(rows, (0, first + 3 + order, n), re)
            store(rows, (1, first + 3 + order, n), im)
        for part in range(2):
            z, f = load(wide, (part, k, REACH + n)), load(in_frequency, (0, n))
            store(rows, (part, first, n), z * _FREE)
            store(rows, (part, first + 1, n), z * f)
            store(rows, (part, first + 2, n), z * load(in_frequency, (1, n)))
            store(rows, (part, first + 5, n), load(rows, (part, first + 3, n)) * f)


@subroutine
def _extend_factor(rows: Real, k: int, ridge: float, factor: Complex) -> None:
    """Carry the Cholesky factor of the rows' covariance from the terms of k - 1 sources to k."""
    known, terms = _TERMS * (k - 1), _TERMS * k
    for r in range(known, rows.shape[1]):
        if terms <= r < _TARGETS + k:
            continue
        for c in range(0 if r < terms else known, min(r + 1, terms)):
            re = im = spread(0)
            for n in range(0, BINS, LANES):
                a, b = load(rows, (0, r, n)), load(rows, (1, r, n))
                x, y = load(rows, (0, c, n)), load(rows, (1, c, n))
                re, im = re + a * x + b * y, im + b * x - a * y
            left = complex(summed(re) / BINS, summed(im) / BINS)
            for j in range(c):
                left -= factor[r, j] * factor[c, j].conjugate()
            if r == c:
                factor[r, c] = np.sqrt(max(left.real, 0.0) + ridge)
            else:
                factor[r, c] = left * (1 / factor[c, c].real)


@subroutine
def _largest_eigenvalue(matrix: Complex, first: int, vector: Complex, product: Complex) -> float:
    """Of `matrix[first:, first:]`."""
    size, start, value = len(matrix), first, 0.0
    for i in range(first, size):
        vector[i] = 0
        start = i if matrix[i, i].real > matrix[start, start].real else start
    vector[start] = 1
    for _ in range(_ITERATIONS):
        value = 1e-300
        for i in range(first, size):
            total = 0j
            for j in range(first, size):
                total += matrix[i, j] * vector[j]
            product[i] = total
            value += total.real**2 + total.imag**2
        value = np.sqrt(value)
        for i in range(first, size):
            vector[i] = product[i] * (1 / value)
    return value


@subroutine
def _slopes(factor: Complex, k: int, values: Real, solved: Complex, slopes: Real) -> None:
    """The RMS coefficients of f z and t z, less chance, with the sources weighed by power."""
    terms, total, along_f, along_t = _TERMS * k, 0.0, 0.0, 0.0
    for r in range(_TARGETS + k, len(factor)):
        for c in range(terms - 1, 0, -1):
            value = factor[r, c]
            for j in range(c + 1, terms):
                value -= solved[j] * factor[j, c]
            solved[c] = value * (1 / factor[c, c].real)
        for i in range(k):
            f, t = solved[_TERMS * i + 1], solved[_TERMS * i + 3]
            along_f += values[i] * (f.real**2 + f.imag**2)
            along_t += values[i] * (t.real**2 + t.imag**2)
    chance = (len(factor) - _TARGETS - k) / BINS
    for i in range(k):
        total += values[i]
        along_f -= values[i] * chance / factor[_TERMS * i + 1, _TERMS * i + 1].real ** 2
        along_t -= values[i] * chance / factor[_TERMS * i + 3, _TERMS * i + 3].real ** 2
    slopes[0], slopes[1] = np.sqrt(max(along_f, 0) / total), np.sqrt(max(along_t, 0) / total)


@kernel(
    "complex64[:, :, ::1]",
    "float32[:, ::1]",
    "float32[:, :, ::1]",
    "complex64[:, :, :, ::1]",
    "float32[:, :, ::1]",
    "complex64[:, ::1]",
    "float32[:, ::1]",
    "float64",
)
def fit_ranks(
    spectra: Complex,
    gains: Real,
    values: Real,
    vectors: Complex,
    levels: Real,
    in_time: Complex,
    in_frequency: Real,
    freedom: float,
) -> tuple[Integer, Real, Real, Complex]:
    """Fit the S tiles of each of B frames.

    Parameters
    ----------
    spectra, gains
        (B, P, L), and the amplitudes (B, P) that level their noise.
    values, vectors
        The levelled tiles' eigenpairs, (B, S, P) and (B, S, P, P).
    levels
        (3, B, S): each tile's noise, its floor with distortion, and the edge that those reach.
    in_time, in_frequency
        What makes the first- and second-order terms: taps across the bins (2, 2 REACH + 1), and
        factors (2, BINS).
    freedom
        How many of a tile's bins are independent.

    Returns
    -------
    The ranks (B, S); of each eigenvalue, what the stronger ones leave unexplained (B, S, P); the
    coefficients of f z and t z (B, S, 2); and the sum over each frame (B, P, P) of what the
    sources and their ghosts add to the tiles' covariances.
    """
    frames, size, channels = values.shape
    ranks, own = np.zeros((frames, size), np.int64), values.copy()
    slopes = np.zeros((frames, size, 2), np.float32)
    explained = np.zeros((frames, channels, channels), np.complex128)
    bins = np.empty((2, channels, _WIDTH), np.float32)
    wide = np.empty((2, channels, _WIDTH), np.float32)
    rows = np.empty((2, _TARGETS + channels, BINS), np.float32)
    factor = np.empty((_TARGETS + channels, _TARGETS), np.complex128)
    weights = np.empty((channels, channels), np.complex64)
    left = np.empty((channels, channels), np.complex128)
    vector = np.empty(_TARGETS + channels, np.complex128)
    product = np.empty(_TARGETS + channels, np.complex128)
    for f in range(frames):
        for s in range(size):
            noise, floor, edge = levels[0, f, s], levels[1, f, s], levels[2, f, s]
            raised = 0
            while raised < channels - 1 and values[f, s, raised] > edge:
                raised += 1
            if not raised:
                continue
            unit = np.float32(1) / np.sqrt(floor)  # keeps single precision far from its limits
            for i in range(channels):
                for p in range(channels):
                    weights[i, p] = vectors[f, s, i, p].conjugate() * (gains[f, p] * unit)
            _eigen_signals(spectra[f], s, weights, bins, wide)
            for part in range(2):
                for i in range(channels):
                    for n in range(0, BINS, LANES):
                        store(rows, (part, _TARGETS + i, n), load(wide, (part, i, REACH + n)))
            rank, fitted, spent, restore = raised, False, 0.0, 1.0
            for k in range(1, min(raised, _MOST_FITTED) + 1):
                _add_terms(wide, k - 1, in_time, in_frequency, rows)
                _extend_factor(rows, k, 1.0, factor)
                for c in range(_TERMS * (k - 1), _TERMS * k):
                    spent += 1 - 1 / factor[c, c].real ** 2
                for i in range(k, channels):
                    for j in range(k, i + 1):
                        total = complex(values[f, s, i] * (i == j) / floor)
                        for c in range(_TERMS * k):
                            total -= factor[_TARGETS + i, c] * factor[_TARGETS + j, c].conjugate()
                        left[i, j], left[j, i] = total * floor, total.conjugate() * floor
                restore = (freedom - k) / max(freedom - spent, BINS / 4)
                if k < raised:
                    largest = _largest_eigenvalue(left, k, vector, product)
                    if largest * restore > _UNMOVED * values[f, s, k]:
                        largest = values[f, s, k]
                    own[f, s, k] = min(largest, own[f, s, k - 1])
                if k == raised or own[f, s, k] < edge:
                    rank, fitted = k, True
                    _slopes(factor, k, values[f, s], vector, slopes[f, s])
                    break
            ranks[f, s] = rank
            for i in range(channels if fitted else rank):
                for p in range(channels):
                    total = vectors[f, s, i, p].conjugate() * (values[f, s, i] - noise * (i < rank))
                    for j in range(rank, channels * (i >= rank)):
                        total -= left[i, j] * restore * vectors[f, s, j, p].conjugate()
                    for q in range(channels):
                        explained[f, q, p] += vectors[f, s, i, q] * complex(total)
    return ranks, own, slopes, explained
