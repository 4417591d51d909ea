"""Fourier transforms along the last axis, and the tapered frames that they are taken of.

This is the one place that names the FFT library. ducc0 is twice as quick as scipy on frames of a
few thousand samples, and as quick as FFTW. Unlike FFTW it has no planner, which would be shared
with GNU Radio's threads and is not safe among them.

Single precision stays single, and double stays double. Real signals are taken as complex.
"""

from itertools import product

import ducc0.fft
import numpy as np

from ..core.cores import CORES
from ..core.numeric import Complex, Integer, Real
from .compiled import kernel

_FRAMES_AT_ONCE = 16  # speed: ducc0 transforms so many side by side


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
    # So many frames of one window stay in the cache, and are rounded alike in any batch.
    pieces = list(product(range(len(rows)), range(0, len(starts), _FRAMES_AT_ONCE)))

    def transform(some: slice) -> None:
        for place, first in pieces[some]:
            frames = slice(first, first + _FRAMES_AT_ONCE)
            _taper_frames(windows[rows[place]], starts[frames], taper, spectra[place, frames])
            fft(spectra[place, frames], overwrite=True)

    CORES.map(transform, len(pieces), spectra.size)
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
