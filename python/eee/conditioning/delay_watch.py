"""A frame's tiles, and the quick look at them that says which channel may be out of step."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels import kernel, subroutine
from ..kernels.fourier import frame_spectra
from ..kernels.planar import ranked
from ..kernels.products import add_products

FRAME = 4096  # physical: samples; 1.7 ms at 2.4 MS/s, in which motion changes a signature little
NARROW, WIDE = 64, 1024  # speed: bins in a tile
WIDTHS = (NARROW, WIDE)
INDEPENDENT = 0.5  # derived: the share of the bins that Hann's taper leaves independent
RIDGE = 1e-5  # derived: the share of a tile's energy that single precision cannot resolve
TINY = 1e-30

_TAPER = np.hanning(FRAME + 1)[:-1].astype(np.float32)
_FIRST = np.zeros(1, np.int64)
_MOST_TILES = 8  # speed: the strongest narrow tiles of a frame are used
_SCATTER = 2.0  # speed: standard errors of a tile's residual that are put down to chance

_UNRELATED, _RELATED = 0.06, 0.15  # speed: coherences; chance gives 0.03 in a narrow tile
_HEARD = 2.0  # speed: the rise over the floor at which a tile holds a signal
_WIDE_ENOUGH = 3  # derived: tiles; the correlation peak of a narrower signal is too flat to place
_FIRST_SWEEP = 2 * FRAME  # speed: samples in the first search for long delays
_FIRST_ROUTINE, _LONGEST_PAUSE = 2**19, 2**24  # speed: samples before a search without a cause


class FrameSpectra(NamedTuple):
    """One frame's spectra, and where in them the signals are."""

    spectra: Complex  # (P, FRAME)
    floors: Real  # (P,), each channel's energy in a quiet narrow tile, which tells its gain
    strongest: Integer  # the narrow tiles that stand highest over the floors
    rises: Real  # their energies over the floor, in the median channel; NaN if not finite

    @classmethod
    def of(cls, samples: Complex) -> "FrameSpectra":
        """Of (P, FRAME) samples."""
        spectra = spectra_of(samples)
        floors, strongest, rises = _find_signals(spectra)
        return cls(spectra, floors, strongest, rises)

    def tiles(self, width: int, spectra: Complex) -> Complex:
        """(T, P, width): the tiles that this frame uses, cut from these `spectra` (P, FRAME)."""
        tiles = spectra.reshape(len(spectra), -1, width).swapaxes(0, 1)
        return tiles[self.strongest] if width == NARROW else tiles

    def levelled_tiles(self, width: int) -> Complex:
        """Its own `tiles`, with the channels' gains divided out."""
        return self.tiles(width, self.spectra) * (self.floors[:, None] ** -0.5).astype(np.float32)


def spectra_of(samples: Complex) -> Complex:
    """Of (P, FRAME) samples, without the three bins that a DC offset fills."""
    spectra = frame_spectra(samples[None], _FIRST, _FIRST, _TAPER)[0, 0]
    spectra[:, :2] = spectra[:, -1:] = 0
    return spectra


class Misfit(NamedTuple):
    """How badly the channels agree in a frame."""

    excess: Real  # (2, P), for each width: the log-likelihood by which it fits under the median
    # These are |correlation|² in the strongest tiles.
    least_coherence: float  # of the weakest link that is needed to join all the channels
    most_coherence: float  # of the most alike pair


def misfit(frame: FrameSpectra) -> Misfit:
    return _misfit(frame.spectra, frame.strongest, frame.floors)


class SweepSchedule:
    """Says when to search for long delays by correlation, which is dear.

    There is cause to when a wide signal is heard, but some channels are unrelated to all the rest.
    Each search that finds nothing makes the next one longer and later. Channels that are all
    unrelated can also hide a signal that fills the band, so there is a search now and then
    without a cause.
    """

    def __init__(self, start: int) -> None:
        self._swept_at = start
        self._length, self._routine_pause = _FIRST_SWEEP, _FIRST_ROUTINE

    def start_over(self) -> None:
        self._length = _FIRST_SWEEP

    def due(self, now: int, frame: FrameSpectra, fit: Misfit) -> int:
        """How many samples to correlate after this look; 0 for none."""
        fills_band = frame.rises[0] < _HEARD and fit.most_coherence > _RELATED
        is_heard = frame.rises[_WIDE_ENOUGH - 1] > _HEARD or fills_band
        if fit.least_coherence > _RELATED or not is_heard:
            self.start_over()
        if fit.least_coherence > _UNRELATED:
            return 0
        length = self._length if is_heard else self._routine_pause
        if now < self._swept_at + length:
            return 0
        self._swept_at, longer = now, min(4 * length, _LONGEST_PAUSE)
        if is_heard:
            self._length = longer
        else:
            self._routine_pause = longer
        return length


@kernel("complex64[:, ::1]")
def _find_signals(spectra: Complex) -> tuple[Real, Integer, Real]:
    """The `floors`, `strongest` and `rises` of a `FrameSpectra`."""
    channels, tiles = len(spectra), FRAME // NARROW
    energies, floors = np.empty((tiles, channels)), np.empty(channels)
    for p in range(channels):
        parts = spectra[p].view(np.float32)
        for t in range(tiles):
            total = np.float32(0)
            for part in parts[2 * NARROW * t : 2 * NARROW * (t + 1)]:
                total += part * part
            energies[t, p] = total
        floors[p] = ranked(energies[:, p].copy(), tiles // 4) + TINY
    rises = np.full(tiles, np.nan)
    if np.isfinite(energies.sum()):
        energies /= floors
        for t in range(tiles):
            rises[t] = ranked(energies[t], channels // 2)
    strongest = np.argsort(-rises)[:_MOST_TILES]
    return floors, strongest, rises[strongest]


@kernel("complex64[:, ::1]", "int64[:]", "float64[:]")
def _misfit(spectra: Complex, strongest: Integer, floors: Real) -> Misfit:
    channels = len(spectra)
    excess, coherences = np.zeros((2, channels)), np.zeros((channels, channels))
    products = np.empty((channels, channels), np.complex128)
    for t in strongest:
        for p in range(channels):
            for q in range(p + 1):
                total = np.complex64(0)
                for k in range(t * NARROW, (t + 1) * NARROW):
                    total += spectra[p, k] * spectra[q, k].conjugate()
                products[p, q], products[q, p] = total, total.conjugate()
                coherences[p, q] += abs(total) ** 2 / (products[q, q].real + TINY)
        _add_excess(products, floors, NARROW, excess[0])
    wide = np.zeros((FRAME // WIDE, channels, channels), np.complex128)
    add_products(spectra, WIDE, np.float32, wide, np.zeros(wide.shape[:2], np.complex128))
    for t in range(len(wide)):
        _add_excess(wide[t], floors, WIDE, excess[1])

    most = 0.0
    for p in range(channels):
        for q in range(p):
            coherences[p, q] = coherences[q, p] = coherences[p, q] / (coherences[p, p] + TINY)
            most = max(most, coherences[p, q])
    return Misfit(excess, _weakest_link(coherences), most)


@subroutine
def _weakest_link(coherences: Real) -> float:
    """In the maximum spanning tree, which Prim's method grows from channel 0.

    Two sources can cancel each other's correlation in one pair of channels. Those two are still
    in step, if a third is related to both.
    """
    links, is_joined = coherences[0].copy(), np.zeros(len(coherences), np.bool_)
    weakest, latest = 1.0, 0
    for _ in range(len(links) - 1):
        is_joined[latest] = True
        for p in range(len(links)):
            links[p] = -1 if is_joined[p] else max(links[p], coherences[latest, p])
        latest = int(links.argmax())
        weakest = min(weakest, links[latest])
    return weakest


@subroutine
def _add_excess(products: Complex, floors: Real, width: int, excess: Real) -> None:
    """What the others cannot predict of a channel is one over its element of the inverse."""
    channels, bins = len(floors), INDEPENDENT * width
    inverse = _levelled_inverse(products, floors)
    residuals = np.empty(channels)
    for c in range(channels):
        residuals[c] = 1 / inverse[c, c].real
    usual = ranked(residuals, channels // 2)
    for c in range(channels):
        excess[c] += bins * max(np.log(residuals[c] / usual) - _SCATTER / np.sqrt(bins), 0)


@subroutine
def _levelled_inverse(products: Complex, floors: Real) -> Complex:
    """By Gauss and Jordan's elimination. A ridge lets a dead or copied channel through."""
    size = len(floors)
    matrix = np.empty((size, size), np.complex128)
    for p in range(size):
        for q in range(size):
            matrix[p, q] = products[p, q] * (1 / np.sqrt(floors[p] * floors[q]))
        matrix[p, p] = matrix[p, p].real * (1 + RIDGE) + RIDGE
    for k in range(size):
        reciprocal, matrix[k, k] = 1 / matrix[k, k].real, 1
        for q in range(size):
            matrix[k, q] *= reciprocal
        for p in range(size):
            if p != k:
                factor, matrix[p, k] = matrix[p, k], 0
                for q in range(size):
                    matrix[p, q] -= factor * matrix[k, q]
    return matrix
