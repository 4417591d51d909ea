"""Fourier transforms along the last axis, and the tapered frames that they are taken of."""

from functools import cache
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
import scipy.fft

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel

_WORTH_A_CALL = 4096  # speed: values in a frame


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


def frame_spectra(windows: Complex, rows: Integer, starts: Integer, taper: Real) -> Complex:
    """The spectra (W, F, P, L) of the frames at `starts` in some `rows` of windows (·, P, N).

    They are in single precision, whatever the windows are.
    """
    shape, fftw = (len(rows), len(starts), windows.shape[1], len(taper)), _fftw()
    if fftw is None or shape[2] * shape[3] < _WORTH_A_CALL:
        frames = np.empty(shape, np.complex64)
        taper_frames(windows, rows, starts, taper, frames)
        return fft(frames)
    # One frame at a time stays in the cache.
    spectra, frame = (
        fftw.empty_aligned(each, np.complex64) for each in (shape, (1, 1, *shape[2:]))
    )
    plan = fftw.FFTW(frame[0, 0], spectra[0, 0], flags=("FFTW_ESTIMATE",))
    for w, f in product(*map(range, shape[:2])):
        taper_frames(windows, rows[w : w + 1], starts[f : f + 1], taper, frame)
        plan.update_arrays(frame[0, 0], spectra[w, f])
        plan.execute()
    return spectra


def _taper_loops(
    windows: Complex, rows: Integer, starts: Integer, taper: Real, frames: Complex
) -> None:
    for w, row in enumerate(rows):
        for f, start in enumerate(starts):
            for p in range(windows.shape[1]):
                parts = np.ascontiguousarray(windows[row, p, start : start + len(taper)])
                given, tapered = parts.view(np.float32), frames[w, f, p].view(np.float32)
                for n in range(len(taper)):
                    tapered[2 * n] = given[2 * n] * taper[n]
                    tapered[2 * n + 1] = given[2 * n + 1] * taper[n]


@kernel(
    _taper_loops,
    *("complex64[:, :, :]", "int64[:]", "int64[:]", "float32[::1]", "out complex64[:, :, :, ::1]"),
)
def taper_frames(
    windows: Complex, rows: Integer, starts: Integer, taper: Real, frames: Complex
) -> None:
    """Fill `frames`, for `frame_spectra`."""
    for f, start in enumerate(starts):
        frames[:, f] = windows[rows, :, start : start + len(taper)] * taper
