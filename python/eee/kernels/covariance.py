"""Sample covariances and eigen-signals of windows (W, P, N), in the precision that they need."""

from typing import NamedTuple

import numpy as np

from ..core.hermitian import decompose, eigenvalues
from ..core.numeric import Complex, Mask, Real, adjoint, rows_of
from .compiled import kernel
from .products import averages, mix, squared_norms, subtracted

# Derived: single-precision sums are good to about 1e-6 of the largest eigenvalue. The smallest
# must stand well above that, or the window is summed again in double precision.
_SINGLE_PRECISION_RANGE = 1e-4
_SEGMENT = 8192  # derived: a longer single-precision sum would round worse than that
_UNDERFLOW = 1e-31  # derived: the least power that single precision holds to its last digit


def moments(windows: Complex) -> tuple[Complex, Complex, Real]:
    """X X^H / N (W, P, P), the means (W, P, 1), and the eigenvalues; NaN if not finite."""
    matrices, offsets = _averages(windows)
    values = eigenvalues(matrices)
    if windows.dtype == np.complex64 and (rough := _is_rough(values[:, -1], values[:, 0])).any():
        matrices[rough], offsets[rough] = _averages(rows_of(windows, rough).astype(complex))
        values[rough] = eigenvalues(matrices[rough])
    return matrices, offsets, values


def covariance(windows: Complex) -> tuple[Complex, Real]:
    """X X^H / N of each window, and its descending eigenvalues; NaN for a non-finite window."""
    matrices, _, values = moments(windows)
    return matrices, values


def decomposed(windows: Complex, rounding_error: float) -> tuple[Real, Complex]:
    """The eigenvalues and eigenvectors of X X^H / N, of finite windows."""
    values, vectors = decompose(_averages(windows)[0], rounding_error)
    if windows.dtype == np.complex64 and (rough := _is_rough(values[:, -1], values[:, 0])).any():
        values[rough], vectors[rough] = decomposed(windows[rough].astype(complex), rounding_error)
    return values, vectors


def means(windows: Complex) -> Complex:
    """Each channel's mean, shaped (W, P, 1)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return windows.mean(axis=2, keepdims=True)


def _averages(windows: Complex) -> tuple[Complex, Complex]:
    """X X^H / N and the means, in the precision of the windows."""
    length = windows.shape[2]
    if windows.dtype == np.complex64:
        return averages(windows, _SEGMENT)
    with np.errstate(invalid="ignore", over="ignore"):
        return windows @ adjoint(windows) / length, means(windows)


def _is_rough(smallest: Real, largest: Real) -> Mask:
    return ~(smallest > np.maximum(_SINGLE_PRECISION_RANGE * largest, _UNDERFLOW))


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
    usable = np.ones(len(windows), bool) if usable is None else usable
    matrices, offset_powers = _centred_covariances(covariances, means, offsets, usable)
    values, vectors = decompose(matrices)
    if windows.dtype != np.complex64:
        with np.errstate(invalid="ignore", over="ignore"):
            windows = windows - offsets[:, :, None]
    else:
        windows = subtracted(windows, offsets)
    # A large offset cancels most of the plain covariance, and leaves its rounding error.
    if (rough := usable & (offset_powers * _SINGLE_PRECISION_RANGE > values[:, -1])).any():
        matrices[rough] = covariance(rows_of(windows, rough))[0]
        values[rough], vectors[rough] = decompose(matrices[rough])
    return Centred(windows, matrices, values, vectors)


@kernel("complex128[:, :, :]", "complex128[:, :]", "complex128[:, :]", "bool[:]")
def _centred_covariances(
    covariances: Complex, means: Complex, offsets: Complex, usable: Mask
) -> tuple[Complex, Real]:
    """With the power (W,) of the offsets."""
    matrices, offset_powers = np.zeros(covariances.shape, np.complex128), np.zeros(len(means))
    for w in np.flatnonzero(usable):
        for p in range(means.shape[1]):
            offset_powers[w] += offsets[w, p].real ** 2 + offsets[w, p].imag ** 2
            for q in range(means.shape[1]):
                left = (means[w, p] - offsets[w, p]) * np.conj(means[w, q] - offsets[w, q])
                matrices[w, p, q] = covariances[w, p, q] - means[w, p] * np.conj(means[w, q]) + left
    return matrices, offset_powers


def eigen_signals(windows: Complex, vectors: Complex, unit: Real) -> Complex:
    """The samples (W, K, N) along each of `vectors` (W, P, K), with power `unit` scaled to 1."""
    return mix(windows, _whitening(vectors, unit)[:, None], windows.shape[2])


def mahalanobis(windows: Complex, values: Real, vectors: Complex) -> Real:
    """Each snapshot's squared distance (W, N), by the covariance with these eigenpairs."""
    return squared_norms(windows, _whitening(vectors, values))


def _whitening(vectors: Complex, unit: Real) -> Complex:
    return adjoint(vectors / np.sqrt(unit)[:, None, :])
