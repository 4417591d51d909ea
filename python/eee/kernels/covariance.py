"""Sample covariances and eigen-signals of windows (W, P, N), in the precision that they need.

Single-precision samples are first summed in single precision, which is twice as quick. A window
whose smallest eigenvalue that cannot resolve is summed again in double precision.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.hermitian import DOUBLE_ROUNDING, decompose
from ..core.numeric import Complex, Integer, Mask, Real, constant
from .compiled import kernel, light_subroutine, subroutine
from .products import add_products, mix, squared_norms, subtract

_SINGLE_PRECISION_RANGE = 1e-4  # derived: such sums are good to 1e-6 of the largest eigenvalue
_UNDERFLOW = 1e-31  # derived: the least power that single precision holds to its last digit
_TINY = float(np.finfo(float).tiny)


def moments(windows: Complex) -> tuple[Complex, Complex, Real]:
    """X X^H / N (W, P, P), the means (W, P, 1), and the eigenvalues; NaN if not finite."""
    if windows.dtype == np.complex64:
        return _moments_of_singles(windows)
    matrices, offsets, values = _moments_of_doubles(np.asarray(windows, complex))
    if np.iscomplexobj(windows):
        return matrices, offsets, values
    return matrices.real, offsets.real, values


def covariance(windows: Complex) -> tuple[Complex, Real]:
    """X X^H / N of each window, and its descending eigenvalues; NaN for a non-finite window."""
    matrices, _, values = moments(windows)
    return matrices, values


def means(windows: Complex) -> Complex:
    """Each channel's mean, shaped (W, P, 1)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return windows.mean(axis=2, keepdims=True)


@kernel("complex64[:, :, :]")
def _moments_of_singles(windows: Complex) -> tuple[Complex, Complex, Real]:
    matrices, offsets, values = _empty_moments(windows)
    for w in range(len(windows)):
        _measure(windows[w], np.float32, matrices[w], offsets[w], values[w])
        if _is_rough(values[w]):
            _measure(windows[w], np.float64, matrices[w], offsets[w], values[w])
    return matrices, offsets, values


@kernel("complex128[:, :, :]")
def _moments_of_doubles(windows: Complex) -> tuple[Complex, Complex, Real]:
    matrices, offsets, values = _empty_moments(windows)
    for w in range(len(windows)):
        _measure(windows[w], np.float64, matrices[w], offsets[w], values[w])
    return matrices, offsets, values


@subroutine
def _empty_moments(windows: Complex) -> tuple[Complex, Complex, Real]:
    count, channels, _ = windows.shape
    matrices = np.empty((count, channels, channels), np.complex128)
    return matrices, np.empty((count, channels, 1), np.complex128), np.empty((count, channels))


@subroutine
def _measure(window: Complex, precision: Any, matrix: Complex, mean: Complex, values: Real) -> None:
    """Fill one window's covariance `matrix`, its `mean` and its descending eigenvalues."""
    if not _average(window, precision, matrix, mean):
        values[:] = np.nan
        return
    ascending = np.linalg.eigvalsh(matrix)
    for k in range(len(values)):
        values[k] = ascending[-1 - k]


@subroutine
def _average(window: Complex, precision: Any, matrix: Complex, mean: Complex) -> bool:
    """Fill `matrix` (P, P) with X X^H / N, and `mean` (P, 1). Returns whether they are finite."""
    channels, length = window.shape
    products, sums = matrix.reshape(1, channels, channels), mean.reshape(1, channels)
    products[:], sums[:] = 0, 0
    add_products(window, length, precision, products, sums)
    is_finite = True
    for p in range(channels):
        mean[p, 0] = _divided(mean[p, 0], length)
        for q in range(channels):
            matrix[p, q] = _divided(matrix[p, q], length)
            is_finite &= np.isfinite(matrix[p, q])
    return is_finite


@subroutine
def _divided(value: complex, by: int) -> complex:
    return complex(value.real / by, value.imag / by)


@subroutine
def _is_rough(values: Real) -> bool:
    return not values[-1] > max(_SINGLE_PRECISION_RANGE * values[0], _UNDERFLOW)


@subroutine
def measure_eigenpairs(
    window: Complex, rounding_error: float, matrix: Complex, values: Real, vectors: Complex
) -> None:
    """Fill the covariance `matrix` of one finite window, and its eigenpairs."""
    mean = np.empty((len(window), 1), np.complex128)
    if _average(window, np.float32, matrix, mean):
        fill_eigenpairs(matrix, rounding_error, values, vectors)
        if not _is_rough(values):
            return
    _average(window, np.float64, matrix, mean)
    fill_eigenpairs(matrix, rounding_error, values, vectors)


@subroutine
def fill_eigenpairs(matrix: Complex, rounding_error: float, values: Real, vectors: Complex) -> None:
    """Of one finite matrix, as `decompose` gives them."""
    ascending, columns = np.linalg.eigh(matrix)
    for k in range(len(values)):
        values[k] = max(ascending[-1 - k], rounding_error * ascending[-1] + _TINY)
        for p in range(len(values)):
            vectors[p, k] = columns[p, -1 - k]


class Centred(NamedTuple):
    samples: Complex  # (W, P, N)
    covariances: Complex  # (W, P, P)
    eigenvalues: Real  # (W, P), descending
    eigenvectors: Complex  # (W, P, P), as columns


def centred(
    windows: Complex,
    covariances: Complex,
    means: Complex,
    offsets: Complex,
    usable: Mask | None = None,
) -> Centred:
    """The windows less `offsets` (W, P), given their covariances R and means m from `moments`.

    The new covariance is R - m m^H + (m - o) (m - o)^H, or 0 in a window that is not `usable`.
    """
    usable = constant(len(windows), True) if usable is None else usable
    if windows.dtype == np.complex64:
        samples = _subtracted(windows, offsets)
    else:
        with np.errstate(invalid="ignore", over="ignore"):
            samples = windows - offsets[:, :, None]
    matrices, values, vectors, rough = _centred_covariances(covariances, means, offsets, usable)
    if len(rough):
        matrices[rough] = covariance(samples[rough])[0]
        values[rough], vectors[rough] = decompose(matrices[rough])
    return Centred(samples, matrices, values, vectors)


@kernel("complex64[:, :, :]", "complex128[:, :]")
def _subtracted(windows: Complex, offsets: Complex) -> Complex:
    samples = np.empty(windows.shape, np.complex64)
    for w in range(len(windows)):
        subtract(windows[w], offsets[w], samples[w])
    return samples


@kernel("complex128[:, :, :]", "complex128[:, :]", "complex128[:, :]", "bool[:]")
def _centred_covariances(
    covariances: Complex, means: Complex, offsets: Complex, usable: Mask
) -> tuple[Complex, Real, Complex, Integer]:
    """With their eigenpairs, and the rows that must be summed again.

    In those, a large offset has cancelled most of the covariance, and left its rounding error.
    """
    matrices, values = np.zeros(covariances.shape, np.complex128), np.empty(means.shape)
    vectors, is_rough = np.empty_like(matrices), np.zeros(len(means), np.bool_)
    for w in range(len(means)):
        offset_power = 0.0
        for p in range(means.shape[1] if usable[w] else 0):
            offset_power += offsets[w, p].real ** 2 + offsets[w, p].imag ** 2
            for q in range(means.shape[1]):
                left = (means[w, p] - offsets[w, p]) * np.conj(means[w, q] - offsets[w, q])
                matrices[w, p, q] = covariances[w, p, q] - means[w, p] * np.conj(means[w, q]) + left
        fill_eigenpairs(matrices[w], DOUBLE_ROUNDING, values[w], vectors[w])
        is_rough[w] = offset_power * _SINGLE_PRECISION_RANGE > values[w, -1]
    return matrices, values, vectors, np.flatnonzero(is_rough)


def eigen_signals(windows: Complex, vectors: Complex, unit: Real) -> Complex:
    """The samples (W, K, N) along each of `vectors` (W, P, K), with power `unit` scaled to 1."""
    return mix(windows, _whitenings(vectors, unit)[:, None], windows.shape[2])


def mahalanobis(windows: Complex, values: Real, vectors: Complex) -> Real:
    """Each snapshot's squared distance (W, N), by the covariance with these eigenpairs."""
    return squared_norms(windows, _whitenings(vectors, values))


@kernel("complex128[:, :, :]", "float64[:, :]")
def _whitenings(vectors: Complex, values: Real) -> Complex:
    count, channels, signals = vectors.shape
    matrices = np.empty((count, signals, channels), np.complex128)
    for w in range(count):
        fill_whitening(values[w], vectors[w], matrices[w])
    return matrices


@light_subroutine
def fill_whitening(values: Real, vectors: Complex, rows: Complex) -> None:
    """Row k of `rows` (K, P) becomes v_k^H / √λ_k, which makes eigen-signal k of unit power."""
    for k in range(len(rows)):
        for p in range(len(vectors)):
            rows[k, p] = vectors[p, k].conjugate() * (1 / np.sqrt(values[k]))
