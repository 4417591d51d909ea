"""Sample covariances and eigen-signals of windows (W, P, N), in the precision that they need."""

import numpy as np

from ..core.hermitian import decompose, eigenvalues
from ..core.numeric import Complex, Mask, Real, adjoint, rows_of
from .products import mix, scatter, shifted, squared_norms

# Derived: single-precision sums are good to about 1e-6 of the largest eigenvalue. The smallest
# must stand well above that, or the window is summed again in double precision.
_SINGLE_PRECISION_RANGE = 1e-4
_SEGMENT = 8192  # derived: a longer single-precision sum would round worse than that
_UNDERFLOW = 1e-31  # derived: the least power that single precision holds to its last digit
_HARMLESS_MEAN = 0.02  # speed: its share of the power along any direction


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
    with np.errstate(invalid="ignore", over="ignore"):
        if windows.dtype != np.complex64:
            return windows @ adjoint(windows) / length, means(windows)
        products, sums = scatter(windows, min(length, _SEGMENT))
        return products.sum(axis=1) / length, sums.sum(axis=1)[:, :, None] / length


def _is_rough(smallest: Real, largest: Real) -> Mask:
    return ~(smallest > np.maximum(_SINGLE_PRECISION_RANGE * largest, _UNDERFLOW))


def without_means(
    windows: Complex,
    covariances: Complex,
    offsets: Complex,
    values: Real,
    harmless: float = _HARMLESS_MEAN,
) -> tuple[Complex, Complex, Real]:
    """The windows, covariances and eigenvalues less each channel's mean, given their `moments`.

    A mean that is `harmless` is taken from the covariance and left in the samples:
    rewriting them would cost as much as the covariance did.
    """
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        centred: Complex = covariances - offsets @ adjoint(offsets)
        remaining = eigenvalues(centred)
        # The ratio of the determinants is 1 plus the mean's squared Mahalanobis distance.
        distance = np.log(values / remaining).sum(axis=1)
        offset = ~(distance < harmless)
        if offset.any():
            windows = shifted(windows, -offsets[:, :, 0] * offset[:, None])
        # A large mean cancels most of the plain covariance, and leaves its rounding error.
        rough = offset & _is_rough(remaining[:, -1], values[:, 0])
        if rough.any():
            centred[rough], remaining[rough] = covariance(rows_of(windows, rough))
    return windows, centred, remaining


def eigen_signals(windows: Complex, vectors: Complex, unit: Real) -> Complex:
    """The samples (W, K, N) along each of `vectors` (W, P, K), with power `unit` scaled to 1."""
    return mix(windows, _whitening(vectors, unit)[:, None], windows.shape[2])


def mahalanobis(windows: Complex, values: Real, vectors: Complex) -> Real:
    """Each snapshot's squared distance (W, N), by the covariance with these eigenpairs."""
    return squared_norms(windows, _whitening(vectors, values))


def whitened_covariance(windows: Complex, values: Real, vectors: Complex) -> Complex:
    """X X^H / N (W, P, P) of the eigen-signals. It is I if these are the samples' eigenpairs."""
    whitening = _whitening(vectors, values)
    return whitening @ _averages(windows)[0] @ adjoint(whitening)


def _whitening(vectors: Complex, unit: Real) -> Complex:
    return adjoint(vectors / np.sqrt(unit)[:, None, :])
