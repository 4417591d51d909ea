"""The windows that need no tiles: white noise, under sources that cannot be each other's ghosts."""

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.channels import power_spread
from ..conditioning.noise_floors import can_fit_floors, noise_floors
from ..core.hermitian import eigenvalues, noise_spread
from ..core.numeric import Complex, Integer, Mask, Real, constant, diagonal, median, rows_of
from ..kernels import kernel, light_subroutine
from ..kernels.covariance import eigen_signals
from ..kernels.fourier import fft
from ..kernels.planar import median_power
from ..kernels.tiles import BINS, TINY
from ..tiles.grid import Grid
from ..tiles.ranks import LEAST_QUIET

_FLAT = 1.05  # speed: beyond the spread of white noise's eigenvalues
_CLEAR = 4.0  # speed: times the noise; a weaker source may be narrow, and want raising
_PROBE_BINS = BINS // 4  # speed: a probe is as wide as a tile, and a quarter as long
_PROBES = 32  # speed: their median is good to a tenth


def plain_windows(batch: Batch, grid: Grid) -> tuple[Mask, Real]:
    """Which (W,), and the channels' noise (W, P) where that has been fitted; else NaN."""
    values, channels = batch.eigenvalues, batch.channels
    spread = noise_spread(channels, np.maximum(batch.snapshots, 4 * channels))
    plain, sources = _are_white_under_sources(values, batch.covariances, spread)
    floors = constant(values.shape, np.nan)
    if len(rows := (plain & (sources > 1)).nonzero()[0]):
        plain[rows] = _are_wide_and_independent(batch, rows, sources[rows], grid)

    rows = (~plain & (sources <= 1) & (batch.snapshots >= LEAST_QUIET * BINS)).nonzero()[0]
    if len(rows) and batch.may_level and can_fit_floors(channels, 1):
        fitted, credible = noise_floors(values[rows], batch.eigenvectors[rows], 1)
        has_source, powers = sources[rows] > 0, diagonal(batch.covariances[rows])
        is_fitted = has_source & credible
        fitted = np.where(is_fitted[:, None], fitted, powers / median(powers)[:, None])
        left = eigenvalues(batch.covariances[rows] / np.sqrt(fitted[:, None] * fitted[:, :, None]))
        is_flat = np.where(has_source, left[:, 1], left[:, 0]) < spread[rows] * left[:, -1]
        is_still_clear = is_fitted & (left[:, 0] > _CLEAR * left[:, -1])
        is_flat &= is_still_clear | ~has_source
        plain[rows[is_flat]], floors[rows[is_flat]] = True, fitted[is_flat]
    return plain, floors


@kernel("float64[:, :]", "complex128[:, :, :]", "float64[:]")
def _are_white_under_sources(
    values: Real, covariances: Complex, spread: Real
) -> tuple[Mask, Integer]:
    """Whether the eigenvalues after the clear sources are flat (W,); and how many those are."""
    is_white, sources = np.empty(len(values), np.bool_), np.zeros(len(values), np.int64)
    for w in range(len(values)):
        for value in values[w, :-1]:
            sources[w] += value > _CLEAR * values[w, -1]
        is_white[w] = values[w, sources[w]] < _FLAT * spread[w] * values[w, -1]
        # Beside a channel with a low gain, the others' noise would pass for wide sources.
        if sources[w] > 1 and power_spread(covariances[w]) >= _CLEAR / 2:
            is_white[w] = False
    return is_white, sources


def _are_wide_and_independent(batch: Batch, rows: Integer, sources: Integer, grid: Grid) -> Mask:
    """Whether, over half of the band, stronger sources leave half of each one unexplained.

    In a probe a ghost is nearly a multiple of its source, and an image is one of its conjugate.
    """
    if 2 * grid.slices < _PROBES:
        return np.zeros(len(rows), bool)
    length, most = grid.slices * _PROBE_BINS, min(max(sources.tolist()), _PROBE_BINS // 2)
    values, vectors = rows_of(batch.eigenvalues, rows), rows_of(batch.eigenvectors, rows)
    samples = rows_of(batch.samples[:, :, :length], rows)
    signals = eigen_signals(samples, vectors[:, :, :most], values[:, :most])
    return _are_unexplained(signals, fft(signals), values, sources)


@kernel("complex64[:, :, ::1]", "complex64[:, :, ::1]", "float64[:, :]", "int64[:]")
def _are_unexplained(signals: Complex, spectra: Complex, values: Real, sources: Integer) -> Mask:
    """Of eigen-signals (W, K, N) of unit power, and their spectra."""
    count, most, length = signals.shape
    starts = np.arange(0, length, _PROBE_BINS * max(1, length // _PROBE_BINS // _PROBES))
    probe = np.empty((most, _PROBE_BINS), np.complex64)
    left = np.empty((most, len(starts)), np.float32)  # the energy that the stronger ones leave
    is_unexplained = sources <= most
    for w in range(count):
        for place, start in enumerate(starts):
            for k in range(most):  # Gram and Schmidt's method
                for n in range(_PROBE_BINS):
                    probe[k, n] = spectra[w, k, start + n]
                for j in range(k):
                    overlap = _product(probe[k], probe[j]) * (1 / (left[j, place] + TINY))
                    for n in range(_PROBE_BINS):
                        probe[k, n] -= overlap * probe[j, n]
                left[k, place] = _product(probe[k], probe[k]).real

        for k in range(1, min(sources[w], most)):
            share = median_power(left[k]) / (length * (_PROBE_BINS - k))
            for j in range(k):
                share -= abs(_product(signals[w, j], np.conj(signals[w, k])) / length) ** 2
            is_unexplained[w] &= share > (1 + values[w, -1] / values[w, k]) / 2
    return is_unexplained


@light_subroutine
def _product(first: Complex, second: Complex) -> complex:
    """Σ first second*."""
    total = np.complex64(0)
    for n in range(len(first)):
        total += first[n] * second[n].conjugate()
    return complex(total)
