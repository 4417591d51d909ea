"""The receiver's noise, by channel and by frequency, from the dimensions that no signal fills."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import grey_opening, median_filter

from ..conditioning.calibration import Calibration, whitener
from ..conditioning.channels import working_channels
from ..core.hermitian import SINGLE_ROUNDING
from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, power
from ..kernels.cells import bin_scatter
from .spectrogram import INDEPENDENT_SHARE

_FRAMES = 64  # speed: so many, spread over the block, are enough for the floor
_BANDS = 64  # empirical: sub-bands in which the floor is measured
_LEAST_BINS = 4  # derived: in a sub-band; the window's main lobe is this wide
_QUIET_SHARE = 0.25  # empirical: of the sub-bands give the channels' levels
_WIDEST_RISE = 13  # empirical: sub-bands; a narrower rise is a strong signal's phase noise
_ROUNDS = 4  # speed
_LEVEL = 1.05  # speed: noise powers within this ratio need no further round
_LIKE_NOISE = 3.0  # empirical: times the weakest eigenvalue
_ROUNDING = 1e-9  # empirical: of the strongest sub-band; the floor of samples with no noise


@dataclass(frozen=True)
class Noise:
    """`whitener` (working channels, channels) leaves white noise of power `floor` (bins,)."""

    whitener: Complex
    floor: Real

    @cached_property
    def colourer(self) -> Complex:
        """Carries whitened signatures back to the receiver's channels."""
        return np.linalg.pinv(self.whitener) * np.any(self.whitener, axis=0)[:, None]

    @cached_property
    def weights(self) -> Real:
        """With these, the channels' noise powers sum to the floor."""
        return _inverse(len(self.whitener) * power(self.colourer).sum(axis=1))


def measure_noise(cells: Complex, usable: Mask, calibration: Calibration | None) -> Noise | None:
    """From cells (channels, frames, bins). None if fewer than two channels work."""
    channels, _, bins = cells.shape
    frames = np.flatnonzero(usable)
    frames = frames[:: max(1, len(frames) // _FRAMES)]
    width = max(_LEAST_BINS, bins // _BANDS)
    scatter = bin_scatter(cells.take(frames, axis=1), np.ones((1, bins), np.float32), len(frames))
    bands = scatter.reshape(-1, width, channels, channels).mean(axis=1) / len(frames)
    powers = diagonal(bands).sum(axis=1)
    quiet = bands[np.argsort(powers)[: max(1, int(_QUIET_SHARE * len(bands)))]]

    snapshots = round(INDEPENDENT_SHARE * len(quiet) * width * len(frames))
    [working] = working_channels(quiet.mean(axis=0)[None], snapshots, SINGLE_ROUNDING)
    if working.sum() < 2:
        return None
    chosen = np.eye(channels, dtype=complex)[working]
    loading = _ROUNDING * powers.max() * np.eye(len(chosen))
    bands, quiet = (chosen @ each @ chosen.T + loading for each in (bands, quiet))
    matrix = np.diag(_levels(quiet) ** -0.5)
    if calibration is not None:
        # A strong spur fills the calibration, but not the quiet bands: it may fit them worse.
        learnt = whitener(calibration, working)
        matrix = min(matrix, learnt, key=lambda each: _spread(each @ quiet @ adjoint(each)))

    values = np.linalg.eigvalsh(matrix @ bands @ adjoint(matrix))
    floor = median_filter(np.average(values, 1, _is_noise(values)), 5, mode="nearest")
    floor = grey_opening(floor, _WIDEST_RISE, mode="nearest")
    centres = width * (np.arange(len(floor)) + 0.5) - 0.5
    return Noise(matrix @ chosen, np.interp(np.arange(bins), centres, floor))


def _levels(covariances: Complex) -> Real:
    """Each channel's noise power, rescaled until the noise subspace is level."""
    levels = np.median(diagonal(covariances), axis=0)
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(covariances / np.sqrt(np.outer(levels, levels)))
        shares = power(vectors) * _is_noise(values)[:, None, :] + 1e-9
        left = (shares * values[:, None, :]).sum(axis=2) / shares.sum(axis=2)
        factors = np.sort(left / left.mean(axis=1, keepdims=True), axis=0)[len(left) // 2]
        levels = levels * factors
        if factors.max() < _LEVEL * factors.min():
            break
    return levels


def _is_noise(ascending: Real) -> Mask:
    return ascending <= _LIKE_NOISE * np.abs(ascending[:, :1])


def _spread(covariances: Complex) -> float:
    values = np.abs(np.linalg.eigvalsh(covariances))
    return float(np.median(values[:, -1] / values[:, 0]))


def _inverse(values: Real) -> Real:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
