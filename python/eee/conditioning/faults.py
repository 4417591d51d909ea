"""Faults of the samples themselves, which are looked for before any covariance is taken."""

from typing import NamedTuple

import numpy as np

from ..core.estimate import BIT
from ..core.numeric import Complex, Integer, Mask, Real, rows_of, with_rows
from ..kernels.clipping import peaks
from .clipping import is_clipped, restore_clipped

_SPIKE = 1e3  # derived: times the typical amplitude; single precision loses the rest beyond it
_MOST_SPIKES = 16  # derived: snapshots; a longer run may be a burst
_PROBE = 16  # speed: snapshots that show whether a window is worth a closer look
_MOST_EXPONENT = 24  # derived: a window beyond 2^±this is rescaled, to keep single precision safe
_MOST_RESCALED = 400  # derived: beyond 2^±this, a power has no room in double precision


class Repaired(NamedTuple):
    windows: Complex  # (W, P, N)
    flags: Integer  # (W,), sums of BIT; 0 where the samples are only rescaled
    scales: Real  # (W,), the amplitude that each has been multiplied by


def repair(windows: Complex) -> Repaired:
    """Take out corrupt snapshots, bring extreme scales near 1, and restore clipped values."""
    windows, first_scales = in_single_precision(windows)
    largest, at_peak = peaks(windows)
    windows, spiky = without_spikes(windows, largest)
    if spiky.any():
        largest[spiky], at_peak[spiky] = peaks(windows[spiky])
    exponents = np.frexp(largest.max(axis=1))[1]
    extreme = np.abs(exponents) > _MOST_EXPONENT
    scales = 2.0 ** (-exponents * extreme)
    if extreme.any():
        rescaled = (windows[extreme] * scales[extreme, None, None]).astype(windows.dtype)
        windows = with_rows(windows, extreme, rescaled)
    clipped = is_clipped(windows, at_peak) & np.isfinite(largest).all(axis=1)
    if clipped.any():
        windows = with_rows(windows, clipped, restore_clipped(rows_of(windows, clipped)))
    flags = spiky * BIT["impulses"] | clipped * BIT["clipped"]
    return Repaired(windows, flags, first_scales * scales)


def in_single_precision(windows: Complex) -> tuple[Complex, Real]:
    """The windows as complex64, and the amplitude (W,) that each was multiplied by to fit."""
    scales = np.ones(len(windows))
    if windows.dtype == np.complex64:
        return windows, scales
    with np.errstate(over="ignore", invalid="ignore"):
        single = windows.astype(np.complex64)
        largest = peaks(single)[0].max(axis=1)
        fits = np.isfinite(largest) & (largest > 2.0**-_MOST_EXPONENT)
        for row in np.flatnonzero(~fits):
            exponent = np.frexp(np.abs(windows[row]).max())[1]
            if abs(exponent) <= _MOST_RESCALED:
                scales[row] = 2.0**-exponent
                single[row] = windows[row] * scales[row]
    return single, scales


def without_spikes(windows: Complex, largest: Real) -> tuple[Complex, Mask]:
    """The windows with corrupt snapshots zeroed, and which had any. `largest` is (W, P)."""
    probe = _probe(windows)
    typical = np.sort(np.abs(probe).max(axis=1), axis=1)[:, probe.shape[2] // 2]
    limits = _SPIKE * typical.astype(float)
    spiky = (largest.max(axis=1) > limits) & (limits > 0) & np.isfinite(largest).all(axis=1)
    if spiky.any():
        windows = windows.copy()
    for row in np.flatnonzero(spiky):
        spikes = np.abs(windows[row].astype(complex)).max(axis=0) > limits[row]
        spiky[row] = spikes.sum() <= min(_MOST_SPIKES, windows.shape[2] // _MOST_SPIKES)
        windows[row][:, spikes & spiky[row]] = 0
    return windows, spiky


def lacks_quadrature(windows: Complex) -> Mask:
    """The channels (W, P) in which only one of I and Q varies, so that a source has two sides."""
    lacking = _one_sided(_probe(windows))
    if (rows := lacking.any(axis=1)).any():
        lacking[rows] = _one_sided(windows[rows])
    return lacking


def _one_sided(windows: Complex) -> Mask:
    real, imag = ((part == part[..., :1]).all(axis=2) for part in (windows.real, windows.imag))
    return real != imag


def is_partly_muted(windows: Complex) -> Mask:
    """Whether many snapshots are exactly zero, as behind a gate or with the gain far too low."""
    return (~_probe(windows).any(axis=1)).mean(axis=1) > 1 / 4


def _probe(windows: Complex) -> Complex:
    return windows[:, :, :: max(1, windows.shape[2] // _PROBE)]
