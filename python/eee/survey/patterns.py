"""How a wide transmitter uses its width: as a comb, by hopping, or in a sweep."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..core.numeric import Integer, Mask, Real, energy, median, power
from ..kernels.fourier import inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components
from .combs import LINE_CELLS
from .pieces import LEAST_MAST_RATIO, STEPS
from .valleys import VALLEY

FEWEST_CHANNELS = 4  # empirical: lines of a comb, or channels of a hopper

_STEADY_RATE = 0.6  # derived: of a chirp's steps go on at one rate; of a smooth noise's, 0.43
_AGILE = 0.25  # empirical: the width at one instant, over that in a whole block
_SAMPLED_FRAMES = 8  # speed: in which the width at one instant is measured


def pattern_of(
    tiles: TiledBlock, own: Components, density: Real, keyed: Mask, is_locked: bool
) -> str | None:
    """Which of `PATTERNS` one transmitter makes, if any.

    `own` are its components, `density` and `keyed` its rows of `Pieces`, and `is_locked` tells
    whether enough of its lines are locked in phase.
    """
    energies = energy(own.cells)
    if _is_chirp(tiles, own, energies):  # asked first, as a quick sweep has lines like a comb
        return "sweep"
    if is_locked and _has_lines(density):
        return "comb"
    if not _is_agile(own, energies, keyed):
        return None
    if _count_runs(density > density.max() / VALLEY) >= FEWEST_CHANNELS:
        return "hopping"
    return "sweep" if _keeps_going_one_way(own, keyed) else None


def _is_chirp(tiles: TiledBlock, own: Components, energies: Real) -> bool:
    """Whether in its strongest frame, on some scale of time, its frequency moves at one rate."""
    frame = np.bincount(own.frames, energies).argmax()
    rows = np.flatnonzero(own.frames == frame)
    beam = own.signatures[rows[energies[rows].argmax()]].conj() @ tiles.spectra[frame]
    is_own = np.zeros(tiles.ranks.shape[1], bool)
    is_own[own.slices[rows]] = True
    signal = inverse_fft(beam * is_own.repeat(BINS))
    signal /= np.abs(signal).max() + np.float32(1e-30)

    phase_steps = signal[1:] * signal[:-1].conj()  # their angles are the frequency
    while len(phase_steps) > 2 * BINS:
        phase_steps = phase_steps[:-1:2] + phase_steps[1::2]  # over twice the time
        slopes = np.angle(phase_steps[1:] * phase_steps[:-1].conj())
        sizes = np.abs(slopes)
        usual_size = median(sizes)
        is_usual = np.abs(sizes - usual_size) < usual_size / 2
        goes_on = is_usual[1:] & (slopes[1:] * slopes[:-1] > 0)
        if np.count_nonzero(goes_on) > _STEADY_RATE * len(goes_on):
            return True
    return False


def _has_lines(density: Real) -> bool:
    """Whether the spectrum is several lines, with more room between them than they fill."""
    nearby_peaks = maximum_filter1d(density, LINE_CELLS)
    is_line = density > np.maximum(LEAST_MAST_RATIO * density.max(), nearby_peaks / 4)
    span = np.ptp(np.flatnonzero(is_line))
    return bool(_count_runs(is_line) >= FEWEST_CHANNELS and is_line.sum() < span / 2)


def _is_agile(own: Components, energies: Real, keyed: Mask) -> bool:
    """Whether at any one instant it is far narrower than over the whole block."""
    frames = np.flatnonzero(keyed.reshape(-1, STEPS).any(axis=1))
    sampled = frames[:: len(frames) // _SAMPLED_FRAMES + 1]
    width_at_once = median(_effective_width(_instants(own, keyed, sampled)))
    return bool(width_at_once <= _AGILE * _effective_width(np.bincount(own.slices, energies)))


def _keeps_going_one_way(own: Components, keyed: Mask) -> bool:
    """Whether its frequency does so within a frame, or from one frame to the next."""
    slices = _instants(own, keyed, np.arange(len(keyed) // STEPS)).argmax(axis=1)
    for lag in (1, 2 * STEPS):
        moves = np.sign(np.diff(slices[::lag]))
        moves = moves[moves != 0]
        if len(moves) > FEWEST_CHANNELS and (moves[1:] * moves[:-1]).mean() > 1 / 2:
            return True
    return False


def _instants(own: Components, keyed: Mask, frames: Integer) -> Real:
    """(instants, slices): its power while it is keyed in these frames, twice in each step."""
    place_of_frame = np.full(len(keyed) // STEPS, -1)
    place_of_frame[frames] = np.arange(len(frames))
    places = place_of_frame[own.frames]
    rows = np.flatnonzero(places >= 0)
    powers = np.zeros((len(frames), own.slices.max() + 1, 2 * STEPS), np.float32)
    powers[places[rows], own.slices[rows]] = power(inverse_fft(own.cells[rows]))[:, 2:-2]
    is_keyed = keyed.reshape(-1, STEPS)[frames].repeat(2, axis=1)
    return powers.swapaxes(1, 2)[is_keyed]


def _count_runs(marked: Mask) -> int:
    return int(marked[0]) + np.count_nonzero(marked[1:] & ~marked[:-1])


def _effective_width(powers: Real) -> Real:
    """How many equal powers would be as concentrated as those along the last axis."""
    powers = powers.astype(float)
    return powers.sum(axis=-1) ** 2 / ((powers**2).sum(axis=-1) + 1e-30)
