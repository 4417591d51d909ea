"""The picture of a block that a display shows, and a cheap look at a block."""

import numpy as np

from ..core.numeric import Complex, Integer, Real, power, to_db
from ..kernels import kernel
from ..kernels.fourier import fft

COLUMNS = 512
NO_ROWS = np.empty((0, COLUMNS), np.float32)

_ROWS = 8  # speed: to a block
_DARKEST = 0.01  # speed: of the noise
_GLANCE = 64  # speed: bins, and frames that are averaged


def waterfall(spectra: Complex) -> Real:
    """Rows of dB (rows, COLUMNS), from spectra (frames, P, bins) with noise of unit power."""
    frames, channels, bins = spectra.shape
    rows = min(_ROWS, frames)
    row_of_frame = np.arange(frames) * rows // frames
    powers = np.zeros((rows, bins), np.float32)
    _add_frames(spectra, row_of_frame, powers)
    powers /= channels * np.bincount(row_of_frame)[:, None]

    first_bins = np.ceil((np.arange(COLUMNS + 1) - 0.5) * bins / COLUMNS).astype(int)
    first_bins = first_bins.clip(0, bins - 1)
    columns = np.add.reduceat(powers, first_bins, axis=1)[:, :-1]
    columns /= np.maximum(np.diff(first_bins), 1)
    return to_db(np.maximum(columns, _DARKEST)).astype(np.float32)


@kernel("complex64[:, :, ::1]", "int64[:]", "out float32[:, ::1]")
def _add_frames(spectra: Complex, row_of_frame: Integer, powers: Real) -> None:
    for frame in range(len(spectra)):
        row = powers[row_of_frame[frame]]
        for channel in range(spectra.shape[1]):
            cells = spectra[frame, channel]
            for n in range(len(row)):
                row[n] += cells[n].real ** 2 + cells[n].imag ** 2


def coarse_levels(samples: Complex) -> Real:
    """The highest level (bins,) in dB that the first channel reaches in a few milliseconds."""
    whole = samples[0, : samples.shape[1] // _GLANCE**2 * _GLANCE**2]
    window = np.hanning(_GLANCE).astype(np.float32)
    with np.errstate(all="ignore"):
        levels = power(fft(whole.reshape(-1, _GLANCE, _GLANCE) * window)).mean(axis=1)
        return to_db(levels.max(axis=0, initial=0))
