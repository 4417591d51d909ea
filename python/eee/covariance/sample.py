"""Sample covariances and their eigenvalues, for stacks of windows."""

from typing import NamedTuple

import numpy as np

from ..numeric import Complex, Mask, Real, adjoint, conjugate, diagonal, rows_of

# Single-precision sums are good to about 1e-6 of the largest eigenvalue. The smallest one must
# stand well above that, or the window is summed again in double precision.
_SINGLE_PRECISION_RANGE = 1e-4
_SINGLE_PRECISION_LEAST = 1e-30  # powers near here underflow
_CHANCE_MEAN = 4.0  # times the distance that the mean of white noise has on average
_SEGMENT = 8192  # samples summed at once; it bounds rounding error and stays in the cache

# BLAS repacks a matrix before it multiplies, which for a few long rows costs more than the
# product. Taking one vector at a time is then two or three times as fast.
_SHORT = 256
_FEW = 8

# Eigenvalues this far below the largest are rounding error of a matrix of that precision.
DOUBLE_FLOOR = 1e-13
SINGLE_FLOOR = 1e-6


def scatter(windows: Complex) -> Complex:
    """X X^H of each window in (windows, channels, samples), summed in the samples' precision."""
    count, channels, length = windows.shape
    if length < _SHORT:
        return (windows @ adjoint(windows)).astype(complex)
    lower = np.zeros((count, channels, channels), complex)
    for start in range(0, length, _SEGMENT):
        segment = windows[:, :, start : start + _SEGMENT]
        for i in range(channels):
            lower[:, i:, i] += (segment[:, i:] @ conjugate(segment[:, i, :, None]))[:, :, 0]
    return lower + adjoint(np.tril(lower, -1))


def covariance(windows: Complex) -> tuple[Complex, Real]:
    """X X^H / N of each window, and its descending eigenvalues; NaN for a non-finite window."""
    with np.errstate(invalid="ignore", over="ignore"):
        matrices = scatter(windows) / windows.shape[-1]
        values = eigenvalues(matrices)
        if windows.dtype == np.complex64:
            rough = _is_rough(values[:, -1], values[:, 0])
            if rough.any():
                matrices[rough] = _double_scatter(rows_of(windows, rough)) / windows.shape[-1]
                values[rough] = eigenvalues(matrices[rough])
    return matrices, values


def _is_rough(smallest: Real, largest: Real) -> Mask:
    return ~(smallest > np.maximum(_SINGLE_PRECISION_RANGE * largest, _SINGLE_PRECISION_LEAST))


def _double_scatter(windows: Complex) -> Complex:
    starts = range(0, windows.shape[-1], _SEGMENT)
    return np.sum([scatter(windows[..., i : i + _SEGMENT].astype(complex)) for i in starts], axis=0)


class Centred(NamedTuple):
    windows: Complex
    covariances: Complex
    eigenvalues: Real


def without_means(windows: Complex, covariances: Complex, values: Real) -> Centred:
    """Remove each channel's mean, given the plain covariances and their eigenvalues.

    A mean that is only chance is taken from the covariance and left in the samples, where it
    does no harm: rewriting them would cost as much as the covariance did.
    """
    offsets = means(windows)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = covariances - offsets.astype(complex) @ adjoint(offsets)
        remaining = eigenvalues(centred)
        # The ratio of the determinants is 1 plus the mean's squared Mahalanobis distance.
        distance = np.log(values / remaining).sum(axis=1)
        offset = ~(distance < _CHANCE_MEAN * windows.shape[1] / max(windows.shape[2], _SHORT))
        if offset.any():
            windows = np.subtract(windows, offsets * offset[:, None, None], order="C")
        # A large mean cancels most of the plain covariance, and leaves its rounding error.
        rough = offset & _is_rough(remaining[:, -1], values[:, 0])
        if rough.any():
            centred[rough], remaining[rough] = covariance(rows_of(windows, rough))
    return Centred(windows, centred, remaining)


def means(windows: Complex) -> Complex:
    """Each channel's mean, shaped (windows, channels, 1)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return windows @ np.full((windows.shape[-1], 1), 1 / windows.shape[-1], windows.dtype)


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


def noise_spread(dimensions: int, snapshots: int) -> float:
    """White noise's largest eigenvalue over its smallest, by the Marchenko-Pastur edges."""
    aspect = np.sqrt(dimensions / snapshots)
    return ((1 + aspect) / (1 - aspect)) ** 2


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
    rows = np.ascontiguousarray(adjoint(vectors / np.sqrt(unit)[:, None, :]), windows.dtype)
    if rows.shape[1] > _FEW or windows.shape[2] < _SHORT:
        return rows @ windows
    return (rows[:, :, None] @ windows[:, None])[:, :, 0]
