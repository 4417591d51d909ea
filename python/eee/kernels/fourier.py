"""Fourier transforms along the last axis, and the tapered frames that they are taken of."""

from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.fft

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel


def fft(signals: Complex) -> Complex:
    """The plain sum, with no factor."""
    return _transformed(signals, "FFTW_FORWARD") if _takes_fftw(signals) else scipy.fft.fft(signals)


def inverse_fft(spectra: Complex) -> Complex:
    """The plain sum too, so a round trip multiplies by the length."""
    if _takes_fftw(spectra):
        return _transformed(spectra, "FFTW_BACKWARD")
    return scipy.fft.ifft(spectra, norm="forward")


def _takes_fftw(values: Complex) -> bool:
    return values.dtype == np.complex64 and values.size > 0 and _fftw() is not None


@cache
def _fftw() -> Any:
    return __import__("pyfftw") if find_spec("pyfftw") else None


def _transformed(values: Complex, direction: str) -> Complex:
    # A measured plan is a third quicker, but takes a second to make and differs from run to run.
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    result = np.empty_like(rows)
    _fftw().FFTW(rows, result, direction=direction, flags=("FFTW_ESTIMATE",)).execute()
    return result.reshape(values.shape)


def _frame_loops(windows: Complex, rows: Integer, starts: Integer, taper: Real) -> Complex:
    count, channels = len(rows), windows.shape[1]
    frames = np.empty((count, len(starts), channels, len(taper)), np.complex64)
    twice = np.repeat(taper, 2)
    for w in range(count):
        for f, start in enumerate(starts):
            for p in range(channels):
                parts = np.ascontiguousarray(windows[rows[w], p, start : start + len(taper)])
                given, tapered = parts.view(np.float32), frames[w, f, p].view(np.float32)
                for n in range(len(twice)):
                    tapered[n] = given[n] * twice[n]
    return frames


@kernel(_frame_loops, "complex64[:, :, :]", "int64[:]", "int64[:]", "float32[:]")
def tapered_frames(windows: Complex, rows: Integer, starts: Integer, taper: Real) -> Complex:
    """The frames (W, F, P, L) at `starts` in some `rows` of the windows, in single precision."""
    frames = [windows[rows, :, start : start + len(taper)] * taper for start in starts]
    return np.stack(frames, axis=1).astype(np.complex64, copy=False)
