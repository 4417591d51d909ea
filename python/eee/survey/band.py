"""One block of the band: its cells, and each bin's covariance while it is occupied."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..core.hermitian import eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, diagonal, from_db
from ..kernels.cells import bin_scatter
from .noise import Noise
from .occupancy import FLOOR_ERROR, TILE, frames_in_tiles
from .spectrogram import INDEPENDENT_SHARE

_WANTED_CELLS = 128  # empirical: a short burst's bins are pooled until they hold this many
_MOST_POOLED = 8  # empirical: bins on each side
_LEAST_SNR = 0.2  # empirical: at one antenna; real receivers' correlated noise stays under it
_LEAST_NOISE = 0.7  # speed: the least mean of the noise's eigenvalues, to skip empty bins

# A tuner's phase noise spreads a strong signal over its neighbourhood, in every dimension but
# not evenly. Where the floor has risen so, twice the rise is added to it.
_PHASE_NOISE = from_db(-30)  # empirical: of the strongest eigenvalue nearby, the most that it adds
_PHASE_NOISE_BINS = 129  # empirical: how far it reaches, both sides together
_UNEVENNESS = 2.0  # empirical: its largest eigenvalue over its smallest, less one
_ROUNDING = from_db(-55)  # derived: the error of single-precision sums over a block


@dataclass(frozen=True)
class Band:
    """Matrices are whitened, and scaled so that the receiver's noise has unit power.

    Attributes
    ----------
    cells, usable, gate
        The spectrogram (channels, frames, bins), its usable frames, and its occupied tiles.
    scatter, frames
        Each bin's X X^H over its occupied frames (bins, P, P), and how many those are.
    reach
        How many bins on each side are pooled with it, to estimate its eigenvalues.
    floor, loading
        Its own noise power, and what a count there adds to every eigenvalue.
    excess
        Its descending eigenvalues (bins, P), over the most that its noise could reach.
    """

    cells: Complex
    usable: Mask
    gate: Mask
    noise: Noise
    scatter: Complex
    frames: Real
    reach: Integer
    floor: Real
    loading: Real
    excess: Real

    @cached_property
    def energy(self) -> Real:
        """In each bin, over all channels and with the noise."""
        return diagonal(self.scatter).sum(axis=1)

    def cells_at(self, bins: slice, frames: Integer, rows: Complex | None = None) -> Complex:
        """Whitened, mixed by `rows` (K, P) if there are any, and shaped (K, frames, bins)."""
        cells = self.cells[:, :, bins]
        cells = cells[:, frames] if len(frames) < cells.shape[1] else cells
        scaled = self.noise.whitener / np.sqrt(self.noise.floor[bins].mean())
        mixer = (scaled if rows is None else rows @ scaled).astype(cells.dtype)
        return (mixer @ cells.reshape(len(cells), -1)).reshape(len(mixer), *cells.shape[1:])

    def frames_at(self, bins: slice) -> Integer:
        """Those in which any of these bins is occupied."""
        tiles = self.gate[:, bins].any(axis=1)
        return np.flatnonzero(tiles.repeat(TILE)[: len(self.usable)] & self.usable)


def measure_band(cells: Complex, usable: Mask, noise: Noise, gate: Mask) -> Band:
    """From the cells (channels, frames, bins), the usable frames, and `occupied`'s tiles."""
    weights = gate.astype(np.float32)
    frames = frames_in_tiles(usable).astype(np.float32) @ weights
    busy = np.flatnonzero(frames)
    size = len(noise.whitener)
    scatter = np.zeros((len(frames), size, size), complex)
    if len(busy):
        raw = bin_scatter(cells, weights, TILE)[busy] * (1 / noise.floor[busy, None, None])
        half = (raw.reshape(-1, len(cells)) @ adjoint(noise.whitener)).reshape(len(busy), -1, size)
        scatter[busy] = np.tensordot(half, noise.whitener, (1, 1)).swapaxes(1, 2)

    wanted = (_WANTED_CELLS / np.maximum(frames, 1) - 1) / 2
    reach = np.minimum(np.ceil(wanted - 0.25), _MOST_POOLED).clip(0).astype(int)
    covariances, snapshots = pool(scatter, frames, busy, reach[busy])
    least = least_source(size, snapshots)
    # With less power than this, no eigenvalue could stand out.
    strong = diagonal(covariances).sum(axis=1) > least + _LEAST_NOISE * (size - 1)
    values, threshold = np.zeros((len(frames), size)), np.ones(len(frames))
    values[busy[strong]] = eigenvalues(covariances[strong])
    threshold[busy] = least

    floor = np.maximum(values[:, -1], 1)
    nearby = _PHASE_NOISE * maximum_filter1d(values[:, 0], _PHASE_NOISE_BINS)
    loading = _UNEVENNESS * np.minimum(floor - 1, nearby) + _ROUNDING * values[:, 0]
    excess = (values + loading[:, None]) / (threshold * (floor + loading))[:, None]
    return Band(cells, usable, gate, noise, scatter, frames, reach, floor, loading, excess)


def least_source(channels: int, snapshots: Real) -> Real:
    """The least eigenvalue, over the noise, that is taken for a source.

    That is 1 + P × `_LEAST_SNR`, or a little beyond the Marchenko-Pastur edge if that is more.
    """
    edge = (1 + np.sqrt(channels / snapshots)) ** 2
    return np.maximum(1 + _LEAST_SNR * max(channels, 3), FLOOR_ERROR * edge)


def pool(scatter: Complex, frames: Real, bins: Integer, reach: Integer) -> tuple[Complex, Real]:
    """The covariances within `reach` of each of `bins`, and their independent snapshots."""
    sums, cells = scatter[bins], frames[bins].astype(float)
    for step in range(1, reach.max(initial=0) + 1):
        for others in (bins - step, bins + step):
            rows = np.flatnonzero((reach >= step) & (others >= 0) & (others < len(frames)))
            sums[rows] += scatter[others[rows]]
            cells[rows] += frames[others[rows]]
    own = frames[bins]
    return sums / cells[:, None, None], own + INDEPENDENT_SHARE * (cells - own)
