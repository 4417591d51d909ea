"""Whether the neighbouring channels of a file can be I and Q.

A WAV file does not say whether its eight channels are four antennas or eight microphones. But a
radio signal z = I + jQ is proper: its spectrum at f has nothing to do with that at -f. Two
microphones that are taken for I and Q hear one sound at both. So between the pairs p and q,

    |Σ Z_p(f) Z_q(-f)|²   is compared with   |Σ Z_p(f) Z_q(f)*|²

where the sums run over frames. The noise is independent from pair to pair, and drops out of both.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import fft

from ...core.numeric import Complex, Real, from_db, power
from .tracks import FileTrack, deinterleave

_LONGEST_FRAME, _SHORTEST_FRAME = 256, 16  # speed: samples
_MOST_FRAMES = 512  # speed: spread over the whole file, which may begin in silence
_ENOUGH_FRAMES = 64  # derived: `_CHANCE` squared, so that one bin alone can prove it
_MOST_PAIRS = 8  # speed
_WORST_IMAGE = from_db(-16)  # physical: of a receiver's I/Q image, over the signal
_CHANCE = 8.0  # rate: standard deviations of a skewed sum, which I/Q noise passes once in 1e4


def are_not_iq(tracks: Sequence[FileTrack]) -> bool:
    """True if the tracks, read as complex samples, are plainly real-valued sensors."""
    frames = _some_frames(tracks)
    if len(frames) < 2 or frames.shape[1] < 2:
        return False
    frames = np.nan_to_num(frames.astype(complex), posinf=0, neginf=0)
    frames /= max(np.abs(frames).max(), np.finfo(float).tiny)
    size = frames.shape[2]
    spectra = fft(frames * np.hanning(size))
    bins = np.arange(2, size // 2 - 1)  # a DC offset is its own mirror image
    upper, lower = spectra[..., bins].T, spectra[..., -bins].T  # (bins, pairs, frames)

    mirrored, by_chance = _coherent_power(upper, lower)
    proper = sum(_coherent_power(side, side.conj())[0].sum() for side in (upper, lower)) / 2
    is_significant = mirrored.sum() > _CHANCE * np.sqrt(2 * (by_chance**2).sum())
    return bool(is_significant and mirrored.sum() > 4 * _WORST_IMAGE * proper)


def _some_frames(tracks: Sequence[FileTrack]) -> Complex:
    """Shaped (frames, pairs, samples). They do not overlap."""
    length = min(track.file.size // track.stride for track in tracks)
    size = int(np.clip(length // _ENOUGH_FRAMES, _SHORTEST_FRAME, _LONGEST_FRAME))
    starts = np.linspace(0, length - size, min(length // size, _MOST_FRAMES)).astype(int)
    parts = []
    for track in tracks[:_MOST_PAIRS]:
        frames = np.empty((len(starts), min(track.channels, _MOST_PAIRS), size), np.complex64)
        with track.file.open() as file:
            for frame, start in zip(frames, starts.tolist(), strict=True):
                file.seek(start * track.stride)
                data = file.read(size * track.stride)
                frame[:] = deinterleave(data, track.datatype, track.channels)[0][:_MOST_PAIRS]
        parts.append(frames)
    return np.concatenate(parts, axis=1)[:, :_MOST_PAIRS]


def _coherent_power(first: Complex, second: Complex) -> tuple[Real, Real]:
    """|Σ first_p second_q|² over the frames, less what chance gives it; and that chance part.

    The inputs are (bins, pairs, frames), and the results hold each bin and each p ≠ q.
    """
    apart = ~np.eye(first.shape[1], dtype=bool)
    total = power(first @ second.swapaxes(1, 2))[:, apart]
    by_chance = (power(first) @ power(second).swapaxes(1, 2))[:, apart]
    return total - by_chance, by_chance
