"""Sample covariances and their eigenvalues, for stacks of windows."""

import numpy as np
from scipy.linalg import get_blas_funcs

from ..numeric import Complex, Real, adjoint, diagonal

# Single-precision sums are good to about 1e-6 of the largest eigenvalue. The smallest one must
# stand well above that, or the window is summed again in double precision.
_SINGLE_PRECISION_RANGE = 1e-4
_SINGLE_PRECISION_LEAST = 1e-30  # powers near here underflow
_SEGMENT = 8192  # samples summed at once; it bounds rounding error and stays in the cache
_SHORT = 512  # below this, one call for the whole stack beats one call a window

# Eigenvalues this far below the largest are rounding error of a matrix of that precision.
DOUBLE_FLOOR = 1e-13
SINGLE_FLOOR = 1e-6


def scatter(windows: Complex) -> Complex:
    """X X^H of each window in (windows, channels, samples), summed in the samples' precision."""
    count, channels, length = windows.shape
    if length < _SHORT:
        return (windows @ adjoint(windows)).astype(complex)
    herk = get_blas_funcs("herk", (windows,))
    lower = np.zeros((count, channels, channels), complex)
    for start in range(0, length, _SEGMENT):
        # BLAS reads the transpose, so its upper triangle is our lower one.
        segments = windows[:, :, start : start + _SEGMENT]
        lower += np.array([herk(1, segment.T, trans=2).T for segment in segments])
    return lower + adjoint(np.tril(lower, -1))


def covariance(windows: Complex) -> tuple[Complex, Real]:
    """X X^H / N of each window, and its descending eigenvalues; NaN for a non-finite window."""
    with np.errstate(invalid="ignore", over="ignore"):
        matrices = scatter(windows) / windows.shape[-1]
        values = eigenvalues(matrices)
        if windows.dtype == np.complex64:
            least = np.maximum(_SINGLE_PRECISION_RANGE * values[:, 0], _SINGLE_PRECISION_LEAST)
            rough = ~(values[:, -1] > least)
            if rough.any():
                matrices[rough] = _double_scatter(windows[rough]) / windows.shape[-1]
                values[rough] = eigenvalues(matrices[rough])
    return matrices, values


def _double_scatter(windows: Complex) -> Complex:
    starts = range(0, windows.shape[-1], _SEGMENT)
    return np.sum([scatter(windows[..., i : i + _SEGMENT].astype(complex)) for i in starts], axis=0)


def means(windows: Complex) -> Complex:
    """Each channel's mean, shaped (windows, channels, 1)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return windows.mean(axis=-1, keepdims=True)


def eigenvalues(matrices: Complex) -> Real:
    """Descending; NaN for a matrix that is not finite."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    if finite.all():
        return np.linalg.eigvalsh(matrices)[:, ::-1]
    values = np.full(matrices.shape[:2], np.nan)
    values[finite] = np.linalg.eigvalsh(matrices[finite])[:, ::-1]
    return values


def decompose(matrices: Complex, floor: float = DOUBLE_FLOOR) -> tuple[Real, Complex]:
    """Descending eigenvalues, none under `floor` times the largest, and vectors as columns."""
    values, vectors = np.linalg.eigh(matrices)
    return floored(values[:, ::-1], floor), vectors[:, :, ::-1]


def floored(values: Real, floor: float) -> Real:
    """Descending `values` with rounding error raised to `floor` times the largest."""
    return np.maximum(values, floor * values[:, :1] + np.finfo(float).tiny)


def precision(matrices: Complex, floor: float = DOUBLE_FLOOR) -> Complex:
    """The inverse of each matrix, with eigenvalues floored so that a singular one has one too."""
    values, vectors = decompose(matrices, floor)
    return (vectors / values[:, None, :]) @ adjoint(vectors)


def unit_diagonal(matrices: Complex) -> Complex:
    """Correlation matrices. A channel without power keeps its zeros."""
    amplitudes = np.sqrt(np.maximum(diagonal(matrices), np.finfo(float).tiny))
    return matrices / amplitudes[:, :, None] / amplitudes[:, None, :]


def eigen_signals(windows: Complex, vectors: Complex, unit: Real) -> Complex:
    """The samples along each of `vectors`, with power `unit` scaled to 1."""
    return adjoint(vectors / np.sqrt(unit)[:, None, :]).astype(windows.dtype) @ windows
