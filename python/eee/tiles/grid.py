"""The frames and slices that cut a window into tiles.

A tile must be small enough that a source's signature is a polynomial of second order within it.
Over a width of B Hz, echoes with a delay spread τ turn the signature by π τ B from the centre to
the edge. Over T seconds, a Doppler spread D turns it by π D T. A tile has B T = 32 bins, so the
two turns are equal when T = √(32 τ / D).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..core.pacing import NOMINAL_RATE
from ..kernels.fourier import fast_length, frame_spectra
from ..kernels.tiles import BINS

LEAST_FRAME = 2 * BINS  # derived: samples; a tile needs a neighbour
REACH = 6  # derived: bins either way from which t z is made, to 1%

# What a signature may do
_SKEW = 2.0  # physical: samples between a receiver's channels, beyond which they are out of sync
_DELAY_SPREAD = 10e-6  # physical: seconds; twice that of COST 207's hilly terrain, for its fades
_DOPPLER_SPREAD = 100.0  # physical: Hz; 120 km/h at 900 MHz
_MOST_TURN = 1.0  # derived: radians from a tile's centre to its edge that two orders can follow

_TAPER = 0.3  # empirical: the share of a frame that Tukey's window tapers
_LONG_FRAME = 1024  # speed: samples; from here on, a frame's length is a power of two


@dataclass(frozen=True, eq=False)
class Grid:
    """F frames of L samples, whose spectra are each cut into S = L / 32 slices.

    Slice 0 begins at 0 Hz, and the slices follow the order of the FFT. Within a tile, frequency f
    and time t run from -`most_turns` to `most_turns`.
    """

    sample_rate: float  # Hz, after any decimation
    starts: Integer  # (F,), each frame's first sample
    taper: Real  # (L,), of unit energy, so that a bin of white noise has a sample's power
    in_time: Complex  # (2, 2 REACH + 1): filters across the bins that multiply a frame by t and t²
    in_frequency: Real  # (2, 32): f and f² at each bin of a tile
    most_turns: Real  # (2,): radians that a signature may turn from centre to edge, in f and in t

    @cached_property
    def slices(self) -> int:
        return len(self.taper) // BINS

    @cached_property
    def slice_width(self) -> float:
        """In Hz."""
        return self.sample_rate / self.slices

    @cached_property
    def freedom(self) -> float:
        """How many of a tile's bins the taper leaves independent: 32 (Σ w²)² / (L Σ w⁴)."""
        return float(1 / (self.slices * (self.taper.astype(float) ** 4).sum()))

    def spectra(self, windows: Complex, rows: Integer | None = None) -> Complex:
        """Shaped (W, F, P, L), from these `rows` of windows (W, P, N), or from all."""
        rows = np.arange(len(windows)) if rows is None else rows
        return frame_spectra(windows, rows, self.starts, self.taper)


@lru_cache(maxsize=64)
def grid_for(
    length: int, sample_rate: float | None, decimation: float = 1.0, frame: int | None = None
) -> Grid:
    """The grid of a window.

    Parameters
    ----------
    length
        The window's samples, at least `LEAST_FRAME`.
    sample_rate
        The receiver's, in Hz. If it is unknown, or too low to be in hertz, the nominal one is used.
    decimation
        The window has one sample for so many of the receiver's.
    frame
        About how many samples a frame should have. By default, a signature may turn as far across
        a tile in time as in frequency.
    """
    if not sample_rate or sample_rate < LEAST_FRAME * _DOPPLER_SPREAD:
        sample_rate = NOMINAL_RATE
    delay_spread = max(_DELAY_SPREAD, _SKEW / sample_rate)
    window_rate = sample_rate / decimation
    balanced = round(window_rate * np.sqrt(BINS * delay_spread / _DOPPLER_SPREAD))
    size = _frame_size(length, wanted=max(LEAST_FRAME, frame or balanced))

    frames, spare = _frames_in(length, size), length - size
    starts = np.linspace(0, spare, frames) if frames > 1 else np.array([spare / 2])

    seconds = size / window_rate
    turn_in_frequency = min(np.pi * delay_spread * BINS / seconds, _MOST_TURN)
    turn_in_time = min(np.pi * _DOPPLER_SPREAD * seconds, _MOST_TURN)
    taper = tukey_taper(size)
    return Grid(
        sample_rate=window_rate,
        starts=starts.astype(np.int64),
        taper=taper.astype(np.float32),
        in_time=_as_filters(_two_orders(size, turn_in_time), taper),
        in_frequency=_two_orders(BINS, turn_in_frequency).astype(np.float32),
        most_turns=np.array([turn_in_frequency, turn_in_time]),
    )


def _frames_in(length: int, size: int) -> int:
    """How many frames of `size` samples cover a window, if they overlap where they taper."""
    overlap = _TAPER / 2
    return max(1, round((length / size - overlap) / (1 - overlap)))


def _frame_size(length: int, wanted: int) -> int:
    """A whole number of slices, near `wanted` samples, whose FFT is quick."""
    slices = wanted // BINS
    if wanted >= _LONG_FRAME:
        slices = 2 ** round(np.log2(wanted / BINS))
    if _frames_in(length, slices * BINS) == 1:
        slices = length // BINS  # a lone frame takes the whole window
    while fast_length(slices) != slices:
        slices -= 1
    return slices * BINS


def _centres(cells: int) -> Real:
    """Those of so many equal cells between -1 and 1."""
    return np.linspace(-1, 1, 2 * cells + 1)[1::2]


def tukey_taper(size: int) -> Real:
    """Flat in the middle and faded at both ends, of unit energy."""
    from_the_end = 1 - np.abs(_centres(size))
    taper = np.sin(np.pi / 2 * np.minimum(from_the_end / _TAPER, 1)) ** 2
    return taper / np.linalg.norm(taper)


def _two_orders(cells: int, turn: float) -> Real:
    """x, and x² less its mean, as (2, cells), for an x that runs from -`turn` to `turn`."""
    x = turn * _centres(cells)
    return np.array([x, x**2 - turn**2 / 3])


def _as_filters(factors: Real, taper: Real) -> Complex:
    """The taps across the bins that best multiply a tapered frame by each of `factors` (2, L).

    To take bin n + m in place of bin n is to multiply the frame by its harmonic -m.
    """
    cycles = np.outer(np.arange(len(taper)) / len(taper), np.arange(-REACH, REACH + 1))
    harmonics = np.exp(-2j * np.pi * cycles)
    taps = np.linalg.lstsq(harmonics * taper[:, None], (factors * taper).T, rcond=None)[0]
    return np.ascontiguousarray(taps.T, np.complex64)
