"""Combs: evenly spaced lines that are locked in phase, as a switching power supply sends them.

Of three evenly spaced lines a, b and c of one comb, the beats b a* and c b* are coherent. That
holds for a carrier and its sidebands too, but not for channels on a mast, which are modulated
independently.
"""

import numpy as np

from ..core.numeric import Complex, Mask, power
from ..kernels.fourier import inverse_fft
from .pieces import CELLS_A_BIN, Pieces
from .signatures import SAME

LINE_CELLS = 16  # empirical: cells, about 5 kHz, that hold one line

_WIDEST_LINE = 16  # empirical: bins of a piece's main lobes, about 19 kHz
_LEAST_FRAMES = 7  # derived: with fewer, no sum of frames can reach `_SIGMAS`
_SIGMAS = 2.5  # rate: of the frames' beats, which chance passes once in 500 times
_NEIGHBOURS = 3  # speed: higher lines that are tried as the next of a comb


def locked_lines(pieces: Pieces, spectra: Complex) -> Mask:
    """(K, K): which pieces are neighbouring lines of one comb. `spectra` are (F, P, cells)."""
    are_locked = np.zeros((len(pieces), len(pieces)), bool)
    low, high = pieces.lobes
    centres = CELLS_A_BIN * (low + high) // 2
    lines = np.flatnonzero((high - low < _WIDEST_LINE) & (pieces.frames >= _LEAST_FRAMES))
    if len(lines) < 3:
        return are_locked
    lines = lines[np.argsort(centres[lines])]
    channels = spectra.shape[1]

    def baseband(k: int, centre: int) -> Complex:
        """(F, LINE_CELLS): piece k's samples about this cell, with noise of unit power."""
        signature = np.linalg.eigh(pieces.covariances[k].reshape(channels, channels))[1][:, -1]
        cells = centre + np.arange(LINE_CELLS) - LINE_CELLS // 2
        beam = signature.conj() @ spectra.take(cells, axis=2, mode="wrap")
        return inverse_fft(beam) / np.sqrt(LINE_CELLS)

    for place, a in enumerate(lines):
        for b in lines[place + 1 : place + 1 + _NEIGHBOURS]:
            spacing = centres[b] - centres[a]
            expected = centres[b] + spacing
            c = lines[np.abs(centres[lines] - expected).argmin()]
            if spacing <= LINE_CELLS or abs(centres[c] - expected) > LINE_CELLS // 2:
                continue
            trio = baseband(a, centres[a]), baseband(b, centres[b]), baseband(c, expected)
            if _beats_are_coherent(np.array(trio)):
                are_locked[[a, c], b] = are_locked[b, [a, c]] = True
    return are_locked


def _beats_are_coherent(trio: Complex) -> bool:
    """Of three lines' samples (3, F, LINE_CELLS)."""
    lower_beat, upper_beat = trio[1:] * trio[:-1].conj()
    by_frame = (lower_beat * upper_beat.conj()).sum(axis=1)
    total = abs(by_frame.sum())
    coherence = total / (np.linalg.norm(lower_beat) * np.linalg.norm(upper_beat))
    lost_to_noise = 2 * (1 / power(trio).mean(axis=(1, 2))).sum()
    is_significant = total > _SIGMAS * np.linalg.norm(by_frame)
    return bool(is_significant and coherence > max(SAME - lost_to_noise, 1 / 2))
