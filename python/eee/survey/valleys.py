"""Cutting regions into pieces, at the valleys of their spectra.

A region follows one signature through the tiles. Channels on one mast have one signature, so a
region may hold several of them, with a valley between each two.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, from_db
from ..kernels import kernel
from ..kernels.tiles import BINS
from ..tiles.regions import Components
from .pieces import BINS_A_SLICE, CELLS_A_BIN, LEAST_MAST_RATIO

VALLEY = from_db(13)  # empirical: the weaker channel's peak over the valley between two


def cut_at_valleys(found: Components, slices: int) -> Components:
    """The same components, with a label for each piece in `regions`.

    A component that is cut in two becomes two rows, each with zeros for the other's cells.
    """
    count = found.regions.max() + 1
    places = found.regions * slices + found.slices  # in a table of every region's slices
    spectra = np.zeros((count * slices, BINS_A_SLICE), np.float32)
    _add_powers(places, found.cells, spectra)
    spectra = spectra.reshape(count, -1)
    noise = CELLS_A_BIN * np.bincount(places, found.noise, count * slices).reshape(count, slices)
    floors = noise.sum(axis=1) / (noise > 0).sum(axis=1)

    begins_piece = np.zeros(spectra.shape, bool)
    # A region may run on round the band's edge, as its two ends are neighbours in a transform.
    is_occupied = noise > 0
    begins_piece[:, BINS_A_SLICE::BINS_A_SLICE] = is_occupied[:, 1:] & ~is_occupied[:, :-1]
    begins_piece[np.arange(count), BINS_A_SLICE * is_occupied.argmax(axis=1)] = False
    begins_piece[:, 0] = True
    for k in np.flatnonzero(spectra.max(axis=1) > VALLEY * floors).tolist():
        occupied = np.flatnonzero(is_occupied[k])
        first, stop = BINS_A_SLICE * occupied[0], BINS_A_SLICE * (occupied[-1] + 1)
        for valley in _valleys(spectra[k, first:stop], floors[k]):
            begins_piece[k, first + valley] = True
    if not begins_piece[:, 1:].any():
        return found
    piece_of_bin = (begins_piece.cumsum() - 1).reshape(count * slices, BINS_A_SLICE)
    return _divided(found, piece_of_bin[places])


@kernel("int64[:]", "complex64[:, ::1]", "out float32[:, ::1]")
def _add_powers(places: Integer, cells: Complex, spectra: Real) -> None:
    """Add the power of each component's cells to the bins of row `places[n]`."""
    for n in range(len(places)):
        spectrum = spectra[places[n]]
        for i in range(BINS):
            spectrum[i // CELLS_A_BIN] += cells[n, i].real ** 2 + cells[n, i].imag ** 2


def _valleys(spectrum: Real, floor: float) -> list[int]:
    """The bins that begin a new channel. What lies under the noise's `floor` is no valley."""
    levels = np.maximum(np.convolve(spectrum, (0.5, 0.5)), floor)  # on the borders between bins
    levels[0] = levels[-1] = floor
    is_peak = np.zeros(len(levels), bool)
    _mark_peaks(levels, LEAST_MAST_RATIO * levels.max(), is_peak)
    peaks = np.flatnonzero(is_peak).tolist()
    return [low + int(levels[low:high].argmin()) for low, high in pairwise(peaks)]


@kernel("float64[::1]", "float64", "out bool[::1]")
def _mark_peaks(levels: Real, lowest: float, is_peak: Mask) -> None:
    """Those over `lowest` from which, on each side, a valley comes before anything higher."""
    valley, peak, is_rising = levels[0], 0, True
    for n in range(len(levels)):
        if is_rising:
            if levels[n] > levels[peak]:
                peak = n
            elif levels[peak] >= VALLEY * max(levels[n], valley):
                is_peak[peak] = levels[peak] >= lowest
                valley, is_rising = levels[n], False
        elif levels[n] >= VALLEY * valley:
            peak, is_rising = n, True
        else:
            valley = min(valley, levels[n])


def _divided(found: Components, piece_of_bin: Integer) -> Components:
    """A row for each piece in each component, given the piece (n, BINS_A_SLICE) of every bin."""
    rows, first_bins = np.nonzero(np.diff(piece_of_bin, prepend=-1))
    parts, pieces = found[rows], piece_of_bin[rows, first_bins]
    cut = np.flatnonzero(piece_of_bin[rows, 0] != piece_of_bin[rows, -1])
    is_own = piece_of_bin[rows[cut]] == pieces[cut, None]
    parts.cells[cut] *= is_own.repeat(CELLS_A_BIN, axis=1)
    parts.noise[cut] *= is_own.mean(axis=1)
    return replace(parts, regions=np.unique(pieces, return_inverse=True)[1])
