"""The noise of each channel, and the level that a tile's noise and distortion can reach."""

from functools import lru_cache

import numpy as np

from ..core.numeric import Complex, Real, from_db, median
from ..estimators import tracy_widom
from ..kernels.tiles import tile_inverses
from .grid import Grid

_PHASE_NOISE = from_db(-30)  # physical: of a carrier; 2° RMS between the tuners' oscillators
_LINE_WIDTH = 20e3  # physical: Hz either side, within which a tuner's loop keeps that noise
_MODEL_ERROR = from_db(-35)  # empirical: of a tile's power; what two orders of the fit leave
_UNEVEN = 4.0  # empirical: fading lets phase noise stand this far above the weakest eigenvalue
_SAMPLED = 64  # speed: tiles, which give a channel's noise to 0.15 dB
_SCATTER = 1.6  # derived: three tiles' smallest eigenvalues exceed their median so once in 1000


def channel_gains(covariances: Complex) -> Real:
    """The amplitudes (W, P) that level the noise, from tiles' covariances (W, F, P, P, S).

    What the other channels cannot predict of a channel is its noise, whatever is on the air.
    """
    _, frames, channels, _, slices = covariances.shape
    powers = np.einsum("wfpps->wp", covariances.real) / (frames * slices)
    rough = (powers + np.finfo(np.float32).tiny) ** -0.5
    some = covariances[..., :: -(-frames * slices // _SAMPLED)]
    flat = np.ascontiguousarray(some.transpose(0, 2, 3, 1, 4)).reshape(*rough.shape, channels, -1)
    own = 1 / np.einsum("wpps->wps", tile_inverses(flat, rough)).real
    own = np.fmax(own, np.finfo(np.float32).tiny)  # a silent tile has no inverse
    noise = median(own / own.mean(axis=1, keepdims=True)) * powers + np.finfo(np.float32).tiny
    return np.sqrt(median(noise)[:, None] / noise).astype(np.float32)


def tile_levels(values: Real, powers: Real, grid: Grid, false_alarm: float) -> Real:
    """Each tile's noise, its floor with distortion, and the edge that this floor's eigenvalues
    pass at the rate `false_alarm`: (3, W, F, S), from levelled eigenvalues (W, F, S, P) and the
    channels' levelled powers (W, F, P, S).
    """
    smallest, largest = _extremes(values.shape[3], round(grid.freedom), false_alarm)
    weakest = values[..., -1] / np.float32(smallest)
    typical = median(weakest.reshape(len(values), -1))[:, None, None]
    wrapped = np.concatenate([weakest[..., -1:], weakest, weakest[..., :1]], axis=2)
    nearby = (wrapped[..., :-2] + weakest + wrapped[..., 2:]) / 3
    noise = np.where(nearby > _SCATTER * typical, nearby, typical)
    # Each tuner spreads what its own antenna hears, so the skirts are as uneven as the fading.
    spread = powers.reshape(-1, grid.slices) @ _phase_noise(grid.slices, grid.slice_width)
    skirts = noise[:, :, None] + spread.reshape(powers.shape)
    uneven = np.minimum(skirts.max(axis=2) / skirts.min(axis=2), _UNEVEN)
    floor = np.minimum(skirts.mean(axis=2), uneven * np.maximum(nearby, noise))
    floor = np.maximum(floor, _MODEL_ERROR * values[..., 0])
    return np.array([noise, floor, largest * floor], np.float32)


@lru_cache(maxsize=8)
def _phase_noise(slices: int, width: float) -> Real:
    """The share (S, S) of each slice's power that a Lorentzian spreads into each other."""
    apart = np.abs(np.subtract.outer(np.arange(slices), np.arange(slices)))
    apart = np.minimum(apart, slices - apart)
    upper, lower = (np.arctan((apart + side) * width / _LINE_WIDTH) for side in (0.5, -0.5))
    return (_PHASE_NOISE * (upper - lower) / np.pi).astype(np.float32)


@lru_cache(maxsize=64)
def _extremes(channels: int, freedom: int, false_alarm: float) -> tuple[float, float]:
    """Of unit noise: the median smallest eigenvalue, and what the largest passes at this rate.

    Both follow Tracy and Widom's law, the smallest about the lower edge of the spectrum.
    """
    centre, scale = tracy_widom.centre_and_scale(freedom, channels)
    gap = np.sqrt(freedom) - np.sqrt(channels)
    lowest = gap**2 - tracy_widom.MEAN * gap * np.cbrt(channels**-0.5 - freedom**-0.5)
    return lowest / freedom, (centre + scale * tracy_widom.quantile(false_alarm)) / freedom
