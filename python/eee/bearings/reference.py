"""Measuring one known transmitter: each channel's delay, and its signature without them."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..core.estimate import count_words
from ..core.limits import DEFAULT_WINDOW
from ..core.numeric import Complex, Real, power
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings

LEAST_SAMPLES = 256
_MOST_DELAY = 16  # samples; longer ones are for the aligner
_LAGS_PER_SAMPLE = 8
_SMOOTHING = 64  # bins over which coherence is measured
_COHERENT = 0.1  # squared coherence; unrelated channels give 1 / _SMOOTHING
_NEAR_BEST = 0.95  # of the correlation's peak: of such lags the shortest is taken
_MOST_DELAY_ERROR = 0.03  # samples, which is 5° at the band's edge
_TAPER = 0.1  # of the samples, at each end


class Reference(NamedTuple):
    signature: Complex  # (P,), as it would be at the band's centre
    delays: Real  # (P,) samples, against channel 0
    has_delays: bool  # they could be measured; if not they are 0
    centroid: float  # of the transmitter, in cycles a sample


def measure_reference(samples: Complex, settings: Settings) -> Reference:
    """From (P, N) unbroken samples. The transmitter may pause, but no other may be on."""
    channels, length = samples.shape
    if length < LEAST_SAMPLES:
        raise ValueError(f"calibrating the array takes {LEAST_SAMPLES} samples, got {length}")
    if not np.isfinite(samples).all():
        raise ValueError("the samples hold NaN or infinity: calibrate the array on others")
    settings.check(channels, length)
    centred = (samples - samples.mean(axis=1, keepdims=True)).astype(complex)
    delays, errors, centroid = _delays(centred, settings)
    has_delays = bool(errors.max() < _MOST_DELAY_ERROR)
    if not has_delays:
        return Reference(_signature(samples, settings), np.zeros(channels), False, centroid)
    # The shift is circular, so it spoils the ends.
    spectra = fft.fft(centred) * np.exp(2j * np.pi * np.outer(delays, fft.fftfreq(length)))
    aligned = fft.ifft(spectra)[:, 2 * _MOST_DELAY : -2 * _MOST_DELAY].astype(samples.dtype)
    return Reference(_signature(aligned, settings), delays - delays[0], True, centroid)


def _delays(samples: Complex, settings: Settings) -> tuple[Real, Real, float]:
    """The slopes of the cross-spectra's phases with channel 0, their errors, and the centroid."""
    length = samples.shape[1]
    ramp = np.minimum(np.arange(length), np.arange(length)[::-1]) / (_TAPER * length)
    spectra = fft.fft(samples * np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2)
    frequencies = fft.fftfreq(length)
    cross = spectra[1:] * spectra[0].conj()

    def smooth(values: Complex) -> Complex:
        return ndimage.uniform_filter1d(values, _SMOOTHING, mode="wrap")

    levels = smooth(power(spectra))
    heard = power(smooth(cross)).sum(axis=0) > _COHERENT * (levels[1:] * levels[0]).sum(axis=0)
    if settings.bandwidth is not None:
        rate = settings.sample_rate or 1.0
        heard &= np.abs(frequencies * rate - settings.band_offset) < settings.bandwidth / 2
    weights = np.abs(cross).sum(axis=0) * heard
    if heard.sum() < 2 or not np.abs(cross[:, heard]).sum(axis=1).all():
        return np.zeros(len(samples)), np.full(1, np.inf), 0.0
    centroid = float(frequencies @ weights / weights.sum())
    fits = [_slope(row[heard], frequencies[heard]) for row in cross]
    delays, errors = np.transpose([(0.0, 0.0), *fits])
    return delays, errors, centroid


def _slope(cross: Complex, frequencies: Real) -> tuple[float, float]:
    """The delay that adds a cross-spectrum up best, and its standard error, in samples."""
    size = 8 * _MOST_DELAY
    bins = np.round(frequencies * size).astype(int)
    coarse = np.zeros(size * _LAGS_PER_SAMPLE, complex)
    np.add.at(coarse, bins, cross)
    strength, lags = np.abs(fft.ifft(coarse)), fft.fftfreq(len(coarse), 1 / size)
    strength[np.abs(lags) > _MOST_DELAY] = 0
    delay = min(lags[strength >= _NEAR_BEST * strength.max()], key=abs)

    radians = 2 * np.pi * (frequencies - np.average(frequencies, weights=np.abs(cross)))
    for _ in range(5):  # Newton's method
        turned = cross * np.exp(1j * radians * delay)
        turned *= np.exp(-1j * np.angle(turned.sum()))
        curvature = radians**2 @ turned.real
        if not curvature > 0 or abs(delay) > _MOST_DELAY:
            return 0.0, np.inf
        delay -= radians @ turned.imag / curvature
    return delay, float(np.linalg.norm(radians * turned.imag) / curvature)


def _signature(samples: Complex, settings: Settings) -> Complex:
    """The principal direction of the windows that count one source."""
    channels, length = samples.shape
    # A narrow band needs a longer window.
    share = (settings.bandwidth or np.inf) / (settings.sample_rate or 1.0)
    windows = max(1, length // max(DEFAULT_WINDOW, int(LEAST_SAMPLES / share)))
    cut = samples[:, : length - length % windows].reshape(channels, windows, -1).swapaxes(0, 1)
    estimates, signatures = count_with_signatures(np.ascontiguousarray(cut), settings)
    single = estimates.count == 1
    if not single.any() or single.sum() < (estimates.count > 1).sum():
        several = estimates.count[estimates.count > 1]
        typical = int(np.median(several) if len(several) else estimates.count.max())
        raise ValueError(
            f"expected exactly one source to calibrate on, found {count_words(typical)}: "
            "switch one transmitter on, or choose its band"
        )
    vectors = signatures[single, :, 0] * np.sqrt(estimates.eigenvalues[single, :1])
    whole = (vectors != 0).all(axis=1)
    if not whole.any():
        bad = ", ".join(map(str, np.flatnonzero(vectors[0] == 0)))
        raise ValueError(
            f"channel {bad} is dead or a copy, and cannot be calibrated: mend it first"
        )
    return np.linalg.svd(vectors[whole].T, full_matrices=False)[0][:, 0]
