"""The short-time Fourier transform of a block, without its impulses and its DC offset."""

from functools import lru_cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import grey_opening

from ..core.numeric import Complex, Mask, Real, power

# Neighbouring Hann bins are correlated, so many of them hold half as many independent cells.
INDEPENDENT_SHARE = 0.5  # derived: the Hann window's squared correlations sum to about 2
WINDOW_VARIANCE = 1 / 3  # derived: of a carrier's spectrum, in bins squared

_IN_CACHE = 2**16  # speed: cells that are transformed at a time
_PROBED_CELLS, _LEAST_PROBED = 160, 32  # speed: a frame's cells, and bins, that show an impulse
_LONGEST_IMPULSE = 4  # empirical: frames; a longer rise of the whole band is a transmission
_OUTLYING = 4.0  # empirical: times the median power at 0 Hz, from which a frame holds a burst
_PROBED_SAMPLES = 64  # speed: of a channel, that show its scale
_MOST_EXPONENT = 24  # derived: beyond 2^±this, products of powers leave single precision
_IMPULSE_RISE = 1.5  # empirical: a smaller rise of the whole band is chance


def conditioned(samples: Complex) -> Complex:
    """On a scale whose powers fit single precision, and with zeros for a channel that is stuck.

    The samples (channels, N) are copied only if they must change.
    """
    probe = samples[:, :: max(1, samples.shape[1] // _PROBED_SAMPLES)]
    for channel in np.flatnonzero((probe == probe[:, :1]).all(axis=1) & (probe[:, 0] != 0)):
        if (samples[channel] == probe[channel, 0]).all():
            samples = samples.copy()
            samples[channel] = 0
    sizes = np.abs(probe.real[np.isfinite(probe) & (probe.real != 0)])
    exponent = int(np.frexp(np.median(sizes))[1]) if len(sizes) else 0
    if abs(exponent) <= _MOST_EXPONENT:
        return samples
    with np.errstate(over="ignore"):
        return np.ldexp(samples.view(np.float32), -exponent).view(np.complex64)


def transform(samples: Complex, bins: int) -> Complex:
    """Hann frames at half overlap, shaped (channels, frames, bins), from the lowest bin up."""
    cells = np.empty((len(samples), 2 * samples.shape[1] // bins - 1, bins), np.complex64)
    step = max(1, _IN_CACHE // bins)
    frames = sliding_window_view(samples.view(np.float32), 2 * bins, axis=1)[:, ::bins]
    with np.errstate(invalid="ignore", over="ignore"):
        for channel, first in product(range(len(cells)), range(0, cells.shape[1], step)):
            part = channel, slice(first, first + step)
            np.multiply(frames[part], _window(bins), out=cells[part].view(np.float32))
            spectra = fft.fft(cells[part], overwrite_x=True)
            if not np.may_share_memory(spectra, cells):
                cells[part] = spectra
    return cells


@lru_cache(maxsize=16)
def _window(bins: int) -> Real:
    """For I and Q in turn. The alternating sign puts 0 Hz in the middle."""
    n = np.arange(bins).repeat(2)
    return (np.sin(np.pi * n / bins) ** 2 * (-1.0) ** n / np.sqrt(bins)).astype(np.float32)


def clean(cells: Complex) -> tuple[Mask, bool]:
    """Mend the cells in place. Returns which frames are usable, and whether impulses are frequent.

    The frames that are not usable become zeros.
    """
    bins = cells.shape[2]
    with np.errstate(invalid="ignore", over="ignore"):
        step = max(1, bins // max(_LEAST_PROBED, _PROBED_CELLS // len(cells)))
        powers = power(cells[:, :, 1::step].copy())
        # A channel that would cost most of the frames is left out instead, as if it were dead.
        broken = np.isfinite(powers.sum(axis=2)).mean(axis=1) < 0.5
        if np.count_nonzero(~broken) > 1:
            cells[broken] = powers[broken] = 0
        probed = powers.sum(axis=0)
        total = probed.sum(axis=1)
    usable = np.isfinite(total) & (total > 0)
    cells[:, ~usable] = 0
    if not usable.any():
        return usable, False
    weights = _impulse_weights(probed[usable])
    centre = cells[:, :, bins // 2 - 1 : bins // 2 + 2]
    near_dc = centre.compress(usable, axis=1)
    centre[:, usable] = near_dc - _dc_offset(near_dc, weights**2)
    hit = weights < 1
    for frame, weight in zip(np.flatnonzero(usable)[hit], weights[hit], strict=True):
        cells[:, frame] *= weight
    return usable, bool(hit.sum() > _LONGEST_IMPULSE)


def _dc_offset(centre: Complex, weights: Real) -> Complex:
    """The mean (channels, 1, bins) over the frames, with little weight on a burst across 0 Hz.

    The plain mean would hold some of the burst, and taking it away would leave a false carrier.
    """
    residuals = power(centre - np.average(centre, 1, weights)[:, None]).sum(axis=(0, 2))
    limit = _OUTLYING * np.median(residuals) + np.finfo(np.float32).tiny
    return np.average(centre, 1, weights * (limit / np.maximum(residuals, limit)))[:, None]


def _impulse_weights(powers: Real) -> Real:
    """Amplitude weights that level each brief rise of the whole band, from (frames, bins)."""
    typical = np.partition(powers, len(powers) // 2, axis=0)[len(powers) // 2]
    relative = powers / np.maximum(typical, np.finfo(np.float32).eps * typical.max())
    quartile = powers.shape[1] // 4
    level = np.partition(relative, quartile, axis=1)[:, quartile]
    lasting = np.maximum(
        grey_opening(level, _LONGEST_IMPULSE + 1, mode="mirror"), np.sort(level)[len(level) // 2]
    )
    rise = level / np.maximum(lasting, np.finfo(np.float32).eps)
    return np.where(rise > _IMPULSE_RISE, np.maximum(rise, 1) ** -0.5, 1).astype(np.float32)
