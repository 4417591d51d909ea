"""Stacks of covariances, shaped (W, P, P). Eigenvalues are descending, everywhere."""

from typing import Any

import numpy as np

from .numeric import Complex, Real, adjoint, diagonal

# Eigenvalues this far below the largest are rounding error of a matrix of that precision.
DOUBLE_ROUNDING = 1e-13
SINGLE_ROUNDING = 1e-6

_TINY = float(np.finfo(float).tiny)


def eigenvalues(matrices: Complex) -> Real:
    """Descending; NaN for a matrix that is not finite."""
    if np.isfinite(matrices).all():
        return np.linalg.eigvalsh(matrices)[:, ::-1]
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values = np.full(matrices.shape[:2], np.nan)
    values[finite] = np.linalg.eigvalsh(matrices[finite])[:, ::-1]
    return values


def decompose(matrices: Complex, rounding_error: float = DOUBLE_ROUNDING) -> tuple[Real, Complex]:
    """Eigenvalues (W, P), at least `rounding_error` times the largest, and vectors as columns."""
    values, vectors = np.linalg.eigh(matrices)
    return floored(values[:, ::-1], rounding_error), vectors[:, :, ::-1]


def floored(values: Real, rounding_error: float) -> Real:
    """Descending `values`, raised to at least `rounding_error` times the largest."""
    return np.maximum(values, rounding_error * values[:, :1] + _TINY)


def noise_spread(dimensions: int, snapshots: Any) -> Any:
    """White noise's largest eigenvalue over its smallest, by the Marchenko-Pastur edges."""
    aspect = (dimensions / snapshots) ** 0.5
    return ((1 + aspect) / (1 - aspect)) ** 2


def precision(matrices: Complex, rounding_error: float = DOUBLE_ROUNDING) -> Complex:
    """The inverse of each matrix, with eigenvalues floored so that a singular one has one too."""
    values, vectors = decompose(matrices, rounding_error)
    return (vectors / values[:, None, :]) @ adjoint(vectors)


def unit_diagonal(matrices: Complex) -> Complex:
    """Correlation matrices. A channel without power keeps its zeros."""
    amplitudes = np.sqrt(np.maximum(diagonal(matrices), np.finfo(float).tiny))
    return matrices / amplitudes[:, :, None] / amplitudes[:, None, :]
