"""The windows that need no tiles: white noise, under sources that cannot be each other's ghosts."""

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.noise_floors import can_fit_floors, noise_floors
from ..core.hermitian import eigenvalues, noise_spread
from ..core.numeric import Complex, Integer, Mask, Real, diagonal, energy, median, power, rows_of
from ..kernels.covariance import eigen_signals
from ..kernels.fourier import fft
from ..kernels.tiles import BINS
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
    sources = np.count_nonzero(values > _CLEAR * values[:, -1:], axis=1)
    plain = values[np.arange(len(batch)), sources] < _FLAT * spread * values[:, -1]
    floors = np.full(values.shape, np.nan)
    # Beside a channel with a low gain, the others' noise would pass for wide, independent sources.
    powers = diagonal(batch.covariances)
    plain &= (sources <= 1) | (powers.max(axis=1) < _CLEAR / 2 * powers.min(axis=1))
    if (rows := plain & (sources > 1)).any():
        plain[rows] = _are_wide_and_independent(batch, rows, sources[rows], grid)

    rows = np.flatnonzero(~plain & (sources <= 1) & (batch.snapshots >= LEAST_QUIET * BINS))
    if len(rows) and batch.may_level and can_fit_floors(channels, 1):
        fitted, credible = noise_floors(values[rows], batch.eigenvectors[rows], 1)
        heard, powers = sources[rows] > 0, powers[rows]
        fitted = np.where((heard & credible)[:, None], fitted, powers / median(powers)[:, None])
        left = eigenvalues(batch.covariances[rows] / np.sqrt(fitted[:, None] * fitted[:, :, None]))
        flat = np.where(heard, left[:, 1], left[:, 0]) < spread[rows] * left[:, -1]
        flat &= ~heard | credible & (left[:, 0] > _CLEAR * left[:, -1])
        plain[rows[flat]], floors[rows[flat]] = True, fitted[flat]
    return plain, floors


def _are_wide_and_independent(batch: Batch, rows: Mask, sources: Integer, grid: Grid) -> Mask:
    """Whether, over half of the band, stronger sources leave half of each one unexplained.

    In a probe a ghost is nearly a multiple of its source, and an image is one of its conjugate.
    """
    length, most = grid.slices * _PROBE_BINS, min(sources.max(), _PROBE_BINS // 2)
    values, glance = batch.eigenvalues[rows], rows_of(batch.samples[:, :, :length], rows)
    signals = eigen_signals(glance, batch.eigenvectors[rows, :, :most], values[:, :most])
    spectra = fft(signals).reshape(len(values), most, -1, _PROBE_BINS)
    probes = spectra[:, :, :: max(1, grid.slices // _PROBES)]
    independent = (sources <= most) & (2 * grid.slices >= _PROBES)
    for k in range(1, most):
        for stronger in range(k):
            probes[:, k] -= _projection(probes[:, k], probes[:, stronger])
        own = median(energy(probes[:, k])) / (length * (_PROBE_BINS - k))
        mirrored = power(signals[:, :k] @ signals[:, k, :, None] / length).sum(axis=(1, 2))
        independent &= (own - mirrored > (1 + values[:, -1] / values[:, k]) / 2) | (sources <= k)
    return independent


def _projection(of: Complex, onto: Complex) -> Complex:
    overlaps = np.einsum("wsn,wsn->ws", onto.conj(), of)
    return onto * (overlaps / (energy(onto) + np.finfo(np.float32).tiny))[..., None]
