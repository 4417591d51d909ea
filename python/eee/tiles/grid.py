"""The frames and slices that cut a window into tiles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.fft import next_fast_len

from ..core.numeric import Complex, Integer, Real
from ..core.pacing import NOMINAL_RATE
from ..kernels.fourier import frame_spectra
from ..kernels.tiles import BINS

LEAST_FRAME = 2 * BINS  # derived: samples; a tile needs a neighbour
REACH = 6  # derived: bins either way from which t z is made, to 1%

# What a signature may do
_SKEW = 2.0  # physical: samples between a receiver's channels, beyond which they are out of sync
_DELAY_SPREAD = 10e-6  # physical: seconds; twice that of COST 207's hilly terrain, for its fades
_DOPPLER_SPREAD = 100.0  # physical: Hz; 120 km/h at 900 MHz
_MOST_TURN = 1.0  # derived: radians from a tile's centre to its edge that two orders can follow
_TAPER = 0.3  # empirical: the share of a frame that Tukey's window tapers


@dataclass(frozen=True, eq=False)
class Grid:
    """Frames of L samples, each cut into S = L / 32 slices. Slice 0 begins at 0 Hz."""

    sample_rate: float
    starts: Integer  # (F,), each frame's first sample
    taper: Real  # (L,), of unit energy, so that a bin of white noise has a sample's power
    in_time: Complex  # (2, taps): filters across the bins that multiply a frame by t and t²
    in_frequency: Real  # (2, 32): f and f²
    most_turns: Real  # (2,): the radians to which f and t are scaled at a tile's edge

    @property
    def slices(self) -> int:
        return len(self.taper) // BINS

    @property
    def slice_width(self) -> float:
        """In Hz."""
        return self.sample_rate / self.slices

    @cached_property
    def freedom(self) -> float:
        """How many of a tile's bins the taper leaves independent."""
        return float(1 / (self.slices * (self.taper.astype(float) ** 4).sum()))

    def spectra(self, windows: Complex, rows: Integer | None = None) -> Complex:
        """Shaped (W, F, P, L), from these `rows` of windows (W, P, N), or from all."""
        rows = np.arange(len(windows)) if rows is None else rows
        return frame_spectra(windows, rows, self.starts, self.taper)


@lru_cache(maxsize=64)
def grid_for(
    length: int, sample_rate: float | None, decimation: float = 1.0, frame: int | None = None
) -> Grid:
    """For windows of `length` samples, at least `LEAST_FRAME`. Frames overlap where they taper.

    The samples are a receiver's at `sample_rate`, less often by `decimation`. Unless `frame` asks
    for so many samples, a signature may turn as far across a tile in time as in frequency.
    """
    if not sample_rate or sample_rate < LEAST_FRAME * _DOPPLER_SPREAD:  # not in hertz
        sample_rate = NOMINAL_RATE
    delay, sample_rate = max(_DELAY_SPREAD, _SKEW / sample_rate), sample_rate / decimation
    balanced = sample_rate * np.sqrt(BINS * delay / _DOPPLER_SPREAD)

    def frames(size: float) -> int:
        return max(1, round((length / size - _TAPER / 2) / (1 - _TAPER / 2)))

    wanted = max(LEAST_FRAME, frame or round(balanced))
    slices = 2 ** round(np.log2(wanted / BINS)) if wanted >= 1024 else wanted // BINS
    slices = length // BINS if frames(slices * BINS) == 1 else slices
    while next_fast_len(slices, real=True) != slices:
        slices -= 1
    size = slices * BINS
    spare, count = length - size, frames(size)
    starts = np.linspace(0, spare, count) if count > 1 else np.array([spare / 2])

    t, f = (np.linspace(-1, 1, 2 * each + 1)[1::2] for each in (size, BINS))
    taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(t)) / _TAPER, 1)) ** 2
    taper /= np.linalg.norm(taper)
    spreads = np.array([delay * sample_rate / slices, _DOPPLER_SPREAD * size / sample_rate])
    most_turns = np.minimum(np.pi * spreads, _MOST_TURN)
    in_frequency, in_time = (
        np.array([turn * x, turn**2 * (x**2 - 1 / 3)])
        for turn, x in zip(most_turns, (f, t), strict=True)
    )
    # Multiplying by a few harmonics of the frame is filtering across a few bins.
    harmonics = np.exp(-2j * np.pi * np.outer(np.arange(size) / size, np.arange(-REACH, REACH + 1)))
    taps = np.linalg.lstsq(harmonics * taper[:, None], (in_time * taper).T, rcond=None)[0].T
    return Grid(
        sample_rate,
        starts.astype(np.int64),
        taper.astype(np.float32),
        np.ascontiguousarray(taps, np.complex64),
        in_frequency.astype(np.float32),
        most_turns,
    )
