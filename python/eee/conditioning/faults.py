"""Faults of the samples themselves: their precision and scale, corrupt values, a missing I or Q."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real, constant
from ..kernels import kernel, subroutine
from ..kernels.clipping import peaks

_SPIKE = 1e3  # derived: times the typical amplitude; single precision loses the rest beyond it
_MOST_SPIKES = 16  # empirical: snapshots, and one in so many at most; more may be a burst
_PROBED = 16  # speed: snapshots that show whether a window is worth a closer look
_SAFE = 2.0**24  # derived: a window beyond this, or one over it, is rescaled for single precision
_MOST_RESCALED = 400  # derived: beyond 2^±this, a power has no room in double precision
_MUTED = 0.25  # empirical: the share of snapshots that are zeros in a partly muted window


class Probe(NamedTuple):
    """What a few snapshots of each window show."""

    typical: Real  # (W,), the median of a snapshot's largest amplitude
    is_muted: Mask  # (W,), many are exactly zero, as behind a gate or with the gain far too low
    may_be_one_sided: Mask  # (W,), in some channel only one of I and Q varies


@kernel("complex64[:, :, :]")
def probe_of(windows: Complex) -> Probe:
    count, channels, length = windows.shape
    places = np.arange(0, length, max(1, length // _PROBED))
    found = Probe(np.empty(count), np.zeros(count, np.bool_), np.zeros(count, np.bool_))
    largest = np.empty(len(places))
    for w in range(count):
        largest[:] = 0
        for p in range(channels):
            first, i_varies, q_varies = windows[w, p, 0], False, False
            for k, n in enumerate(places):
                value = windows[w, p, n]
                largest[k] = max(largest[k], abs(value.real), abs(value.imag))
                i_varies |= value.real != first.real
                q_varies |= value.imag != first.imag
            found.may_be_one_sided[w] |= i_varies != q_varies
        largest.sort()
        found.typical[w] = largest[len(places) // 2]
        found.is_muted[w] = largest[int(_MUTED * len(places))] == 0
    return found


def in_single_precision(windows: Complex) -> tuple[Complex, Real]:
    """The windows as complex64, and the amplitude (W,) that 1 then stands for in each."""
    amplitudes = constant(len(windows), 1.0)
    if windows.dtype == np.complex64:
        return windows, amplitudes
    with np.errstate(over="ignore", invalid="ignore"):
        single = windows.astype(np.complex64)
        for row in np.flatnonzero(is_extreme(peaks(single)[0].max(axis=1))):
            exponent = np.frexp(np.abs(windows[row]).max())[1]
            if abs(exponent) <= _MOST_RESCALED:
                amplitudes[row] = 2.0**exponent
                single[row] = windows[row] / amplitudes[row]
    return single, amplitudes


@kernel("float32[:]", "float64[:]")
def are_ordinary(largest: Real, typical: Real) -> bool:
    """Whether all windows (W,) with these peaks are finite, of a safe scale and free of spikes."""
    for w in range(len(largest)):
        if (
            np.isnan(largest[w])
            or is_extreme(largest[w])
            or may_have_spikes(largest[w], typical[w])
        ):
            return False
    return True


@subroutine
def is_extreme(largest: Real) -> Mask:
    """Whether the powers of windows with these peaks (W,) are unsafe in single precision."""
    return (largest >= _SAFE) | (largest < 1 / _SAFE)


@subroutine
def may_have_spikes(largest: Real, typical: Real) -> Mask:
    """Of windows (W,) with these peaks and `Probe.typical` amplitudes."""
    return (largest > _SPIKE * typical) & (typical > 0) & (largest < np.inf)


def spikes_in(window: Complex, typical: float) -> Mask:
    """Which snapshots (N,) of a window (P, N) are corrupt; none if they may be a burst."""
    spikes = np.abs(window.astype(complex)).max(axis=0) > _SPIKE * typical
    return spikes & (spikes.sum() <= min(_MOST_SPIKES, len(spikes) // _MOST_SPIKES))


def lacks_quadrature(windows: Complex) -> Mask:
    """The channels (W, P) in which only one of I and Q varies, so that a source has two sides."""
    first, last = windows[:, :, 0], windows[:, :, -1]
    if np.count_nonzero((first.real != last.real) & (first.imag != last.imag)) == first.size:
        return np.zeros(first.shape, bool)
    lacking = _one_sided(windows[:, :, :: max(1, windows.shape[2] // _PROBED)])
    if (rows := lacking.any(axis=1)).any():
        lacking[rows] = _one_sided(windows[rows])
    return lacking


def _one_sided(windows: Complex) -> Mask:
    real, imag = ((part == part[..., :1]).all(axis=2) for part in (windows.real, windows.imag))
    return real != imag
