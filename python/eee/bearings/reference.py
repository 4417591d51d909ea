"""Measuring one known transmitter: each channel's delay, and its signature without them.

A channel that is late by τ samples has the cross-spectrum S(f) exp(-2πj f τ) with channel 0. The
delay is the τ that adds that cross-spectrum up best, over the bins in which the two are coherent.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.estimate import count_words
from ..core.limits import DEFAULT_WINDOW
from ..core.numeric import Complex, Integer, Mask, Real, power
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from ..kernels.fourier import fft, inverse_fft
from ..tiles.grid import tukey_taper

_MOST_DELAY = 16  # speed: samples; longer ones are for the aligner
_LAGS_PER_SAMPLE = 8  # speed: of the coarse search
_COARSE_BINS = 8 * _MOST_DELAY  # derived: the longest delay turns one by an eighth of a cycle
_NEWTON_STEPS = 5  # speed: each doubles the digits that are right
_SMOOTHING = 64  # empirical: bins over which coherence is measured
_FALSE_COHERENCE = 1e-3  # rate: of bins that hold only noise, and are used
# Over L bins, unrelated channels pass a squared coherence c with the chance (1 - c)^(L - 1).
_COHERENT = 1 - _FALSE_COHERENCE ** (1 / (_SMOOTHING - 1))  # derived
_NEAR_BEST = 0.95  # empirical: of the correlation's peak; of such lags the shortest is taken
_MOST_DELAY_ERROR = 0.03  # derived: samples, which is 5° at the band's edge
_MOST_DISAGREEMENT = 0.25  # empirical: samples; tuners' unlike filters give about 0.05

LEAST_SAMPLES = 2 * _COARSE_BINS  # derived: the coarse search gathers two bins or more into each


class Reference(NamedTuple):
    signature: Complex  # (P,), as it would be at the band's centre
    delays: Real  # (P,) samples, against channel 0
    has_delays: bool  # they could be measured; if not they are 0
    centroid: float  # of the transmitter, in cycles a sample


class _CrossSpectra(NamedTuple):
    """In the B bins that hold the transmitter."""

    values: Complex  # (P - 1, B): of each other channel with channel 0
    frequencies: Real  # (B,), in cycles a sample


def measure_reference(samples: Complex, settings: Settings) -> Reference:
    """From (P, N) unbroken samples. The transmitter may pause, but no other may be on."""
    channels, length = samples.shape
    if length < LEAST_SAMPLES:
        raise ValueError(f"calibrating the array takes {LEAST_SAMPLES} samples, got {length}")
    if not np.isfinite(samples).all():
        raise ValueError("the samples hold NaN or infinity: calibrate the array on others")
    settings.check(channels, length)

    centred = (samples - samples.mean(axis=1, keepdims=True)).astype(complex)
    cross = _cross_spectra(centred, settings)
    magnitudes = np.abs(cross.values)
    centroid = 0.0
    delays: Real = np.full(channels, np.nan)
    if len(cross.frequencies) > 1 and magnitudes.any(axis=1).all():
        centroid = float(np.average(cross.frequencies, weights=magnitudes.sum(axis=0)))
        delays = np.array([0.0, *(_delay(row, cross.frequencies) for row in cross.values)])
    if np.isnan(delays).any():
        return Reference(_signature(samples, settings), np.zeros(channels), False, centroid)
    _require_even_slope(cross, centroid, delays)
    aligned = _advanced(centred, delays).astype(samples.dtype)
    return Reference(_signature(aligned, settings), delays, True, centroid)


def _cross_spectra(samples: Complex, settings: Settings) -> _CrossSpectra:
    length = samples.shape[1]
    spectra = fft(samples * tukey_taper(length))
    frequencies = np.fft.fftfreq(length, 1.0)
    cross = spectra[1:] * spectra[0].conj()

    levels = _smoothed(power(spectra))
    coherent_power = power(_smoothed(cross)).sum(axis=0)
    most_possible = (levels[1:] * levels[0]).sum(axis=0)
    heard = (coherent_power > _COHERENT * most_possible) & _in_band(frequencies, settings)
    return _CrossSpectra(cross[:, heard], frequencies[heard])


def _smoothed(spectra: Complex) -> Complex:
    return ndimage.uniform_filter1d(spectra, _SMOOTHING, mode="wrap")


def _in_band(frequencies: Real, settings: Settings) -> Mask:
    offsets = frequencies * (settings.sample_rate or 1.0) - settings.band_offset
    return np.abs(offsets) < (settings.bandwidth or np.inf) / 2


def _delay(cross: Complex, frequencies: Real) -> float:
    """The samples that maximise |Σ cross exp(2πj f τ)|; NaN if they cannot be told well enough."""
    delay = _coarse_delay(cross, frequencies)
    radians = 2 * np.pi * (frequencies - np.average(frequencies, weights=np.abs(cross)))
    for _ in range(_NEWTON_STEPS):
        turned = cross * np.exp(1j * radians * delay)
        turned *= np.exp(-1j * np.angle(turned.sum()))
        curvature = radians**2 @ turned.real
        if not curvature > 0 or abs(delay) > _MOST_DELAY:
            return np.nan
        delay -= radians @ turned.imag / curvature
    standard_error = np.linalg.norm(radians * turned.imag) / curvature
    return delay if standard_error < _MOST_DELAY_ERROR else np.nan


def _require_even_slope(cross: _CrossSpectra, centroid: float, delays: Real) -> None:
    """Refuse delays that do not hold on both sides of the centroid.

    Some delays always give two transmitters in different channels one signature, and they would
    then count as one. Within either's own width, the phase tells otherwise.
    """
    for side in (cross.frequencies < centroid, cross.frequencies >= centroid):
        if side.sum() < _SMOOTHING:
            continue
        own = np.array([_delay(row[side], cross.frequencies[side]) for row in cross.values])
        if (np.abs(own - delays[1:]) > _MOST_DISAGREEMENT).any():  # false for NaN
            raise ValueError(
                "expected exactly one source to calibrate on, but the signal's phases differ "
                "across the band as those of two do, or of a strong echo: switch one transmitter "
                "on, clear of reflections, or choose its band"
            )


def _coarse_delay(cross: Complex, frequencies: Real) -> float:
    """The peak of the cross-correlation, from the cross-spectrum gathered into a few bins."""
    gathered = np.zeros(_COARSE_BINS * _LAGS_PER_SAMPLE, complex)  # the zeros interpolate the lags
    np.add.at(gathered, np.round(frequencies * _COARSE_BINS).astype(int), cross)
    lags = np.fft.fftfreq(len(gathered), 1 / _COARSE_BINS)
    correlation = np.abs(inverse_fft(gathered))
    correlation[np.abs(lags) > _MOST_DELAY] = 0
    return min(lags[correlation >= _NEAR_BEST * correlation.max()], key=abs)


def _advanced(samples: Complex, delays: Real) -> Complex:
    """Without the delays, and without the ends, which the circular shift spoils."""
    length = samples.shape[1]
    advances = np.exp(2j * np.pi * np.outer(delays, np.fft.fftfreq(length, 1.0)))
    shifted = inverse_fft(fft(samples) * advances) / length
    return shifted[:, 2 * _MOST_DELAY : -2 * _MOST_DELAY]


def _signature(samples: Complex, settings: Settings) -> Complex:
    """The principal direction (P,) of the windows that count one source."""
    estimates, signatures = count_with_signatures(_in_windows(samples, settings), settings)
    _require_one_source(estimates.count)
    single = estimates.count == 1
    vectors = signatures[single, :, 0] * np.sqrt(estimates.eigenvalues[single, :1])
    has_all_channels = (vectors != 0).all(axis=1)
    if not has_all_channels.any():
        bad = ", ".join(map(str, np.flatnonzero(vectors[0] == 0)))
        raise ValueError(
            f"channel {bad} is dead or a copy, and cannot be calibrated: mend it first"
        )
    directions, _, _ = np.linalg.svd(vectors[has_all_channels].T, full_matrices=False)
    return directions[:, 0]


def _in_windows(samples: Complex, settings: Settings) -> Complex:
    """(W, P, N). A narrow band needs a longer window."""
    channels, length = samples.shape
    share_of_band = (settings.bandwidth or np.inf) / (settings.sample_rate or 1.0)
    shortest = max(DEFAULT_WINDOW, int(LEAST_SAMPLES / share_of_band))
    windows = max(1, length // shortest)
    used = samples[:, : length - length % windows]
    return np.ascontiguousarray(used.reshape(channels, windows, -1).swapaxes(0, 1))


def _require_one_source(counts: Integer) -> None:
    """In some windows, and in no fewer than hold several."""
    several = counts[counts > 1]
    if np.count_nonzero(counts == 1) < max(len(several), 1):
        typical = int(np.median(several) if len(several) else counts.max())
        raise ValueError(
            f"expected exactly one source to calibrate on, found {count_words(typical)}: "
            "switch one transmitter on, or choose its band"
        )
