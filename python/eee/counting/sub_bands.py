"""A count for each sub-band of a window."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.estimate import Estimates
from ..core.limits import whole_number
from ..core.numeric import Complex, Real
from ..core.pacing import NOMINAL_RATE
from ..estimators import DEFAULT_METHOD
from .band_filter import LEAST_BINS, Passband, cut, spectrum
from .inputs import as_window
from .method import Method
from .pipeline import count_windows
from .settings import Settings

DEFAULT_BANDS = 16
MAX_BANDS = 1024


def count_bands(
    x: ArrayLike, bands: int = DEFAULT_BANDS, method: str | Method = DEFAULT_METHOD, **options: Any
) -> Estimates:
    """Split one window into equal sub-bands, and count in each.

    Parameters
    ----------
    x
        Complex, shaped (channels, snapshots), with at least 96 snapshots a sub-band.
    bands
        Their centres are those of an FFT of this size: one lies at 0 Hz.
    method, **options
        As for `count_sources`, without a band of interest.

    Returns
    -------
    Estimate
        A batch, from the lowest sub-band up. Its `frequency` is each one's offset from the
        centre, in the unit of `sample_rate`.
    """
    window = as_window(x)
    settings = Settings.of(method=method, **options)
    bands = check_bands(bands, len(window), window.shape[1], settings)
    estimate = count_in_bands(window[None], bands, settings)
    return replace(estimate, frequency=band_offsets(bands, settings.sample_rate))


def check_bands(bands: int, channels: int, window: int, settings: Settings) -> int:
    """`bands` as an int, if such windows can be split so."""
    bands = whole_number("bands", bands, 2, MAX_BANDS)
    if settings.bandwidth is not None:
        raise ValueError("the whole band is split: leave out bandwidth and band_offset")
    if window < bands * LEAST_BINS:
        raise ValueError(
            f"{bands} bands need a window of at least {bands * LEAST_BINS} samples, got {window}"
        )
    settings.check(channels, Passband(0, round(window / bands), window).independent_snapshots)
    return bands


def band_offsets(bands: int, sample_rate: float | None) -> Real:
    return (np.arange(bands) - bands // 2) * (sample_rate or 1.0) / bands


def count_in_bands(windows: Complex, bands: int, settings: Settings) -> Estimates:
    """A row for each sub-band of the first of the (W, P, N) windows, then of the next."""
    _, channels, length = windows.shape
    spectra = spectrum(windows, settings.removes_mean)
    centres = np.rint(band_offsets(bands, length)).astype(int)
    width = round(length / bands)
    samples = cut(spectra, centres, width).swapaxes(1, 2)
    samples = samples.reshape(-1, channels, samples.shape[3])
    # A carrier at the centre of a sub-band is now at 0 Hz, and must stay.
    band = Passband(0, width, length)
    rate = (settings.sample_rate or NOMINAL_RATE) / band.decimation
    settings = replace(settings, remove_mean=False, sample_rate=rate)
    return count_windows(samples, settings, band.independent_snapshots)
