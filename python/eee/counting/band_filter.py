"""Cutting a band out of each window, at the lower sample rate that it needs."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..conditioning.images import remove_images
from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels.fourier import fft, inverse_fft
from .settings import Settings

# The filter is 6 dB down at the band's edges and 90 dB down a sixteenth of its width outside.
TRANSITION = 1 / 8  # derived
_KAISER_BETA = 9.0  # derived
_SETTLING = int(np.ceil(_KAISER_BETA / np.pi * (1 + 1 / TRANSITION)))  # derived: output samples
LEAST_BINS = 96  # derived: leaves about half after the filter has settled at both ends


class Passband(NamedTuple):
    """A band, in bins of the window's spectrum."""

    centre: int
    width: int
    length: int  # of the window

    @classmethod
    def of(cls, settings: Settings, length: int) -> Passband | None:
        """The band of interest in windows of `length` samples; None for everything."""
        if settings.bandwidth is None:
            return None
        rate = settings.sample_rate or 1.0
        offset, width = settings.band_offset / rate, settings.bandwidth / rate
        check_within_sampled_band(settings)
        if width * length < LEAST_BINS:
            raise ValueError(
                f"bandwidth {settings.bandwidth:g} needs a window of at least "
                f"{int(np.ceil(LEAST_BINS / width))} samples, got {length}{unit_hint(settings)}"
            )
        if width * (1 + TRANSITION) >= 1:
            return None
        return cls(round(offset * length), round(width * length), length)

    @property
    def decimation(self) -> float:
        return self.length / len(_gains(self.width))

    @property
    def independent_snapshots(self) -> int:
        gains = _gains(self.width)
        settled = 1 - 2 * _SETTLING / len(gains)
        return int(settled * (gains**2).sum() ** 2 / (gains**4).sum())

    def cut(
        self, windows: Complex, remove_mean: Mask | bool, without_images: bool = False
    ) -> Complex:
        """The band's samples, from windows (W, P, N)."""
        return cut(spectrum(windows, remove_mean, without_images), self.centre, self.width)


def check_within_sampled_band(settings: Settings) -> None:
    rate, width = settings.sample_rate or 1.0, settings.bandwidth or 0.0
    if (abs(settings.band_offset) + width / 2) / rate <= 0.5 + 1e-9:
        return
    cure = "the offset is in Hz from the tuned frequency, as -25e3 is for 25 kHz below it"
    if not settings.sample_rate:
        cure = "give sample_rate if they are in Hz"
    raise ValueError(
        f"band_offset {settings.band_offset:g} and bandwidth {width:g} "
        f"reach outside the sampled band of ±{rate / 2:g}: {cure}"
    )


def unit_hint(settings: Settings) -> str:
    """For the error of a band that is too narrow, if its width may have been meant in kHz."""
    may_be_khz = (settings.bandwidth or 0.0) * 1e3 < (settings.sample_rate or 0.0)
    return ". It is in Hz, so 25 kHz is 25e3" if may_be_khz else ""


def spectrum(windows: Complex, remove_mean: Mask | bool, without_images: bool = False) -> Complex:
    """The FFT of each channel of windows (W, P, N), less the mean in all or in some (W,)."""
    if np.any(remove_mean):
        # A plain mean holds leakage from strong signals, and removing that would plant a carrier.
        with np.errstate(invalid="ignore", over="ignore"):
            centred = windows - windows @ _taper(windows.shape[-1]).astype(windows.dtype)[:, None]
        constant = windows[..., -1] == windows[..., 0]
        constant[constant] = (windows[constant] == windows[constant][:, :1]).all(axis=1)
        centred[constant] = 0
        is_for_all = np.all(remove_mean)
        windows = centred if is_for_all else np.where(np.c_[remove_mean][:, None], centred, windows)
    spectra = fft(windows)
    if without_images:
        remove_images(spectra[:, None])
    return spectra


@lru_cache(maxsize=4)
def _taper(length: int) -> Real:
    taper = np.kaiser(length, _KAISER_BETA)
    return taper / taper.sum()


def cut(spectra: Complex, centre: int | Integer, width: int) -> Complex:
    """A band's samples, from spectra on the last axis. Their power is that within the band.

    `centre` and `width` are in bins. Several centres give the samples an axis before their last.
    """
    gains, length = _gains(width), spectra.shape[-1]
    bins = np.add.outer(centre, np.fft.ifftshift(np.arange(len(gains)) - len(gains) // 2))
    gains = np.fft.ifftshift(gains)
    with np.errstate(invalid="ignore"):
        selected = spectra.take(bins, -1, mode="wrap") * (gains / length).astype(spectra.dtype)
    samples = inverse_fft(selected)
    # The filter is circular: near the ends it mixes the two, and lets other bands in.
    return np.ascontiguousarray(samples[..., _SETTLING:-_SETTLING])


@lru_cache(maxsize=16)
def _gains(width: int) -> Real:
    edge = np.cumsum(np.kaiser(round(width * TRANSITION) + 1, _KAISER_BETA))
    edge = edge[:-1] / edge[-1]
    return np.concatenate([edge, np.ones(width - len(edge)), edge[::-1]])
