"""The search for the sources' directions, step by step. Its loops are compiled."""

import math
from typing import NamedTuple

import numpy as np

from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels import kernel, subroutine
from .elevation import can_tell_elevations, may_be_raised, search_above
from .manifold import Manifold
from .music import find_peaks, null_spectrum, place_of_least
from .quality import Judged, judge
from .result import BEARING_BIT
from .steering import Aperture
from .subspace import LEAST_SNR, Subspace, orthonormal_basis

_UNRESOLVED_BIT = BEARING_BIT["unresolved"]


class Signals(NamedTuple):
    """The sources of each of W windows, with K the most that any has."""

    vectors: Complex  # (W, P, K): a square root of the sources' covariance, padded with zeros
    noise_power: Real  # (W,)
    working: Mask  # (W, P)
    counts: Integer  # (W,): the bearings that are wanted
    ranks: Integer  # (W,): the columns in use, which are fewer than the working channels


class Searched(NamedTuple):
    bearings: Judged  # (W, K), by ascending angle, and padded with NaN and flags of 0
    spectra: Real  # (W, points): the pseudo-spectrum in dB below its peak; 0 with no source


def search(
    signals: Signals, snapshots: Real, manifold: Manifold, with_spectra: bool = True
) -> Searched:
    """Each window's bearings. `snapshots` (W,) are its independent ones."""
    windows = len(signals.vectors)
    spectra = np.zeros((windows, len(manifold.shown_angles) if with_spectra else 0))
    bearings = _search_each(
        signals.vectors,
        signals.noise_power,
        signals.working,
        signals.counts,
        signals.ranks,
        snapshots,
        manifold.positions,
        manifold.is_line,
        manifold.first_angle,
        manifold.span,
        manifold.search_grid,
        manifold.shown_grid,
        manifold.raised_grids,
        manifold.widening,
        spectra,
    )
    return Searched(bearings, spectra)


def horizon_angles(span: Complex, manifold: Manifold) -> Real:
    """MUSIC's K peaks on the horizon, unjudged, in what (P, K) vectors span."""
    return _horizon_angles(
        span.T,
        np.abs(span).sum(axis=1) > 0,
        manifold.positions,
        manifold.is_line,
        manifold.first_angle,
        manifold.span,
        manifold.search_grid,
    )


@kernel("int64[:]", "float64[:, :]", "float64[:]", "complex128[:, :, :]")
def signals_of(
    counts: Integer, eigenvalues: Real, noise_power: Real, signatures: Complex
) -> Signals:
    """Column k is the signature times sqrt(eigenvalue - noise).

    The arguments are those of a batch of estimates, and its signatures (W, P, P).
    """
    windows, antennas, columns = signatures.shape
    most = 0
    for count in counts:
        most = max(most, count)
    signals = Signals(
        vectors=np.zeros((windows, antennas, most), np.complex128),
        noise_power=np.ones(windows),
        working=np.zeros((windows, antennas), np.bool_),
        counts=np.zeros(windows, np.int64),
        ranks=np.zeros(windows, np.int64),
    )
    for w in range(windows):
        channels = 0
        for p in range(antennas):
            for k in range(columns):
                signals.working[w, p] |= signatures[w, p, k] != 0
            channels += signals.working[w, p]
        rank = max(min(counts[w], channels - 1), 0)
        signals.counts[w], signals.ranks[w] = max(counts[w], 0), rank
        if rank == 0:
            continue
        # A held count may differ from the window's own, and so may its noise.
        noise = eigenvalues[w, rank]
        if noise_power[w] < noise:
            noise = noise_power[w]
        noise = max(noise, DOUBLE_ROUNDING * eigenvalues[w, 0])
        signals.noise_power[w] = noise
        for k in range(rank):
            amplitude = math.sqrt(max(eigenvalues[w, k] - noise, LEAST_SNR * noise))
            for p in range(antennas):
                signals.vectors[w, p, k] = amplitude * signatures[w, p, k]
    return signals


@kernel(
    "complex128[:, :, :]",
    "float64[:]",
    "bool[:, ::1]",
    "int64[:]",
    "int64[:]",
    "float64[:]",
    "float64[:, ::1]",
    "bool",
    "float64",
    "float64",
    "float64[:, :, ::1]",
    "float64[:, :, ::1]",
    "float64[:, :, :, ::1]",
    "float64[::1]",
    "out float64[:, ::1]",
)
def _search_each(
    vectors: Complex,
    noise_power: Real,
    working: Mask,
    counts: Integer,
    ranks: Integer,
    snapshots: Real,
    positions: Real,
    is_line: bool,
    first_angle: float,
    span: float,
    search_grid: Real,
    shown_grid: Real,
    raised_grids: Real,
    widening: Real,
    spectra: Real,
) -> Judged:
    """The arguments are the fields of `Signals` and of `Manifold`."""
    shape = len(vectors), vectors.shape[2]
    batch = Judged(
        angles=np.full(shape, np.nan),
        snr_db=np.full(shape, np.nan),
        errors=np.full(shape, np.nan),
        flags=np.zeros(shape, np.int64),
        elevations=np.full(shape, np.nan),
    )
    for w in range(len(vectors)):
        if ranks[w] == 0:
            continue
        aperture = Aperture(positions, working[w], is_line, first_angle, span)
        rows = np.ascontiguousarray(vectors[w, :, : ranks[w]].T)
        subspace = _subspace_of(rows, noise_power[w], snapshots[w], working[w])
        peaks = find_peaks(null_spectrum(subspace, search_grid), ranks[w], aperture)
        shown = null_spectrum(subspace, shown_grid) if spectra.size else np.empty(0)

        has_elevations = can_tell_elevations(subspace, aperture)
        if has_elevations and may_be_raised(peaks, subspace, aperture):
            raised = search_above(peaks, subspace, aperture, raised_grids)
            if raised.is_better:
                peaks = raised.peaks
                for g in range(len(shown)):
                    shown[g] = raised.nulls[g * len(raised.nulls) // len(shown)]

        found = judge(peaks, subspace, aperture, widening)
        for k in range(ranks[w]):
            if not has_elevations:
                found.elevations[k] = np.nan
            if not is_line:
                found.angles[k] = found.angles[k] % 360 % 360  # -1e-17 gives 360 at first
        _store_ascending(found, counts[w], batch, w)

        deepest = place_of_least(shown)
        for g in range(len(shown)):
            spectra[w, g] = 10 * math.log10(shown[deepest] / shown[g])
    return batch


@kernel(
    "complex128[:, ::1]",
    "bool[::1]",
    "float64[:, ::1]",
    "bool",
    "float64",
    "float64",
    "float64[:, :, ::1]",
)
def _horizon_angles(
    rows: Complex,
    working: Mask,
    positions: Real,
    is_line: bool,
    first_angle: float,
    span: float,
    search_grid: Real,
) -> Real:
    aperture = Aperture(positions, working, is_line, first_angle, span)
    subspace = _subspace_of(rows.copy(), 1.0, 1.0, working)
    return find_peaks(null_spectrum(subspace, search_grid), len(rows), aperture).angles


@subroutine
def _subspace_of(rows: Complex, noise_power: float, snapshots: float, working: Mask) -> Subspace:
    """From the sources' vectors (K, P)."""
    basis, snr = orthonormal_basis(rows)
    for k in range(len(snr)):
        snr[k] = max(snr[k] / noise_power, LEAST_SNR)
    channels = 0
    for is_working in working:
        channels += is_working
    return Subspace(basis, snr, snapshots, channels)


@subroutine
def _store_ascending(found: Judged, count: int, batch: Judged, window: int) -> None:
    """Fill a window's row with `count` bearings. Beyond those found, they are repeats."""
    rank = len(found.angles)
    waiting = np.empty(count)
    for k in range(count):
        waiting[k] = found.angles[k % rank]
    for column in range(count):
        first = place_of_least(waiting)
        waiting[first] = math.inf
        k = first % rank
        batch.angles[window, column] = found.angles[k]
        batch.snr_db[window, column] = found.snr_db[k]
        batch.errors[window, column] = found.errors[k]
        batch.flags[window, column] = found.flags[k] | (_UNRESOLVED_BIT if count > rank else 0)
        batch.elevations[window, column] = found.elevations[k]
