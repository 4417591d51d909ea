"""Checking what users pass as samples, covariances and eigenvalues."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.hermitian import DOUBLE_ROUNDING, SINGLE_ROUNDING, eigenvalues
from ..core.limits import MAX_CHANNELS
from ..core.numeric import Complex, Mask, Real, adjoint

# Matrices printed to five figures, or summed in single precision, are not quite Hermitian.
_SLACK = 1e-4  # derived: of the largest entry


def as_samples(samples: ArrayLike, may_be_real: bool = False) -> Complex:
    """An array shaped (..., channels, snapshots), as `as_stream` gives it."""
    array = _numbers("samples", samples)
    expected = f"expected samples shaped (channels, snapshots), got {array.shape}"
    if array.ndim < 2:
        raise ValueError(f"{expected}: counting needs at least 2 channels")
    channels, snapshots = array.shape[-2:]
    if channels > MAX_CHANNELS:
        hint = "they look transposed, so pass x.T" if snapshots < channels else "use fewer"
        raise ValueError(f"{expected}: at most {MAX_CHANNELS} channels are counted; {hint}")
    if channels < 2 or snapshots < 2:
        raise ValueError(f"{expected}: counting needs at least 2 channels and 2 snapshots")
    return as_stream(array, may_be_real)


def as_window(samples: ArrayLike, may_be_real: bool = False) -> Complex:
    """An array shaped (channels, snapshots), as `as_stream` gives it."""
    window = as_samples(samples, may_be_real)
    if window.ndim != 2:
        raise ValueError(f"expected one window shaped (channels, snapshots), got {window.shape}")
    return window


def as_stream(samples: ArrayLike, may_be_real: bool = False) -> Complex:
    """Of any shape, and in single precision if given so. It is complex unless it may be real."""
    array = _numbers("samples", samples)
    if may_be_real and not np.iscomplexobj(array):
        return array.astype(np.float32 if array.dtype == np.float32 else float, copy=False)
    if not np.iscomplexobj(array) and array.any():
        raise ValueError(
            "expected complex (I/Q) samples, got real-valued ones, which can only be counted, "
            "checked and explained"
        )
    return array.astype(np.complex64 if array.dtype == np.complex64 else complex, copy=False)


def as_covariances(covariance: ArrayLike) -> tuple[Complex, float]:
    """Matrices shaped (..., P, P) in double precision, and the rounding error that they had."""
    array = _numbers("covariance", covariance)
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"expected a square covariance shaped (channels, channels), got {array.shape}: "
            "for samples use count_sources"
        )
    _check_channels(array.shape[-1])
    if not are_covariances(array.reshape(-1, *array.shape[-2:])).all():
        raise ValueError(
            "expected a covariance, which is Hermitian with no negative eigenvalues: "
            "for samples use count_sources"
        )
    return array.astype(complex), _rounding_error(array)


def are_covariances(matrices: Complex) -> Mask:
    """False where a finite matrix is not Hermitian and positive."""
    matrices = matrices.astype(complex)
    with np.errstate(invalid="ignore"):
        slack = _SLACK * np.abs(matrices).max(axis=(1, 2))
        skewed = np.abs(matrices - adjoint(matrices)).max(axis=(1, 2)) > slack
    return ~(skewed | (eigenvalues(matrices)[:, -1] < -slack * matrices.shape[1]))


def as_spectra(values: ArrayLike) -> tuple[Real, float]:
    """Descending eigenvalues shaped (..., P), and the rounding error that they had."""
    array = _numbers("eigenvalues", values)
    _check_channels(array.shape[-1] if array.ndim else 1)
    slack = _SLACK * np.abs(array).max(axis=-1, keepdims=True)
    if ((np.abs(array.imag) > slack) | (array.real < -slack)).any():
        raise ValueError("expected real eigenvalues of at least 0, in linear power and not in dB")
    return np.sort(array.real.astype(float), axis=-1)[..., ::-1], _rounding_error(array)


def _numbers(name: str, value: ArrayLike) -> Any:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"expected {name} as an array of numbers, with rows of equal length")
    return array


def _check_channels(channels: int) -> None:
    if not 2 <= channels <= MAX_CHANNELS:
        raise ValueError(f"expected from 2 to {MAX_CHANNELS} channels, got {channels}")


def _rounding_error(array: Any) -> float:
    return SINGLE_ROUNDING if array.dtype in (np.float32, np.complex64) else DOUBLE_ROUNDING
