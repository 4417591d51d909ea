"""Fourier transforms along the last axis, and the tapered frames that they are taken of.

This is the one place that names the FFT library. ducc0 is twice as quick as scipy on frames of a
few thousand samples, and as quick as FFTW. Unlike FFTW it has no planner, which would be shared
with GNU Radio's threads and is not safe among them.

Single precision stays single, and double stays double. Real signals are taken as complex.
"""

import ducc0.fft
import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel


def fft(signals: Complex, overwrite: bool = False) -> Complex:
    """X[k] = Σ x[n] exp(-2πj k n / N). With `overwrite`, it takes the place of complex signals."""
    return _transform(signals, forward=True, overwrite=overwrite)


def inverse_fft(spectra: Complex, overwrite: bool = False) -> Complex:
    """x[n] = Σ X[k] exp(2πj k n / N). There is no factor, so a round trip multiplies by N."""
    return _transform(spectra, forward=False, overwrite=overwrite)


def fast_length(least: int) -> int:
    """The shortest length from `least` up whose only prime factors are 2, 3 and 5."""
    return ducc0.fft.good_size(int(least), True)


def _transform(values: Complex, forward: bool, overwrite: bool) -> Complex:
    values = np.asarray(values, np.promote_types(values.dtype, np.complex64))
    result = values if overwrite else np.empty(values.shape, values.dtype)
    if values.size:
        ducc0.fft.c2c(values, axes=(values.ndim - 1,), forward=forward, out=result)
    return result


def frame_spectra(windows: Complex, rows: Integer, starts: Integer, taper: Real) -> Complex:
    """The spectra (W, F, P, L) of the frames at `starts` in some `rows` of windows (·, P, N).

    They are in single precision, whatever the windows are.
    """
    spectra = np.empty((len(rows), len(starts), windows.shape[1], len(taper)), np.complex64)
    # A window at a time stays in the cache, and is rounded alike in a batch of any size.
    for row, frames in zip(rows, spectra, strict=True):
        _taper_frames(windows[row], starts, taper, frames)
        fft(frames, overwrite=True)
    return spectra


@kernel("complex64[:, :]", "int64[:]", "float32[::1]", "out complex64[:, :, ::1]")
def _taper_frames(window: Complex, starts: Integer, taper: Real, frames: Complex) -> None:
    """frames[f, p, n] = taper[n] window[p, starts[f] + n]."""
    for f, start in enumerate(starts):
        for p in range(len(window)):
            samples = np.ascontiguousarray(window[p, start : start + len(taper)])
            given = samples.view(np.float32)
            tapered = frames[f, p].view(np.float32)
            for n in range(len(taper)):
                tapered[2 * n] = given[2 * n] * taper[n]
                tapered[2 * n + 1] = given[2 * n + 1] * taper[n]
