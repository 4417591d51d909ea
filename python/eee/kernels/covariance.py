"""Sample covariances and their eigenvalues, for stacks of windows."""

import numpy as np

from ..core.hermitian import eigenvalues
from ..core.numeric import Complex, Mask, Real, adjoint, conjugate, rows_of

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


def without_means(
    windows: Complex, covariances: Complex, values: Real
) -> tuple[Complex, Complex, Real]:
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
    return windows, centred, remaining


def means(windows: Complex) -> Complex:
    """Each channel's mean, shaped (windows, channels, 1)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return windows @ np.full((windows.shape[-1], 1), 1 / windows.shape[-1], windows.dtype)


def eigen_signals(windows: Complex, vectors: Complex, unit: Real) -> Complex:
    """The samples along each of `vectors`, with power `unit` scaled to 1."""
    rows = np.ascontiguousarray(adjoint(vectors / np.sqrt(unit)[:, None, :]), windows.dtype)
    if rows.shape[1] > _FEW or windows.shape[2] < _SHORT:
        return rows @ windows
    return (rows[:, :, None] @ windows[:, None])[:, :, 0]
